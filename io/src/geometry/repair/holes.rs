//! Caps over the holes of a surface.

use std::collections::{HashMap, VecDeque};

use glam::DVec3;

use super::edges;

/// Triangles that leave `triangles` with no boundary, and the number of holes that they close.
/// Each hole gets a fan about a new vertex at the middle of its rim.
pub fn cap(vertices: &mut Vec<DVec3>, triangles: &[[u32; 3]]) -> (Vec<[u32; 3]>, usize) {
    let rims = rims(edges::boundary(triangles));
    let mut caps = Vec::new();
    for rim in &rims {
        let (mut moment, mut length) = (DVec3::ZERO, 0.0);
        for [a, b] in rim.iter().map(|edge| edge.map(|vertex| vertices[vertex as usize])) {
            moment += a.distance(b) * a.midpoint(b);
            length += a.distance(b);
        }
        let hub = vertices.len() as u32;
        vertices.push(if length > 0.0 { moment / length } else { vertices[rim[0][0] as usize] });
        caps.extend(rim.iter().map(|&[a, b]| [b, a, hub]));
    }
    (caps, rims.len())
}

/// Splits a boundary into cycles, each the shortest through its first edge, so that holes which
/// touch at a vertex get a cap each.
fn rims(mut edges: Vec<[u32; 2]>) -> Vec<Vec<[u32; 2]>> {
    edges.sort_unstable();
    let mut used = vec![false; edges.len()];
    // A tangle of open edges could make the searches quadratic.
    let mut budget = 200 * edges.len();
    let mut rims = Vec::new();
    for first in 0..edges.len() {
        if used[first] {
            continue;
        }
        let rim = shortest_cycle(&edges, &used, first, &mut budget)
            .unwrap_or_else(|| (first..edges.len()).filter(|&edge| !used[edge]).collect());
        rim.iter().for_each(|&edge| used[edge] = true);
        rims.push(rim.into_iter().map(|edge| edges[edge]).collect());
    }
    rims
}

fn shortest_cycle(
    edges: &[[u32; 2]],
    used: &[bool],
    first: usize,
    budget: &mut usize,
) -> Option<Vec<usize>> {
    let [home, start] = edges[first];
    let mut reached_by = HashMap::from([(start, first)]);
    let mut queue = VecDeque::from([start]);
    while !reached_by.contains_key(&home) {
        let vertex = queue.pop_front()?;
        let leaving = edges.partition_point(|edge| edge[0] < vertex)..edges.len();
        for edge in leaving.take_while(|&edge| edges[edge][0] == vertex) {
            *budget = budget.checked_sub(1)?;
            if !used[edge] {
                reached_by.entry(edges[edge][1]).or_insert_with(|| {
                    queue.push_back(edges[edge][1]);
                    edge
                });
            }
        }
    }
    let before = |&edge: &usize| (edge != first).then(|| reached_by[&edges[edge][0]]);
    Some(std::iter::successors(Some(reached_by[&home]), before).collect())
}
