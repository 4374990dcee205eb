//! Asks for memory before a kernel needs it.
//!
//! A sum over neighbours reads dozens of short stretches at once, more than the processor's own
//! prefetcher follows. That matters only once the columns no longer fit the caches.

use super::layout::STRIDE;
use super::lists::Form;
use super::passing::{self, FieldSet};
use super::store::Store;
use super::sweep::View;
use crate::field::{FieldInfo, Scope};
use crate::graph::{Pass, Plan};
use crate::kernel::Neighbourhood;

/// Columns of fewer numbers than this stay in the last cache.
const LEAST_NUMBERS: usize = 4 << 20;
/// How many places ahead to ask.
const DISTANCE: usize = 48;
/// The numbers in a cache line.
const LINE: usize = 16;

/// The columns of one pass that are worth asking for, each with its field.
pub struct Ahead {
    /// Read from neighbours. Only the last neighbour is new to the caches.
    far: Vec<(usize, FieldSet)>,
    /// Written without being read.
    written: Vec<(usize, FieldSet)>,
    is_bonded: bool,
}

impl Ahead {
    pub fn new(plan: &Plan, pass: &Pass, store: &Store) -> Option<Self> {
        let columns = |fields: &mut dyn Iterator<Item = &FieldInfo>| {
            let fields = fields.filter(|field| field.scope() == Scope::Particle);
            let each = |f: &FieldInfo| {
                let (start, bit) = (store.offset(f), passing::bit(plan, f));
                (0..f.width()).map(move |component| (start + component * STRIDE, bit))
            };
            fields.flat_map(each).collect()
        };
        let mut written = pass.writes().iter().filter(|field| !pass.reads().contains(field));
        (store.arena.get().len() >= LEAST_NUMBERS).then(|| Self {
            far: columns(&mut pass.neighbour_reads().iter()),
            written: columns(&mut written),
            is_bonded: pass.recording.sums.contains(&Neighbourhood::Bonded),
        })
    }

    /// Asks for what the tiles after the one at `index` and `place` will need.
    #[inline(never)]
    pub fn request(
        &self,
        (arena, passing): (*const f32, FieldSet),
        (index, place): (usize, usize),
        view: &View,
    ) {
        if !place.is_multiple_of(LINE) {
            return;
        }
        let ask = |columns: &[(usize, FieldSet)], place: usize| {
            for (start, _) in columns.iter().filter(|(_, field)| field & passing == 0) {
                prefetch(arena.wrapping_add(start + place + DISTANCE));
            }
        };
        ask(&self.written, place);
        let lists = if self.is_bonded { &view.bonded } else { &view.neighbours };
        if let Some(tile) = lists.tiles.get(index).filter(|tile| tile.form == Form::Consecutive)
            && let Some(last) = lists.slots[tile.slots()]
                .iter()
                .map(|slot| slot.base.wrapping_add(place as u32))
                .max()
        {
            ask(&self.far, last as usize);
        }
    }
}

#[inline(always)]
fn prefetch(_address: *const f32) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it accepts any address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}
