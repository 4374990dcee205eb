//! Where each particle lives in the CPU's columns.
//!
//! Particles are computed a tile at a time, one in each lane of a register. If a tile is part of a
//! lattice row, its particles' k-th neighbours are consecutive too, and one load fetches them. So
//! rows start on a new tile, and the lanes left over stay empty, unless all rows are equally long
//! and so have their neighbours equally far away. Other points are ordered so that
//! each tile is compact, and its particles share most of their neighbours.
//!
//! Memory comes in blocks, each with a stretch of every column. The components of a field are then
//! a constant apart, and one register addresses them all. A particle's *place* is the index of its
//! number in the first column.

use std::ops::Range;

use glam::Vec3;

use crate::particles::{BodyId, BodyInfo};

/// The id of an empty lane.
pub const EMPTY: u32 = u32::MAX;

/// The lanes in a block.
const BLOCK: usize = 4096;
/// From one column of a block to the next. The zeros between them are what a load finds beyond
/// either end. Five cache lines of them spread a neighbourhood over the cache's sets; with one, the
/// columns of neighbouring rows evict each other, and a solid's forces take half as long again.
pub const STRIDE: usize = BLOCK + 80;

/// Tiles of one body and one block, which one thread computes at a time.
pub struct Chunk {
    pub body: BodyId,
    pub tiles: Range<usize>,
    pub groups: Range<usize>,
    pub work: Vec<Work>,
}

/// A tile's position in its chunk, and its occupied lanes.
pub type Work = (u16, u16);

pub struct Layout {
    pub lanes: usize,
    /// The numbers in a block.
    pub block_size: usize,
    /// The id in each lane of each tile, rising along it. The first tile is empty, so that a load of consecutive
    /// places that includes any particle stays within the memory.
    pub ids: Vec<u32>,
    /// The place of each id.
    pub places: Vec<u32>,
    /// The occupied lanes of each tile.
    pub occupied: Vec<u16>,
    /// The fewer the threads, the longer they are, since each costs a call of every kernel.
    pub chunks: Vec<Chunk>,
    /// The tiles in a group, which a reduction adds up first. A chunk has whole groups. They depend on
    /// the particles alone, so that sums do not depend on the number of threads.
    pub group: usize,
}

impl Layout {
    pub fn new(bodies: &[BodyInfo], lanes: usize, columns: usize, threads: usize) -> Self {
        let count = bodies.last().map_or(0, |body| body.ids().end);
        let group = (count / 16).next_power_of_two().clamp(64, 512) / lanes;
        let chunk_tiles = (count / (16 * threads)).next_power_of_two().min(2048) / lanes;
        let chunk_tiles = chunk_tiles.max(group);
        let (mut ids, mut chunks) = (vec![EMPTY; lanes], Vec::new());
        for body in bodies {
            let (mut start, first) = (ids.len() / lanes, body.ids().start);
            let rows = rows(body.rest());
            if 3 * rows.len() <= body.rest().len() {
                let are_alike = rows.iter().all(|row| row.len() == rows[0].len());
                for row in rows {
                    let fits = ids.len() % lanes + row.len() <= lanes;
                    if !are_alike && !fits {
                        ids.resize(ids.len().next_multiple_of(lanes), EMPTY);
                    }
                    ids.extend(row.map(|index| (first + index) as u32));
                }
            } else {
                let mut order: Vec<_> = (0..body.rest().len()).collect();
                cluster(&mut order, body.rest(), lanes);
                ids.extend(order.into_iter().map(|index| (first + index) as u32));
            }
            ids.resize(ids.len().next_multiple_of(lanes), EMPTY);
            while start < ids.len() / lanes {
                let block_end = (start + 1).next_multiple_of(BLOCK / lanes);
                let end = (start + chunk_tiles).min(block_end).min(ids.len() / lanes);
                let work = (0..).zip(ids[start * lanes..end * lanes].chunks(lanes).map(mask));
                let first = chunks.last().map_or(0, |chunk: &Chunk| chunk.groups.end);
                let groups = first..first + (end - start).div_ceil(group);
                let (body, work) = (body.id(), work.collect());
                chunks.push(Chunk { body, tiles: start..end, groups, work });
                start = end;
            }
        }
        ids.shrink_to_fit();
        let occupied = ids.chunks(lanes).map(mask).collect();
        let (block_size, places) = (columns * STRIDE, vec![0; count]);
        let mut layout = Self { lanes, block_size, ids, places, occupied, chunks, group };
        for (at, &id) in layout.ids.iter().enumerate().filter(|&(_, &id)| id != EMPTY) {
            layout.places[id as usize] = (layout.place(at / lanes) + at % lanes) as u32;
        }
        layout
    }

    pub fn blocks(&self) -> usize {
        self.ids.len().div_ceil(BLOCK)
    }

    /// The place of a tile's first lane.
    #[inline]
    pub fn place(&self, tile: usize) -> usize {
        tile * self.lanes / BLOCK * self.block_size + tile * self.lanes % BLOCK
    }

    /// The tile and the lane of a place.
    pub fn tile(&self, place: usize) -> (usize, usize) {
        let at = place / self.block_size * BLOCK + place % self.block_size;
        (at / self.lanes, at % self.lanes)
    }

    pub fn id(&self, place: usize) -> usize {
        let (tile, lane) = self.tile(place);
        self.ids[tile * self.lanes + lane] as usize
    }

    /// The places of a tile's particles, with their lanes.
    #[inline]
    pub fn members(&self, tile: usize) -> impl Iterator<Item = (usize, usize)> {
        let first = self.place(tile);
        lanes_of(self.occupied[tile]).map(move |lane| (lane, first + lane))
    }
}

fn mask(tile: &[u32]) -> u16 {
    tile.iter().rfold(0, |mask, &id| mask << 1 | u16::from(id != EMPTY))
}

/// The positions of the bits that are set.
#[inline]
pub fn lanes_of(mut mask: u16) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// The runs of points that follow each other by about the most common step.
fn rows(points: &[Vec3]) -> Vec<Range<usize>> {
    let median = |axis: usize| {
        let mut steps: Vec<_> = points.windows(2).map(|pair| (pair[1] - pair[0])[axis]).collect();
        let middle = steps.len() / 2;
        if steps.is_empty() { 0.0 } else { *steps.select_nth_unstable_by(middle, f32::total_cmp).1 }
    };
    let step = Vec3::new(median(0), median(1), median(2));
    let mut start = 0;
    let rows = points.chunk_by(|a, b| (b - a - step).length() < 0.7 * step.length());
    rows.map(|row| {
        start += row.len();
        start - row.len()..start
    })
    .collect()
}

/// Halves the points along their longest side until each part is a tile.
fn cluster(order: &mut [usize], points: &[Vec3], lanes: usize) {
    if order.len() <= lanes {
        return order.sort_unstable();
    }
    let grow = |(low, high): (Vec3, Vec3), &i: &usize| (low.min(points[i]), high.max(points[i]));
    let (low, high) = order.iter().fold((Vec3::MAX, Vec3::MIN), grow);
    let (axis, middle) = ((high - low).max_position(), (order.len() / 2).next_multiple_of(lanes));
    order.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]));
    let (before, after) = order.split_at_mut(middle);
    cluster(before, points, lanes);
    cluster(after, points, lanes);
}
