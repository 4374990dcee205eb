//! Which frames and particles a page has room for.

use std::collections::HashMap;
use std::ops::Range;

use glam::DVec3;

use crate::run::RestParticles;

/// Frames are dropped before particles, down to about this many.
const FEWEST_FRAMES: usize = 40;
/// As many as a laptop's browser moves smoothly.
const MOST_PARTICLES: usize = 200_000;
const MOST_FRAMES: usize = 2000;
/// What a particle takes once: its place at rest, its size and its regions.
const REST_BYTES: usize = 17;
/// What a column takes in each frame beside its values: its range, and its share of the markup.
const COLUMN_BYTES: usize = 24;

pub(super) struct Thinned {
    pub(super) frames: Vec<usize>,
    /// The ids that are kept in each body.
    pub(super) bodies: Vec<Vec<usize>>,
    /// The bytes in a field's value. Displacements always have two.
    pub(super) depth: usize,
}

impl Thinned {
    /// Fits `frames` frames, each with displacements and `columns` columns, into `room` bytes.
    pub(super) fn new(rest: &RestParticles, frames: usize, columns: usize, room: usize) -> Self {
        let count = rest.positions.len();
        let frame = |count: usize, depth: usize| {
            count * (6 + columns * depth) + (3 + columns) * COLUMN_BYTES
        };
        let fitting = |count: usize, depth| {
            (room.saturating_sub(count * REST_BYTES) / frame(count, depth)).min(MOST_FRAMES)
        };
        let wanted = fitting(count.min(MOST_PARTICLES), 1).max(FEWEST_FRAMES);
        let frames = evenly(frames, wanted);
        let room_for_values = room.saturating_sub(frames.len() * frame(0, 1));
        let each = REST_BYTES + frames.len() * (6 + columns);
        let most = (room_for_values / each).min(MOST_PARTICLES);
        let share = |ids: &Range<usize>| (ids.len() as f64 * most as f64 / count as f64) as usize;
        let bodies = rest.bodies.iter().map(|(_, ids)| spread(rest, ids.clone(), share(ids)));
        let bodies: Vec<_> = bodies.collect();
        let roomy = fitting(bodies.iter().map(Vec::len).sum(), 2) >= frames.len();
        Self { frames, bodies, depth: if roomy { 2 } else { 1 } }
    }
}

/// At most `most` of `count` things, at a constant stride, with the first and the last.
pub(super) fn evenly(count: usize, most: usize) -> Vec<usize> {
    let Some(last) = count.checked_sub(1) else { return Vec::new() };
    (0..last).step_by(last.div_ceil(most.max(2) - 1).max(1)).chain([last]).collect()
}

/// At most `most` particles, or eight: the one nearest to the middle of each cell of a grid. Taking
/// every so many ids would leave stripes in a lattice.
fn spread(rest: &RestParticles, ids: Range<usize>, most: usize) -> Vec<usize> {
    let most = most.max(8);
    if ids.len() <= most {
        return ids.collect();
    }
    let origin = rest.positions[ids.start];
    let mut cell = (rest.sizes[ids.clone()].iter().sum::<f64>() / most as f64).cbrt().max(1e-30);
    loop {
        let mut nearest = HashMap::new();
        for id in ids.clone() {
            let at: DVec3 = (rest.positions[id] - origin) / cell;
            let candidate = (at.distance_squared(at.round()), id);
            let best = nearest.entry(at.round().as_i64vec3()).or_insert(candidate);
            if candidate.0 < best.0 {
                *best = candidate;
            }
        }
        if nearest.len() <= most {
            let mut kept: Vec<_> = nearest.into_values().map(|(_, id)| id).collect();
            kept.sort_unstable();
            return kept;
        }
        cell *= 1.02 * (nearest.len() as f64 / most as f64).cbrt();
    }
}
