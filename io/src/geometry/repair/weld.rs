//! Vertices and faces that a file gives more than once.

use std::collections::HashMap;

use glam::{DVec3, I64Vec3};

use super::{edges, report};
use crate::geometry::surface::{Surface, bounds};

/// The widest crack that is welded, as a fraction of the shape's diagonal.
const WIDEST_CRACK: f64 = 1e-4;
/// A vertex moves by at most this fraction of its shortest open edge, so that no face collapses.
const EDGE_FRACTION: f64 = 0.2;
/// Bounds the search where a great many open vertices crowd together.
const MOST_IN_A_BIN: usize = 64;

/// For each vertex, the first one with the very same coordinates.
pub fn first_at_same_place(vertices: &[DVec3]) -> Vec<u32> {
    // Adding zero makes -0 and 0 the same bits.
    let bits = |vertex: &DVec3| (*vertex + 0.0).to_array().map(f64::to_bits);
    let mut first = HashMap::new();
    vertices
        .iter()
        .zip(0..)
        .map(|(vertex, index)| *first.entry(bits(vertex)).or_insert(index))
        .collect()
}

/// Merges vertices on open edges that all but coincide.
pub fn close_cracks(surface: &mut Surface, warnings: &mut Vec<String>) {
    let mut shortest = vec![f64::INFINITY; surface.vertices.len()];
    for ends in edges::unpaired(&surface.triangles) {
        let [a, b] = ends.map(|vertex| vertex as usize);
        let length = surface.vertices[a].distance(surface.vertices[b]);
        (shortest[a], shortest[b]) = (shortest[a].min(length), shortest[b].min(length));
    }
    let (lo, hi) = bounds(surface.triangles.iter().flat_map(|&t| surface.corners(t)));
    let widest = WIDEST_CRACK * lo.distance(hi);
    let bin = |point: DVec3| ((point - lo) / (2.0 * widest)).floor().as_i64vec3();
    let mut bins: HashMap<I64Vec3, Vec<u32>> = HashMap::new();
    let mut target: Vec<u32> = (0..surface.vertices.len() as u32).collect();
    let mut welded = 0;
    for (vertex, &point) in surface.vertices.iter().enumerate() {
        if shortest[vertex].is_infinite() || widest <= 0.0 {
            continue;
        }
        // Single precision alone opens cracks of this width, however short the edges are.
        let reach = (EDGE_FRACTION * shortest[vertex]).max(1e-2 * widest).min(widest);
        let (low, high) = (bin(point - reach), bin(point + reach));
        let corner = |i: usize| I64Vec3::from_array([0, 1, 2].map(|k| [low, high][i >> k & 1][k]));
        let distinct = |i: &usize| (0..3).all(|k| i >> k & 1 == 0 || low[k] != high[k]);
        let nearest = (0..8)
            .filter(distinct)
            .filter_map(|i| bins.get(&corner(i)))
            .flatten()
            .map(|&other| (surface.vertices[other as usize].distance(point), other))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, other)) = nearest.filter(|(distance, _)| *distance <= reach) {
            target[vertex] = other;
            welded += 1;
        } else {
            let members = bins.entry(bin(point)).or_default();
            if members.len() < MOST_IN_A_BIN {
                members.push(vertex as u32);
            }
        }
    }
    surface.triangles.as_flattened_mut().iter_mut().for_each(|v| *v = target[*v as usize]);
    report(warnings, welded, "corner", "welded {} across hairline cracks");
}

/// Drops collapsed faces and copies. Two copies that face each other are the wall between
/// touching solids, and both go, unless the whole surface is two-sided.
pub fn drop_repeated_faces(triangles: &mut Vec<[u32; 3]>, warnings: &mut Vec<String>) {
    triangles.retain(|[a, b, c]| a != b && b != c && c != a);
    let key = |(&[a, b, c], index): (&[u32; 3], u32)| {
        let mut sorted = [a, b, c];
        sorted.sort_unstable();
        (sorted, (a < b) ^ (b < c) ^ (c < a), index)
    };
    let mut keys: Vec<_> = triangles.iter().zip(0..).map(key).collect();
    keys.sort_unstable();
    let (mut kept, mut walls) = (Vec::new(), Vec::new());
    for copies in keys.chunk_by(|a, b| a.0 == b.0) {
        let reversed = copies.iter().filter(|copy| copy.1).count();
        match (2 * reversed).cmp(&copies.len()) {
            std::cmp::Ordering::Less => kept.push(copies[0].2),
            std::cmp::Ordering::Equal => walls.push(copies[0].2.min(copies[reversed].2)),
            std::cmp::Ordering::Greater => kept.push(copies[copies.len() - 1].2),
        }
    }
    if kept.is_empty() {
        kept = walls;
    }
    kept.sort_unstable();
    report(warnings, triangles.len() - kept.len(), "face", "dropped {} lying on another");
    *triangles = kept.into_iter().map(|index| triangles[index as usize]).collect();
}

pub fn drop_unused_vertices(surface: &mut Surface) {
    let mut renumbered = vec![u32::MAX; surface.vertices.len()];
    let mut vertices = Vec::new();
    for vertex in surface.triangles.as_flattened_mut() {
        let new = &mut renumbered[*vertex as usize];
        if *new == u32::MAX {
            *new = vertices.len() as u32;
            vertices.push(surface.vertices[*vertex as usize]);
        }
        *vertex = *new;
    }
    surface.vertices = vertices;
}
