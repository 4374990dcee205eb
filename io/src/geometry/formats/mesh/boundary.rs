//! The faces that only one volume cell has.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use glam::DVec3;

use super::Polygons;
use crate::geometry::surface::vector_area;

/// The boundary of some cells, facing outwards whichever way each cell is numbered.
pub fn of_cells(vertices: &[DVec3], faces: &Polygons, cell_ends: &[usize]) -> Polygons {
    let mut seen = HashSet::new();
    // Each face's key, its index, and whether its cell is inside out.
    let mut keys: Vec<(u64, usize, bool)> = Vec::with_capacity(faces.ends.len());
    let mut corners = Vec::new();
    for (start, end) in std::iter::once(&0).chain(cell_ends).zip(cell_ends) {
        let cell = || (*start..*end).map(|face| faces.get(face));
        corners.clear();
        corners.extend(cell().flatten());
        // Gmsh lists a cell once for each physical group that it is in.
        if corners.is_empty() || !seen.insert(key(&mut corners)) {
            continue;
        }
        let apex = vertices[corners[0] as usize];
        let cone = |face: &[u32]| -> f64 {
            let at = |corner: u32| vertices[corner as usize] - apex;
            let fan = face[1..].windows(2).map(|pair| [face[0], pair[0], pair[1]].map(at));
            fan.map(|triangle| vector_area(triangle).dot(triangle[0])).sum()
        };
        let inside_out = cell().map(cone).sum::<f64>() < 0.0;
        for (face, index) in cell().zip(*start..) {
            corners.clear();
            corners.extend(face);
            keys.push((key(&mut corners), index, inside_out));
        }
    }
    keys.sort_unstable();
    let mut single: Vec<_> = keys
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|uses| uses.len() == 1)
        .map(|uses| uses[0])
        .collect();
    single.sort_unstable_by_key(|&(_, index, _)| index);
    let mut boundary = Polygons::default();
    for (_, index, inside_out) in single {
        let face = faces.get(index).iter().copied();
        if inside_out { boundary.push(face.rev()) } else { boundary.push(face) }
    }
    boundary
}

/// A hash of a set of corners. Two of a hundred million faces collide in one mesh of 4,000, and
/// the repair then closes the hole that this leaves.
fn key(corners: &mut Vec<u32>) -> u64 {
    corners.sort_unstable();
    corners.dedup();
    let mut hasher = DefaultHasher::new();
    corners.hash(&mut hasher);
    hasher.finish()
}
