//! The hashed grid from which neighbour lists are built.

use fearless_simd::prelude::*;
use glam::{IVec3, Vec3};

use super::isa::Vectorised;
use super::layout::{Chunk, Layout};
use super::lists::{Lists, Slot};
use crate::search::{MAX_NEIGHBOURS, Search};

/// The places of particles, sorted by the hash of their cell. Cells that share a bucket only bring
/// more candidates, which the distance then rules out.
#[derive(Default)]
pub struct Grid {
    starts: Vec<u32>,
    sorted: Vec<(u32, Vec3)>,
    per_length: f64,
    reach: f32,
}

/// The three columns of [`POSITION`](crate::search::POSITION).
pub type Positions<'a> = [&'a [f32]; 3];

fn position([x, y, z]: Positions, place: usize) -> Vec3 {
    Vec3::new(x[place], y[place], z[place])
}

impl Grid {
    /// Counts, scans and sorts.
    pub fn build(&mut self, search: Search, places: impl Iterator<Item = usize>, at: Positions) {
        (self.per_length, self.reach) = (1.0 / search.cell(), search.reach() as f32);
        let places: Vec<_> = places.map(|place| place as u32).collect();
        self.starts.clear();
        self.starts.resize((places.len() / 2).next_power_of_two().max(4) + 1, 0);
        let bucket = |&place: &u32| self.bucket(self.cell(position(at, place as usize))) as u32;
        let buckets: Vec<_> = places.iter().map(bucket).collect();
        buckets.iter().for_each(|&bucket| self.starts[bucket as usize] += 1);
        let mut total = 0;
        for start in &mut self.starts {
            total += *start;
            *start = total;
        }
        self.sorted.resize(places.len(), (0, Vec3::ZERO));
        for (&place, &bucket) in places.iter().zip(&buckets).rev() {
            let start = &mut self.starts[bucket as usize];
            *start -= 1;
            self.sorted[*start as usize] = (place, position(at, place as usize));
        }
    }

    #[inline(always)]
    fn cell(&self, position: Vec3) -> IVec3 {
        // The shift makes the numbers positive, so that the cast rounds down.
        (position.as_dvec3() * self.per_length + f64::from(1 << 30)).as_ivec3()
    }

    /// Cells along x have consecutive buckets, so that a tile's candidates lie in few stretches of
    /// memory. The number of buckets is a power of two.
    #[inline(always)]
    fn bucket(&self, cell: IVec3) -> usize {
        let ([x, y, z], buckets) = (cell.as_uvec3().to_array(), self.starts.len() - 1);
        let hash = y.wrapping_mul(0xd816_3841).wrapping_add(z.wrapping_mul(0xcb1a_b31f));
        let row = (u64::from(hash) * buckets as u64) >> 32;
        (row + u64::from(x)) as usize & (buckets - 1)
    }
}

/// Lists the neighbours of a chunk, testing each candidate against a whole tile at once.
pub struct Listing<'a> {
    pub grid: &'a Grid,
    pub layout: &'a Layout,
    pub chunk: &'a Chunk,
    pub positions: Positions<'a>,
    pub lists: &'a mut Lists,
    /// The place of a particle that has too many neighbours. The lists are then unfinished.
    pub crowded: &'a mut Option<usize>,
}

impl Vectorised for Listing<'_> {
    #[inline(always)]
    fn run<S: Simd>(self) {
        let Self { grid, layout, chunk, positions, lists, crowded } = self;
        let (simd, lanes) = (super::wide::token::<S>(), layout.lanes);
        let (mut cells, mut buckets, mut found) = (Vec::new(), Vec::new(), Vec::new());
        lists.clear();
        for tile in chunk.tiles.clone() {
            cells.clear();
            for (_, place) in layout.members(tile) {
                let cell = grid.cell(position(positions, place));
                if !cells.contains(&cell) {
                    cells.push(cell);
                }
            }
            buckets.clear();
            for (index, &cell) in cells.iter().enumerate() {
                for offset in 0..27 {
                    let near =
                        cell.wrapping_add(IVec3::new(offset % 3, offset / 3 % 3, offset / 9) - 1);
                    let apart =
                        near.wrapping_sub(cells[index.saturating_sub(1)]).wrapping_add(IVec3::ONE);
                    if index == 0 || apart.as_uvec3().max_element() > 2 {
                        buckets.push(grid.bucket(near) as u32);
                    }
                }
            }
            buckets.sort_unstable();
            buckets.dedup();

            let first = layout.place(tile);
            let x = S::f32s::from_slice(simd, &positions[0][first..first + lanes]);
            let y = S::f32s::from_slice(simd, &positions[1][first..first + lanes]);
            let z = S::f32s::from_slice(simd, &positions[2][first..first + lanes]);
            let mut count = 0;
            for &bucket in &buckets {
                let [start, end] = [bucket, bucket + 1].map(|at| grid.starts[at as usize] as usize);
                found.resize(found.len().max(count + end - start), Slot::new(0, 0));
                for &(base, other) in &grid.sorted[start..end] {
                    let (dx, dy, dz) = (x - other.x, y - other.y, z - other.z);
                    let near =
                        dz.mul_add(dz, dy.mul_add(dy, dx * dx)).simd_lt(grid.reach * grid.reach);
                    let itself = 1_u32 << (base as usize).wrapping_sub(first).min(16);
                    let mask = near.to_bitmask() as u16 & layout.occupied[tile] & !(itself as u16);
                    found[count] = Slot::new(base, mask);
                    count += usize::from(mask != 0);
                }
            }
            found.truncate(count);
            let (lane, longest) = lists.push(first, &mut found, lanes);
            if longest > MAX_NEIGHBOURS {
                *crowded = Some(first + lane);
                return lists.clear();
            }
        }
    }
}
