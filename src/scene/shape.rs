//! A body's `shape`, and where it is put.

use std::path::PathBuf;

use glam::{DAffine3, DVec3};

use super::quantity::{ANGLE, LENGTH, NUMBER, VOLUME};
use super::table::Table;
use crate::error::Result;

/// The description of a shape, in metres. No file has been opened yet.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Shape {
    Box {
        min: DVec3,
        max: DVec3,
    },
    Sphere {
        centre: DVec3,
        radius: f64,
    },
    Spindle {
        length: f64,
        volume: f64,
        centre: DVec3,
        axis: DVec3,
    },
    /// A surface, a volume mesh or a label image. `unit` is metres per unit of the file.
    Mesh {
        path: PathBuf,
        unit: Option<f64>,
        label: Option<i64>,
    },
    Points {
        path: PathBuf,
        unit: Option<f64>,
    },
}

impl Shape {
    pub(super) const HELP: &str = "write it as in shape = { mesh = \"muscle.obj\", unit = \"mm\" } \
                                   or shape = { box = [\"0 0 0 mm\", \"40 10 10 mm\"] }";

    pub(super) fn read(table: &mut Table) -> Result<Self> {
        const KINDS: &[&str] = &["box", "sphere", "spindle", "mesh", "image", "points"];
        let given = table.one_of(KINDS)?.ok_or_else(|| table.missing(KINDS, Self::HELP))?;
        let centre = |table: &mut Table| table.vector_or("centre", LENGTH, DVec3::ZERO);
        let unit = |table: &mut Table| table.get("unit").map(|unit| unit.length_unit()).transpose();
        match given.key {
            "box" => {
                let [min, max] = given.pair("[\"0 0 0 mm\", \"40 10 10 mm\"]")?;
                let (min, max) = (min.vector(LENGTH)?, max.vector(LENGTH)?);
                match (0..3).find(|&i| max[i] <= min[i]) {
                    None => Ok(Self::Box { min, max }),
                    Some(i) => Err(given.error(
                        format!("the size along {} is not positive", ["x", "y", "z"][i]),
                        "give the lowest corner first and the highest second",
                    )),
                }
            }
            "sphere" if given.is_table() => table.nested(given, |sphere| {
                let radius = sphere.quantity("radius", LENGTH.positive())?;
                Ok(Self::Sphere { centre: centre(sphere)?, radius })
            }),
            "sphere" => {
                let radius = given.quantity(LENGTH.positive())?;
                Ok(Self::Sphere { centre: centre(table)?, radius })
            }
            "spindle" => table.nested(given, |spindle| {
                let length = spindle.quantity("length", LENGTH.positive())?;
                let volume = spindle.quantity("volume", VOLUME.positive())?;
                spindle.record_toml("axis", "[1, 0, 0]")?;
                let axis = spindle.get("axis").map_or(Ok(DVec3::X), |axis| axis.direction())?;
                Ok(Self::Spindle { length, volume, centre: centre(spindle)?, axis })
            }),
            "points" => Ok(Self::Points { path: table.path(given)?, unit: unit(table)? }),
            _ => {
                let (path, unit) = (table.path(given)?, unit(table)?);
                let labels = i32::MIN.into()..=u32::MAX.into();
                let label = table.get("label").map(|label| label.integer(labels)).transpose()?;
                Ok(Self::Mesh { path, unit, label })
            }
        }
    }
}

/// Reads a body's `scale`, `rotate` and `translate`, which apply in that order about the origin.
pub(super) fn read_placement(body: &mut Table) -> Result<DAffine3> {
    let scale = match body.get("scale") {
        Some(factors) if factors.as_list().is_some() => factors.vector(NUMBER.positive())?,
        _ => DVec3::splat(body.quantity_or("scale", NUMBER.positive(), 1.0)?),
    };
    let rotation = body.optional_table("rotate", |rotate| {
        let axis = rotate.require("axis", &NUMBER.advice(3))?.direction()?;
        Ok(DAffine3::from_axis_angle(axis, rotate.quantity("angle", ANGLE)?))
    })?;
    if rotation.is_none() {
        body.record_toml("rotate", "{ axis = [0, 0, 1], angle = \"0 deg\" }")?;
    }
    let translation = body.vector_or("translate", LENGTH, DVec3::ZERO)?;
    Ok(DAffine3::from_translation(translation)
        * rotation.unwrap_or(DAffine3::IDENTITY)
        * DAffine3::from_scale(scale))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::read_snippet;

    #[test]
    fn a_body_is_scaled_then_turned_then_moved() {
        let text = "translate = '0 0 5 m'\nscale = [2, 1, 1]\n\
                    rotate = { axis = [0, 0, 3], angle = '90 deg' }";
        let moved = read_snippet(text, read_placement).transform_point3(DVec3::X);
        assert!(moved.abs_diff_eq(DVec3::new(0.0, 2.0, 5.0), 1e-15), "{moved}");
    }

    #[test]
    fn both_forms_of_a_sphere_agree() {
        let expected = Shape::Sphere { centre: DVec3::X, radius: 0.01 };
        for text in
            ["sphere = '10 mm'\ncentre = [1, 0, 0]", "[sphere]\nradius = 0.01\ncentre = '1 0 0 m'"]
        {
            assert_eq!(read_snippet(text, Shape::read), expected);
        }
    }

    #[test]
    fn a_unit_is_any_length() {
        for (text, metres) in [("'mm'", 0.001), ("'270 mm'", 0.27), ("'µm'", 1e-6), ("0.5", 0.5)] {
            let shape = read_snippet(&format!("points = 'a.csv'\nunit = {text}"), Shape::read);
            assert!(matches!(shape, Shape::Points { unit, .. } if unit == Some(metres)), "{text}");
        }
    }
}
