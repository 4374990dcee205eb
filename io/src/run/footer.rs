//! Keeps a Parquet footer readable by older clients.
//!
//! The `parquet` crate declares float columns to be sorted by IEEE 754 total order, a recent
//! addition to the format, and has no setting for it. Readers from before that addition, arrow2
//! among them, refuse the whole file. The order only matters to statistics that hold NaN, and ours
//! never do, so the declaration is changed back to the type's own order.

use std::fs::File;
use std::io::{Read, Result, Seek, SeekFrom, Write};

/// The two variants of the `ColumnOrder` union, in Thrift's compact encoding.
const TYPE_ORDER: [u8; 3] = [0x1c, 0, 0];
const TOTAL_ORDER: [u8; 3] = [0x2c, 0, 0];
/// What follows the list of orders: the footer's stop byte, its length, and "PAR1".
const TRAILER: usize = 9;

/// Edits a finished file of `columns` columns. A footer of another shape is left alone.
pub(super) fn declare_type_order(mut file: &File, columns: usize) -> Result<()> {
    let mut orders = vec![[0; 3]; columns];
    let start = SeekFrom::End(-((TYPE_ORDER.len() * columns + TRAILER) as i64));
    file.seek(start)?;
    file.read_exact(orders.as_flattened_mut())?;
    if orders.iter().all(|order| [TYPE_ORDER, TOTAL_ORDER].contains(order)) {
        file.seek(start)?;
        file.write_all(&TYPE_ORDER.repeat(columns))?;
    }
    Ok(())
}
