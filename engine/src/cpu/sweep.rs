//! One kernel's pass over one chunk.

use std::cell::Cell;

use fearless_simd::prelude::*;

use super::isa::{InstructionSet, Vectorised, dispatch};
use super::lists::Lists;
use super::wide::{Tile, Wide};
use crate::field::Scope;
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
    pub fn new(recording: &Recording, offset: impl Fn(&crate::FieldInfo) -> usize) -> Self {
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
        let mut table = Self { multiplier: 0x9e37_79b1, entries: [[0; 256]; 5] };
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
        table
    }

    #[inline(always)]
    fn index(&self, key: u32) -> usize {
        (key.wrapping_mul(self.multiplier) >> 24) as usize
    }

    #[inline(always)]
    pub fn get(&self, kind: Entry, key: u32) -> usize {
        self.entries[kind as usize][self.index(key)] as usize
    }
}

/// All that a kernel reaches while it runs on a chunk.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub table: &'a Table,
    /// The particle fields. Every entry of the table is followed by at least nine columns.
    pub arena: *mut f32,
    pub stride: usize,
    /// The body's numbers, followed by at least nine more.
    pub body: *const f32,
    pub neighbours: &'a Lists,
    pub bonds: &'a Lists,
    /// For each component of each bond field, a register for each slot of `bonds`.
    pub bond_values: *const f32,
    pub bond_components: usize,
    pub time: f32,
    pub time_step: f32,
    pub signals: &'a [f32],
    /// The running result of each reduced number, lane by lane.
    pub shares: &'a [Cell<Line>],
    /// The fault at the lowest id so far.
    pub fault: &'a Cell<Option<(u32, Fault)>>,
    pub ids: &'a [u32],
}

pub struct Sweep<'a> {
    pub set: InstructionSet,
    pub view: View<'a>,
    pub first_tile: usize,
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
        let (&Sweep { view, first_tile, occupied, .. }, kernel) = self;
        for (index, &occupied) in occupied.iter().enumerate() {
            let place = (first_tile + index) * S::f32s::LEN;
            kernel.run(&mut Particle::<Wide<S>>::new(Tile { view, index, place, occupied }));
        }
    }
}
