//! One kernel's pass over one chunk.

use std::cell::Cell;

use fearless_simd::prelude::*;

use super::bonded::Bonded;
use super::isa::{InstructionSet, Vectorised, dispatch};
use super::lists::Lists;
use super::passing::{self, FieldSet};
use super::wide::{Tile, Wide};
use crate::field::Scope;
use crate::graph::Plan;
use crate::kernel::{Kernel, Particle, Recording};
use crate::scheduler::Fault;

/// The numbers that fill the widest register.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Line(pub [f32; 16]);

/// Finds what a kernel names, from the key that is a constant in its code: a multiplication and one
/// load, with no branch, so that the compiler lifts it out of the loops over neighbours.
///
/// A key that was not recorded finds some other entry of its kind, which is within bounds as well.
pub struct Table {
    multiplier: u32,
    entries: [[u32; 256]; 5],
    /// The index of each particle field's entry, with the field.
    columns: Vec<(usize, FieldSet)>,
}

#[derive(Clone, Copy)]
pub enum Entry {
    /// The start of a particle field in the arena.
    Column,
    /// The start of a body's field in its row.
    Body,
    /// The position of a bond field's first component among all.
    Bond,
    /// The position of a reduced field's first component among the kernel's.
    Share,
    /// The position of a signal in the call.
    Signal,
}

impl Table {
    /// `offset` gives each field's entry for its scope.
    pub fn new(
        plan: &Plan,
        recording: &Recording,
        offset: impl Fn(&crate::FieldInfo) -> usize,
    ) -> Self {
        let mut items = Vec::new();
        for field in &recording.fields {
            let kind = match field.scope() {
                Scope::Particle => Entry::Column,
                Scope::Body => Entry::Body,
                Scope::Bond => Entry::Bond,
            };
            items.push((kind, field.key, offset(field)));
        }
        for (position, (field, _)) in recording.reductions.iter().enumerate() {
            items.push((Entry::Share, field.key, recording.reduction_offset(position)));
        }
        items.extend(recording.signals.iter().zip(0..).map(|(s, at)| (Entry::Signal, s.key, at)));
        let mut table =
            Self { multiplier: 0x9e37_79b1, entries: [[0; 256]; 5], columns: Vec::new() };
        // A kernel has at most 64 keys, which a few thousand tries spread over 256 entries.
        loop {
            let mut taken = [[false; 256]; 5];
            let mut take = |kind: Entry, key| {
                std::mem::replace(&mut taken[kind as usize][table.index(key)], true)
            };
            if !items.iter().any(|&(kind, key, _)| take(kind, key)) {
                break;
            }
            table.multiplier = table.multiplier.wrapping_add(0x3c6e_f372);
        }
        for (kind, key, value) in items {
            table.entries[kind as usize][table.index(key)] = value as u32;
        }
        let columns = recording.fields.iter().filter(|field| field.scope() == Scope::Particle);
        table.columns = columns.map(|f| (table.index(f.key), passing::bit(plan, f))).collect();
        table
    }

    #[inline(always)]
    fn index(&self, key: u32) -> usize {
        index(key, self.multiplier)
    }

    #[inline(always)]
    pub fn get(&self, kind: Entry, key: u32) -> usize {
        self.entries[kind as usize][self.index(key)] as usize
    }
}

#[inline(always)]
fn index(key: u32, multiplier: u32) -> usize {
    (key.wrapping_mul(multiplier) >> 24) as usize
}

/// The table's columns for one chunk. This lives on the stack, where the compiler can see that no
/// store changes it.
pub struct Columns {
    multiplier: u32,
    /// Each is followed by at least nine columns.
    starts: [*mut f32; 256],
}

impl Columns {
    #[inline(always)]
    pub fn get(&self, key: u32) -> *mut f32 {
        self.starts[index(key, self.multiplier)]
    }
}

/// What a kernel reaches while it runs on a chunk, besides its columns.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub table: &'a Table,
    /// The body's numbers, followed by at least nine more.
    pub body: *const f32,
    pub neighbours: &'a Lists,
    pub bonds: &'a Bonded,
    pub time: f32,
    pub time_step: f32,
    pub signals: &'a [f32],
    /// The running result of each reduced number, lane by lane.
    pub shares: &'a [Cell<Line>],
    /// The fault at the lowest id so far.
    pub fault: &'a Cell<Option<(u32, Fault)>>,
    /// From the chunk's first lane on.
    pub ids: &'a [u32],
}

pub struct Sweep<'a> {
    pub set: InstructionSet,
    pub view: View<'a>,
    pub arena: *mut f32,
    pub first_place: usize,
    /// The fields that need not reach their columns, and the place of the thread's spare block.
    pub passing: (FieldSet, usize),
    /// A tile without any is skipped.
    pub occupied: &'a [u16],
}

impl Sweep<'_> {
    #[inline(always)]
    pub fn run<K: Kernel>(&self, kernel: &K) {
        dispatch(self.set, (self, kernel));
    }
}

impl<K: Kernel> Vectorised for (&Sweep<'_>, &K) {
    #[inline(always)]
    fn run<S: Simd>(self) {
        let (&Sweep { view, arena, first_place, passing, occupied, .. }, kernel) = self;
        let mut columns = Columns { multiplier: view.table.multiplier, starts: [arena; 256] };
        for &(index, field) in &view.table.columns {
            let start =
                arena.wrapping_add(view.table.entries[Entry::Column as usize][index] as usize);
            let spare = start.wrapping_add(passing.1 - first_place);
            columns.starts[index % 256] = if passing.0 & field == 0 { start } else { spare };
        }
        for (index, &occupied) in occupied.iter().enumerate() {
            if occupied == 0 {
                continue;
            }
            let place = first_place + index * S::f32s::LEN;
            let tile = Tile { view, columns: &columns, index, place, occupied };
            kernel.run(&mut Particle::<Wide<S>>::new(tile));
        }
    }
}
