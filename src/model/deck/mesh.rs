//! A 20-node hexahedron for each cell of a body's lattice that has a particle.

use glam::{DMat3, DVec3, IVec3};
use sinew_io::deck::{FACES, HEXAHEDRON};
use sinew_io::geometry::Lattice;

/// The outward normal of each of the [`FACES`].
const NORMALS: [IVec3; 6] =
    [IVec3::NEG_Z, IVec3::Z, IVec3::NEG_Y, IVec3::X, IVec3::Y, IVec3::NEG_X];

/// The corners at the ends of each edge, in the order of the nodes between them.
#[rustfmt::skip]
const EDGES: [[usize; 2]; 12] = [
    [0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [5, 6], [6, 7], [7, 4], [0, 4], [1, 5], [2, 6], [3, 7],
];

/// A piece with less than this share of the cells is a crumb.
const CRUMB: f64 = 0.01;

pub(super) struct Mesh {
    pub(super) nodes: Vec<DVec3>,
    pub(super) cells: Vec<Cell>,
    /// The cell of each particle, unless it was a crumb.
    pub(super) cell_of: Vec<Option<usize>>,
    /// The sides of a cell of the lattice.
    pub(super) size: DVec3,
}

pub(super) struct Cell {
    pub(super) particle: usize,
    pub(super) nodes: [usize; 20],
    /// The cell beyond each face.
    pub(super) beyond: [Option<usize>; 6],
    /// The same for all cells that faces connect.
    pub(super) piece: usize,
}

/// Sets that can be merged.
struct Sets(Vec<usize>);

impl Sets {
    fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    fn merge(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b);
    }
}

impl Mesh {
    /// Cells share nodes only through faces, so that there are no hinges and no gap is bridged.
    pub(super) fn new(lattice: &Lattice, count: usize) -> Self {
        let across = |particle: usize, normal: IVec3| {
            let other = lattice.particle_at(lattice.site(particle as u32) + normal)?;
            lattice.joined(particle as u32, other).then_some(other as usize)
        };
        let (mut pieces, mut nodes) = (Sets((0..count).collect()), Sets((0..20 * count).collect()));
        for particle in 0..count {
            for (face, normal) in FACES.iter().zip(NORMALS) {
                let Some(other) = across(particle, normal) else { continue };
                pieces.merge(particle, other);
                for &ours in face {
                    let mirrored = (IVec3::from(HEXAHEDRON[ours]) - 2 * normal).to_array();
                    let theirs = HEXAHEDRON.iter().take_while(|&&local| local != mirrored).count();
                    nodes.merge(20 * particle + ours, 20 * other + theirs);
                }
            }
        }
        let mut sizes = vec![0.0; count];
        (0..count).for_each(|particle| sizes[pieces.find(particle)] += 1.0);
        let least = CRUMB * sizes.iter().copied().fold(0.0, f64::max);
        let kept: Vec<_> =
            (0..count).filter(|&particle| sizes[pieces.find(particle)] >= least).collect();
        let mut cell_of = vec![None; count];
        kept.iter().enumerate().for_each(|(cell, &particle)| cell_of[particle] = Some(cell));

        let (size, mut places, mut numbers) =
            (lattice.cell_size(), Vec::new(), vec![None; 20 * count]);
        let cell = |particle: usize| Cell {
            particle,
            nodes: std::array::from_fn(|local| {
                *numbers[nodes.find(20 * particle + local)].get_or_insert_with(|| {
                    let halves =
                        2 * lattice.site(particle as u32) + 1 + IVec3::from(HEXAHEDRON[local]);
                    places.push(lattice.origin() + halves.as_dvec3() * size / 2.0);
                    places.len() - 1
                })
            }),
            beyond: NORMALS.map(|normal| cell_of[across(particle, normal)?]),
            piece: pieces.find(particle),
        };
        let cells = kept.into_iter().map(cell).collect();
        Self { nodes: places, cells, cell_of, size }
    }

    /// Slides the nearest corners along edges on to the boundary of each region, given by its signed
    /// distance, so that a clamp ends where the scene says and not up to a cell away.
    pub(super) fn fit(&mut self, regions: &[impl Fn(DVec3) -> f64]) {
        let mut around = vec![Vec::new(); self.nodes.len()];
        for (index, cell) in self.cells.iter().enumerate() {
            cell.nodes[..8]
                .iter()
                .enumerate()
                .for_each(|(local, &n)| around[n].push((index, local)));
        }
        let (mut settled, tolerance) = (vec![false; self.nodes.len()], self.tolerance());
        let edges =
            self.cells.iter().flat_map(|cell| EDGES.map(|ends| ends.map(|end| cell.nodes[end])));
        let edges: Vec<_> = edges.collect();
        for at in regions {
            (settled.iter_mut().zip(&self.nodes))
                .for_each(|(is, &p)| *is |= at(p).abs() <= tolerance);
            for &[a, b] in &edges {
                let [from, to] = [a, b].map(|node| self.nodes[node]);
                if at(from).min(at(to)) >= -tolerance || at(from).max(at(to)) <= tolerance {
                    continue;
                }
                let halve = |(near, far): (DVec3, DVec3), _| {
                    let middle = near.midpoint(far);
                    if (at(middle) < 0.0) == (at(from) < 0.0) {
                        (middle, far)
                    } else {
                        (near, middle)
                    }
                };
                let crossing = (0..30).fold((from, to), halve).0;
                let node = if crossing.distance(from) <= crossing.distance(to) { a } else { b };
                let slope = DVec3::AXES
                    .map(|e| at(crossing + e * tolerance) - at(crossing - e * tolerance));
                let axis = (to - from).abs().max_position();
                // A corner without a cell on either side lies on a face, which would move with it.
                let sides: i32 =
                    around[node].iter().map(|&(_, local)| HEXAHEDRON[local][axis]).sum();
                if settled[node] || sides != 0 || DVec3::from(slope).abs().max_position() != axis {
                    continue;
                }
                let before = std::mem::replace(&mut self.nodes[node], crossing);
                settled[node] = around[node].iter().all(|&(cell, _)| self.is_sound(cell));
                if !settled[node] {
                    self.nodes[node] = before;
                }
            }
        }
        for cell in &self.cells {
            for (&middle, [a, b]) in cell.nodes[8..].iter().zip(EDGES) {
                self.nodes[middle] = self.nodes[cell.nodes[a]].midpoint(self.nodes[cell.nodes[b]]);
            }
        }
    }

    /// Within this distance of a region, a point counts as inside.
    pub(super) fn tolerance(&self) -> f64 {
        1e-3 * self.size.min_element()
    }

    fn is_sound(&self, cell: usize) -> bool {
        let least = 0.25 * self.size.element_product() / 8.0;
        (0..8).all(|corner| self.map(cell, local(corner)).1.determinant() > least)
    }

    /// The place at local coordinates, and its derivative. Edges are straight, so corners suffice.
    pub(super) fn map(&self, cell: usize, at: DVec3) -> (DVec3, DMat3) {
        let (mut place, mut slope) = (DVec3::ZERO, DMat3::ZERO);
        for (corner, &node) in self.cells[cell].nodes[..8].iter().enumerate() {
            let (sign, node) = (local(corner) / 2.0, self.nodes[node]);
            let share = 0.5 + sign * at;
            let rate = sign * DVec3::new(share.y * share.z, share.x * share.z, share.x * share.y);
            place += node * share.element_product();
            slope += DMat3::from_cols(node * rate.x, node * rate.y, node * rate.z);
        }
        (place, slope)
    }

    pub(super) fn volume(&self, cell: usize) -> f64 {
        (0..8).map(|corner| self.map(cell, local(corner) / 3_f64.sqrt()).1.determinant()).sum()
    }

    /// The cell at or nearest a point, found from one close by, and the local coordinates there.
    pub(super) fn locate(&self, mut cell: usize, point: DVec3) -> (usize, DVec3) {
        let mut steps = 0;
        loop {
            let newton = |at: DVec3, _| {
                let (place, slope) = self.map(cell, at.clamp(DVec3::NEG_ONE, DVec3::ONE));
                at.clamp(DVec3::NEG_ONE, DVec3::ONE) + slope.inverse() * (point - place)
            };
            let at = (0..3).fold(DVec3::ZERO, newton);
            let mut past = (0..6).filter(|&face| at.dot(NORMALS[face].as_dvec3()) > 1.0 + 1e-6);
            match past.find_map(|face| self.cells[cell].beyond[face]) {
                Some(next) if steps < 6 => (cell, steps) = (next, steps + 1),
                _ => return (cell, at.clamp(DVec3::NEG_ONE, DVec3::ONE)),
            }
        }
    }

    /// Each cell and face that has nothing beyond it.
    pub(super) fn surface(&self) -> impl Iterator<Item = (usize, usize)> {
        let faces = (0..self.cells.len()).flat_map(|cell| (0..6).map(move |face| (cell, face)));
        faces.filter(|&(cell, face)| self.cells[cell].beyond[face].is_none())
    }
}

/// The local coordinates of a node.
pub(super) fn local(node: usize) -> DVec3 {
    IVec3::from(HEXAHEDRON[node]).as_dvec3()
}

/// The serendipity function of a node, at local coordinates.
pub(super) fn shape_function(node: usize, at: DVec3) -> f64 {
    let sign = local(node);
    let linear = (1.0 + sign * at).element_product();
    if node < 8 {
        linear * (sign.dot(at) - 2.0) / 8.0
    } else {
        linear * (1.0 - (at * (1.0 - sign.abs())).length_squared()) / 4.0
    }
}
