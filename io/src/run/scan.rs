//! Chosen columns and rows of a run's Parquet files.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{ArrowPrimitiveType, PrimitiveArray, RecordBatch};
use arrow_schema::Schema;
use glam::DVec3;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ParquetRecordBatchReaderBuilder, RowSelection};

use super::FORMAT_VERSION;
use super::error::{Error, Result};
use super::table::Column;

/// A Parquet file of a run, in a format that is known.
pub(super) struct Table<'a> {
    path: &'a Path,
    builder: ParquetRecordBatchReaderBuilder<File>,
}

impl<'a> Table<'a> {
    pub(super) fn open(path: &'a Path) -> Result<Self> {
        let file = File::open(path).map_err(|cause| Error::unusable(path, cause))?;
        let builder = ParquetRecordBatchReaderBuilder::try_new(file)
            .map_err(|cause| Error::unusable(path, cause))?;
        let version = builder.schema().metadata().get("sinew.version");
        match version.and_then(|version| version.parse::<u64>().ok()) {
            None => Err(Error::unusable(path, "Sinew did not write it")),
            Some(version) if version > FORMAT_VERSION.into() => {
                Err(Error::Newer { path: path.to_owned(), version })
            }
            Some(_) => Ok(Self { path, builder }),
        }
    }

    fn schema(&self) -> &Schema {
        self.builder.schema()
    }

    pub(super) fn rows(&self) -> usize {
        self.builder.metadata().file_metadata().num_rows().max(0) as usize
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = Column> {
        self.schema().fields().iter().map(|field| Column {
            name: field.name().clone(),
            unit: field.metadata().get("unit").cloned().unwrap_or_default(),
            nullable: field.is_nullable(),
        })
    }

    pub(super) fn read_all(self) -> Result<Rows<'a>> {
        let all = std::iter::once(0..self.rows());
        self.read(None, all)
    }

    /// Decodes only these columns, and only the pages that hold these rows.
    pub(super) fn read(
        self,
        names: Option<&[&str]>,
        rows: impl Iterator<Item = Range<usize>>,
    ) -> Result<Rows<'a>> {
        let (path, total) = (self.path, self.rows());
        let mask = names.map_or_else(ProjectionMask::all, |names| {
            let indices = names.iter().filter_map(|name| self.schema().index_of(name).ok());
            ProjectionMask::roots(self.builder.parquet_schema(), indices)
        });
        let rows = RowSelection::from_consecutive_ranges(rows.filter(|r| r.end <= total), total);
        let builder = self.builder.with_projection(mask).with_row_selection(rows);
        let reader = builder.with_batch_size(8192).build().map_err(|e| Error::unusable(path, e))?;
        let batches = reader.collect::<Result<_, _>>().map_err(|e| Error::unusable(path, e))?;
        Ok(Rows { path, batches })
    }
}

pub(super) struct Rows<'a> {
    path: &'a Path,
    batches: Vec<RecordBatch>,
}

impl Rows<'_> {
    fn lacks(&self, name: &str) -> Error {
        Error::unusable(self.path, format!("it has no column `{name}` of the right type"))
    }

    pub(super) fn values<T: ArrowPrimitiveType>(
        &self,
        name: &str,
        null: T::Native,
    ) -> Result<Vec<T::Native>> {
        let mut values = Vec::new();
        for batch in &self.batches {
            let array = batch.column_by_name(name).and_then(|array| array.as_primitive_opt());
            let array: &PrimitiveArray<T> = array.ok_or_else(|| self.lacks(name))?;
            values.extend(array.iter().map(|value| value.unwrap_or(null)));
        }
        Ok(values)
    }

    pub(super) fn doubles(&self, name: &str) -> Result<Vec<f64>> {
        self.values::<Float64Type>(name, f64::NAN)
    }

    pub(super) fn vectors(&self, [x, y, z]: [&str; 3]) -> Result<Vec<DVec3>> {
        let [x, y, z] = [self.doubles(x)?, self.doubles(y)?, self.doubles(z)?];
        Ok(x.into_iter().zip(y).zip(z).map(|((x, y), z)| DVec3::new(x, y, z)).collect())
    }

    /// The runs of rows that share a text in this column.
    pub(super) fn spans(&self, name: &str) -> Result<Vec<(String, Range<usize>)>> {
        let mut spans: Vec<(String, Range<usize>)> = Vec::new();
        for batch in &self.batches {
            let texts = batch.column_by_name(name).and_then(|texts| texts.as_string_opt::<i32>());
            for text in texts.ok_or_else(|| self.lacks(name))?.iter().map(Option::unwrap_or_default)
            {
                let row = spans.last().map_or(0, |(_, rows)| rows.end);
                match spans.last_mut() {
                    Some((last, rows)) if last == text => rows.end += 1,
                    _ => spans.push((text.into(), row..row + 1)),
                }
            }
        }
        Ok(spans)
    }
}
