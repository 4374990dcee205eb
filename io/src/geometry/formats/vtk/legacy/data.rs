//! The arrays of a legacy VTK file.

use glam::DVec3;

use super::super::data::{Array, Data, unread};
use super::super::{POLYHEDRON, counted_lists};
use super::{BYTE, CellList, Cursor, Encoding, INT, Parsed};
use super::{array, encoding, expected, field, name, scalar, skip_metadata, start_data};

pub fn parse(bytes: &[u8]) -> Parsed<Data> {
    Cursor::new(bytes, Encoding::Text).run(|file| {
        file.encoding = encoding(file)?;
        let kind = file.keyword();
        if kind != "unstructured_grid" && kind != "polydata" {
            return Err(unread(&kind));
        }
        let mut data = Data::default();
        // Whether the arrays that follow are on points, and their length.
        let mut section = None;
        loop {
            match (file.keyword().as_str(), section) {
                ("", _) => return data.checked(),
                ("points", _) => {
                    let (count, scalar) = (file.whole()?, scalar(file)?);
                    let points = file.values(3 * count, scalar)?;
                    skip_metadata(file, 3);
                    data.points = points.chunks_exact(3).map(DVec3::from_slice).collect();
                }
                ("cells" | "vertices" | "lines" | "polygons" | "triangle_strips", _) => {
                    data.cells.extend(CellList::read(file)?.lists()?.into_iter().map(Vec::from));
                }
                ("cell_types", _) => {
                    let count = file.whole()?;
                    start_data(file);
                    for (cell, kind) in data.cells.iter_mut().zip(file.values(count, INT)?) {
                        if kind == POLYHEDRON as f64 {
                            *cell = corners(cell)?;
                        }
                    }
                }
                ("point_data", _) => section = Some((true, file.whole()?)),
                ("cell_data", _) => section = Some((false, file.whole()?)),
                ("field", None) => drop(field(file)?),
                (keyword, Some((true, count))) => {
                    data.on_points.extend(arrays(file, keyword, count)?)
                }
                (keyword, Some((false, count))) => {
                    data.on_cells.extend(arrays(file, keyword, count)?)
                }
                (other, None) => return Err(expected("POINTS or CELLS", Some(other.as_bytes()))),
            }
        }
    })
}

/// The nodes in a polyhedron's stream of faces, each once.
fn corners(stream: &[f64]) -> Parsed<Vec<f64>> {
    let mut nodes = counted_lists(stream.get(1..).unwrap_or_default())?.concat();
    nodes.sort_by(f64::total_cmp);
    nodes.dedup();
    Ok(nodes)
}

pub(super) fn arrays(file: &mut Cursor, keyword: &str, count: usize) -> Parsed<Vec<Array>> {
    if keyword == "field" {
        return field(file);
    }
    let name = name(file);
    let (width, kind) = match keyword {
        "global_ids" | "pedigree_ids" | "edge_flags" => (1, file.keyword()),
        "vectors" | "normals" => (3, file.keyword()),
        "tensors6" => (6, file.keyword()),
        "tensors" => (9, file.keyword()),
        "texture_coordinates" => (file.whole()?, file.keyword()),
        "scalars" => {
            let kind = file.keyword();
            let width = if file.clone().accept("lookup_table") { 1 } else { file.whole()? };
            file.expect("lookup_table")?;
            file.word();
            (width, kind)
        }
        "color_scalars" | "lookup_table" => {
            let size = file.whole()?;
            start_data(file);
            let each = if keyword == "lookup_table" { 4 } else { count };
            file.values(size.saturating_mul(each), BYTE)?;
            skip_metadata(file, size);
            return Ok(Vec::new());
        }
        other => return Err(expected("an array such as VECTORS", Some(other.as_bytes()))),
    };
    Ok(Vec::from_iter(array(file, name, &kind, width, count)?))
}
