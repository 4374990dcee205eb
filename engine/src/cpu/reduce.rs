//! Reductions over a body: lane by lane within a group of tiles, and then over the groups in order.
//!
//! A *part* holds the bits of what one group makes of one number, as an `f64`.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::store::Store;
use super::sweep::Line;
use crate::graph::Pass;
use crate::particles::BodyId;

/// How many numbers a pass reduces.
pub fn numbers(pass: &Pass) -> usize {
    pass.recording.reduction_offset(pass.reductions().len())
}

/// Lets `sweep` take one group into the shares of a pass's reductions, and stores its parts.
pub fn group(
    pass: &Pass,
    (shares, lanes): (&mut [Line], usize),
    parts: &[AtomicU64],
    sweep: impl FnOnce(&mut [Line]),
) {
    let reduced = || pass.reductions().iter().flat_map(|(f, by)| (0..f.width()).map(move |_| by));
    for (by, share) in reduced().zip(&mut *shares) {
        *share = Line([by.identity() as f32; 16]);
    }
    sweep(shares);
    for ((by, Line(share)), part) in reduced().zip(&*shares).zip(parts) {
        let lanes = share[..lanes].iter().map(|&lane| f64::from(lane));
        part.store(lanes.fold(by.identity(), |a, b| by.combine(a, b)).to_bits(), Relaxed);
    }
}

/// Sets a body's reduced fields from the parts, of which each group's start `stride` after the last's.
pub fn finish(
    store: &mut Store,
    (pass, body): (&Pass, BodyId),
    parts: &[AtomicU64],
    stride: usize,
) {
    let chunks = &store.layout.chunks;
    let own = &chunks
        [chunks.partition_point(|c| c.body < body)..chunks.partition_point(|c| c.body <= body)];
    let groups = own.first().zip(own.last()).map_or(0..0, |(a, b)| a.groups.start..b.groups.end);
    let mut position = 0;
    for (field, by) in pass.reductions() {
        let start = store.row_index(body, field);
        for number in &mut store.rows[start..start + field.width()] {
            let parts = groups.clone().map(|group| parts[group * stride + position].load(Relaxed));
            *number = parts.map(f64::from_bits).fold(by.identity(), |a, b| by.combine(a, b)) as f32;
            position += 1;
        }
    }
}
