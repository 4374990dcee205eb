//! NRRD, raw, gzip or text, with its data attached or in one other file.

use std::collections::HashMap;
use std::path::Path;

use glam::{DAffine3, DVec3};

use super::{Image, assume_millimetres, load_data, skip};
use crate::geometry::ReadOptions;
use crate::geometry::error::{Fault, Parsed, Place, quoted};
use crate::geometry::formats::cursor::{Cursor, Encoding, Scalar, expected, number, whole};
use crate::geometry::formats::{gzip, units};
use crate::geometry::surface::Solid;

/// The solid of a label, and its unit.
pub fn parse(
    path: &Path,
    bytes: &[u8],
    options: &ReadOptions,
    warnings: &mut Vec<String>,
) -> Parsed<(Solid, Option<f64>)> {
    let mut file = Cursor::new(bytes, Encoding::Text);
    let header = Header::read(&mut file);
    let (image, scalar) =
        (header.image(warnings)?, header.require("type", |t| Scalar::named(t.as_bytes()))?);
    let length = image.voxels(scalar)? * scalar.width();

    let beside = header.get("data file", |name| {
        if name.starts_with("LIST") || name.contains('%') && name.split(' ').count() > 3 {
            return Err(Fault::new(
                "data in several files is not read; save the image as one file",
            ));
        }
        load_data(&path.parent().unwrap_or(path).join(name))
    })?;
    if let Some(data) = &beside {
        file = Cursor::new(data, Encoding::Text);
    }
    let lines = header.get("line skip", |text| whole(one_number(text)?))?.unwrap_or(0);
    (0..lines).map_while(|_| file.line()).for_each(drop);
    let skipped = header.get("byte skip", |text| match one_number(text)? {
        -1.0 => Ok(file.rest().len().saturating_sub(length)),
        bytes => whole(bytes),
    })?;
    let skipped = skipped.unwrap_or(0);

    let format = || Ok::<_, Fault>((scalar, header.byte_order(scalar)?));
    let solid = match header.require("encoding", |name| Ok(name.to_lowercase()))?.as_str() {
        "raw" => {
            file.take(skipped)?;
            image.read(file.rest(), format()?, |value| value, options.label)?
        }
        "gzip" | "gz" => {
            let mut data = gzip::unpacking(file.rest());
            skip(&mut data, skipped)?;
            image.read(data, format()?, |value| value, options.label)?
        }
        "ascii" | "text" | "txt" => file.run(|file| {
            file.take(skipped)?;
            image.collect(|| file.number(), options.label)
        })?,
        other => {
            return Err(
                format!("encoding {} is not read; save as gzip or raw", quoted(other)).into()
            );
        }
    };
    // Only a patient's space says that the image is medical.
    let medical = |name: &str| Ok(!name.to_lowercase().starts_with("3d"));
    let medical = header.get("space", medical)? == Some(true);
    Ok((solid, header.unit()?.or_else(|| medical.then(|| assume_millimetres(options, warnings))?)))
}

/// Each field's value and line, by its name in lower case without spaces.
struct Header(HashMap<String, (String, usize)>);

impl Header {
    fn read(file: &mut Cursor) -> Self {
        let lines = std::iter::from_fn(|| file.line()).take_while(|line| !line.is_empty());
        let field = |(line, number): (&[u8], usize)| {
            let line = String::from_utf8_lossy(line);
            let (name, value) =
                line.split_once(':').filter(|(_, value)| !value.starts_with('='))?;
            Some((name.to_lowercase().replace(' ', ""), (value.trim().to_owned(), number)))
        };
        Self(lines.zip(1..).filter_map(field).collect())
    }

    fn get<T>(&self, name: &str, parse: impl FnOnce(&str) -> Parsed<T>) -> Parsed<Option<T>> {
        let field = self.0.get(&name.replace(' ', ""));
        field.map(|(value, line)| parse(value).map_err(|f| f.at(Place::Line(*line)))).transpose()
    }

    fn require<T>(&self, name: &str, parse: impl FnOnce(&str) -> Parsed<T>) -> Parsed<T> {
        self.get(name, parse)?.ok_or_else(|| Fault::damaged(format!("the header lacks `{name}`")))
    }

    fn byte_order(&self, scalar: Scalar) -> Parsed<Encoding> {
        if scalar.width() == 1 {
            return Ok(Encoding::Little);
        }
        self.require("endian", |name| match name.to_lowercase().as_str() {
            "little" => Ok(Encoding::Little),
            "big" => Ok(Encoding::Big),
            _ => Err(expected("`little` or `big`", Some(name.as_bytes()))),
        })
    }

    fn image(&self, warnings: &mut Vec<String>) -> Parsed<Image> {
        let directions = self.get("space directions", vectors)?;
        // An axis with no direction counts layers or channels, and is harmless if there is one.
        let spatial =
            |axis: usize| directions.as_ref().is_none_or(|d| matches!(d.get(axis), Some(Some(_))));
        let size = self.require("sizes", |text| {
            let sizes: Vec<usize> = numbers(text)?.into_iter().map(whole).collect::<Parsed<_>>()?;
            let kept = (0..sizes.len()).filter(|&axis| spatial(axis) || sizes[axis] != 1);
            let kept: Vec<usize> = kept.map(|axis| sizes[axis]).collect();
            <[usize; 3]>::try_from(kept).map_err(|_| {
                format!(
                    "the sizes {} are not one 3D volume; export a single label map",
                    quoted(text)
                )
                .into()
            })
        })?;
        let placement =
            match directions.map(|all| all.into_iter().flatten().collect::<Vec<_>>()).as_deref() {
                Some(&[x, y, z]) => {
                    let origin =
                        self.get("space origin", vectors)?.and_then(|list| *list.first()?);
                    DAffine3::from_cols(x, y, z, origin.unwrap_or_default())
                }
                Some(_) => {
                    return Err(Fault::damaged("`space directions` does not have three vectors"));
                }
                None => self.placement_by_axes(size, warnings)?,
            };
        Ok(Image { size, placement })
    }

    /// The placement of a header that gives each axis a spacing or a range, and no direction.
    fn placement_by_axes(&self, size: [usize; 3], warnings: &mut Vec<String>) -> Parsed<DAffine3> {
        let triple = |name| Ok::<_, Fault>(self.get(name, vector)?.filter(|v| v.is_finite()));
        let on_nodes = |text: &str| Ok(text.to_lowercase().contains("node"));
        let on_nodes =
            self.get("centers", on_nodes)?.or(self.get("centerings", on_nodes)?) == Some(true);
        let steps = DVec3::from_array(size.map(|side| side as f64)) - f64::from(on_nodes);
        let (lo, hi) = (triple("axis mins")?, triple("axis maxs")?);
        let spacing = triple("spacings")?.or(lo.zip(hi).map(|(lo, hi)| (hi - lo) / steps));
        let spacing = spacing.unwrap_or_else(|| {
            warnings
                .push("the header gives no spacing, so took a voxel to be one unit wide".into());
            DVec3::ONE
        });
        let origin = lo.map_or(DVec3::ZERO, |lo| if on_nodes { lo } else { lo + 0.5 * spacing });
        Ok(DAffine3::from_translation(origin) * DAffine3::from_scale(spacing))
    }

    fn unit(&self) -> Parsed<Option<f64>> {
        let unit = |text: &str| {
            let names = text.split(['"', ' ']).filter(|name| !name.is_empty() && *name != "???");
            let mut lengths: Vec<_> = names.map(units::length).collect();
            lengths.dedup();
            match lengths[..] {
                [] => Ok(None),
                [length] => Ok(length),
                _ => Err(Fault::new("the axes have different units; export the image in one")),
            }
        };
        Ok(self.get("space units", unit)?.flatten().or(self.get("units", unit)?.flatten()))
    }
}

fn one_number(word: &str) -> Parsed<f64> {
    number(word.as_bytes()).ok_or_else(|| expected("a number", Some(word.as_bytes())))
}

fn numbers(text: &str) -> Parsed<Vec<f64>> {
    text.split([' ', '\t', ',']).filter(|word| !word.is_empty()).map(one_number).collect()
}

fn vector(text: &str) -> Parsed<DVec3> {
    let three = numbers(text)?.try_into().map(DVec3::from_array);
    three.map_err(|_| expected("three numbers", Some(text.as_bytes())))
}

/// A list such as `none (1,0,0) (0, 1, 0)`.
fn vectors(text: &str) -> Parsed<Vec<Option<DVec3>>> {
    let text = text.to_lowercase().replace("none", "()");
    let items = text.split(')').map(|item| item.trim()).filter(|item| !item.is_empty());
    items
        .map(|item| (item != "(").then(|| vector(item.trim_start_matches('('))).transpose())
        .collect()
}
