//! Comma-separated values (RFC 4180).

use super::Selection;
use crate::run::{Destination, Error};

/// Writes the trajectory's columns in SI units, a row a particle and frame. Null is an empty cell.
pub fn csv(selection: &Selection, to: &Destination) -> Result<(), Error> {
    to.write(|out| {
        write!(out, "step,time,id,x,y,z")?;
        for column in selection.columns() {
            write!(out, ",{}", heading(column.name()))?;
        }
        writeln!(out)?;
        for frame in selection.read() {
            let frame = frame?;
            let moment = format!("{},{:?}", frame.step(), frame.time());
            // `Debug` gives the shortest text that reads back exactly, with an exponent if need be.
            for (id, at) in frame.positions().iter().enumerate() {
                write!(out, "{moment},{id},{:?},{:?},{:?}", at.x, at.y, at.z)?;
                for value in frame.fields().iter().map(|column| column[id]) {
                    if value.is_nan() { write!(out, ",") } else { write!(out, ",{value:?}") }?;
                }
                writeln!(out)?;
            }
        }
        Ok(())
    })
}

/// A name that stays one cell of text, even in a spreadsheet that would take it for a formula.
fn heading(name: &str) -> String {
    if name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        return name.into();
    }
    let guard = if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    format!("\"{guard}{}\"", name.replace('"', "\"\""))
}
