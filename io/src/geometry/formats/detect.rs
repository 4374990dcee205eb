//! Which format a file is in.

use std::path::Path;

use super::cursor::{Cursor, Encoding};
use super::table::csv;
use super::{obj, off, stl};
use crate::geometry::error::{Fault, Parsed};
use crate::text;

/// How much of a file is searched for signs of its format.
pub const HEAD: usize = 1 << 16;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Format {
    BinaryStl,
    Csv,
    Gmsh,
    LegacyVtk,
    Nrrd,
    Obj,
    Off,
    Parquet,
    Ply,
    TextStl,
    XmlVtk,
}

/// Goes by a signature where there is one, then by the look of the text, and last by the name.
pub fn detect(path: &Path, bytes: &[u8]) -> Parsed<Format> {
    if stl::matching_order(bytes).is_some() {
        return Ok(Format::BinaryStl);
    }
    let head = &bytes[..bytes.len().min(HEAD)];
    let is_text = !head.contains(&0);
    let first = Cursor::new(head, Encoding::Text).keyword();
    let starts = |signature: &str| first.starts_with(signature);
    let has =
        |words: &str| head.windows(words.len()).any(|w| w.eq_ignore_ascii_case(words.as_bytes()));
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let extension = name.trim_end_matches(".gz").rsplit('.').next().unwrap_or_default();
    let is_table = || {
        // Prose and other formats have the odd line of numbers too, so most lines must be rows.
        text::decode(head).is_ok_and(|text| csv::is_mostly_rows(&text))
    };
    Ok(match () {
        () if first.is_empty() && bytes.len() <= HEAD => {
            return Err(Fault::new("the file is empty; export it again"));
        }
        () if head.starts_with(b"PAR1") && !is_text => Format::Parquet,
        () if starts("nrrd000") => Format::Nrrd,
        () if first == "ply" => Format::Ply,
        () if ["$meshformat", "$nod", "$noe", "$comments"].into_iter().any(starts) => Format::Gmsh,
        () if starts("#") && has("vtk datafile") && has("dataset") => Format::LegacyVtk,
        () if starts("<") && has("<vtkfile") => Format::XmlVtk,
        () if off::recognises(head) => Format::Off,
        () if is_text && starts("solid") && (has("facet") || has("endsolid")) => Format::TextStl,
        () if is_text && obj::recognises(head) => Format::Obj,
        () if !is_text && extension == "stl" => Format::BinaryStl,
        () if extension == "off" => Format::Off,
        () if is_text && !has("*node") && is_table() => Format::Csv,
        () => match extension {
            "obj" => Format::Obj,
            "stl" => Format::TextStl,
            "csv" | "tsv" | "txt" | "xyz" => Format::Csv,
            "hdr" | "img" => {
                return Err(Fault::new(
                    "this is no NIfTI header; name the .hdr of a pair, or convert ANALYZE to NIfTI",
                ));
            }
            _ => {
                return Err(Fault::new(
                    "the content is in no format that is read; export a mesh as OBJ, STL, PLY, OFF, \
                     VTK or Gmsh, a label image as NIfTI or NRRD, or points as CSV or Parquet",
                ));
            }
        },
    })
}
