//! The Arrow IPC file format, also called Feather.

use std::io;

use arrow_ipc::writer::FileWriter;
use arrow_schema::ArrowError;

use super::Selection;
use crate::run::{Destination, Error, trajectory};

/// Writes the trajectory's columns, with their units, as a record batch for each frame.
pub fn arrow(selection: &Selection, to: &Destination) -> Result<(), Error> {
    let columns: Vec<_> = selection.columns().cloned().collect();
    let schema = trajectory::schema(&columns)?;
    to.write(|out| {
        let mut writer = FileWriter::try_new(out, &schema).map_err(cause)?;
        for frame in selection.read() {
            writer.write(&frame?.into_batch(&schema)?).map_err(cause)?;
        }
        writer.finish().map_err(cause)
    })
}

/// Unwraps the system's error, so that a full disk is still known as one.
fn cause(error: ArrowError) -> io::Error {
    match error {
        ArrowError::IoError(_, cause) => cause,
        other => io::Error::other(other),
    }
}
