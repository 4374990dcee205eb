//! The bonds of a chunk, with their values.

use std::ops::Range;

use glam::Vec3;

use super::layout::{Chunk, Layout, lanes_of};
use super::lists::{Form, Lists, Slot};
use super::store::Aligned;
use crate::particles::BodyInfo;

#[derive(Default)]
pub struct Bonded {
    pub lists: Lists,
    /// For each component of each bond field.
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
    pub fn new(chunk: &Chunk, body: &BodyInfo, layout: &Layout, components: usize) -> Self {
        let (Some(bonds), first) = (body.bonds(), body.ids().start) else { return Self::default() };
        let (mut lists, mut shared) = (Lists::default(), Vec::new());
        for tile in chunk.tiles.clone() {
            shared.clear();
            for (lane, place) in layout.members(tile) {
                let others = bonds.of(layout.id(place) - first);
                let places = others.map(|other| layout.places[first + other]);
                shared.extend(places.map(|base| Slot::new(base, 1 << lane)));
            }
            lists.push(&mut shared, layout.lanes);
            let rest = |place: usize| body.rest()[layout.id(place) - first];
            mark_flat_axes(&mut lists, layout.place(tile), rest);
        }
        lists.slots.shrink_to_fit();
        let zeros = vec![0.0; lists.slots.len() * layout.lanes];
        let values = (0..components).map(|_| Values::pack(&zeros, &lists, layout.lanes)).collect();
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

/// Marks the last tile's slots, if they are a lattice's. An extent that only rounding explains, as
/// between two coordinates near zero, counts as none.
fn mark_flat_axes(lists: &mut Lists, first_place: usize, rest: impl Fn(usize) -> Vec3) {
    let Some(tile) = lists.tiles.last().filter(|tile| tile.form == Form::Consecutive) else {
        return;
    };
    for slot in &mut lists.slots[tile.slots()] {
        let offset = |lane| (rest(slot.base as usize + lane) - rest(first_place + lane)).abs();
        let flat = |size: Vec3| size.cmple(Vec3::splat(1e-9 * size.max_element())).bitmask() as u8;
        slot.flat = lanes_of(slot.mask).map(offset).fold(0b111, |all, size| all & flat(size));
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
        let starts = lists.tiles.iter().map(|tile| tile.slots()).map(start).collect();
        let mut numbers = Aligned::new(kept.len());
        numbers.get_mut()[..kept.len()].copy_from_slice(&kept);
        Self { numbers, starts }
    }

    fn unpack(&self, lists: &Lists, lanes: usize) -> Vec<f32> {
        let mut numbers = Vec::with_capacity(lists.slots.len() * lanes);
        for (tile, &start) in lists.tiles.iter().zip(&self.starts) {
            let own = &self.numbers.get()[start as usize..];
            numbers.extend_from_slice(&own[..tile.slots().len() * lanes]);
        }
        numbers
    }
}
