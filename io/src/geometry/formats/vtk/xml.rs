//! VTK XML files: unstructured, polygonal, structured and rectilinear grids, and images.

pub mod data;

use glam::{DAffine3, DMat3, DVec3};

use super::arrays::Storage;
use super::blanking::{Blanking, MARKS};
use super::tree::Element;
use super::{
    POLYGON, POLYHEDRON, STRIP, lists_ending_at, push_cell, push_grid, push_rectilinear, spanned,
};
use crate::geometry::error::{Fault, Parsed, Place, quoted};
use crate::geometry::formats::cursor::whole;
use crate::geometry::formats::image::Image;
use crate::geometry::formats::mesh::Mesh;
use crate::geometry::formats::{Content, admit_elements};

/// Bounds the arrays whose length no count announces.
const VALUES_A_CELL: usize = 1000;

pub fn parse(bytes: &[u8], label: Option<i64>) -> Parsed<Content> {
    let document = Element::document(bytes)?;
    let file = document
        .child("VTKFile")
        .ok_or_else(|| Fault::new("this XML is not a VTK file; export a VTU or an STL"))?;
    let storage = Storage::of(file)?;
    let kind = file.attribute("type");
    let data = file.child(kind).ok_or_else(|| file.lacks(&quoted(kind)))?;
    let mut mesh = Mesh::default();
    let read: fn(&Piece, &mut Mesh) -> Parsed<()> = match kind.to_lowercase().as_str() {
        "imagedata" => return image(data, &storage, label),
        "unstructuredgrid" => |piece, mesh| piece.unstructured(mesh),
        "polydata" => |piece, mesh| piece.polygonal(mesh),
        "structuredgrid" => |piece, mesh| piece.structured(mesh),
        "rectilineargrid" => |piece, mesh| piece.rectilinear(mesh),
        _ => {
            return Err(
                format!("{} is not read; merge its blocks into one VTU", quoted(kind)).into()
            );
        }
    };
    for element in data.children("Piece") {
        let piece = Piece { element, storage: &storage, first: mesh.vertices.len() };
        read(&piece, &mut mesh).map_err(|fault| fault.at(Place::Byte(element.offset)))?;
    }
    Ok(Content::Mesh(mesh))
}

struct Piece<'a> {
    element: &'a Element<'a>,
    storage: &'a Storage<'a>,
    /// The index in the mesh of this piece's first point.
    first: usize,
}

impl Piece<'_> {
    fn count(&self, name: &str, things: &str) -> Parsed<usize> {
        let count = self.element.count(name)?;
        admit_elements(count, things).map(|()| count)
    }

    fn find(&self, section: &str, name: &str) -> Option<&Element<'_>> {
        let named =
            |a: &&Element| name.is_empty() || a.attribute("Name").eq_ignore_ascii_case(name);
        self.element.child(section)?.children("DataArray").find(named)
    }

    fn up_to(&self, section: &str, name: &str, most: usize) -> Parsed<Vec<f64>> {
        match self.find(section, name) {
            _ if most == 0 => Ok(Vec::new()),
            Some(array) => self.storage.values(array, most),
            None => Err(self.element.lacks(format!("<{section}> {name}").trim())),
        }
    }

    fn exactly(&self, section: &str, name: &str, count: usize) -> Parsed<Vec<f64>> {
        let values = self.up_to(section, name, count)?;
        if values.len() != count {
            return Err(Fault::damaged(format!(
                "an array of <{section}> has {} values, not {count}",
                values.len()
            )));
        }
        Ok(values)
    }

    /// The values of `count` lists, and the offsets where they end.
    fn lists(&self, section: &str, count: usize) -> Parsed<(Vec<f64>, Vec<f64>)> {
        let ends = self.exactly(section, "offsets", count)?;
        let length = whole(ends.last().copied().unwrap_or(0.0))?;
        Ok((self.exactly(section, "connectivity", length)?, ends))
    }

    /// The marks on at most so many cells and points.
    fn blanking(&self, cells: usize, points: usize) -> Parsed<Blanking> {
        let marks = |section, most| match self.find(section, MARKS) {
            Some(_) => self.up_to(section, MARKS, most),
            None => Ok(Vec::new()),
        };
        Ok(Blanking { cells: marks("CellData", cells)?, points: marks("PointData", points)? })
    }

    fn points(&self, count: usize, mesh: &mut Mesh) -> Parsed<()> {
        let values = self.exactly("Points", "", 3 * count)?;
        values.chunks_exact(3).try_for_each(|point| mesh.push_vertex(DVec3::from_slice(point)))
    }

    fn polygonal(&self, mesh: &mut Mesh) -> Parsed<()> {
        self.points(self.count("NumberOfPoints", "points")?, mesh)?;
        for (section, kind) in [("Polys", POLYGON), ("Strips", STRIP)] {
            let (nodes, ends) =
                self.lists(section, self.count(&format!("NumberOf{section}"), "faces")?)?;
            for nodes in lists_ending_at(&nodes, &ends)? {
                push_cell(mesh, kind, nodes, self.first)?;
            }
        }
        Ok(())
    }

    fn unstructured(&self, mesh: &mut Mesh) -> Parsed<()> {
        self.points(self.count("NumberOfPoints", "points")?, mesh)?;
        let count = self.count("NumberOfCells", "cells")?;
        let (nodes, ends) = self.lists("Cells", count)?;
        let kinds = self.exactly("Cells", "types", count)?;
        let blanking = self.blanking(count, 0)?;
        for (cell, (nodes, &kind)) in
            lists_ending_at(&nodes, &ends)?.into_iter().zip(&kinds).enumerate()
        {
            if whole(kind)? != POLYHEDRON && blanking.shows_cell(cell) {
                push_cell(mesh, whole(kind)?, nodes, self.first)?;
            }
        }
        if kinds.contains(&(POLYHEDRON as f64)) {
            self.polyhedra(count, &blanking, mesh)
        } else {
            Ok(())
        }
    }

    fn polyhedra(&self, cells: usize, blanking: &Blanking, mesh: &mut Mesh) -> Parsed<()> {
        let array = |name| self.up_to("Cells", name, VALUES_A_CELL * cells);
        if self.find("Cells", "faces").is_some() {
            let (streams, ends) = (array("faces")?, array("faceoffsets")?);
            let (cells, ends): (Vec<_>, Vec<_>) =
                (0..).zip(ends).filter(|&(_, end)| end >= 0.0).unzip();
            let streams = cells.into_iter().zip(lists_ending_at(&streams, &ends)?);
            return streams
                .filter(|&(cell, _)| blanking.shows_cell(cell))
                .try_for_each(|(_, stream)| push_cell(mesh, POLYHEDRON, stream, self.first));
        }
        // Since VTK 9.4, cells refer to a list of faces.
        let (corners, members) = (array("face_connectivity")?, array("polyhedron_to_faces")?);
        let faces = lists_ending_at(&corners, &array("face_offsets")?)?;
        let mut budget = 2 * corners.len();
        let cells = (0..).zip(lists_ending_at(&members, &array("polyhedron_offsets")?)?);
        for (_, cell) in cells.filter(|&(cell, _)| blanking.shows_cell(cell)) {
            let mut stream = vec![cell.len() as f64];
            for &face in cell {
                let face = faces.get(whole(face)?).filter(|face| face.len() <= budget);
                let face =
                    face.ok_or_else(|| Fault::damaged("the polyhedra do not fit their faces"))?;
                budget -= face.len();
                stream.push(face.len() as f64);
                stream.extend(*face);
            }
            push_cell(mesh, POLYHEDRON, &stream, self.first)?;
        }
        Ok(())
    }

    fn structured(&self, mesh: &mut Mesh) -> Parsed<()> {
        let (_, size) = extent(self.element)?;
        let count = size.into_iter().fold(1, usize::saturating_mul);
        admit_elements(count, "points")?;
        self.points(count, mesh)?;
        self.grid(size, mesh)
    }

    /// Adds the cells between the piece's points.
    fn grid(&self, size: [usize; 3], mesh: &mut Mesh) -> Parsed<()> {
        let points = mesh.vertices.len() - self.first;
        push_grid(mesh, size, self.first, &self.blanking(points, points)?)
    }

    fn rectilinear(&self, mesh: &mut Mesh) -> Parsed<()> {
        let (_, size) = extent(self.element)?;
        let arrays = self.element.children("Coordinates").flat_map(|c| c.children("DataArray"));
        let mut axes = [const { Vec::new() }; 3];
        for ((axis, array), length) in axes.iter_mut().zip(arrays).zip(size) {
            *axis = self.storage.values(array, length)?;
        }
        push_rectilinear(mesh, &axes)?;
        self.grid(size, mesh)
    }
}

fn extent(piece: &Element) -> Parsed<(DVec3, [usize; 3])> {
    spanned(piece.numbers("Extent", [0.0; 6])?)
}

fn image(data: &Element, storage: &Storage, label: Option<i64>) -> Parsed<Content> {
    let [piece] = data.children("Piece").collect::<Vec<_>>()[..] else {
        return Err(Fault::new("the image is not in one piece; save it whole"));
    };
    let found = [("PointData", 0), ("CellData", 1)].into_iter().find_map(|(section, on_cells)| {
        let section = piece.child(section)?;
        let arrays: Vec<_> = section.children("DataArray").collect();
        let active =
            |a: &&Element| arrays.len() == 1 || a.attribute("Name") == section.attribute("Scalars");
        Some((arrays.iter().copied().find(active)?, on_cells))
    });
    let found =
        found.filter(|(array, _)| matches!(array.attribute("NumberOfComponents"), "" | "1"));
    let (array, on_cells) = found
        .ok_or_else(|| Fault::new("the image has no scalars; save it with its labels alone"))?;
    let (start, points) = extent(piece)?;
    let direction = data.numbers("Direction", DMat3::IDENTITY.to_cols_array())?;
    let spacing = DMat3::from_diagonal(data.numbers("Spacing", [1.0; 3])?.into());
    let grid = DMat3::from_cols_array(&direction).transpose() * spacing;
    let origin =
        DVec3::from(data.numbers("Origin", [0.0; 3])?) + grid * (start + 0.5 * on_cells as f64);
    let size = points.map(|side| side.saturating_sub(on_cells));
    let image = Image { size, placement: DAffine3::from_mat3_translation(grid, origin) };
    let count = size.into_iter().fold(1, usize::saturating_mul);
    Ok(Content::Solid(match storage.binary(array, count)? {
        Some((bytes, scalar)) => image.read(&bytes[..], (scalar, storage.order), |v| v, label)?,
        None => {
            let mut values = storage.values(array, count)?.into_iter();
            image.collect(|| values.next().ok_or_else(|| array.lacks("some voxels")), label)?
        }
    }))
}
