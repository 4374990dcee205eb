//! Values that change with time.

use std::ops::{Add, Mul, Sub};

use glam::DVec3;

use super::quantity::{Dimension, LENGTH, NUMBER, TIME};
use super::table::Table;
use super::value::Value;
use crate::error::Result;

/// A piecewise linear function of time, held at its ends. Two points at one time make a jump.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Curve<T = f64> {
    /// Never empty, and in order of time.
    points: Vec<(f64, T)>,
}

impl<T> Curve<T>
where
    T: Copy + PartialEq + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
{
    pub(crate) fn constant(value: T) -> Self {
        Self { points: vec![(0.0, value)] }
    }

    /// The curve through at least one point, given in order of time.
    pub(super) fn through(points: Vec<(f64, T)>) -> Self {
        Self { points }
    }

    pub(crate) fn at(&self, time: f64) -> T {
        let next = self.points.partition_point(|&(t, _)| t <= time);
        let (t0, before) = self.points[next.saturating_sub(1)];
        match self.points.get(next) {
            Some(&(t1, after)) if next > 0 => before + (after - before) * ((time - t0) / (t1 - t0)),
            _ => before,
        }
    }

    /// The value that is held in the end.
    pub(crate) fn last(&self) -> T {
        self.at(f64::INFINITY)
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.points.iter().all(|&(_, value)| value == self.last())
    }

    /// The corners, as time and value.
    pub(crate) fn points(&self) -> &[(f64, T)] {
        &self.points
    }

    /// Reads a list of `[time, value]` pairs, or of tables with `time` and `value_key`.
    fn read_points<'a>(
        table: &Table<'a>,
        list: Value<'a>,
        value_key: &'static str,
        example: &str,
        read: impl Fn(Value) -> Result<T>,
    ) -> Result<Self> {
        let help = format!("write it as in {example}");
        let elements = (list.as_list().filter(|elements| !elements.is_empty()))
            .ok_or_else(|| list.mismatch("a list of points", &help))?;
        let mut points: Vec<(f64, T)> = Vec::new();
        for element in elements {
            let [time, value] = if element.is_table() {
                let keys = |point: &mut Table<'a>| {
                    Ok([point.require("time", &help)?, point.require(value_key, &help)?])
                };
                table.inner(element, keys)?.0
            } else {
                element.pair(example)?
            };
            let seconds = time.quantity(TIME.at_least(0.0))?;
            if points.last().is_some_and(|&(previous, _)| seconds < previous) {
                return Err(time.error("time runs backwards", "list the points in order of time"));
            }
            points.push((seconds, read(value)?));
        }
        Ok(Self { points })
    }
}

impl Curve {
    /// Reads the curve of factors under `key`, which is constantly 1 if the key is absent.
    pub(crate) fn read(table: &mut Table, key: &'static str) -> Result<Self> {
        let Some(list) = table.get(key) else {
            table.record_toml(key, "[[\"0 s\", 1]]")?;
            return Ok(Self::constant(1.0));
        };
        Self::read_values(table, list, NUMBER)
    }

    /// Reads a value of `table` as a curve.
    pub(crate) fn read_values<'a>(
        table: &Table<'a>,
        list: Value<'a>,
        dimension: Dimension,
    ) -> Result<Self> {
        let example = "[[\"0 s\", 0], [\"100 ms\", 1]]";
        Self::read_points(table, list, "value", example, |value| value.quantity(dimension))
    }

    /// The curve that this curve of factors makes of `value`.
    pub(crate) fn times<T: Copy + Mul<f64, Output = T>>(&self, value: T) -> Curve<T> {
        Curve { points: self.points.iter().map(|&(time, factor)| (time, value * factor)).collect() }
    }
}

impl Curve<DVec3> {
    /// Reads a value of `table` as a path whose points have `time` and `value_key`.
    pub(crate) fn read_path<'a>(
        table: &Table<'a>,
        list: Value<'a>,
        value_key: &'static str,
    ) -> Result<Self> {
        let example = format!("[{{ time = \"1 s\", {value_key} = \"5 0 0 mm\" }}]");
        Self::read_points(table, list, value_key, &example, |value| value.vector(LENGTH))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::read_snippet;

    #[test]
    fn curves_interpolate_jump_and_hold() {
        let text = "curve = [[1, 2], { time = '3000 ms', value = 6 }, [3, -1], ['4 s', 0]]";
        let curve = read_snippet(text, |table| Curve::read(table, "curve"));
        for (time, expected) in [(0.0, 2.0), (1.0, 2.0), (2.5, 5.0), (3.0, -1.0), (3.5, -0.5)] {
            assert_eq!(curve.at(time), expected, "at {time}");
        }
        assert_eq!((curve.at(9.0), curve.last()), (0.0, 0.0));
        assert!(!curve.is_constant());
        assert_eq!(curve.times(DVec3::Y).at(2.0), DVec3::new(0.0, 4.0, 0.0));
    }

    #[test]
    fn the_default_is_one() {
        let curve = read_snippet("", |table| Curve::read(table, "curve"));
        assert_eq!((curve.at(-1.0), curve.at(7.0), curve.is_constant()), (1.0, 1.0, true));
    }
}
