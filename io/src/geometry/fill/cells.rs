//! The cells that hold material, and the choice of those that become particles.

use std::cmp::Reverse;
use std::collections::VecDeque;

use glam::{DVec3, IVec3};

use super::grid::Grid;
use super::mask::{self, Contact, HALF};
use super::rows::{Rows, around};
use crate::geometry::groups::Groups;
use crate::geometry::scan::{Lines, Scanner};

/// Sub-cells that make a cell a particle if no half-full cell is next to it.
const THIN: u32 = 6;
/// How many cells away a crumb of material looks for a particle before it becomes one.
pub const CRUMB_REACH: i32 = 2;

#[derive(Debug, Clone, Copy)]
pub struct Cell {
    pub site: IVec3,
    pub mask: u64,
    pub is_particle: bool,
}

/// A solid sampled on a grid.
pub struct Cells {
    pub grid: Grid,
    /// In rows along x.
    pub cells: Vec<Cell>,
    rows: Rows,
    /// For each group of joined particles, one of its sites and its size.
    pub groups: Vec<(IVec3, usize)>,
}

impl Cells {
    pub fn sample(scanner: &Scanner, grid: Grid) -> Self {
        let cells = scan(scanner, &grid);
        let rows = Rows::new(0, grid.counts, cells.iter().map(|cell| cell.site));
        let mut sampled = Self { grid, cells, rows, groups: Vec::new() };
        sampled.give_thin_parts_particles();
        sampled.groups = sampled.tie_groups();
        sampled
    }

    pub fn particles(&self) -> impl Iterator<Item = &Cell> {
        self.cells.iter().filter(|cell| cell.is_particle)
    }

    fn at(&self, site: IVec3) -> Option<&Cell> {
        self.rows.get(site).map(|index| &self.cells[index as usize])
    }

    fn mask_at(&self, site: IVec3) -> u64 {
        self.at(site).map_or(0, |cell| cell.mask)
    }

    pub fn particle_at(&self, site: IVec3) -> Option<&Cell> {
        self.at(site).filter(|cell| cell.is_particle)
    }

    pub fn particles_around(&self, site: IVec3, reach: i32) -> impl Iterator<Item = &Cell> {
        around(site, reach).filter_map(|site| self.particle_at(site))
    }

    /// Whether material leads from a piece of the cell at `site` to an adjacent cell.
    pub fn reaches(&self, site: IVec3, piece: u64, other: &Cell) -> bool {
        let material = |site| self.mask_at(site);
        mask::linked((site, piece), (other.site, other.mask), Contact::Corner, material)
    }

    fn give_thin_parts_particles(&mut self) {
        let mut rest: Vec<usize> =
            (0..self.cells.len()).filter(|&index| !self.cells[index].is_particle).collect();
        rest.sort_by_key(|&index| Reverse(self.cells[index].mask.count_ones()));
        let alone = |this: &Self, index: usize, reach| {
            this.particles_around(this.cells[index].site, reach).next().is_none()
        };
        let orphans: Vec<usize> = rest.iter().copied().filter(|&i| alone(self, i, 1)).collect();
        for &index in &orphans {
            self.cells[index].is_particle = self.cells[index].mask.count_ones() >= THIN;
        }
        for index in orphans {
            self.cells[index].is_particle |= alone(self, index, CRUMB_REACH);
        }
        for index in rest {
            let cell = self.cells[index];
            self.cells[index].is_particle = cell.is_particle || self.is_bridge(&cell);
        }
    }

    /// Where material leads from one group of particles to another through cells that have none,
    /// gives particles to the shortest such path. Returns the groups that are left.
    fn tie_groups(&mut self) -> Vec<(IVec3, usize)> {
        let count = self.cells.len() as u32;
        let mut groups = Groups::new(count as usize);
        let is_particle = |this: &Self, index: u32| this.cells[index as usize].is_particle;
        let earlier: Vec<IVec3> = around(IVec3::ZERO, 1).take(13).collect();
        for (cell, index) in self.cells.iter().zip(0..).filter(|(cell, _)| cell.is_particle) {
            // The nearest come last in the list, and are the quickest to test.
            for other in earlier.iter().rev().filter_map(|&step| self.rows.get(cell.site + step)) {
                if is_particle(self, other)
                    && groups.root(other) != groups.root(index)
                    && self.joined(index, other)
                {
                    groups.merge(index, other);
                }
            }
        }
        let sizes = self.sizes(&mut groups);
        if sizes.len() < 2 {
            return sizes;
        }
        // Every group spreads through the emptier cells at once, until it meets another.
        let mut reached_from: Vec<_> =
            (0..count).map(|i| is_particle(self, i).then_some(i)).collect();
        let mut queue: VecDeque<u32> = reached_from.iter().flatten().copied().collect();
        while let Some(index) = queue.pop_front() {
            for site in around(self.cells[index as usize].site, 1) {
                let Some(other) = self.rows.get(site) else { continue };
                if groups.root(other) == groups.root(index) || !self.joined(index, other) {
                    continue;
                }
                groups.merge(index, other);
                if reached_from[other as usize].is_none() {
                    reached_from[other as usize] = Some(index);
                    queue.push_back(other);
                    continue;
                }
                for mut on_path in [index, other] {
                    while !is_particle(self, on_path) {
                        self.cells[on_path as usize].is_particle = true;
                        on_path = reached_from[on_path as usize].unwrap_or(on_path);
                    }
                }
            }
        }
        self.sizes(&mut groups)
    }

    fn joined(&self, a: u32, b: u32) -> bool {
        let [a, b] = [a, b].map(|index| &self.cells[index as usize]);
        mask::joined((a.site, a.mask), (b.site, b.mask), |site| self.mask_at(site))
    }

    fn sizes(&self, groups: &mut Groups) -> Vec<(IVec3, usize)> {
        let mut sizes = vec![0_u32; self.cells.len()];
        for (cell, index) in self.cells.iter().zip(0..) {
            sizes[groups.root(index) as usize] += u32::from(cell.is_particle);
        }
        let roots = self.cells.iter().zip(sizes).filter(|(_, size)| *size > 0);
        roots.map(|(cell, size)| (cell.site, size as usize)).collect()
    }

    /// Whether a cell's material is the only tie between particles on different sides of it, as
    /// at the root of a tendon. Merged into one of them, it would leave the other hanging free.
    fn is_bridge(&self, cell: &Cell) -> bool {
        let near: Vec<&Cell> = self.particles_around(cell.site, 1).collect();
        let mut sides = Groups::new(near.len());
        for (a, b) in (0..near.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            if (near[a].site - near[b].site).abs().max_element() == 1 {
                sides.merge(a as u32, b as u32);
            }
        }
        let sides: Vec<u32> = (0..near.len() as u32).map(|index| sides.root(index)).collect();
        sides.iter().any(|&side| side != 0)
            && mask::pieces(cell.mask, Contact::Corner).any(|piece| {
                let reached = |index: &usize| self.reaches(cell.site, piece, near[*index]);
                let mut tied = (0..near.len()).filter(reached).map(|index| sides[index]);
                tied.next().is_some_and(|first| tied.any(|side| side != first))
            })
    }
}

/// The four samples of a cell that lie in one plane of z, repeated along y as scan lines.
struct Plane<'a> {
    grid: &'a Grid,
    /// Each sample's bit and its place in the unit cell, in order of y.
    samples: Vec<(u32, DVec3)>,
}

impl Lines for Plane<'_> {
    fn first_from(&self, y: f64) -> u32 {
        let rows = f64::from(self.grid.counts.y);
        let y = ((y - self.grid.origin.y) / self.grid.cell.y).clamp(0.0, rows);
        let row = y as u32;
        let below = self.samples.iter().filter(|(_, at)| at.y < y - f64::from(row)).count();
        4 * row + below as u32
    }

    fn y(&self, line: u32) -> f64 {
        let within = self.samples[line as usize % 4].1.y;
        self.grid.origin.y + (f64::from(line / 4) + within) * self.grid.cell.y
    }
}

/// A line toggles its bit in the cell where it enters the material and in the one where it
/// leaves, and a running exclusive-or along each row gives the masks. Empty space costs nothing.
fn scan(scanner: &Scanner, grid: &Grid) -> Vec<Cell> {
    let planes: Vec<Plane> = (0..16)
        .map(|plane| {
            let all = (0..64).map(|bit| (bit, mask::sample(bit)));
            Plane { grid, samples: all.filter(|(_, at)| (16.0 * at.z) as u32 == plane).collect() }
        })
        .collect();
    let mut sweep = scanner.sweep();
    let (mut cells, mut toggles) = (Vec::new(), Vec::new());
    for z in 0..grid.counts.z {
        toggles.clear();
        for plane in &planes {
            let height = grid.origin.z + (f64::from(z) + plane.samples[0].1.z) * grid.cell.z;
            sweep.plane(height, plane, |span| {
                let (bit, at) = plane.samples[span.line as usize % 4];
                toggles.extend([span.from, span.to].map(|x| {
                    let x = ((x - grid.origin.x) / grid.cell.x - at.x).ceil() as i32;
                    (span.line as i32 / 4, x.clamp(0, grid.counts.x), bit)
                }));
            });
        }
        toggles.sort_unstable_by_key(|&(y, x, _)| i64::from(y) << 32 | i64::from(x));
        let mut mask = 0_u64;
        for pair in toggles.windows(2) {
            let ((y, from, bit), (_, to, _)) = (pair[0], pair[1]);
            mask ^= 1 << bit;
            if mask != 0 {
                let is_particle = mask.count_ones() >= HALF;
                cells.extend((from..to).map(|x| Cell {
                    site: IVec3::new(x, y, z),
                    mask,
                    is_particle,
                }));
            }
        }
    }
    cells
}
