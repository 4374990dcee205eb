//! The bonds of a chunk, with their values.

use std::ops::Range;

use glam::Vec3;

use super::lattice::Lattice;
use super::layout::{Chunk, Layout, lanes_of};
use super::lists::{Form, Lists, Slot};
use super::store::Aligned;
use crate::particles::BodyInfo;

#[derive(Default)]
pub struct Bonded {
    pub lists: Lists,
    /// For each component of each bond field, and at least one.
    pub values: Vec<Values>,
}

/// A register for each slot, which is zero in the lanes without a bond. Tiles with equal values
/// share them, so that those of a lattice's interior stay in the nearest cache.
pub struct Values {
    pub numbers: Aligned,
    /// Where each tile's numbers start.
    pub starts: Vec<u32>,
}

impl Bonded {
    /// The bonds of the chunk's body, with every value zero.
    pub fn new(
        chunk: &Chunk,
        (body, lattice): (&BodyInfo, &Lattice),
        layout: &Layout,
        components: usize,
    ) -> Self {
        let (Some(bonds), first) = (body.bonds(), body.ids().start) else { return Self::default() };
        let (mut lists, mut shared, mut distinct) = (Lists::default(), Vec::new(), Vec::new());
        for tile in chunk.tiles.clone() {
            shared.clear();
            for (lane, place) in layout.members(tile) {
                let others = bonds.of(layout.id(place) - first);
                let places = others.map(|other| layout.places[first + other]);
                shared.extend(places.map(|base| Slot::new(base, 1 << lane)));
            }
            lists.push(layout.place(tile), &mut shared, layout.lanes);
            let rest = |place: usize| body.rest()[layout.id(place) - first];
            sort_into_runs(&mut lists, layout.place(tile), lattice, rest);
            lists.share_last(&mut distinct);
        }
        lists.slots.shrink_to_fit();
        let zeros = vec![0.0; lists.spans().last().map_or(0, |span| span.end) * layout.lanes];
        let values =
            (0..components.max(1)).map(|_| Values::pack(&zeros, &lists, layout.lanes)).collect();
        Self { lists, values }
    }

    /// Lets `change` see some components, each with a register of its own for every slot.
    pub fn open(
        &mut self,
        components: Range<usize>,
        lanes: usize,
        change: impl FnOnce(&Lists, &mut [Vec<f32>]),
    ) {
        let Self { lists, values } = self;
        let Some(values) = values.get_mut(components) else { return };
        let mut open: Vec<_> = values.iter().map(|values| values.unpack(lists, lanes)).collect();
        change(lists, &mut open);
        for (values, numbers) in values.iter_mut().zip(open) {
            *values = Values::pack(&numbers, lists, lanes);
        }
    }
}

/// Sorts the last tile's slots that follow the lattice by the axes along which they have no extent.
fn sort_into_runs(
    lists: &mut Lists,
    first_place: usize,
    lattice: &Lattice,
    rest: impl Fn(usize) -> Vec3,
) {
    let Some(tile) = lists.tiles.last_mut() else { return };
    let slots = &mut lists.slots[tile.slots()];
    if tile.form != Form::Consecutive || slots.len() > u8::MAX.into() {
        return;
    }
    let with_run = |slot: &Slot| {
        let base = slot.base.wrapping_add(first_place as u32) as usize;
        let step = |lane| lattice.step(rest(base + lane) - rest(first_place + lane));
        match lanes_of(slot.mask).map(step).reduce(|all, own| all.filter(|_| all == own)) {
            Some(Some(step)) => (step.flat_axes().wrapping_sub(1), Slot { step, ..*slot }),
            _ => (u8::MAX, *slot),
        }
    };
    let mut sorted: Vec<_> = slots.iter().map(with_run).collect();
    sorted.sort_by_key(|&(run, _)| run);
    slots.iter_mut().zip(&sorted).for_each(|(slot, sorted)| *slot = sorted.1);
    if sorted.first().is_some_and(|&(run, _)| run < 6) {
        let end = |run| sorted.partition_point(|other| other.0 <= run).max(1) as u8;
        tile.runs = [0, 1, 2, 3, 4, 5].map(end);
    }
}

impl Values {
    fn pack(numbers: &[f32], lists: &Lists, lanes: usize) -> Self {
        let (mut kept, mut distinct) = (Vec::new(), Vec::<Range<usize>>::new());
        let start = |range: Range<usize>| {
            let own = &numbers[range.start * lanes..range.end * lanes];
            let equals = |other: &[f32]| {
                other.len() == own.len()
                    && other.iter().zip(own).all(|(a, b)| a.to_bits() == b.to_bits())
            };
            if let Some(earlier) = distinct.iter().find(|&range| equals(&kept[range.clone()])) {
                return earlier.start as u32;
            }
            distinct.push(kept.len()..kept.len() + own.len());
            kept.extend_from_slice(own);
            (kept.len() - own.len()) as u32
        };
        let starts = lists.spans().map(start).collect();
        let mut numbers = Aligned::new(kept.len());
        numbers.get_mut()[..kept.len()].copy_from_slice(&kept);
        Self { numbers, starts }
    }

    fn unpack(&self, lists: &Lists, lanes: usize) -> Vec<f32> {
        let mut numbers = Vec::new();
        for (tile, &start) in lists.tiles.iter().zip(&self.starts) {
            let own = &self.numbers.get()[start as usize..];
            numbers.extend_from_slice(&own[..tile.slots().len() * lanes]);
        }
        numbers
    }
}
