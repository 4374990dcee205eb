//! One kernel's pass over one chunk.

use std::cell::Cell;

use fearless_simd::prelude::*;

use super::ahead::Ahead;
use super::bonded::Values;
use super::isa::{InstructionSet, Vectorised, dispatch};
use super::lattice::Lattice;
use super::layout::Work;
use super::lists::Listed;
use super::passing::FieldSet;
use super::table::Table;
use super::wide::{Tile, Wide};
use crate::kernel::{Kernel, Particle};
use crate::scheduler::Fault;

/// The numbers that fill the widest register.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Line(pub [f32; 16]);

/// What a kernel reaches while it runs on a chunk, besides its columns.
#[derive(Clone, Copy)]
pub struct View<'a> {
    /// The body's numbers, followed by at least nine more.
    pub body: *const f32,
    pub neighbours: Listed<'a>,
    pub bonded: Listed<'a>,
    pub bonds: &'a [Values],
    pub lattice: &'a Lattice,
    pub time: f32,
    pub time_step: f32,
    pub signals: &'a [f32],
    /// The running result of each reduced number, lane by lane, followed by at least nine more.
    pub shares: *mut Line,
    /// The fault at the lowest id so far.
    pub fault: &'a Cell<Option<(u32, Fault)>>,
    /// From the chunk's first lane on.
    pub ids: &'a [u32],
}

pub struct Sweep<'a> {
    pub set: InstructionSet,
    pub table: &'a Table,
    pub ahead: Option<&'a Ahead<'a>>,
    pub view: View<'a>,
    pub arena: *mut f32,
    pub first_place: usize,
    /// The fields that need not reach their columns, and the place of the thread's spare block.
    pub passing: (FieldSet, usize),
    pub work: &'a [Work],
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
        let (&Sweep { table, ahead, view, arena, first_place, passing, work, .. }, kernel) = self;
        let start = |offset: usize, field: FieldSet| {
            arena.wrapping_add(
                offset + if passing.0 & field == 0 { 0 } else { passing.1 - first_place },
            )
        };
        table.on_stack(
            (arena, start),
            #[inline(always)]
            |finder| {
                for &(index, occupied) in work {
                    let index = usize::from(index);
                    let place = first_place + index * S::f32s::LEN;
                    let tile = Tile { view, finder, index, place, occupied };
                    kernel.run(&mut Particle::<Wide<S>>::new(tile));
                    if let Some(ahead) = ahead {
                        std::hint::cold_path();
                        ahead.request(arena, index, place);
                    }
                }
            },
        );
    }
}
