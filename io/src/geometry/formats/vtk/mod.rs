//! VTK files, and the cell types that the legacy and the XML form share.

mod arrays;
mod blanking;
pub mod data;
pub mod legacy;
mod tree;
pub mod xml;

use glam::DVec3;

use self::blanking::Blanking;
use super::admit_elements;
use super::cursor::whole;
use super::mesh::{Form, Mesh, MidEdges, QUADRILATERAL, TRIANGLE};
use crate::geometry::error::{Fault, Parsed};

const STRIP: usize = 6;
const POLYGON: usize = 7;
const POLYHEDRON: usize = 42;

const TETRAHEDRON: MidEdges = &[[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];
const PYRAMID: MidEdges = &[[0, 1], [1, 2], [2, 3], [3, 0], [0, 4], [1, 4], [2, 4], [3, 4]];
const WEDGE: MidEdges = &[[0, 1], [1, 2], [2, 0], [3, 4], [4, 5], [5, 3], [0, 3], [1, 4], [2, 5]];
#[rustfmt::skip]
const HEXAHEDRON: MidEdges = &[
    [0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [5, 6], [6, 7], [7, 4], [0, 4], [1, 5], [2, 6], [3, 7],
];

/// Adds a cell of one of VTK's numbered types. A polyhedron's nodes are its stream of faces, and
/// `first` is the index in the mesh of the vertex that the nodes call zero.
fn push_cell(mesh: &mut Mesh, kind: usize, nodes: &[f64], first: usize) -> Parsed<()> {
    let vertices = |nodes: &[f64]| -> Parsed<Vec<usize>> {
        nodes.iter().map(|&node| Ok(first + whole(node)?)).collect()
    };
    if kind == POLYHEDRON {
        for face in counted_lists(nodes.get(1..).unwrap_or_default())? {
            mesh.push_cell_face(&vertices(face)?);
        }
        return mesh.end_cell();
    }
    let mut nodes = vertices(nodes)?;
    if kind == 8 || kind == 11 {
        // Pixels and voxels number their corners row by row, not around the face.
        nodes.chunks_exact_mut(4).for_each(|face| face.swap(2, 3));
    }
    let (form, mid_edges): (Form, MidEdges) = match (kind, nodes.len()) {
        (0..=4 | 21 | 35 | 68 | 75, _) => (Form::Nothing, &[]),
        (STRIP, _) => return mesh.push_strip(&nodes),
        (POLYGON, corners) => (Form::Polygon(corners), &[]),
        (22 | 34, _) | (69, 6 | 7) => (Form::Polygon(3), TRIANGLE),
        (23 | 28, _) | (70, 9) => (Form::Polygon(4), QUADRILATERAL),
        (30, _) => (Form::Polygon(4), &[[0, 1], [2, 3]]),
        (24, _) | (71, 10 | 15) => (Form::Cone(3), TETRAHEDRON),
        (25 | 29 | 33, _) => (Form::Prism(4), HEXAHEDRON),
        (26 | 32, _) => (Form::Prism(3), WEDGE),
        (31, _) => (Form::Prism(3), &WEDGE[..6]),
        (27 | 37, _) => (Form::Cone(4), PYRAMID),
        (5, 3) | (69 | 76, _) => (Form::Polygon(3), &[]),
        (8 | 9, 4) | (70 | 77, _) => (Form::Polygon(4), &[]),
        (10, 4) | (71 | 78, _) => (Form::Cone(3), &[]),
        (11 | 12, 8) | (72 | 79, _) => (Form::Prism(4), &[]),
        (13, 6) | (73 | 80, _) => (Form::Prism(3), &[]),
        (14, 5 | 14) | (74 | 81, _) => (Form::Cone(4), &[]),
        (15, 10) => (Form::Prism(5), &[]),
        (16, 12) => (Form::Prism(6), &[]),
        (_, count) => {
            return Err(Fault::new(format!(
                "cells of VTK type {kind} with {count} nodes are not read; convert them to \
                 tetrahedra, or extract the surface"
            )));
        }
    };
    mesh.push_element(form, mid_edges, &nodes)
}

/// Splits values of the form `n, n items, m, m items, ...`.
fn counted_lists(mut values: &[f64]) -> Parsed<Vec<&[f64]>> {
    let mut lists = Vec::new();
    while let Some((&length, rest)) = values.split_first() {
        let split = rest.split_at_checked(whole(length)?);
        let (list, rest) = split.ok_or_else(|| Fault::damaged("a cell runs past its array"))?;
        lists.push(list);
        values = rest;
    }
    Ok(lists)
}

/// Splits values at the offsets where each list ends.
fn lists_ending_at<'a>(values: &'a [f64], ends: &[f64]) -> Parsed<Vec<&'a [f64]>> {
    let mut start = 0;
    let list = |&end: &f64| {
        let end = whole(end)?;
        let list = values.get(std::mem::replace(&mut start, end)..end);
        list.ok_or_else(|| Fault::damaged("the offsets of the cells do not fit their nodes"))
    };
    ends.iter().map(list).collect()
}

/// The index of an extent's first point, and its points along each axis.
fn spanned([x0, x1, y0, y1, z0, z1]: [f64; 6]) -> Parsed<(DVec3, [usize; 3])> {
    let size = [whole(x1 - x0 + 1.0)?, whole(y1 - y0 + 1.0)?, whole(z1 - z0 + 1.0)?];
    Ok((DVec3::new(x0, y0, z0), size))
}

/// Adds a point for every combination of the coordinates, with x running fastest.
fn push_rectilinear(mesh: &mut Mesh, [xs, ys, zs]: &[Vec<f64>; 3]) -> Parsed<()> {
    let count = xs.len().saturating_mul(ys.len()).saturating_mul(zs.len());
    admit_elements(count, "points")?;
    (0..count).try_for_each(|at| {
        let (row, x) = (at / xs.len(), xs[at % xs.len()]);
        mesh.push_vertex(DVec3::new(x, ys[row % ys.len()], zs[row / ys.len()]))
    })
}

/// Adds the hexahedra between the points of a structured grid, which start at vertex `first`.
fn push_grid(
    mesh: &mut Mesh,
    points @ [nx, ny, nz]: [usize; 3],
    first: usize,
    blanking: &Blanking,
) -> Parsed<()> {
    let count = mesh.vertices.len() - first;
    if points.contains(&0) || nx.saturating_mul(ny).saturating_mul(nz) != count {
        return Err(Fault::damaged(format!("a grid of {nx} x {ny} x {nz} has {count} points")));
    }
    let inner = |&at: &usize| at % nx + 1 < nx && at / nx % ny + 1 < ny && at / (nx * ny) + 1 < nz;
    let cells = (0..count).filter(inner).enumerate().filter(|&(cell, _)| blanking.shows_cell(cell));
    let corners = |at: usize| -> [usize; 8] {
        std::array::from_fn(|i| at + [0, 1, nx + 1, nx][i % 4] + i / 4 * nx * ny)
    };
    let is_shown = |corners: &[usize; 8]| corners.iter().all(|&at| blanking.shows_point(at));
    cells.map(|(_, at)| corners(at)).filter(is_shown).try_for_each(|corners| {
        mesh.push_element(Form::Prism(4), &[], &corners.map(|at| first + at))
    })
}
