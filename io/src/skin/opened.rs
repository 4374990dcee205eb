//! The surface of a body with cuts, by dual contouring (Ju, Losasso, Schaefer and Warren 2002).
//!
//! Each edge of a grid that leaves the material gets a quadrilateral, and each that passes through a
//! cut gets two, back to back. A cell has one vertex for each group of its corners that still hang
//! together. So the surface is closed whatever the cuts do, and its faces meet at a cut's front.
//! The vertices of a cell coincide at rest, and each follows the particles on its own side.

use std::collections::HashMap;

use glam::{DMat3, DVec3};

use super::fit::{Fit, Fitter};
use super::slits::Slits;
use super::voxels::{Crossing, Edge, Voxels};
use crate::geometry::Surface;

/// A cut this many spacings from a node may lie between it and its particle, or its neighbour's.
const OWNER_REACH: f64 = 2.0;
/// The same for a vertex and the particles that it is fitted to.
const FIT_REACH: f64 = 4.0;
/// How much less a cut draws a vertex than the outer surface does, which must stay smooth.
const CUT_WEIGHT: f64 = 0.3;
/// What holds a vertex in the directions that no plane decides.
const RESTRAINT: f64 = 0.1;

/// Contours a surface in cells of a size, around particles with a spacing.
pub(super) fn open(
    surface: &Surface,
    cell: f64,
    (fitter, spacing): (&Fitter, f64),
    cuts: &[[DVec3; 3]],
) -> (Surface, Vec<Fit>) {
    let Some(voxels) = Voxels::new(surface, cell) else { return Default::default() };
    let (slits, spacing) = (Slits::new(cuts), spacing.max(voxels.cell));
    let mut grid = Grid { voxels, owners: HashMap::new(), severed: HashMap::new() };
    grid.sever(&slits, fitter, spacing);

    let (mut opened, mut fits, mut known) = (Surface::default(), Vec::new(), HashMap::new());
    let mut vertex = |cell: usize, node: usize| {
        let group = grid.group(cell, node);
        *known.entry((cell, group)).or_insert_with(|| {
            let point = grid.place_vertex(cell);
            let members = (0..8).filter(|bits| group >> bits & 1 == 1);
            let away = |&node: &usize| grid.voxels.place(node).distance_squared(point);
            let nearest = members
                .map(|bits| grid.corner(cell, bits))
                .fold(node, |best, next| if away(&next) < away(&best) { next } else { best });
            let eye = grid.owners.get(&nearest).copied().unwrap_or(grid.voxels.place(nearest));
            let near = slits.near(point, FIT_REACH * spacing);
            fits.push(fitter.fit(point, |at| !near.iter().any(|slit| slit.parts(eye, at))));
            opened.vertices.push(point);
            opened.vertices.len() as u32 - 1
        })
    };
    let (Voxels { inside, strides, .. }, mut triangles) = (&grid.voxels, Vec::new());
    for node in (0..inside.len()).filter(|&node| inside[node]) {
        for (axis, forward) in (0..6).map(|k| (k / 2, k % 2 == 1)) {
            let low = if forward { node } else { node - strides[axis] };
            if grid.joins((low, axis)) {
                continue;
            }
            let (u, v) = (strides[(axis + 1) % 3], strides[(axis + 2) % 3]);
            let [a, b, c, d] = [low - u - v, low - v, low, low - u].map(|cell| vertex(cell, node));
            triangles.extend(if forward { [[a, b, c], [a, c, d]] } else { [[a, c, b], [a, d, c]] });
        }
    }
    opened.triangles = triangles;
    (opened, fits)
}

/// A cell is named by its lowest node. Bits 0 to 2 of a corner are x, y and z.
struct Grid {
    voxels: Voxels,
    /// For each node near a cut, the place of the nearest particle on its side.
    owners: HashMap<usize, DVec3>,
    severed: HashMap<Edge, Crossing>,
}

impl Grid {
    /// An edge is severed if it passes through a cut, or if the way between its particles does. A
    /// cut that parts the particles but ends just short of the surface then parts that too.
    fn sever(&mut self, slits: &Slits, fitter: &Fitter, spacing: f64) {
        let voxels = &self.voxels;
        // From the last node, so that the other end of each edge has its owner by then.
        for node in (0..voxels.inside.len()).rev().filter(|&node| voxels.inside[node]) {
            let from = voxels.place(node);
            let near = slits.near(from, OWNER_REACH * spacing);
            if near.is_empty() {
                continue;
            }
            let is_seen = |at: DVec3| !near.iter().any(|slit| slit.parts(from, at));
            let owner = fitter.nearest(from, is_seen).unwrap_or(from);
            self.owners.insert(node, owner);
            for axis in 0..3 {
                let next = node + voxels.strides[axis];
                let (Some(&other), to) = (self.owners.get(&next), voxels.place(next)) else {
                    continue;
                };
                let between = || near.iter().filter(|slit| slit.parts(owner, other));
                let direct = near.iter().find(|slit| slit.parts(from, to));
                let Some(slit) =
                    direct.or_else(|| between().next().filter(|_| between().count() % 2 == 1))
                else {
                    continue;
                };
                let share = slit.share(from, to);
                let point = from.lerp(to, if share.is_nan() { 0.5 } else { share.clamp(0.0, 1.0) });
                self.severed.insert((node, axis), Crossing { point, normal: slit.normal });
            }
        }
    }

    fn joins(&self, edge @ (node, axis): Edge) -> bool {
        let Voxels { inside, strides, .. } = &self.voxels;
        inside[node] && inside[node + strides[axis]] && !self.severed.contains_key(&edge)
    }

    fn corner(&self, cell: usize, bits: usize) -> usize {
        cell + (0..3).map(|axis| (bits >> axis & 1) * self.voxels.strides[axis]).sum::<usize>()
    }

    /// The corners that a node is joined to within a cell, as bits.
    fn group(&self, cell: usize, node: usize) -> u8 {
        let mut waiting: u8 = (0..8).map(|b| u8::from(self.corner(cell, b) == node) << b).sum();
        let mut group = 0;
        while waiting != 0 {
            let bits = waiting.trailing_zeros() as usize;
            group |= 1 << bits;
            for axis in 0..3 {
                let (other, low) = (bits ^ (1 << axis), bits & !(1 << axis));
                if (group | waiting) >> other & 1 == 0 && self.joins((self.corner(cell, low), axis))
                {
                    waiting |= 1 << other;
                }
            }
            waiting &= !group;
        }
        group
    }

    /// The point nearest to the planes that cross a cell's edges.
    fn place_vertex(&self, cell: usize) -> DVec3 {
        let Voxels { inside, strides, crossings, .. } = &self.voxels;
        let edges = (0..24).map(|k| (k / 3, k % 3)).filter(|(bits, axis)| bits >> axis & 1 == 0);
        let plane = |(bits, axis): (usize, usize)| {
            let node = self.corner(cell, bits);
            let outer = crossings.get(&(node, axis)).map(|&crossing| (crossing, 1.0));
            let outer = outer.filter(|_| inside[node] != inside[node + strides[axis]]);
            outer.or_else(|| Some((*self.severed.get(&(node, axis))?, CUT_WEIGHT)))
        };
        let planes: Vec<_> = edges.filter_map(plane).collect();
        let middle = self.voxels.place(cell) + 0.5 * self.voxels.cell;
        let offsets = planes.iter().map(|(crossing, _)| crossing.point - middle);
        let mut point = middle + offsets.sum::<DVec3>() / planes.len().max(1) as f64;
        let outer = |n: DVec3| DMat3::from_cols(n * n.x, n * n.y, n * n.z);
        let stiffness: DMat3 = planes.iter().map(|&(c, weight)| outer(c.normal) * weight).sum();
        let inverse = (stiffness + DMat3::IDENTITY * RESTRAINT).inverse();
        for _ in 0..4 {
            let pull = |&(c, weight): &(Crossing, f64)| {
                c.normal * (weight * c.normal.dot(c.point - point))
            };
            point += inverse * planes.iter().map(pull).sum::<DVec3>();
        }
        point.clamp(middle - self.voxels.cell, middle + self.voxels.cell)
    }
}
