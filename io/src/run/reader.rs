//! Reading a run folder, finished or not, a frame at a time.

use std::ops::Range;
use std::path::{Path, PathBuf};

use arrow_array::types::{Float32Type, Int64Type};
use glam::DVec3;

use super::cuts::{self, Cuts};
use super::error::{Error, Result};
use super::folder::{PARTICLES, PROBES, SCENE, SCRATCH, SUMMARY};
use super::ledger;
use super::replaced::{BODY_INDEX, IDENTITY, Resampler};
use super::rest::{self, Region};
use super::scan::Table;
use super::summary::Summary;
use super::table::Column;
use super::trajectory::{self, Frame, LEADING_COLUMNS};
use crate::geometry::Surface;

/// What follows a field's name in the names of its columns.
const COMPONENTS: [&str; 12] =
    ["x", "y", "z", "xx", "yy", "zz", "xy", "yz", "xz", "yx", "zy", "zx"];

/// The contents of `particles.parquet`. Each list is in the order of the ids.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RestParticles {
    /// Each body's name and ids.
    pub bodies: Vec<(String, Range<usize>)>,
    /// In metres.
    pub positions: Vec<DVec3>,
    /// In cubic metres, or zero where a program gave its particles none.
    pub volumes: Vec<f64>,
    /// In kilograms.
    pub masses: Vec<f64>,
    /// Unit vectors, in the bodies that have fibres.
    pub fibres: Vec<Option<DVec3>>,
    /// The volumes to draw: where there are none, a guess from the spacing.
    pub(crate) sizes: Vec<f64>,
}

/// The contents of `probes.parquet`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Probes {
    /// When each sample was taken.
    pub times: Vec<f64>,
    /// Each component of each probe, with NaN for null.
    pub columns: Vec<(Column, Vec<f64>)>,
}

impl Probes {
    /// The probes, each with its columns.
    pub(crate) fn grouped(&self) -> Vec<Logged> {
        group(self.columns.iter().map(|(column, _)| column.clone()))
    }
}

/// A logged field: a number, a vector or a tensor for each particle.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Logged {
    /// Its name, such as `velocity`.
    pub name: String,
    /// A column for each component, such as `velocity_x`.
    pub columns: Vec<Column>,
}

impl Logged {
    /// What follows the name in each column's: `x`, `y` and `z`, say, or nothing for a number.
    pub(crate) fn components(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.name.get(self.name.len() + 1..).unwrap_or(""))
    }
}

/// A run folder as it was when it was opened. It takes no lock, so the run may still be going.
#[derive(Clone, Debug)]
pub struct Reader {
    path: PathBuf,
    summary: Option<Summary>,
    particles: RestParticles,
    fields: Vec<Logged>,
    parts: Vec<PathBuf>,
    /// Each frame's part, and its rows there.
    frames: Vec<(usize, Range<usize>)>,
    times: Vec<f64>,
    resampler: Resampler,
}

impl Reader {
    /// Opens the run in a folder, and refuses one in a newer format.
    pub fn open(path: impl Into<PathBuf>) -> Result<Self> {
        let path = path.into();
        if !path.join(PARTICLES).is_file() {
            return Err(Error::NoRun(path));
        }
        let summary = path.join(SUMMARY).exists().then(|| Summary::read(&path)).transpose()?;
        let particles = read_particles(&path.join(PARTICLES))?;
        let (mut fields, mut frames, mut times) = (Vec::new(), Vec::new(), Vec::new());
        let parts = trajectory::parts(&path)?;
        for (number, part) in parts.iter().enumerate() {
            let table = Table::open(part)?;
            fields = group(table.columns().skip(LEADING_COLUMNS));
            let rows = frame_rows(&table, part, particles.positions.len())?;
            let firsts = rows.iter().map(|rows| rows.start..rows.start + 1);
            times.extend(table.read(Some(&["time"]), firsts)?.doubles("time")?);
            frames.extend(rows.into_iter().map(|rows| (number, rows)));
        }
        let resampler = Resampler::default();
        Ok(Self { path, summary, particles, fields, parts, frames, times, resampler })
    }

    /// Where the folder is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// How the run ended, unless it is still going or was killed.
    pub fn summary(&self) -> Option<&Summary> {
        self.summary.as_ref()
    }

    /// The text of `scene.toml`.
    pub fn scene(&self) -> Result<String> {
        let path = self.path.join(SCENE);
        std::fs::read_to_string(&path).map_err(|cause| Error::unusable(&path, cause))
    }

    /// The bodies at rest. There is at least one particle.
    pub fn particles(&self) -> &RestParticles {
        &self.particles
    }

    /// The closed surface at rest of a body, counted from 0: see [`enclose`](crate::skin::enclose).
    ///
    /// # Panics
    /// If there is no such body.
    pub fn surface(&self, body: usize) -> Result<Surface> {
        let RestParticles { bodies, positions, sizes, .. } = &self.particles;
        let (name, ids) = &bodies[body];
        let given = rest::read_surface(&self.path, name)?;
        Ok(crate::skin::enclose(&positions[ids.clone()], &sizes[ids.clone()], given))
    }

    /// The cuts of a body, counted from 0.
    ///
    /// # Panics
    /// If there is no such body.
    pub fn cuts(&self, body: usize) -> Result<Cuts> {
        cuts::read(&self.path, &self.particles.bodies[body].0)
    }

    /// The particles that each anchor, stimulus and load acts on.
    pub fn regions(&self) -> Result<Vec<Region>> {
        rest::read_regions(&self.path, self.particles.positions.len())
    }

    /// The fields in the trajectory.
    pub fn fields(&self) -> &[Logged] {
        &self.fields
    }

    /// A field by its name, or one component of a field by its column's name.
    pub fn field(&self, name: &str) -> Result<Logged> {
        let component = || {
            let mut columns = self.fields.iter().flat_map(|field| &field.columns);
            let column = columns.find(|column| column.name == name)?;
            Some(Logged { name: name.into(), columns: vec![column.clone()] })
        };
        let whole = self.fields.iter().find(|field| field.name == name).cloned();
        whole.or_else(component).ok_or_else(|| Error::NotLogged {
            name: name.into(),
            logged: self.fields.iter().map(|field| field.name.clone()).collect(),
        })
    }

    /// The time of each frame. A run without a trajectory has none.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// Whether frames may have other particles than the run started with, as after remeshing.
    pub fn replaces_particles(&self) -> bool {
        self.fields.iter().any(|field| field.name == BODY_INDEX)
    }

    /// A frame, counted from 0, with the columns of `fields` in order and NaN for null.
    ///
    /// It has a value for each of the [`particles`](Self::particles). Where those have been
    /// [replaced](Self::replaces_particles), it is interpolated at their places at rest.
    pub fn frame(&self, number: usize, fields: &[Logged]) -> Result<Frame> {
        if !self.replaces_particles() {
            return self.stored_frame(number, fields);
        }
        let identity = IDENTITY.map(|name| Column::new(name, "")).into();
        let fields = [fields, &[Logged { name: String::new(), columns: identity }]].concat();
        let frame = self.resampler.on_first(&self.particles, &self.stored_frame(number, &fields)?);
        let part = &self.parts[self.frames[number].0];
        frame.ok_or_else(|| Error::unusable(part, "a frame lacks a body, or a particle's place"))
    }

    /// Like [`frame`](Self::frame), but with the particles that the run had then.
    pub fn stored_frame(&self, number: usize, fields: &[Logged]) -> Result<Frame> {
        let (Some(&time), Some((part, own))) = (self.times.get(number), self.frames.get(number))
        else {
            return Err(Error::NoFrame { path: self.path.clone(), frames: self.times.len() });
        };
        let part = &self.parts[*part];
        let chosen = || fields.iter().flat_map(|field| &field.columns).map(Column::name);
        let names: Vec<_> = ["step", "x", "y", "z"].into_iter().chain(chosen()).collect();
        let rows = Table::open(part)?.read(Some(&names), std::iter::once(own.clone()))?;
        let positions = rows.vectors(["x", "y", "z"])?;
        if positions.len() != own.len() {
            return Err(Error::unusable(part, "it has changed since it was opened"));
        }
        let step = rows.values::<Int64Type>("step", 0)?[0].cast_unsigned();
        let values = chosen().map(|name| rows.values::<Float32Type>(name, f32::NAN));
        Ok(Frame::new(step, time, positions, values.collect::<Result<_>>()?))
    }

    /// The probes' samples, with those that an unfinished run has not yet put in the table.
    pub fn probes(&self) -> Result<Probes> {
        let mut probes = Probes::default();
        let table = Some((0, self.path.join(PROBES))).filter(|(_, path)| path.exists());
        let segments = ledger::segments(&self.path.join(SCRATCH), PROBES)?;
        for (first_row, path) in table.into_iter().chain(segments) {
            // A run that is going removes its segments as it gathers them.
            if first_row != probes.times.len() as u64 || !path.exists() {
                continue;
            }
            let table = Table::open(&path)?;
            if first_row == 0 {
                probes.columns = table.columns().skip(1).map(|c| (c, Vec::new())).collect();
            }
            let rows = table.read_all()?;
            probes.times.extend(rows.doubles("time")?);
            for (column, values) in &mut probes.columns {
                values.extend(rows.doubles(&column.name)?);
            }
        }
        Ok(probes)
    }
}

/// The rows of each frame in a part, for a run that started with `count` particles.
fn frame_rows(table: &Table, part: &Path, count: usize) -> Result<Vec<Range<usize>>> {
    let rows = table.rows();
    if table.columns().any(|column| column.name == BODY_INDEX) {
        let ids = Table::open(part)?.read(Some(&["id"]), std::iter::once(0..rows))?;
        let (ids, mut end) = (ids.values::<Int64Type>("id", -1)?, 0);
        let next = |frame: &[i64]| {
            end += frame.len();
            end - frame.len()..end
        };
        return Ok(ids.chunk_by(|_, &id| id != 0).map(next).collect());
    }
    if !rows.is_multiple_of(count) {
        let reason = format!("its {rows} rows are not whole frames of {count} particles");
        return Err(Error::unusable(part, reason));
    }
    Ok((0..rows).step_by(count).map(|start| start..start + count).collect())
}

/// Gathers runs of columns such as `velocity_x`, `velocity_y` and `velocity_z` into fields.
fn group(columns: impl Iterator<Item = Column>) -> Vec<Logged> {
    fn stem(column: &Column) -> Option<&str> {
        let (stem, component) = column.name.rsplit_once('_')?;
        COMPONENTS.contains(&component).then_some(stem)
    }
    let columns: Vec<_> = columns.collect();
    let field = |columns: &[Column]| {
        let name = stem(&columns[0]).filter(|_| columns.len() > 1).unwrap_or(&columns[0].name);
        Logged { name: name.into(), columns: columns.to_vec() }
    };
    columns
        .chunk_by(|a, b| stem(a).is_some() && stem(a) == stem(b) && a.unit == b.unit)
        .map(field)
        .collect()
}

fn read_particles(path: &Path) -> Result<RestParticles> {
    let rows = Table::open(path)?.read_all()?;
    let fibres = rows.vectors(["fibre_x", "fibre_y", "fibre_z"])?;
    let mut particles = RestParticles {
        bodies: rows.spans("body")?,
        positions: rows.vectors(["x", "y", "z"])?,
        volumes: rows.doubles("volume")?,
        sizes: rows.doubles("volume")?,
        masses: rows.doubles("mass")?,
        fibres: fibres.into_iter().map(|fibre| fibre.is_finite().then_some(fibre)).collect(),
    };
    let placed = particles.positions.iter().all(|position| position.is_finite());
    let sized = particles.volumes.iter().all(|&volume| volume.is_finite() && volume >= 0.0);
    if particles.bodies.is_empty() || !placed || !sized {
        return Err(Error::unusable(path, "it needs particles, each with a place and a volume"));
    }
    for (_, ids) in &particles.bodies {
        let sizes = &mut particles.sizes[ids.clone()];
        if sizes.contains(&0.0) {
            let guess = crate::skin::spacing(&particles.positions[ids.clone()]).powi(3);
            sizes.iter_mut().filter(|size| **size == 0.0).for_each(|size| *size = guess);
        }
    }
    Ok(particles)
}
