//! A closed surface on a grid: which nodes are inside, and where it crosses the edges.

use std::collections::HashMap;

use glam::{DVec3, USizeVec3};

use crate::geometry::Surface;

const MOST_NODES: f64 = 16e6;
/// The grid starts this many cells below the surface, so that no node lies on a face of a box.
const OFFSET: DVec3 = DVec3::new(1.4817, 1.5231, 1.4603);

/// A node, and the axis along which the edge leads to the next.
pub(super) type Edge = (usize, usize);

/// A point of a surface, with the unit normal there.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    pub(super) point: DVec3,
    pub(super) normal: DVec3,
}

pub(super) struct Voxels {
    origin: DVec3,
    pub(super) cell: f64,
    size: USizeVec3,
    /// What is added to a node's number to move along each axis.
    pub(super) strides: [usize; 3],
    /// False all over the grid's boundary.
    pub(super) inside: Vec<bool>,
    pub(super) crossings: HashMap<Edge, Crossing>,
}

impl Voxels {
    /// The cells are wider than asked if there would be too many.
    pub(super) fn new(surface: &Surface, cell: f64) -> Option<Self> {
        let low = surface.vertices.iter().copied().reduce(DVec3::min)?;
        let extent = surface.vertices.iter().copied().reduce(DVec3::max)? - low;
        let nodes = |cell: f64| (extent / cell).ceil() + 4.0;
        let cells = std::iter::successors(Some(cell), |cell| Some(cell * 1.1));
        let cell = cells.take(1000).find(|&cell| nodes(cell).element_product() <= MOST_NODES)?;
        let size = nodes(cell).as_usizevec3();
        let mut voxels = Self {
            origin: low - OFFSET * cell,
            cell,
            size,
            strides: [1, size.x, size.x * size.y],
            inside: Vec::new(),
            crossings: HashMap::new(),
        };
        // How often the surface is entered just before each node, on the way along x.
        let mut entries = vec![0_i8; size.element_product()];
        for &triangle in &surface.triangles {
            (0..3).for_each(|axis| voxels.pierce(surface.corners(triangle), axis, &mut entries));
        }
        for row in entries.chunks(size.x) {
            let depths = row.iter().scan(0, |depth, &entered| {
                *depth += i32::from(entered);
                Some(*depth > 0)
            });
            voxels.inside.extend(depths.take(size.x - 1).chain([false]));
        }
        Some(voxels)
    }

    pub(super) fn place(&self, node: usize) -> DVec3 {
        let (row, x) = (node / self.size.x, node % self.size.x);
        self.origin + USizeVec3::new(x, row % self.size.y, row / self.size.y).as_dvec3() * self.cell
    }

    /// Records where the grid's lines along an axis pass through a triangle.
    fn pierce(&mut self, corners: [DVec3; 3], axis: usize, entries: &mut [i8]) {
        let [a, b, c] = corners.map(|corner| (corner - self.origin) / self.cell);
        let Some(normal) = (b - a).cross(c - a).try_normalize() else { return };
        let (first, last) = (a.min(b).min(c).ceil().as_usizevec3(), a.max(b).max(c).as_usizevec3());
        let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
        for (i, j) in (first[u]..=last[u]).flat_map(|i| (first[v]..=last[v]).map(move |j| (i, j))) {
            let line = DVec3::AXES[u] * i as f64 + DVec3::AXES[v] * j as f64;
            let turns = [[b, c], [c, a], [a, b]].map(|[p, q]| (p - line).cross(q - line)[axis]);
            if !(turns.iter().all(|&turn| turn > 0.0) || turns.iter().all(|&turn| turn < 0.0)) {
                continue;
            }
            let at = (a * turns[0] + b * turns[1] + c * turns[2]) / turns.iter().sum::<f64>();
            let node =
                i * self.strides[u] + j * self.strides[v] + at[axis] as usize * self.strides[axis];
            let point = self.origin + at * self.cell;
            self.crossings.insert((node, axis), Crossing { point, normal });
            if axis == 0 {
                entries[node + 1] = entries[node + 1].wrapping_sub(turns[0].signum() as i8);
            }
        }
    }
}
