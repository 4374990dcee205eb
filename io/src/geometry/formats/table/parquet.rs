//! Points in a Parquet table, such as the `particles.parquet` of a run.

use std::panic::{AssertUnwindSafe, catch_unwind};

use arrow_array::types::{self, ArrowPrimitiveType};
use arrow_array::{Array, cast::AsArray};
use arrow_schema::DataType;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::basic::Compression;

use super::Columns;
use crate::geometry::error::{Fault, Parsed, Place};
use crate::geometry::limits;
use crate::geometry::points::Points;

/// The points, and the unit if the columns' names or metadata state one.
pub fn parse(bytes: &[u8], warnings: &mut Vec<String>) -> Parsed<(Points, Option<f64>)> {
    // The library checks most damage, but some it meets with a panic.
    catch_unwind(AssertUnwindSafe(|| read(bytes, warnings)))
        .unwrap_or_else(|_| Err(Fault::damaged("the table cannot be decoded")))
}

fn read(bytes: &[u8], warnings: &mut Vec<String>) -> Parsed<(Points, Option<f64>)> {
    let file = bytes::Bytes::copy_from_slice(bytes);
    let reader = ParquetRecordBatchReaderBuilder::try_new(file).map_err(Fault::damaged)?;
    let fields = reader.schema().fields().clone();
    let title = |field: &arrow_schema::FieldRef| match field.metadata().get("unit") {
        Some(unit) if super::meaning(field.name()).0.is_some() => {
            format!("{} ({unit})", field.name())
        }
        _ => field.name().clone(),
    };
    let columns = Columns::named(&fields.iter().map(title).collect::<Vec<_>>(), warnings)?;
    let mut used: Vec<usize> = columns.indices.into_iter().flatten().collect();
    used.sort_unstable();
    let projection = ProjectionMask::roots(reader.parquet_schema(), used.iter().copied());

    let groups = reader.metadata().row_groups();
    let chunks = || {
        let all = groups.iter().flat_map(|group| group.columns().iter().enumerate());
        all.filter(|(leaf, _)| projection.leaf_included(*leaf)).map(|(_, chunk)| chunk)
    };
    let rows: f64 = groups.iter().map(|group| group.num_rows() as f64).sum();
    let unpacked: f64 = chunks().map(|chunk| chunk.uncompressed_size() as f64).sum();
    limits::admit(rows, "rows", limits::PARTICLES, 150)
        .and_then(|()| limits::admit(unpacked, "unpacked bytes", limits::FILE_BYTES, 1))
        .map_err(|excess| format!("{excess}; thin the points out"))?;
    if !chunks().all(|c| matches!(c.compression(), Compression::UNCOMPRESSED | Compression::SNAPPY))
    {
        return Err(Fault::new(
            "of Parquet's codecs only Snappy is read; save with compression \"snappy\"",
        ));
    }

    let mut points = Points::default();
    let batches = reader.with_projection(projection).with_limit(rows as usize).build();
    for batch in batches.map_err(Fault::damaged)? {
        let batch = batch.map_err(Fault::damaged)?;
        let mut values = vec![Vec::new(); fields.len()];
        for (&index, array) in used.iter().zip(batch.columns()) {
            values[index] = numbers(array).ok_or_else(|| {
                format!(
                    "column `{}` holds {}; save it as doubles",
                    fields[index].name(),
                    array.data_type()
                )
            })?;
        }
        (0..batch.num_rows()).try_for_each(|row| {
            let place = Place::Row(points.positions.len() + 1);
            columns
                .push(&mut points, |index| Ok(values[index][row]))
                .map_err(|fault| fault.at(place))
        })?;
    }
    Ok((points, columns.unit))
}

/// A column's numbers, with not-a-number for a null.
fn numbers(array: &dyn Array) -> Option<Vec<f64>> {
    fn widen<T: ArrowPrimitiveType>(
        array: &dyn Array,
        to: fn(T::Native) -> f64,
    ) -> Option<Vec<f64>> {
        Some(
            array.as_primitive_opt::<T>()?.iter().map(|value| value.map_or(f64::NAN, to)).collect(),
        )
    }
    let shift = |values: Vec<f64>, scale: i8| -> Vec<f64> {
        values.into_iter().map(|value| value / 10_f64.powi(scale.into())).collect()
    };
    match array.data_type() {
        DataType::Float64 => widen::<types::Float64Type>(array, |value| value),
        DataType::Float32 => widen::<types::Float32Type>(array, f64::from),
        DataType::Float16 => widen::<types::Float16Type>(array, f64::from),
        DataType::Int64 => widen::<types::Int64Type>(array, |value| value as f64),
        DataType::Int32 => widen::<types::Int32Type>(array, f64::from),
        DataType::Int16 => widen::<types::Int16Type>(array, f64::from),
        DataType::Int8 => widen::<types::Int8Type>(array, f64::from),
        DataType::UInt64 => widen::<types::UInt64Type>(array, |value| value as f64),
        DataType::UInt32 => widen::<types::UInt32Type>(array, f64::from),
        DataType::UInt16 => widen::<types::UInt16Type>(array, f64::from),
        DataType::UInt8 => widen::<types::UInt8Type>(array, f64::from),
        DataType::Decimal32(_, scale) => {
            Some(shift(widen::<types::Decimal32Type>(array, f64::from)?, *scale))
        }
        DataType::Decimal64(_, scale) => {
            Some(shift(widen::<types::Decimal64Type>(array, |value| value as f64)?, *scale))
        }
        DataType::Decimal128(_, scale) => {
            Some(shift(widen::<types::Decimal128Type>(array, |value| value as f64)?, *scale))
        }
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary_opt()?;
            let values = numbers(dictionary.values())?;
            let keys = numbers(dictionary.keys())?.into_iter();
            keys.map(|key| if key.is_nan() { Some(key) } else { values.get(key as usize).copied() })
                .collect()
        }
        DataType::Null => Some(vec![f64::NAN; array.len()]),
        _ => None,
    }
}
