//! Parquet files with units, and how they are encoded.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, RecordBatch};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder};
use parquet::basic::{Compression, Encoding};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::schema::types::ColumnPath;

use super::atomic::Draft;
use super::error::{Error, Result};
use super::{FORMAT_VERSION, footer};

/// A row group is held in memory until it is full, so this bounds the memory of an open table.
pub(super) const GROUP_ROWS: usize = 1 << 16;

/// A column of numbers, in the trajectory or the probe table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub(super) name: String,
    pub(super) unit: String,
    pub(super) nullable: bool,
}

impl Column {
    /// A column with its SI `unit`, which is "1" for a plain number.
    pub fn new(name: impl Into<String>, unit: impl Into<String>) -> Self {
        Self { name: name.into(), unit: unit.into(), nullable: false }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its SI unit.
    pub fn unit(&self) -> &str {
        &self.unit
    }

    /// Makes NaN mean "no value", which is written as null. Probe columns always do.
    pub fn nullable(self) -> Self {
        Self { nullable: true, ..self }
    }
}

/// A field that holds a quantity.
pub(super) fn measured(name: &str, data_type: DataType, unit: &str) -> Field {
    let metadata = HashMap::from([("unit".to_owned(), unit.to_owned())]);
    Field::new(name, data_type, false).with_metadata(metadata)
}

/// The schema of `fields`, with their units and the format's version.
pub(super) fn schema(title: &str, fields: Vec<Field>) -> Result<SchemaRef> {
    let mut names = HashSet::new();
    // SQL does not tell columns apart by case.
    if let Some(field) = fields.iter().find(|field| !names.insert(field.name().to_lowercase())) {
        let name = field.name();
        return Err(Error::Columns(format!("{title} would have two columns called `{name}`")));
    }
    let unit =
        |field: &Field| Some((field.name().clone(), field.metadata().get("unit")?.as_str().into()));
    let units = serde_json::Value::Object(fields.iter().filter_map(unit).collect());
    let metadata = HashMap::from([
        ("sinew.version".to_owned(), FORMAT_VERSION.to_string()),
        ("sinew.units".to_owned(), units.to_string()),
    ]);
    Ok(Arc::new(Schema::new_with_metadata(fields, metadata)))
}

pub(super) fn batch(schema: &SchemaRef, columns: Vec<ArrayRef>) -> Result<RecordBatch> {
    RecordBatch::try_new(schema.clone(), columns).map_err(|error| Error::Columns(error.to_string()))
}

pub(super) fn doubles(values: impl IntoIterator<Item = f64>) -> ArrayRef {
    Arc::new(Float64Array::from_iter_values(values))
}

/// Opens a table that an earlier run wrote, which must have the columns of `schema`.
pub(super) fn read(path: &Path, schema: &Schema) -> Result<ParquetRecordBatchReader> {
    let file = File::open(path).map_err(|cause| Error::unusable(path, cause))?;
    let builder = ParquetRecordBatchReaderBuilder::try_new(file)
        .map_err(|cause| Error::unusable(path, cause))?;
    if builder.schema().fields() != schema.fields() {
        return Err(Error::unusable(path, "its columns are not those of this run"));
    }
    builder.with_batch_size(8192).build().map_err(|cause| Error::unusable(path, cause))
}

/// A Parquet file that is being written. It appears when it is committed.
pub(super) struct TableFile {
    writer: ArrowWriter<File>,
    draft: Draft,
}

impl TableFile {
    pub(super) fn create(path: PathBuf, scratch: &Path, schema: &SchemaRef) -> Result<Self> {
        let (draft, file) = Draft::create(path, scratch)?;
        let writer = ArrowWriter::try_new(file, schema.clone(), Some(properties(schema)))
            .map_err(|error| Error::encode(&draft.path, error))?;
        Ok(Self { writer, draft })
    }

    pub(super) fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        self.writer.write(batch).map_err(|error| Error::encode(&self.draft.path, error))
    }

    /// About how large the file would be if it ended now.
    pub(super) fn bytes(&self) -> usize {
        self.writer.bytes_written() + self.writer.in_progress_size()
    }

    pub(super) fn commit(mut self) -> Result<()> {
        let path = &self.draft.path;
        let written = self.writer.finish().map_err(|error| Error::encode(path, error))?;
        let columns = written.file_metadata().schema_descr().num_columns();
        footer::declare_type_order(self.writer.inner(), columns)
            .map_err(|cause| Error::write(path, cause))?;
        self.draft.commit(self.writer.inner())
    }
}

/// Measured values hardly repeat, so a dictionary or statistics on them cost time and save nothing.
/// Integers here are counters, which delta encoding all but removes.
fn properties(schema: &Schema) -> WriterProperties {
    let mut metadata: Vec<KeyValue> = schema
        .metadata()
        .iter()
        .map(|(key, text)| KeyValue::new(key.clone(), text.clone()))
        .collect();
    metadata.sort_by(|a, b| a.key.cmp(&b.key));
    let mut builder = WriterProperties::builder()
        .set_key_value_metadata(Some(metadata))
        .set_compression(Compression::SNAPPY)
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_max_row_group_row_count(Some(GROUP_ROWS));
    for field in schema.fields() {
        let column = || ColumnPath::new(vec![field.name().clone()]);
        builder = match field.data_type() {
            DataType::Int64 => builder.set_column_encoding(column(), Encoding::DELTA_BINARY_PACKED),
            DataType::Utf8 => builder.set_column_dictionary_enabled(column(), true),
            _ => builder,
        };
        // With these, a query for one frame skips the others.
        if matches!(field.name().as_str(), "step" | "time") {
            builder = builder.set_column_statistics_enabled(column(), EnabledStatistics::Chunk);
        }
    }
    builder.build()
}
