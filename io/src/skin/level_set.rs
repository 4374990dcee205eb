//! The surface of particles that came without one, as Hieber, Walther and Koumoutsakos (2004) draw
//! theirs: the zero level set of a function that they carry, by marching cubes.
//!
//! The function is `sum_j V_j W(x - x_j) - c`. The constant would be a half at a flat face; it is
//! chosen so that the surface holds the particles' volume.

use std::collections::HashMap;
use std::f64::consts::PI;

use glam::{DVec3, USizeVec3};

use crate::geometry::Surface;

/// The kernel's radius, in spacings of the particles or of the grid, whichever is wider.
const RADIUS: f64 = 2.0;
/// The grid's spacing, in those of the particles, unless that takes more than `MOST_NODES`.
const CELL: f64 = 0.5;
const MOST_NODES: f64 = 4e6;
/// The corners of each face of a cube, anticlockwise from outside. Bits 0 to 2 are x, y and z.
const FACES: [[usize; 4]; 6] =
    [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];

pub(super) fn surface(positions: &[DVec3], volumes: &[f64], spacing: f64) -> Surface {
    let Some(grid) = Grid::new(positions, volumes, spacing) else { return Surface::default() };
    let volume: f64 = volumes.iter().sum();
    let (mut low, mut high) = (0.0, grid.values.iter().copied().fold(0.0, f32::max));
    let mut surface = Surface::default();
    for _ in 0..24 {
        let level = f32::midpoint(low, high);
        surface = grid.march(level);
        match surface.volume() / volume - 1.0 {
            -0.002..0.002 => break,
            0.0.. => low = level,
            _ => high = level,
        }
    }
    surface
}

/// The kernel sum at the nodes of a grid. It is zero on the boundary, so every level set is closed.
struct Grid {
    origin: DVec3,
    cell: f64,
    size: USizeVec3,
    values: Vec<f32>,
}

impl Grid {
    fn new(positions: &[DVec3], volumes: &[f64], spacing: f64) -> Option<Self> {
        let low = positions.iter().copied().reduce(DVec3::min)?;
        let extent = positions.iter().copied().reduce(DVec3::max)? - low;
        let widest = volumes.iter().copied().fold(0.0, f64::max).cbrt();
        let margin = |cell: f64| RADIUS * widest.max(cell) + cell;
        let nodes = |cell: f64| ((extent + 2.0 * margin(cell)) / cell).ceil() + 1.0;
        let cells = std::iter::successors(Some(CELL * spacing), |cell| Some(cell * 1.1));
        let cell = cells.take(1000).find(|&cell| nodes(cell).element_product() <= MOST_NODES)?;
        let (origin, size) = (low - margin(cell), nodes(cell).as_usizevec3());
        let mut grid = Self { origin, cell, size, values: vec![0.0; size.element_product()] };
        for (&at, &volume) in positions.iter().zip(volumes) {
            grid.add((at - origin) / cell, volume / cell.powi(3));
        }
        Some(grid)
    }

    /// Adds a particle, measured in cells, with the kernel `(1 - r^2)^3`.
    fn add(&mut self, at: DVec3, volume: f64) {
        let radius = RADIUS * volume.cbrt().max(1.0);
        let height = volume * 315.0 / (64.0 * PI * radius.powi(3));
        let first = (at - radius).ceil().as_usizevec3().max(USizeVec3::ONE);
        let last = (at + radius).as_usizevec3().min(self.size - 2);
        for z in first.z..=last.z {
            for y in first.y..=last.y {
                for x in first.x..=last.x {
                    let node = USizeVec3::new(x, y, z);
                    let inside = 1.0 - node.as_dvec3().distance_squared(at) / (radius * radius);
                    let index = self.index(node);
                    self.values[index] += (height * inside.max(0.0).powi(3)) as f32;
                }
            }
        }
    }

    fn index(&self, node: USizeVec3) -> usize {
        node.x + self.size.x * (node.y + self.size.y * node.z)
    }

    fn march(&self, level: f32) -> Surface {
        let corner = |bits: usize| USizeVec3::new(bits & 1, bits >> 1 & 1, bits >> 2);
        let offsets: [usize; 8] = std::array::from_fn(|bits| self.index(corner(bits)));
        let cases: Vec<_> = (0..=u8::MAX).map(polygons).collect();
        let (mut surface, mut on_edge) = (Surface::default(), HashMap::new());
        // Cubes that wrap round the end of a row have only boundary nodes, and so no polygons.
        for (first, window) in self.values.windows(offsets[7] + 1).enumerate() {
            let case = (0..8).map(|bits| usize::from(window[offsets[bits]] > level) << bits);
            for polygon in &cases[case.sum::<usize>()] {
                let (row, x) = (first / self.size.x, first % self.size.x);
                let cube = USizeVec3::new(x, row % self.size.y, row / self.size.y);
                let mut vertex = |&(inner, outer): &Edge| {
                    let ends = [inner, outer].map(|bits| first + offsets[bits]);
                    *on_edge.entry(ends).or_insert_with(|| {
                        let [a, b] = ends.map(|node| f64::from(self.values[node]));
                        // Kept off the nodes, where vertices of several edges would coincide.
                        let along = ((a - f64::from(level)) / (a - b)).clamp(0.01, 0.99);
                        let [a, b] = [inner, outer].map(|bits| (cube + corner(bits)).as_dvec3());
                        surface.vertices.push(self.origin + a.lerp(b, along) * self.cell);
                        surface.vertices.len() as u32 - 1
                    })
                };
                let ring: Vec<_> = polygon.iter().map(&mut vertex).collect();
                fill(&mut surface, &ring);
            }
        }
        surface
    }
}

/// A cube's edge that the surface crosses, as its corner inside and its corner outside.
type Edge = (usize, usize);

/// The polygons in a cube whose corners inside are the bits of `case`. On each face a segment cuts
/// off each run of such corners. That depends on the face alone, so neighbouring cubes agree.
fn polygons(case: u8) -> Vec<Vec<Edge>> {
    let inside = |corner: usize| case >> corner & 1 == 1;
    let mut segments: Vec<(Edge, Edge)> = Vec::new();
    for face in FACES {
        let at = |k: usize| face[k % 4];
        for entry in (0..4).filter(|&k| !inside(at(k)) && inside(at(k + 1))) {
            let exit = (entry + 1..entry + 4).find(|&k| !inside(at(k + 1)));
            segments.extend(exit.map(|k| ((at(entry + 1), at(entry)), (at(k), at(k + 1)))));
        }
    }
    let mut polygons = Vec::new();
    while let Some((start, mut end)) = segments.pop() {
        let mut polygon = vec![start];
        while let Some(next) = segments.iter().position(|segment| segment.0 == end) {
            polygon.push(end);
            end = segments.swap_remove(next).1;
        }
        polygons.push(polygon);
    }
    polygons
}

/// A larger ring gets a vertex in its middle, since a diagonal could lie in a face of the cube and
/// meet the neighbour's.
fn fill(surface: &mut Surface, ring: &[u32]) {
    match *ring {
        [a, b, c] => surface.triangles.push([a, b, c]),
        [a, b, c, d] => surface.triangles.extend([[a, b, c], [a, c, d]]),
        _ => {
            let sum: DVec3 = ring.iter().map(|&vertex| surface.vertices[vertex as usize]).sum();
            let middle = surface.vertices.len() as u32;
            surface.vertices.push(sum / ring.len() as f64);
            let sides = ring.iter().zip(ring.iter().cycle().skip(1));
            surface.triangles.extend(sides.map(|(&a, &b)| [a, b, middle]));
        }
    }
}
