//! `trajectory/*.parquet`: frames, in numbered parts that each hold whole frames.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, Float32Array, Int64Array, RecordBatch};
use arrow_schema::{DataType, Field, SchemaRef};
use glam::DVec3;

use super::atomic;
use super::error::{Error, Result};
use super::folder::Folder;
use super::table::{self, Column, TableFile, doubles, measured};

const FOLDER: &str = "trajectory";
const PREFIX: &str = "part-";
const SUFFIX: &str = ".parquet";
/// A part ends with the frame that takes it past this size.
const PART_BYTES: usize = 32 << 20;
/// `step`, `time`, `id`, `x`, `y` and `z`.
pub(super) const LEADING_COLUMNS: usize = 6;

/// Every particle at one moment, in the order of their ids.
#[derive(Clone, Debug)]
pub struct Frame {
    step: u64,
    time: f64,
    positions: Vec<DVec3>,
    fields: Vec<Vec<f32>>,
}

impl Frame {
    /// A frame with absolute `positions`, and one of `fields` for each field of the
    /// [`Layout`](super::Layout).
    pub fn new(step: u64, time: f64, positions: Vec<DVec3>, fields: Vec<Vec<f32>>) -> Self {
        Self { step, time, positions, fields }
    }

    /// The steps taken before it.
    pub fn step(&self) -> u64 {
        self.step
    }

    /// Its simulated time.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// Where each particle is.
    pub fn positions(&self) -> &[DVec3] {
        &self.positions
    }

    /// The values of each column.
    pub fn fields(&self) -> &[Vec<f32>] {
        &self.fields
    }

    pub(super) fn check(&self, columns: usize) -> Result<()> {
        let rows = self.positions.len();
        if self.fields.len() == columns && self.fields.iter().all(|field| field.len() == rows) {
            return Ok(());
        }
        let step = self.step;
        Err(Error::Columns(format!("frame {step} needs {columns} fields of {rows} values each")))
    }

    pub(crate) fn into_batch(self, schema: &SchemaRef) -> Result<RecordBatch> {
        let rows = self.positions.len();
        let mut columns: Vec<ArrayRef> = vec![
            Arc::new(Int64Array::from_value(self.step.cast_signed(), rows)),
            doubles(std::iter::repeat_n(self.time, rows)),
            Arc::new(Int64Array::from_iter_values(0..rows as i64)),
        ];
        columns.extend((0..3).map(|axis| doubles(self.positions.iter().map(|p| p[axis]))));
        for (values, field) in self.fields.into_iter().zip(&schema.fields()[LEADING_COLUMNS..]) {
            columns.push(Arc::new(if field.is_nullable() {
                values.into_iter().map(|value| (!value.is_nan()).then_some(value)).collect()
            } else {
                Float32Array::from(values)
            }));
        }
        table::batch(schema, columns)
    }
}

pub(super) struct Trajectory {
    folder: Folder,
    schema: SchemaRef,
    /// How many parts are in place.
    pub(super) parts: u64,
    open: Option<TableFile>,
}

impl Trajectory {
    /// Continues after the first `parts` parts, which must be there. Changes no file.
    pub(super) fn new(folder: &Folder, columns: &[Column], parts: u64) -> Result<Self> {
        let schema = schema(columns)?;
        for part in 0..parts {
            table::read(&part_path(folder, part), &schema)?;
        }
        Ok(Self { folder: folder.clone(), schema, parts, open: None })
    }

    pub(super) fn append(&mut self, frame: Frame) -> Result<()> {
        let batch = frame.into_batch(&self.schema)?;
        let mut part = match self.open.take() {
            Some(part) => part,
            None => {
                let path = part_path(&self.folder, self.parts);
                atomic::create_folder(atomic::parent(&path))?;
                TableFile::create(path, &self.folder.scratch(), &self.schema)?
            }
        };
        part.write(&batch)?;
        if self.open.insert(part).bytes() >= PART_BYTES { self.close_part() } else { Ok(()) }
    }

    /// Puts the frames so far in place.
    pub(super) fn close_part(&mut self) -> Result<()> {
        if let Some(part) = self.open.take() {
            part.commit()?;
            self.parts += 1;
        }
        Ok(())
    }
}

/// The trajectory's columns, given those of its fields.
pub(crate) fn schema(columns: &[Column]) -> Result<SchemaRef> {
    let mut fields = vec![
        Field::new("step", DataType::Int64, false),
        measured("time", DataType::Float64, "s"),
        Field::new("id", DataType::Int64, false),
    ];
    fields.extend(["x", "y", "z"].map(|name| measured(name, DataType::Float64, "m")));
    fields.extend(columns.iter().map(|column| {
        measured(&column.name, DataType::Float32, &column.unit).with_nullable(column.nullable)
    }));
    table::schema("the trajectory", fields)
}

/// The parts of the run in `folder`, in order.
pub(super) fn parts(folder: &Path) -> Result<Vec<PathBuf>> {
    let parts = atomic::numbered(&folder.join(FOLDER), PREFIX, SUFFIX)?;
    Ok(parts.into_iter().map(|(_, path)| path).collect())
}

/// Removes the parts numbered `first` and up, from the last, so that no gap is ever seen.
pub(super) fn remove_parts(folder: &Folder, first: u64) -> Result<()> {
    let folder = folder.path().join(FOLDER);
    for (_, path) in
        atomic::numbered(&folder, PREFIX, SUFFIX)?.iter().rev().filter(|p| p.0 >= first)
    {
        atomic::remove(path)?;
    }
    // This fails, as it should, if anything is left in it.
    let _ = std::fs::remove_dir(folder);
    Ok(())
}

fn part_path(folder: &Folder, part: u64) -> PathBuf {
    folder.path().join(FOLDER).join(format!("{PREFIX}{part:08}{SUFFIX}"))
}
