//! The readers, and the choice of one by a file's content.

mod cursor;
mod detect;
mod gmsh;
mod gzip;
mod image;
mod mesh;
mod obj;
mod off;
mod ply;
pub(super) mod solution;
mod stl;
mod table;
mod units;
mod vtk;

use std::fs;
use std::path::Path;

use super::error::{Error, Fault, Parsed};
use super::points::Points;
use super::surface::Solid;
use super::{ReadOptions, limits};
use crate::text;
use detect::{Format, HEAD, detect};

/// Peak memory in reading and repairing a mesh, in bytes a vertex, face or cell.
const ELEMENT_BYTES: usize = 200;

/// What a file holds, in its own units.
pub(super) enum Content {
    Mesh(mesh::Mesh),
    /// Needs no repair: the boundary of a label.
    Solid(Solid),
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
    path: &Path,
    file: &[u8],
    options: &ReadOptions,
    warnings: &mut Vec<String>,
) -> Parsed<(Content, Option<f64>)> {
    let packed = gzip::is_packed(file);
    let head = packed.then(|| gzip::head(file, HEAD)).transpose()?;
    if let Some(header) = image::nifti::Header::find(head.as_deref().unwrap_or(file)) {
        let (solid, unit) = header.read(path, file, options, warnings)?;
        return Ok((Content::Solid(solid), unit));
    }
    let unpacked = packed.then(|| gzip::unpack(file)).transpose()?;
    let bytes = unpacked.as_deref().unwrap_or(file);
    // The free header of a binary STL may look like marked text.
    let is_marked = text::is_marked(bytes) && stl::matching_order(bytes).is_none();
    let decoded = is_marked.then(|| text::decode(bytes)).transpose()?;
    let bytes = decoded.as_deref().map_or(text::without_end_mark(bytes), str::as_bytes);

    let mesh = |mesh| (Content::Mesh(mesh), None);
    let points = |(points, unit)| (Content::Points(points), unit);
    let read = match detect(path, bytes)? {
        Format::BinaryStl => mesh(stl::parse_binary(bytes, warnings)?),
        Format::TextStl => mesh(stl::parse_text(bytes, warnings)?),
        Format::Obj => mesh(obj::parse(&text::decode(bytes)?, warnings)?),
        Format::Off => mesh(off::parse(bytes)?),
        Format::Ply => mesh(ply::parse(bytes)?),
        Format::Gmsh => mesh(gmsh::parse(bytes)?),
        Format::LegacyVtk => (vtk::legacy::parse(bytes, options.label)?, None),
        Format::XmlVtk => (vtk::xml::parse(bytes, options.label)?, None),
        Format::Csv => points(table::csv::parse(&text::decode(bytes)?, warnings)?),
        Format::Parquet => points(table::parquet::parse(bytes, warnings)?),
        Format::Nrrd => {
            let (solid, unit) = image::nrrd::parse(path, bytes, options, warnings)?;
            (Content::Solid(solid), unit)
        }
    };
    if options.label.is_some() && !matches!(read.0, Content::Solid(_)) {
        return Err(Fault::new("only an image has labels, and this is none; leave `label` out"));
    }
    Ok(read)
}

/// Refuses more vertices, faces or cells than the limit or the memory allows.
fn admit_elements(count: usize, things: &str) -> Parsed<()> {
    limits::admit(count as f64, things, limits::TRIANGLES, ELEMENT_BYTES)
        .map_err(|excess| Fault::new(format!("{excess}; simplify the mesh")))
}
