//! Legacy VTK files, text or binary, with cells in the layout before version 5 or since.

pub mod data;

use glam::{DAffine3, DMat3, DVec3};

use super::blanking::{Blanking, MARKS};
use super::data::Array;
use super::{
    POLYGON, STRIP, counted_lists, lists_ending_at, push_cell, push_grid, push_rectilinear, spanned,
};
use crate::geometry::error::{Fault, Parsed};
use crate::geometry::formats::Content;
use crate::geometry::formats::cursor::{Cursor, Encoding, Scalar, expected, whole};
use crate::geometry::formats::image::Image;
use crate::geometry::formats::mesh::Mesh;
use crate::geometry::surface::Solid;

const INT: Scalar = Scalar::Signed(4);
const BYTE: Scalar = Scalar::Unsigned(1);

pub fn parse(bytes: &[u8], label: Option<i64>) -> Parsed<Content> {
    Cursor::new(bytes, Encoding::Text).run(|file| {
        file.encoding = encoding(file)?;
        match file.keyword().as_str() {
            "polydata" | "unstructured_grid" | "structured_grid" | "rectilinear_grid" => {
                mesh(file).map(Content::Mesh)
            }
            "structured_points" => image(file, label).map(Content::Solid),
            other => Err(expected("a kind of data set", Some(other.as_bytes()))),
        }
    })
}

/// Passes the version and the title, which may be anything, up to the word `DATASET`.
fn encoding(file: &mut Cursor) -> Parsed<Encoding> {
    for _ in 0..20 {
        file.line();
        for (name, encoding) in [("ascii", Encoding::Text), ("binary", Encoding::Big)] {
            let mut ahead = file.clone();
            if ahead.accept(name) && ahead.accept("dataset") {
                *file = ahead;
                return Ok(encoding);
            }
        }
    }
    Err(Fault::damaged("the header lacks ASCII or BINARY, followed by DATASET"))
}

fn mesh(file: &mut Cursor) -> Parsed<Mesh> {
    let mut mesh = Mesh::default();
    let (mut cells, mut kinds) = (CellList::default(), Vec::new());
    let (mut dimensions, mut axes) = (None, [const { Vec::new() }; 3]);
    let blanking = loop {
        match file.keyword().as_str() {
            keyword @ ("" | "point_data" | "cell_data") => break blanking(file, keyword.into())?,
            "points" => {
                let count = file.whole().and_then(|count| file.announced(count, "points"))?;
                let scalar = scalar(file)?;
                (0..count).try_for_each(|_| mesh.push_vertex(file.point(scalar)?))?;
                skip_metadata(file, 3);
            }
            "vertices" | "lines" => drop(CellList::read(file)?),
            keyword @ ("polygons" | "triangle_strips") => {
                let kind = if keyword == "polygons" { POLYGON } else { STRIP };
                for nodes in CellList::read(file)?.lists()? {
                    push_cell(&mut mesh, kind, nodes, 0)?;
                }
            }
            "cells" => cells = CellList::read(file)?,
            "cell_types" => {
                let count = file.whole()?;
                start_data(file);
                kinds = file.values(count, INT)?;
            }
            "dimensions" => dimensions = Some([file.whole()?, file.whole()?, file.whole()?]),
            "extent" => dimensions = Some(extent(file)?.1),
            keyword @ ("x_coordinates" | "y_coordinates" | "z_coordinates") => {
                let (count, scalar) = (file.whole()?, scalar(file)?);
                axes[usize::from(keyword.as_bytes()[0] - b'x')] = file.values(count, scalar)?;
                skip_metadata(file, 1);
            }
            "field" => drop(field(file)?),
            other => return Err(expected("a keyword such as POINTS", Some(other.as_bytes()))),
        }
    };
    let cells = cells.lists()?;
    if cells.len() != kinds.len() {
        return Err(Fault::damaged(format!("{} cells have {} types", cells.len(), kinds.len())));
    }
    for (cell, (nodes, kind)) in cells.into_iter().zip(kinds).enumerate() {
        if blanking.shows_cell(cell) {
            push_cell(&mut mesh, whole(kind)?, nodes, 0)?;
        }
    }
    if let Some(dimensions) = dimensions {
        push_rectilinear(&mut mesh, &axes)?;
        push_grid(&mut mesh, dimensions, 0, &blanking)?;
    }
    Ok(mesh)
}

/// Finds the marks among the arrays that `keyword` starts. Those of most files need not be read.
fn blanking(file: &mut Cursor, mut keyword: String) -> Parsed<Blanking> {
    let (mut blanking, mut on_cells, mut count) = (Blanking::default(), false, 0);
    let has_marks = file.rest().windows(MARKS.len()).any(|word| word == MARKS.as_bytes());
    while has_marks && !keyword.is_empty() {
        if keyword == "point_data" || keyword == "cell_data" {
            (on_cells, count) = (keyword == "cell_data", file.whole()?);
        } else if let Some(marks) =
            data::arrays(file, &keyword, count)?.into_iter().find(|a| a.name == MARKS)
        {
            *if on_cells { &mut blanking.cells } else { &mut blanking.points } = marks.values;
        }
        keyword = file.keyword();
    }
    Ok(blanking)
}

/// A label in the first scalars of an image.
fn image(file: &mut Cursor, label: Option<i64>) -> Parsed<Solid> {
    let (mut points, mut spacing, mut origin) = ([0; 3], DVec3::ONE, DVec3::ZERO);
    let (mut direction, mut start, mut on_cells) = (DMat3::IDENTITY, DVec3::ZERO, false);
    let triple =
        |file: &mut Cursor| Parsed::Ok(DVec3::new(file.number()?, file.number()?, file.number()?));
    let scalar = loop {
        match file.keyword().as_str() {
            "dimensions" => points = [file.whole()?, file.whole()?, file.whole()?],
            "extent" => (start, points) = extent(file)?,
            "spacing" | "aspect_ratio" => spacing = triple(file)?,
            "origin" => origin = triple(file)?,
            "direction" => {
                direction =
                    DMat3::from_cols(triple(file)?, triple(file)?, triple(file)?).transpose()
            }
            "field" => drop(field(file)?),
            keyword @ ("point_data" | "cell_data") => {
                on_cells = file.whole().map(|_| keyword == "cell_data")?
            }
            "scalars" => {
                file.word();
                let scalar = Scalar::named(file.word().unwrap_or_default())?;
                file.accept("1");
                file.expect("lookup_table")?;
                file.word();
                break Some(scalar);
            }
            // VTK writes bytes in this way, and in text as fractions of 255.
            "color_scalars" => {
                file.word();
                file.expect("1")?;
                break None;
            }
            other => return Err(expected("SCALARS with the labels", Some(other.as_bytes()))),
        }
    };
    start_data(file);
    let grid = direction * DMat3::from_diagonal(spacing);
    let first = origin + grid * (start + 0.5 * f64::from(on_cells));
    let size = points.map(|side| side.saturating_sub(usize::from(on_cells)));
    let image = Image { size, placement: DAffine3::from_mat3_translation(grid, first) };
    match (file.encoding, scalar) {
        (Encoding::Text, Some(_)) => image.collect(|| file.number(), label),
        (Encoding::Text, None) => image.collect(|| Ok(255.0 * file.number()?), label),
        (order, _) => image.read(file.rest(), (scalar.unwrap_or(BYTE), order), |v| v, label),
    }
}

fn extent(file: &mut Cursor) -> Parsed<(DVec3, [usize; 3])> {
    let mut bounds = [0.0; 6];
    for bound in &mut bounds {
        *bound = file.number()?;
    }
    spanned(bounds)
}

/// Binary data begins on the line after its keyword.
fn start_data(file: &mut Cursor) {
    if file.encoding != Encoding::Text {
        file.line();
    }
}

/// The name of a type, which ends the line before an array.
fn scalar(file: &mut Cursor) -> Parsed<Scalar> {
    let scalar = Scalar::named(file.word().unwrap_or_default())?;
    start_data(file);
    Ok(scalar)
}

#[derive(Default)]
struct CellList {
    nodes: Vec<f64>,
    /// Since version 5. Before it, each cell starts with its length.
    offsets: Option<Vec<f64>>,
}

impl CellList {
    fn read(file: &mut Cursor) -> Parsed<Self> {
        let (cells, size) = (file.whole()?, file.whole()?);
        file.announced(cells, "cells")?;
        if file.accept("offsets") {
            let offsets = scalar(file).and_then(|scalar| file.values(cells, scalar))?;
            skip_metadata(file, 1);
            file.expect("connectivity")?;
            let nodes = scalar(file).and_then(|scalar| file.values(size, scalar))?;
            skip_metadata(file, 1);
            return Ok(Self { nodes, offsets: Some(offsets) });
        }
        start_data(file);
        Ok(Self { nodes: file.values(size, INT)?, offsets: None })
    }

    fn lists(&self) -> Parsed<Vec<&[f64]>> {
        match &self.offsets {
            Some(offsets) => lists_ending_at(&self.nodes, offsets.get(1..).unwrap_or_default()),
            None => counted_lists(&self.nodes),
        }
    }
}

/// Named arrays, after the word `FIELD`.
fn field(file: &mut Cursor) -> Parsed<Vec<Array>> {
    file.word();
    let mut arrays = Vec::new();
    for _ in 0..file.whole()? {
        if !file.accept("null_array") {
            let (name, width, count) = (name(file), file.whole()?, file.whole()?);
            let kind = file.keyword();
            arrays.extend(array(file, name, &kind, width, count)?);
        }
    }
    Ok(arrays)
}

fn name(file: &mut Cursor) -> String {
    String::from_utf8_lossy(file.word().unwrap_or_default()).into_owned()
}

/// Reads the values that follow an array's heading. Strings and bits are only passed.
fn array(
    file: &mut Cursor,
    name: String,
    kind: &str,
    width: usize,
    count: usize,
) -> Parsed<Option<Array>> {
    let count = count.saturating_mul(width);
    let values = match kind {
        "string" | "utf8_string" => {
            file.line();
            (0..count).try_for_each(|_| skip_string(file))?;
            None
        }
        "bit" => {
            start_data(file);
            let stored = if file.encoding == Encoding::Text { count } else { count.div_ceil(8) };
            file.values(stored, BYTE)?;
            None
        }
        _ => {
            let scalar = Scalar::named(kind.as_bytes())?;
            start_data(file);
            Some(file.values(count, scalar)?)
        }
    };
    skip_metadata(file, width);
    Ok(values.map(|values| Array { name, width, values }))
}

fn skip_string(file: &mut Cursor) -> Parsed<()> {
    if file.encoding == Encoding::Text {
        return file.line().map(drop).ok_or_else(|| expected("a string", None));
    }
    // The top two bits say how many bytes the length takes.
    let first = file.take(1)?[0];
    let more = file.take([7, 3, 1, 0][usize::from(first >> 6)])?;
    let length = more.iter().fold(usize::from(first & 0x3F), |n, &b| n << 8 | usize::from(b));
    file.take(length).map(drop)
}

/// Passes the notes on an array, if it has any. They end at a blank line, but so does the name
/// of a component that has none.
fn skip_metadata(file: &mut Cursor, components: usize) {
    if !file.accept("metadata") {
        return;
    }
    let names = if file.accept("component_names") { components } else { 0 };
    (0..=names).map_while(|_| file.line()).for_each(drop);
    while file.line().is_some_and(|line| !line.trim_ascii().is_empty()) {}
}
