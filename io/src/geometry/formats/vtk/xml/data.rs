//! The arrays of a VTK XML file, and the files of a series.

use glam::DVec3;

use super::super::data::{Array, Data, unread};
use super::{Element, Fault, Parsed, Piece, Storage, lists_ending_at};

/// The components of a tensor. No wider array is of use.
const WIDEST: usize = 9;

pub fn parse(bytes: &[u8]) -> Parsed<Data> {
    let document = Element::document(bytes)?;
    let file = document.child("VTKFile").ok_or_else(|| document.lacks("<VTKFile>"))?;
    let storage = Storage::of(file)?;
    let kind = file.attribute("type");
    // In the order of their cells' data.
    let sections: &[&str] = match kind.to_lowercase().as_str() {
        "unstructuredgrid" => &["Cells"],
        "polydata" => &["Verts", "Lines", "Polys", "Strips"],
        _ => return Err(unread(kind)),
    };
    let pieces = file.children(kind).flat_map(|grid| grid.children("Piece"));
    let [element] = pieces.collect::<Vec<_>>()[..] else {
        return Err(Fault::new("it is not in one piece; merge it into one VTU"));
    };
    let piece = Piece { element, storage: &storage, first: 0 };
    let mut cells = Vec::new();
    for section in sections {
        let count = piece.count(&format!("NumberOf{section}"), "cells")?;
        let (nodes, ends) = piece.lists(section, count)?;
        cells.extend(lists_ending_at(&nodes, &ends)?.into_iter().map(Vec::from));
    }
    let arrays = |section: &str, count: usize| -> Parsed<Vec<Array>> {
        let mut arrays = Vec::new();
        for array in element.children(section).flat_map(|data| data.children("DataArray")) {
            let width = array.count("NumberOfComponents")?.max(1);
            if count > 0 && width <= WIDEST && !matches!(array.attribute("type"), "String" | "Bit")
            {
                let values = storage.values(array, count * width)?;
                arrays.push(Array { name: array.attribute("Name").into(), width, values });
            }
        }
        Ok(arrays)
    };
    let points = piece.exactly("Points", "", 3 * piece.count("NumberOfPoints", "points")?)?;
    let data = Data {
        on_points: arrays("PointData", points.len() / 3)?,
        on_cells: arrays("CellData", cells.len())?,
        points: points.chunks_exact(3).map(DVec3::from_slice).collect(),
        cells,
    };
    data.checked()
}

/// The times and files of a `.pvd`, in order of time. There is at least one.
pub fn series(bytes: &[u8]) -> Parsed<Vec<(f64, String)>> {
    let document = Element::document(bytes)?;
    let collections = document.children("VTKFile").flat_map(|file| file.children("Collection"));
    let entry =
        |set: &Element| Ok((set.numbers("timestep", [0.0])?[0], set.attribute("file").into()));
    let sets = collections.flat_map(|collection| collection.children("DataSet"));
    let mut series: Vec<(f64, String)> = sets.map(entry).collect::<Parsed<_>>()?;
    series.sort_by(|a, b| a.0.total_cmp(&b.0));
    if series.is_empty() || !series.is_sorted_by(|a, b| a.0 < b.0) {
        return Err(Fault::new("a series needs one file for each time; name one of its files"));
    }
    Ok(series)
}
