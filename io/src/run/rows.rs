//! Probe and timing rows, gathered into batches so that a step does not wake the writer thread.

use std::sync::Arc;

use arrow_array::builder::{ArrayBuilder, Float64Builder, Int64Builder, StringBuilder};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, SchemaRef};

use super::error::{Error, Result};
use super::table::{self, Column, measured};

pub(super) struct ProbeRows {
    pub(super) schema: SchemaRef,
    times: Float64Builder,
    values: Vec<Float64Builder>,
}

impl ProbeRows {
    pub(super) fn new(columns: &[Column]) -> Result<Self> {
        let mut fields = vec![measured("time", DataType::Float64, "s")];
        fields.extend(columns.iter().map(|column| {
            measured(&column.name, DataType::Float64, &column.unit).with_nullable(true)
        }));
        Ok(Self {
            schema: table::schema("the probe table", fields)?,
            times: Float64Builder::new(),
            values: columns.iter().map(|_| Float64Builder::new()).collect(),
        })
    }

    pub(super) fn push(&mut self, time: f64, values: &[f64]) -> Result<()> {
        let (wanted, found) = (self.values.len(), values.len());
        if found != wanted {
            return Err(Error::Columns(format!("a probe row needs {wanted} values, not {found}")));
        }
        self.times.append_value(time);
        for (column, &value) in self.values.iter_mut().zip(values) {
            column.append_option((!value.is_nan()).then_some(value));
        }
        Ok(())
    }

    pub(super) fn len(&self) -> usize {
        self.times.len()
    }

    pub(super) fn take(&mut self) -> Result<RecordBatch> {
        let builders = std::iter::once(&mut self.times).chain(&mut self.values);
        table::batch(&self.schema, builders.map(ArrayBuilder::finish).collect())
    }
}

pub(super) struct TimingRows {
    pub(super) schema: SchemaRef,
    steps: Int64Builder,
    stages: StringBuilder,
    seconds: Float64Builder,
}

impl TimingRows {
    pub(super) fn new() -> Result<Self> {
        let fields = vec![
            Field::new("step", DataType::Int64, false),
            Field::new("stage", DataType::Utf8, false),
            measured("seconds", DataType::Float64, "s"),
        ];
        Ok(Self {
            schema: table::schema("the timing table", fields)?,
            steps: Int64Builder::new(),
            stages: StringBuilder::new(),
            seconds: Float64Builder::new(),
        })
    }

    pub(super) fn push(&mut self, step: u64, stage: &str, seconds: f64) {
        self.steps.append_value(step.cast_signed());
        self.stages.append_value(stage);
        self.seconds.append_value(seconds);
    }

    pub(super) fn len(&self) -> usize {
        self.steps.len()
    }

    pub(super) fn take(&mut self) -> Result<RecordBatch> {
        let columns: Vec<ArrayRef> = vec![
            Arc::new(self.steps.finish()),
            Arc::new(self.stages.finish()),
            Arc::new(self.seconds.finish()),
        ];
        table::batch(&self.schema, columns)
    }
}
