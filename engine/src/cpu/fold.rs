//! The loops over a tile's neighbours.

use std::ops::Range;

use super::lattice::Step;
use super::lists::{Form, Listed, Slot};
use crate::kernel;

/// One slot of a list. Each `form` and `flat` has its own copy of the loop, in which they are
/// constants.
#[derive(Clone, Copy)]
pub struct Other {
    pub form: Form,
    /// The position among the tile's slots.
    pub slot: usize,
    pub base: usize,
    pub mask: u16,
    /// If all its bonds are `step`, the axes along which that is known not to go, as bits.
    pub flat: Option<u8>,
    pub step: Step,
    pub indices: *const u32,
}

/// Takes a total through a run of a tile's slots.
#[kernel]
fn fold_slots<T>(
    (form, flat): (Form, Option<u8>),
    (slots, indices): (&[Slot], *const u32),
    (run, mut total): (Range<usize>, T),
    add: &impl Fn(T, Other) -> T,
) -> T {
    for slot in run {
        // SAFETY: a tile's runs lie within its slots.
        let Slot { base, mask, step } = unsafe { *slots.get_unchecked(slot) };
        total = add(total, Other { form, slot, base: base as usize, mask, flat, step, indices });
    }
    total
}

/// Takes a total from `zero` through the slots of a tile. `by_axes` gives each run of bonds its loop.
#[kernel]
pub fn fold_list<T>(
    (lists, tile): (Listed, usize),
    (zero, by_axes): (T, bool),
    add: &impl Fn(T, Other) -> T,
) -> T {
    // A body has no lists until its search first runs.
    let Some(list) = lists.tiles.get(tile) else { return zero };
    // SAFETY: a tile's slots lie within its lists'.
    let slots = unsafe { lists.slots.get_unchecked(list.slots()) };
    let (all, slots) = ((0..slots.len(), zero), (slots, lists.indices));
    match list.form {
        Form::Consecutive if by_axes && list.runs[0] > 0 => {
            let run = |(at, total), flat: u8| {
                let end = usize::from(list.runs[usize::from(flat) - 1]);
                (end, fold_slots((Form::Consecutive, Some(flat)), slots, (at..end, total), add))
            };
            // The first slot goes alone, so that what it looks up serves all the loops.
            let first = fold_slots((Form::Consecutive, Some(0)), slots, (0..1, all.1), add);
            let (at, total) = run(run(run(run(run(run((1, first), 1), 2), 3), 4), 5), 6);
            fold_slots((Form::Consecutive, None), slots, (at..all.0.end, total), add)
        }
        Form::Consecutive => fold_slots((Form::Consecutive, None), slots, all, add),
        Form::Shared => fold_slots((Form::Shared, None), slots, all, add),
        Form::Gathered => fold_slots((Form::Gathered, None), slots, all, add),
    }
}
