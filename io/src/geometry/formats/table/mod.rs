//! Tables of points, and what their columns mean.

pub mod csv;
pub mod parquet;

use glam::DVec3;

use super::units;
use crate::geometry::error::{Fault, Parsed, quoted};
use crate::geometry::points::Points;

/// The columns that are read, in the order of [`Columns::indices`].
const NAMES: [&str; 7] = ["x", "y", "z", "volume", "fibre_x", "fibre_y", "fibre_z"];
const VOLUME: usize = 3;
const FIBRE: usize = 4;

/// Which column holds what.
struct Columns {
    indices: [Option<usize>; 7],
    /// Metres per unit of the coordinates, if the header says.
    unit: Option<f64>,
    /// What turns the volume column into cubes of the coordinates' unit.
    volume_scale: f64,
}

impl Columns {
    /// Columns in the order of [`NAMES`] with no unit.
    fn at(indices: [Option<usize>; 7]) -> Self {
        Self { indices, unit: None, volume_scale: 1.0 }
    }

    /// Whether the titles name all three coordinates.
    fn is_header(titles: &[impl AsRef<str>]) -> bool {
        (0..3).all(|axis| titles.iter().any(|title| meaning(title.as_ref()).0 == Some(axis)))
    }

    fn named(titles: &[impl AsRef<str>], warnings: &mut Vec<String>) -> Parsed<Self> {
        let mut columns = Self::at([None; 7]);
        let mut stated = [const { None }; 7];
        let mut unused = Vec::new();
        for (index, title) in titles.iter().map(AsRef::as_ref).enumerate() {
            match meaning(title) {
                (Some(role), _) if columns.indices[role].is_some() => {
                    return Err(format!("two columns could be {}; rename one", NAMES[role]).into());
                }
                (Some(role), unit) => (columns.indices[role], stated[role]) = (Some(index), unit),
                _ if ["", "id", "body", "mass"].contains(&&*title.to_lowercase()) => {}
                _ => unused.push(quoted(title)),
            }
        }
        let fibres = columns.indices[FIBRE..].iter().any(Option::is_some);
        let mut needed = (0..3).chain((FIBRE..7).filter(|_| fibres));
        if let Some(role) = needed.find(|&role| columns.indices[role].is_none()) {
            return Err(Fault::new(format!(
                "no column is named {}; name the columns {}, of which the last four are optional",
                NAMES[role],
                NAMES.join(", ")
            )));
        }
        if !unused.is_empty() {
            warnings.push(format!("did not use the columns {}", unused.join(", ")));
        }
        let size = |role: usize, parse: fn(&str) -> Option<f64>| {
            let unknown =
                |unit| format!("{} is not a unit for {}; correct it", quoted(unit), NAMES[role]);
            stated[role].as_deref().map(|unit| parse(unit).ok_or_else(|| unknown(unit))).transpose()
        };
        columns.unit = size(0, units::length)?;
        let volume = size(VOLUME, units::volume)?;
        let agree = [size(1, units::length)?, size(2, units::length)?] == [columns.unit; 2];
        if !agree || volume.is_some() && columns.unit.is_none() {
            return Err(Fault::new("give x, y and z one and the same unit, or give no column any"));
        }
        columns.volume_scale = volume.zip(columns.unit).map_or(1.0, |(v, side)| v / side.powi(3));
        Ok(columns)
    }

    /// Appends the row whose values `value` gives by column.
    fn push(&self, points: &mut Points, mut value: impl FnMut(usize) -> Parsed<f64>) -> Parsed<()> {
        let mut row = [0.0; 7];
        for (slot, index) in row.iter_mut().zip(self.indices) {
            *slot = index.map_or(Ok(0.0), &mut value)?;
        }
        let volume = self.indices[VOLUME].map(|_| row[VOLUME] * self.volume_scale);
        let fibre = self.indices[FIBRE].map(|_| DVec3::from_slice(&row[FIBRE..]));
        points.push(DVec3::from_slice(&row), volume, fibre)
    }
}

/// The place in [`NAMES`] of a column's title, and the unit in `x (mm)`, `x [mm]` or `x_mm`.
fn meaning(title: &str) -> (Option<usize>, Option<String>) {
    let title = title.to_lowercase().replace("fiber", "fibre");
    let title = title.trim_start_matches(['#', '/', '%', ' ']);
    let is_unit = |unit: &str| units::length(unit).or(units::volume(unit)).is_some();
    let split = title
        .split_once(['(', '['])
        .or_else(|| title.rsplit_once(['_', ' ', '/']).filter(|(_, unit)| is_unit(unit)));
    let (name, unit) = split.unwrap_or((title, ""));
    let unit = unit.trim_matches([')', ']', ' ']);
    let name: String = name.chars().filter(|c| c.is_alphanumeric()).collect();
    let component = |stems: &str| {
        (0..3).find(|&axis| {
            stems.split(' ').any(|stem| {
                let numbered = stem.len() > 1 && name == format!("{stem}{axis}");
                numbered
                    || name == [stem, NAMES[axis]].concat()
                    || name == [NAMES[axis], stem].concat()
            })
        })
    };
    let role = match name.as_str() {
        "volume" | "vol" => Some(VOLUME),
        _ => component(" pos position point points coord coords coordinate")
            .or_else(|| component("fibre fibres").map(|axis| FIBRE + axis)),
    };
    (role, (!unit.is_empty()).then(|| unit.to_owned()))
}
