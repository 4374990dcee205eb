//! Where each particle lives in the CPU's columns.
//!
//! Particles are computed a tile at a time, one in each lane of a register. If a tile is part of a
//! lattice row, its particles' k-th neighbours are consecutive too, and one load fetches them. So
//! rows start on a new tile, and the lanes left over stay empty. Other points are ordered so that
//! each tile is compact, and its particles share most of their neighbours.

use std::ops::Range;

use glam::Vec3;

use crate::particles::{BodyId, BodyInfo};

/// The id of an empty lane.
pub const EMPTY: u32 = u32::MAX;

/// Tiles of one body that one thread computes at a time.
pub struct Chunk {
    pub body: BodyId,
    pub tiles: Range<usize>,
}

pub struct Layout {
    pub lanes: usize,
    /// The id at each place. The first and last tile are empty, so that a load of consecutive
    /// places that includes any particle stays within the column.
    pub ids: Vec<u32>,
    /// The place of each id.
    pub places: Vec<u32>,
    /// The occupied lanes of each tile.
    pub occupied: Vec<u16>,
    /// They depend on the particles alone, so that sums do not depend on the number of threads.
    pub chunks: Vec<Chunk>,
}

impl Layout {
    pub fn new(bodies: &[BodyInfo], lanes: usize) -> Self {
        let count = bodies.last().map_or(0, |body| body.ids().end);
        let chunk_tiles = (count / 16).clamp(64, 512) / lanes;
        let (mut ids, mut chunks) = (vec![EMPTY; lanes], Vec::new());
        for body in bodies {
            let (start, first) = (ids.len() / lanes, body.ids().start);
            let rows = rows(body.rest());
            if 3 * rows.len() <= body.rest().len() {
                for row in rows {
                    if ids.len() % lanes + row.len() % lanes > lanes || row.len() >= lanes {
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
            let end = ids.len() / lanes;
            chunks.extend(
                (start..end).step_by(chunk_tiles).map(|tile| Chunk {
                    body: body.id(),
                    tiles: tile..end.min(tile + chunk_tiles),
                }),
            );
        }
        ids.resize(ids.len() + lanes, EMPTY);
        ids.shrink_to_fit();
        let mut places = vec![0; count];
        for (place, &id) in ids.iter().enumerate().filter(|&(_, &id)| id != EMPTY) {
            places[id as usize] = place as u32;
        }
        let mask =
            |tile: &[u32]| tile.iter().rfold(0, |mask, &id| mask << 1 | u16::from(id != EMPTY));
        let occupied = ids.chunks(lanes).map(mask).collect();
        Self { lanes, ids, places, occupied, chunks }
    }

    /// The places of a tile's particles, with their lanes.
    pub fn members(&self, tile: usize) -> impl Iterator<Item = (usize, usize)> {
        lanes_of(self.occupied[tile]).map(move |lane| (lane, tile * self.lanes + lane))
    }
}

/// The positions of the bits that are set.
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
        return;
    }
    let grow = |(low, high): (Vec3, Vec3), &i: &usize| (low.min(points[i]), high.max(points[i]));
    let (low, high) = order.iter().fold((Vec3::MAX, Vec3::MIN), grow);
    let (axis, middle) = ((high - low).max_position(), (order.len() / 2).next_multiple_of(lanes));
    order.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]));
    let (before, after) = order.split_at_mut(middle);
    cluster(before, points, lanes);
    cluster(after, points, lanes);
}
