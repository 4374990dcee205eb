//! `particles.parquet`: the bodies at rest.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int64Array, StringArray};
use arrow_schema::{DataType, Field};
use glam::DVec3;

use super::atomic;
use super::error::{Error, Result};
use super::table::{self, GROUP_ROWS, TableFile, doubles, measured};

/// One body's particles at rest, in SI units and in the order of their ids.
#[derive(Clone, Copy, Debug)]
pub struct BodyParticles<'a> {
    name: &'a str,
    positions: &'a [DVec3],
    volumes: &'a [f64],
    masses: &'a [f64],
    fibres: Option<&'a [DVec3]>,
}

impl<'a> BodyParticles<'a> {
    /// A body without fibres. The slices have one element a particle.
    pub fn new(
        name: &'a str,
        positions: &'a [DVec3],
        volumes: &'a [f64],
        masses: &'a [f64],
    ) -> Self {
        Self { name, positions, volumes, masses, fibres: None }
    }

    /// Adds each particle's fibre direction.
    pub fn with_fibres(self, fibres: &'a [DVec3]) -> Self {
        Self { fibres: Some(fibres), ..self }
    }
}

/// Writes a table like a run's `particles.parquet` to `path`, and replaces any file that is there.
/// Ids count from 0 through the bodies in order.
pub fn write_particles(path: impl AsRef<Path>, bodies: &[BodyParticles]) -> Result<()> {
    atomic::create_folder(atomic::parent(path.as_ref()))?;
    write(path.as_ref().to_owned(), atomic::parent(path.as_ref()), bodies)
}

pub(super) fn write(path: PathBuf, scratch: &Path, bodies: &[BodyParticles]) -> Result<()> {
    let double = |name, unit| measured(name, DataType::Float64, unit);
    let mut fields =
        vec![Field::new("id", DataType::Int64, false), Field::new("body", DataType::Utf8, false)];
    fields.extend(["x", "y", "z"].map(|name| double(name, "m")));
    fields.extend([double("volume", "m^3"), double("mass", "kg")]);
    fields.extend(["fibre_x", "fibre_y", "fibre_z"].map(|n| double(n, "1").with_nullable(true)));
    let schema = table::schema("the particle table", fields)?;

    let mut file = TableFile::create(path, scratch, &schema)?;
    let mut next_id = 0;
    for body in bodies {
        let count = body.positions.len();
        if [body.volumes.len(), body.masses.len(), body.fibres.map_or(count, <[_]>::len)]
            != [count; 3]
        {
            let name = body.name;
            return Err(Error::Columns(format!("the columns of `{name}` differ in length")));
        }
        for start in (0..count).step_by(GROUP_ROWS) {
            let rows = || start..count.min(start + GROUP_ROWS);
            let ids = next_id..next_id + rows().len() as i64;
            next_id = ids.end;
            let mut columns: Vec<ArrayRef> = vec![
                Arc::new(Int64Array::from_iter_values(ids)),
                Arc::new(StringArray::from_iter_values(rows().map(|_| body.name))),
            ];
            columns.extend((0..3).map(|axis| doubles(rows().map(|i| body.positions[i][axis]))));
            columns.extend([body.volumes, body.masses].map(|all| doubles(rows().map(|i| all[i]))));
            columns.extend((0..3).map(|axis| {
                let parts = rows().map(|i| body.fibres.map(|fibres| fibres[i][axis]));
                Arc::new(parts.collect::<Float64Array>()) as ArrayRef
            }));
            file.write(&table::batch(&schema, columns)?)?;
        }
    }
    file.commit()
}
