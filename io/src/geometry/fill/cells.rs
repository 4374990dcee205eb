//! The cells that hold material, and the choice of those that become particles.

use std::cmp::Reverse;

use glam::{DVec3, IVec3};

use super::grid::Grid;
use super::mask::{self, Contact};
use super::rows::{Rows, around};
use crate::geometry::groups::Groups;
use crate::geometry::scan::{Lines, Scanner};

/// Sub-cells that make a cell a particle wherever it is.
pub const HALF: u32 = 32;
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
}

impl Cells {
    pub fn sample(scanner: &Scanner, grid: Grid) -> Self {
        let cells = scan(scanner, &grid);
        let rows = Rows::new(0, grid.counts, cells.iter().map(|cell| cell.site));
        let mut sampled = Self { grid, cells, rows };
        sampled.give_thin_parts_particles();
        sampled
    }

    pub fn particles(&self) -> impl Iterator<Item = &Cell> {
        self.cells.iter().filter(|cell| cell.is_particle)
    }

    fn at(&self, site: IVec3) -> Option<&Cell> {
        self.rows.get(site).map(|index| &self.cells[index as usize])
    }

    pub fn particle_at(&self, site: IVec3) -> Option<&Cell> {
        self.at(site).filter(|cell| cell.is_particle)
    }

    pub fn particles_around(&self, site: IVec3, reach: i32) -> impl Iterator<Item = &Cell> {
        around(site, reach).filter_map(|site| self.particle_at(site))
    }

    /// Whether material leads from a piece of the cell at `site` to an adjacent cell.
    pub fn reaches(&self, site: IVec3, piece: u64, other: &Cell) -> bool {
        let material = |site| self.at(site).map_or(0, |cell| cell.mask);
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
