//! Asks for memory before a kernel needs it.
//!
//! A sum over neighbours reads dozens of short stretches at once, more than the processor's own
//! prefetcher follows, and a light kernel has no work to do while it waits. That matters only once
//! the columns no longer fit the caches.

use super::bonded::Bonded;
use super::layout::STRIDE;
use super::lists::Listed;
use super::passing::{self, FieldSet};
use super::store::Store;
use crate::field::{FieldInfo, REST, Scope};
use crate::graph::{Pass, Plan};
use crate::kernel::Neighbourhood;

/// Below this, what a step uses of the columns fits a last cache of 32 MiB, and asking only costs time.
const LEAST_NUMBERS: usize = 16 << 20;
/// How many places beyond the last neighbour to ask.
const DISTANCE: usize = 128;
/// The numbers in a cache line.
const LINE: usize = 16;
/// About how many other kernels take as long as a sum over neighbours.
const SUM_COST: usize = 4;

/// The columns of one pass, by their starts.
pub struct Needs {
    /// Read from neighbours. Only the last neighbour is new to the caches.
    far: Vec<usize>,
    /// Read or written in every particle, each with its field.
    own: Vec<(usize, FieldSet)>,
    /// The components of bond fields that it reads.
    on_bonds: Vec<usize>,
    is_bonded: bool,
    cost: usize,
}

impl Needs {
    /// Those of each pass, or none if the store is small.
    pub fn of_passes(plan: &Plan, store: &Store) -> Vec<Self> {
        let is_large = store.arena.get().len() >= LEAST_NUMBERS;
        plan.passes().iter().filter(|_| is_large).map(|pass| Self::new(plan, pass, store)).collect()
    }

    fn new(plan: &Plan, pass: &Pass, store: &Store) -> Self {
        let recording = &pass.recording;
        let is_bonded = recording.sums.contains(&Neighbourhood::Bonded);
        let start = |field: &FieldInfo, component| store.offset(field) + component * STRIDE;
        // The bonds of a lattice know their offsets.
        let far = pass.neighbour_reads().iter().filter(|f| !is_bonded || f.key != REST.0.key);
        let own = recording
            .unconditional
            .iter()
            .filter(|(field, _)| field.scope() == Scope::Particle && recording.awake.is_none());
        let own = own.filter(|(field, _)| !pass.neighbour_reads().contains(field));
        let on_bonds = pass.reads().iter().filter(|field| field.scope() == Scope::Bond);
        Self {
            on_bonds: on_bonds.flat_map(|f| store.offset(f)..store.offset(f) + f.width()).collect(),
            far: far.flat_map(|f| (0..f.width()).map(move |c| start(f, c))).collect(),
            own: own.map(|(f, component)| (start(f, *component), passing::bit(plan, f))).collect(),
            is_bonded,
            cost: if recording.sums.is_empty() { 1 } else { SUM_COST },
        }
    }
}

/// What one call of a round asks for.
pub struct Requests<'a> {
    needs: &'a Needs,
    /// Its part of the columns that the round will use in the next chunk.
    next: Vec<usize>,
}

/// Shares a round's columns out among its calls, so that memory is busy for as long as they are.
pub fn share_out<'a>(calls: &[&'a Needs], passing: FieldSet) -> Vec<Requests<'a>> {
    let is_far = |start| calls.iter().any(|needs| needs.far.contains(&start));
    let own = calls.iter().flat_map(|needs| &needs.own);
    let own = own.filter(|&&(start, field)| field & passing == 0 && !is_far(start));
    let mut columns: Vec<_> = own.map(|&(start, _)| start).collect();
    columns.sort_unstable();
    columns.dedup();
    let (total, mut spent) = (calls.iter().map(|needs| needs.cost).sum::<usize>().max(1), 0);
    let part = |&needs: &&'a Needs| {
        let start = columns.len() * spent / total;
        spent += needs.cost;
        Requests { needs, next: columns[start..columns.len() * spent / total].to_vec() }
    };
    calls.iter().map(part).collect()
}

/// [`Requests`] while a kernel runs on a chunk.
pub struct Ahead<'a> {
    far: &'a [usize],
    lists: Listed<'a>,
    next: &'a [usize],
    /// The place of this chunk, and how far on that of the next is.
    first_place: usize,
    gap: usize,
    /// The start of each table of the next chunk's bonds, and its bytes for a line of this chunk.
    tables: Vec<(*const u8, usize)>,
}

impl Requests<'_> {
    pub fn in_chunk<'a>(
        &'a self,
        store: &'a Store,
        index: usize,
        neighbours: Listed<'a>,
    ) -> Ahead<'a> {
        let (Needs { far, on_bonds, is_bonded, .. }, layout) = (self.needs, &store.layout);
        let tiles = &layout.chunks[index].tiles;
        let lines = (tiles.len() * layout.lanes).div_ceil(LINE);
        let mut tables = Vec::new();
        if let Some(Bonded { lists, values }) = store.bonds.get(index + 1).filter(|_| *is_bonded) {
            tables.extend([spread(&lists.tiles, lines), spread(&lists.slots, lines)]);
            for values in on_bonds.iter().filter_map(|&component| values.get(component)) {
                tables.extend([spread(&values.starts, lines), spread(values.numbers.get(), lines)]);
            }
        }
        let lists = if *is_bonded { store.bonds[index].lists.view() } else { neighbours };
        let first_place = layout.place(tiles.start);
        let gap = layout.place(tiles.end) - first_place;
        Ahead { far, lists, next: &self.next, first_place, gap, tables }
    }
}

fn spread<T>(table: &[T], lines: usize) -> (*const u8, usize) {
    (table.as_ptr().cast(), size_of_val(table).div_ceil(lines))
}

impl Ahead<'_> {
    /// Asks for what will be needed after the tile at `index` and `place`.
    #[inline(always)]
    pub fn request(&self, arena: *const f32, index: usize, place: usize) {
        if !place.is_multiple_of(LINE) {
            return;
        }
        let own = arena.wrapping_add(place);
        let last =
            own.wrapping_offset(self.lists.tiles.get(index).map_or(0, |tile| tile.reach as isize));
        for (columns, place) in
            [(self.far, last.wrapping_add(DISTANCE)), (self.next, own.wrapping_add(self.gap))]
        {
            for &start in columns {
                prefetch(place.wrapping_add(start).cast());
            }
        }
        let line = place.wrapping_sub(self.first_place) / LINE;
        for &(table, bytes) in &self.tables {
            for at in line * bytes / (4 * LINE)..(line + 1) * bytes / (4 * LINE) {
                prefetch(table.wrapping_add(at * 4 * LINE));
            }
        }
    }
}

#[inline(always)]
fn prefetch(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it accepts any address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}
