//! The readers, and the choice of one by a file's content.

mod cursor;
mod mesh;
mod obj;
mod table;
mod units;
mod vtk;

use std::fs;
use std::path::Path;

use super::error::{Error, Fault, Parsed};
use super::limits;
use super::points::Points;
use crate::text;

/// Peak memory in reading and repairing a mesh, in bytes a vertex, face or cell.
const ELEMENT_BYTES: usize = 200;

/// What a file holds, in its own units.
pub(super) enum Content {
    Mesh(mesh::Mesh),
    Points(Points),
}

/// Reads a whole file, if it is within the limits.
pub(super) fn load(path: &Path) -> Result<Vec<u8>, Error> {
    let io = |cause| Error::Io { path: path.to_owned(), cause };
    let metadata = fs::metadata(path).map_err(io)?;
    if !metadata.is_file() {
        return Err(Fault::new("this is not a file; name the file itself").in_file(path));
    }
    limits::admit(metadata.len() as f64, "bytes", limits::FILE_BYTES, 2).map_err(|excess| {
        Fault::new(format!("{excess}; crop or coarsen the model")).in_file(path)
    })?;
    fs::read(path).map_err(io)
}

/// A file's content, and its unit in metres if it states one.
pub(super) fn parse(
    _path: &Path,
    bytes: &[u8],
    _label: Option<i64>,
    warnings: &mut Vec<String>,
) -> Parsed<(Content, Option<f64>)> {
    let decoded = text::is_marked(bytes).then(|| text::decode(bytes)).transpose()?;
    let bytes = decoded.as_deref().map_or(bytes, str::as_bytes);
    if bytes.trim_ascii_start().get(..5).is_some_and(|start| start.eq_ignore_ascii_case(b"# vtk")) {
        return Ok((Content::Mesh(vtk::legacy::parse(bytes)?), None));
    }
    let text = text::decode(bytes)?;
    if obj::recognises(bytes) {
        return Ok((Content::Mesh(obj::parse(&text, warnings)?), None));
    }
    let (points, unit) = table::csv::parse(&text, warnings)?;
    Ok((Content::Points(points), unit))
}

/// Refuses more vertices, faces or cells than the limit or the memory allows.
fn admit_elements(count: usize, things: &str) -> Parsed<()> {
    limits::admit(count as f64, things, limits::TRIANGLES, ELEMENT_BYTES)
        .map_err(|excess| Fault::new(format!("{excess}; simplify the mesh")))
}
