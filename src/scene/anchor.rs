//! `[[anchor]]`: material that is held, or moved on a path.

use glam::DVec3;

use super::curve::Curve;
use super::quantity::LENGTH;
use super::table::Table;
use super::target::Target;
use super::tree::Data;
use super::value::Value;
use crate::error::{Place, Result};

const AXES: [char; 3] = ['x', 'y', 'z'];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Anchor {
    pub(crate) name: String,
    pub(crate) target: Target,
    /// Whether x, y and z are held. At least one is.
    pub(crate) axes: [bool; 3],
    /// Displacement from rest, which is zero along the free axes.
    pub(crate) path: Curve<DVec3>,
    pub(crate) place: Place,
}

impl Anchor {
    pub(super) fn read(table: &mut Table, name: String, target: Target) -> Result<Self> {
        table.record("axes", Data::Text("xyz".into()));
        let axes = table.get("axes").map_or(Ok([true; 3]), read_axes)?;
        let given = table.one_of(&["path", "displacement"])?;
        let path = match given {
            Some(path) if path.key == "path" => {
                table.forbid("curve", "a path has its own times", "remove it")?;
                Curve::read_path(table, path, "displacement")?
            }
            None if table.peek("curve").is_some() => {
                return Err(table.missing(&["displacement"], "add one for `curve` to scale"));
            }
            _ => {
                let displacement = table.vector_or("displacement", LENGTH, DVec3::ZERO)?;
                Curve::read(table, "curve")?.times(displacement)
            }
        };
        let moves = |i: usize| path.points().iter().any(|(_, point)| point[i] != 0.0);
        if let (Some(given), Some(i)) = (given, (0..3).find(|&i| !axes[i] && moves(i))) {
            return Err(given.error(
                format!("the anchor moves along {}, which it does not hold", AXES[i]),
                format!("add {} to `axes`, or make that part of the displacement 0", AXES[i]),
            ));
        }
        Ok(Self { name, target, axes, path, place: table.place() })
    }
}

fn read_axes(value: Value) -> Result<[bool; 3]> {
    const HELP: &str = "name the axes that are held, as in \"xz\" or [\"x\", \"z\"]";
    let mut held = [false; 3];
    for element in value.elements() {
        let letters = element.as_text().ok_or_else(|| element.mismatch("axes", HELP))?;
        for letter in letters.chars().filter(|letter| !matches!(letter, ' ' | ',')) {
            let axis = AXES.iter().position(|axis| axis.eq_ignore_ascii_case(&letter));
            held[axis.ok_or_else(|| element.error(format!("`{letter}` is no axis"), HELP))?] = true;
        }
    }
    if held == [false; 3] { Err(value.error("no axis is held", HELP)) } else { Ok(held) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::read_snippet;

    fn anchor(text: &str) -> Anchor {
        read_snippet(text, |table| {
            let target = Target::read(table, &[])?;
            Anchor::read(table, String::new(), target)
        })
    }

    #[test]
    fn a_displacement_with_a_curve_is_a_path() {
        let scaled = anchor("axes = 'XZ'\ndisplacement = '4 0 0 mm'\ncurve = [[0, 0], [2, 1]]");
        assert_eq!(scaled.axes, [true, false, true]);
        assert_eq!(scaled.path.at(1.0), DVec3::new(0.002, 0.0, 0.0));
        let path = "axes = ['x', 'z']\npath = [{ time = 0, displacement = '0 0 0 mm' }, \
                    { time = '2 s', displacement = '4 0 0 mm' }]";
        assert_eq!(anchor(path), scaled);
    }
}
