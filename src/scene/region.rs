//! Regions: the parts of a rest shape that anchors, loads, stimuli and probes act on.

use glam::DVec3;

use super::quantity::{LENGTH, NUMBER};
use super::table::Table;
use super::tree::Data;
use crate::error::{Place, Result};

/// A body's principal axis, which `along` measures on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    /// Where `along` is 0.
    pub(crate) origin: DVec3,
    /// Of length 1.
    pub(crate) direction: DVec3,
    pub(crate) length: f64,
}

/// A union of pieces, of which there is at least one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Region {
    pieces: Vec<Piece>,
    pub(crate) place: Place,
}

/// The intersection of a box, a ball and a slab across the axis. Open sides are at infinity.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Piece {
    min: DVec3,
    max: DVec3,
    ball: Option<(DVec3, f64)>,
    along: [f64; 2],
}

impl Region {
    pub(crate) fn everything(place: Place) -> Self {
        Self::along(0.0, 1.0, place)
    }

    /// The slab between two fractions of a body's length.
    pub(crate) fn along(from: f64, to: f64, place: Place) -> Self {
        Self { pieces: vec![Piece { along: [from, to], ..Piece::EVERYTHING }], place }
    }

    pub(crate) fn ball(centre: DVec3, radius: f64, place: Place) -> Self {
        Self { pieces: vec![Piece { ball: Some((centre, radius)), ..Piece::EVERYTHING }], place }
    }

    /// Reads the region under `key`, which is everything if the key is absent.
    pub(crate) fn read(table: &mut Table, key: &'static str) -> Result<Self> {
        let place = table.place_of(key);
        let Some(value) = table.get(key) else {
            table.record(key, Data::Table(Vec::new()));
            return Ok(Self::everything(place));
        };
        const FORM: &str = "write it as in { x_max = \"10 mm\" }, or as a list of such tables";
        let pieces = match value.as_list() {
            _ if value.is_table() => vec![table.nested(value, Piece::read)?],
            Some(list) if !list.is_empty() => table.tables(key, |piece, _| Piece::read(piece))?,
            _ => return Err(value.mismatch("a region", FORM)),
        };
        Ok(Self { pieces, place })
    }

    /// Reads the region under `key`, which must be there.
    pub(crate) fn require(table: &mut Table, key: &'static str) -> Result<Self> {
        table.require(key, &format!("add a region such as {key} = {{ x_max = \"10 mm\" }}"))?;
        Self::read(table, key)
    }

    /// The distance from `point` to the boundary: negative inside, and minus infinity if the region
    /// is everything. Near edges and where pieces overlap its size is a lower bound.
    pub(crate) fn signed_distance(&self, point: DVec3, axis: &Axis) -> f64 {
        self.pieces.iter().map(|p| p.signed_distance(point, axis)).fold(f64::INFINITY, f64::min)
    }
}

impl Piece {
    const EVERYTHING: Self =
        Self { min: DVec3::NEG_INFINITY, max: DVec3::INFINITY, ball: None, along: [0.0, 1.0] };

    fn read(table: &mut Table) -> Result<Self> {
        const SIDES: [[&str; 2]; 3] = [["x_min", "x_max"], ["y_min", "y_max"], ["z_min", "z_max"]];
        let mut piece = Self::EVERYTHING;
        for (i, [min, max]) in SIDES.into_iter().enumerate() {
            piece.min[i] = table.optional_quantity(min, LENGTH)?.unwrap_or(f64::NEG_INFINITY);
            piece.max[i] = table.optional_quantity(max, LENGTH)?.unwrap_or(f64::INFINITY);
            if piece.min[i] > piece.max[i] {
                return Err(table.place_of(max).error(
                    format!("the region is empty: `{min}` is above `{max}`"),
                    "the keys of a region intersect; for a union, write a list of regions",
                ));
            }
        }
        if table.get("centre").or(table.get("radius")).is_some() {
            let centre = table.vector("centre", LENGTH)?;
            piece.ball = Some((centre, table.quantity("radius", LENGTH.positive())?));
        }
        if let Some(along) = table.get("along") {
            let fraction = NUMBER.at_least(0.0).at_most(1.0);
            let [from, to] = along.pair("[0.0, 0.1]")?;
            piece.along = [from.quantity(fraction)?, to.quantity(fraction)?];
            if piece.along[0] > piece.along[1] {
                return Err(along.error("the region is empty", "put the smaller fraction first"));
            }
        }
        Ok(piece)
    }

    fn signed_distance(&self, point: DVec3, axis: &Axis) -> f64 {
        let mut distance = (self.min - point).max(point - self.max).max_element();
        if let Some((centre, radius)) = self.ball {
            distance = distance.max(point.distance(centre) - radius);
        }
        // The ends are open, so that a region which reaches an end holds all the material there.
        let [from, to] = self.along;
        let position = (point - axis.origin).dot(axis.direction);
        if from > 0.0 {
            distance = distance.max(from * axis.length - position);
        }
        if to < 1.0 {
            distance = distance.max(position - to * axis.length);
        }
        distance
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::read_snippet;

    fn distance(region: &str, point: [f64; 3]) -> f64 {
        let axis = Axis { origin: DVec3::new(0.0, 0.0, 2.0), direction: DVec3::Z, length: 8.0 };
        let region = read_snippet(region, |table| Region::read(table, "region"));
        region.signed_distance(point.into(), &axis)
    }

    #[test]
    fn no_region_is_everything() {
        assert_eq!(distance("", [1.0; 3]), f64::NEG_INFINITY);
        assert_eq!(distance("region = { along = [0, 1] }", [1.0; 3]), f64::NEG_INFINITY);
    }

    #[test]
    fn keys_intersect() {
        let half_ball = "region = { x_min = 1, centre = [1, 0, 0], radius = 5 }";
        assert_eq!(distance(half_ball, [2.0, 0.0, 0.0]), -1.0);
        assert_eq!(distance(half_ball, [-1.0, 0.0, 0.0]), 2.0);
        assert_eq!(distance(half_ball, [7.0, 8.0, 0.0]), 5.0);
    }

    #[test]
    fn a_list_is_a_union_with_open_ends() {
        let ends = "region = [{ along = [0, 0.25] }, { along = [0.75, 1] }]";
        for (z, expected) in [(0.0, -4.0), (4.0, 0.0), (5.0, 1.0), (7.5, 0.5), (12.0, -4.0)] {
            assert_eq!(distance(ends, [9.0, 9.0, z]), expected, "at {z}");
        }
    }
}
