//! Faces and volume cells as a file lists them, and the triangles that bound them.

mod boundary;
mod triangulate;

use std::collections::HashMap;

use glam::DVec3;

use crate::geometry::error::{Fault, Parsed, counted};
use crate::geometry::repair::first_at_same_place;
use crate::geometry::surface::Surface;

/// What the first nodes of an element, its corners, span.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Form {
    /// A point or a line, which bounds nothing.
    Nothing,
    Polygon(usize),
    /// A base of this many corners, then the same on top: wedges and hexahedra.
    Prism(usize),
    /// A base of this many corners, then an apex: tetrahedra and pyramids.
    Cone(usize),
}

impl Form {
    pub fn corners(self) -> usize {
        match self {
            Self::Nothing => 0,
            Self::Polygon(corners) => corners,
            Self::Prism(base) => 2 * base,
            Self::Cone(base) => base + 1,
        }
    }
}

/// The corners of the edges that the nodes after an element's corners lie on, in their order.
pub type MidEdges = &'static [[u8; 2]];

pub const TRIANGLE: MidEdges = &[[0, 1], [1, 2], [2, 0]];
pub const QUADRILATERAL: MidEdges = &[[0, 1], [1, 2], [2, 3], [3, 0]];

/// Polygons of any size, end to end.
#[derive(Default)]
struct Polygons {
    corners: Vec<u32>,
    ends: Vec<usize>,
}

impl Polygons {
    fn push(&mut self, corners: impl IntoIterator<Item = u32>) {
        self.corners.extend(corners);
        self.ends.push(self.corners.len());
    }

    fn get(&self, index: usize) -> &[u32] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.corners[start..self.ends[index]]
    }
}

/// A mesh in a file's own numbering. Indices are checked when it is complete.
#[derive(Default)]
pub struct Mesh {
    pub vertices: Vec<DVec3>,
    /// Whether the format has no way to share vertices, so that repeats are no fault.
    repeats_vertices: bool,
    faces: Polygons,
    cell_faces: Polygons,
    /// Where each cell's faces end.
    cell_ends: Vec<usize>,
    /// The two ends and the middle node of each curved edge.
    curved_edges: Vec<[u32; 3]>,
    straightened: usize,
}

impl Mesh {
    /// A mesh whose faces each bring their own vertices.
    pub fn unshared() -> Self {
        Self { repeats_vertices: true, ..Self::default() }
    }

    pub fn push_vertex(&mut self, vertex: DVec3) -> Parsed<()> {
        if !vertex.is_finite() || vertex.abs().max_element() > 1e30 {
            return Err(Fault::damaged(format!("a vertex lies at {:?}", vertex.to_array())));
        }
        self.vertices.push(vertex);
        admit_growth(self.vertices.len(), "vertices")
    }

    pub fn push_polygon(&mut self, corners: &[usize]) -> Parsed<()> {
        self.push_element(Form::Polygon(corners.len()), &[], corners)
    }

    pub fn push_strip(&mut self, corners: &[usize]) -> Parsed<()> {
        corners.windows(3).enumerate().try_for_each(|(index, three)| {
            self.push_polygon(&[three[index % 2], three[1 - index % 2], three[2]])
        })
    }

    pub fn push_element(&mut self, form: Form, mid_edges: MidEdges, nodes: &[usize]) -> Parsed<()> {
        let (corners, needed) = (form.corners(), form.corners() + mid_edges.len());
        if nodes.len() < needed {
            return Err(Fault::damaged(format!("a cell has {} nodes of {needed}", nodes.len())));
        }
        let node = |index: usize| narrow(nodes[index]);
        for (index, &[a, b]) in mid_edges.iter().enumerate() {
            self.curved_edges.push([node(a.into()), node(b.into()), node(corners + index)]);
        }
        let (base, apex) = match form {
            Form::Nothing | Form::Polygon(0..3) => return Ok(()),
            Form::Polygon(_) => (0, false),
            Form::Prism(base) => (base, false),
            Form::Cone(base) => (base, true),
        };
        self.straightened += usize::from(mid_edges.is_empty() && nodes.len() > corners);
        if base == 0 {
            self.faces.push((0..corners).map(node));
            return admit_growth(self.faces.ends.len(), "faces");
        }
        self.cell_faces.push((0..base).rev().map(node));
        for (a, b) in (0..base).map(|a| (a, (a + 1) % base)) {
            if apex {
                self.cell_faces.push([a, b, base].map(node));
            } else {
                self.cell_faces.push([a, b, base + b, base + a].map(node));
            }
        }
        if !apex {
            self.cell_faces.push((base..corners).map(node));
        }
        self.end_cell()
    }

    /// Adds a face to the polyhedron that the next [`end_cell`](Self::end_cell) completes.
    pub fn push_cell_face(&mut self, corners: &[usize]) {
        if corners.len() >= 3 {
            self.cell_faces.push(corners.iter().copied().map(narrow));
        }
    }

    pub fn end_cell(&mut self) -> Parsed<()> {
        self.cell_ends.push(self.cell_faces.ends.len());
        admit_growth(self.cell_ends.len(), "cells")
    }

    /// The boundary of the volume cells if there are any, and else the faces, as triangles that
    /// share every vertex which is given twice.
    pub fn into_surface(mut self, warnings: &mut Vec<String>) -> Parsed<Surface> {
        super::admit_elements(self.faces.corners.len() - 2 * self.faces.ends.len(), "triangles")?;
        let first = first_at_same_place(&self.vertices);
        let lists = [&mut self.faces.corners, &mut self.cell_faces.corners];
        for index in lists.into_iter().flatten().chain(self.curved_edges.as_flattened_mut()) {
            *index = *first.get(*index as usize).ok_or_else(|| {
                Fault::damaged(format!("an element uses a vertex past the {} given", first.len()))
            })?;
        }
        let repeats = (0..).zip(&first).filter(|(vertex, first)| vertex != *first).count();
        if repeats > 0 && !self.repeats_vertices {
            warnings.push(format!("welded {} given more than once", counted(repeats, "corner")));
        }
        if self.straightened > 0 {
            let elements = counted(self.straightened, "high-order element");
            warnings.push(format!("took {elements} as straight between the corners"));
        }
        if !self.cell_ends.is_empty() {
            let mut in_cell = vec![false; first.len()];
            self.cell_faces.corners.iter().for_each(|&corner| in_cell[corner as usize] = true);
            if !self.faces.corners.iter().all(|&corner| in_cell[corner as usize]) {
                warnings.push(
                    "used the volume cells, and left out faces that lie apart from them".into(),
                );
            }
            self.faces = boundary::of_cells(&self.vertices, &self.cell_faces, &self.cell_ends);
        }
        if self.faces.ends.is_empty() {
            return Err(Fault::new(format!(
                "the file has {} but no faces or volume cells; export a closed surface, or save a \
                 point cloud as CSV",
                counted(self.vertices.len(), "point")
            )));
        }
        let middles: HashMap<_, _> = self
            .curved_edges
            .iter()
            .map(|&[a, b, middle]| ([a.min(b), a.max(b)], middle))
            .collect();
        triangulate::triangulate(self.vertices, &self.faces, &middles)
    }
}

/// An index too large for 32 bits stays too large for the vertices.
fn narrow(index: usize) -> u32 {
    u32::try_from(index).unwrap_or(u32::MAX)
}

/// Checks a list that grows with no count announced, every so often.
fn admit_growth(length: usize, things: &str) -> Parsed<()> {
    if length.is_multiple_of(1 << 18) { super::admit_elements(length, things) } else { Ok(()) }
}
