//! A large body in overlapping pieces, so that finding its fastest vibration takes little memory.
//!
//! That vibration is a few particles long, so a piece with the rest held still has it too.

use std::ops::Range;

use sinew_engine::Bonds;

/// The particles in a piece, before it overlaps others.
const SIZE: usize = 1 << 17;

/// Particles that are free to move, within all those that their forces depend on.
pub(super) struct Slab {
    pub free: Range<usize>,
    pub all: Range<usize>,
}

/// One slab of the whole body, unless it is large and its particles come in layers.
pub(super) fn slabs(bonds: &Bonds, count: usize) -> Vec<Slab> {
    let grown = |range: &Range<usize>| {
        let others = range.clone().flat_map(|i| bonds.of(i));
        others.fold(range.clone(), |hull, j| hull.start.min(j)..hull.end.max(j + 1))
    };
    let slab = |start: usize| {
        let free = grown(&(start..count.min(start + SIZE)));
        Slab { all: grown(&grown(&free)), free }
    };
    let slabs: Vec<Slab> = (0..count).step_by(SIZE).map(slab).collect();
    if slabs.iter().any(|slab| 2 * slab.all.len() > count) {
        return vec![Slab { free: 0..count, all: 0..count }];
    }
    slabs
}
