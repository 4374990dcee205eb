//! Making a surface finer, so that it can bend, or coarser, so that a page can hold it.

use std::collections::HashMap;

use glam::DVec3;

use crate::geometry::Surface;

/// Refinement stops here, since a sheet much thinner than its particles' spacing has no bound.
const MOST_TRIANGLES: usize = 4_000_000;

/// Halves edges until none is longer than `longest`. The shape is unchanged, and stays closed,
/// since whether an edge is split depends on that edge alone.
pub(super) fn refine(surface: Surface, longest: f64) -> Surface {
    let Surface { mut vertices, mut triangles } = surface;
    let mut limit = triangles.iter().map(|&t| longest_edge(&vertices, t).1).fold(0.0, f64::max);
    while limit > longest && triangles.len() < MOST_TRIANGLES {
        limit = (limit / 2.0).max(longest);
        let mut middles = HashMap::new();
        let mut waiting = std::mem::take(&mut triangles);
        while let Some(triangle) = waiting.pop() {
            let ([a, b, c], length) = longest_edge(&vertices, triangle);
            if length <= limit {
                triangles.push(triangle);
                continue;
            }
            let middle = *middles.entry((a.min(b), a.max(b))).or_insert_with(|| {
                vertices.push(vertices[a as usize].midpoint(vertices[b as usize]));
                vertices.len() as u32 - 1
            });
            waiting.extend([[a, middle, c], [middle, b, c]]);
        }
    }
    Surface { vertices, triangles }
}

/// The triangle turned to start with its longest edge, and that edge's length.
fn longest_edge(vertices: &[DVec3], [a, b, c]: [u32; 3]) -> ([u32; 3], f64) {
    let measure = |t: [u32; 3]| (t, vertices[t[0] as usize].distance(vertices[t[1] as usize]));
    let [first, second, third] = [[a, b, c], [b, c, a], [c, a, b]].map(measure);
    [second, third].into_iter().fold(first, |best, next| if next.1 > best.1 { next } else { best })
}

/// Merges the vertices in each cell of a grid until at most `most` are left, or eight. The result
/// is fit to look at, but may pinch.
pub(super) fn coarsen(surface: Surface, most: usize) -> Surface {
    if surface.vertices.len() <= most {
        return surface;
    }
    let mut cell = (surface.area() / most.max(1) as f64).sqrt().max(1e-30);
    loop {
        cell *= 1.2;
        let (mut cells, mut sums) = (HashMap::new(), Vec::new());
        let mut merge = |&at: &DVec3| {
            let key = ((at - surface.vertices[0]) / cell).round().as_i64vec3();
            let index = *cells.entry(key).or_insert(sums.len());
            sums.resize(cells.len(), (DVec3::ZERO, 0.0));
            sums[index] = (sums[index].0 + at, sums[index].1 + 1.0);
            index as u32
        };
        let merged: Vec<_> = surface.vertices.iter().map(&mut merge).collect();
        if sums.len() <= most.max(8) {
            let triangles = surface.triangles.iter().map(|t| t.map(|v| merged[v as usize]));
            return Surface {
                vertices: sums.into_iter().map(|(sum, count)| sum / count).collect(),
                triangles: triangles.filter(|[a, b, c]| a != b && b != c && c != a).collect(),
            };
        }
    }
}
