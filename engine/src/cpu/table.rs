//! Finds what a kernel names, from the key that is a constant in its code.
//!
//! That takes a multiplication and one load, with no branch, so that the compiler lifts it out of
//! the kernel's loops. A key that was not recorded finds some other entry of its kind, which is
//! within bounds as well.

use super::passing::{self, FieldSet};
use crate::field::{FieldInfo, Scope};
use crate::graph::Plan;
use crate::kernel::Recording;

/// A number for each key of one kind.
struct Entries {
    multiplier: u32,
    entries: [u32; 256],
}

/// [`Entries`] while a kernel runs.
#[derive(Clone, Copy)]
pub struct Lookup<'a, T = u32> {
    multiplier: u32,
    entries: &'a [T; 256],
}

pub struct Table {
    multiplier: u32,
    /// Each particle field's index, its start in the arena, and its bit.
    columns: Vec<(usize, usize, FieldSet)>,
    bodies: Entries,
    bonds: Entries,
    shares: Entries,
    signals: Entries,
}

/// A table while a kernel runs on a chunk.
#[derive(Clone, Copy)]
pub struct Finder<'a> {
    /// Each is followed by at least nine columns.
    columns: Lookup<'a, *mut f32>,
    /// The start of a body's field in its row.
    pub bodies: Lookup<'a>,
    /// The position of a bond field's first component among all.
    pub bonds: Lookup<'a>,
    /// The position of a reduced field's first component among the kernel's.
    pub shares: Lookup<'a>,
    /// The position of a signal in the call.
    pub signals: Lookup<'a>,
}

/// Its alignment also aligns the registers that a kernel spills.
#[repr(align(64))]
struct Columns([*mut f32; 256]);

#[inline(always)]
fn index(key: u32, multiplier: u32) -> usize {
    (key.wrapping_mul(multiplier) >> 24) as usize
}

impl Entries {
    fn new(items: impl Iterator<Item = (u32, usize)>) -> Self {
        let items: Vec<_> = items.collect();
        let (mut multiplier, mut entries) = (0x9e37_79b1_u32, [0; 256]);
        // A kernel has at most 64 keys, which a few thousand tries spread over 256 entries.
        loop {
            let mut taken = [false; 256];
            let mut take = |key| std::mem::replace(&mut taken[index(key, multiplier)], true);
            if !items.iter().any(|&(key, _)| take(key)) {
                break;
            }
            multiplier = multiplier.wrapping_add(0x3c6e_f372);
        }
        items.iter().for_each(|&(key, value)| entries[index(key, multiplier)] = value as u32);
        Self { multiplier, entries }
    }

    #[inline(always)]
    fn lookup(&self) -> Lookup<'_> {
        Lookup { multiplier: self.multiplier, entries: &self.entries }
    }
}

impl Lookup<'_> {
    #[inline(always)]
    pub fn get(self, key: u32) -> usize {
        self.entries[index(key, self.multiplier)] as usize
    }
}

impl Table {
    /// `offset` gives each field's entry for its scope.
    pub fn new(plan: &Plan, recording: &Recording, offset: impl Fn(&FieldInfo) -> usize) -> Self {
        let fields = |scope| recording.fields.iter().filter(move |field| field.scope() == scope);
        let entries = |scope| Entries::new(fields(scope).map(|field| (field.key, offset(field))));
        let multiplier = entries(Scope::Particle).multiplier;
        let column = |f: &FieldInfo| (index(f.key, multiplier), offset(f), passing::bit(plan, f));
        let shares = recording.reductions.iter().enumerate();
        Self {
            multiplier,
            columns: fields(Scope::Particle).map(column).collect(),
            bodies: entries(Scope::Body),
            bonds: entries(Scope::Bond),
            shares: Entries::new(
                shares.map(|(at, (f, _))| (f.key, recording.reduction_offset(at))),
            ),
            signals: Entries::new(recording.signals.iter().map(|signal| signal.key).zip(0..)),
        }
    }

    /// Runs with the columns' addresses on the stack, where the compiler can see that no store changes
    /// them. `start` turns a column's offset into its address.
    #[inline(always)]
    pub fn on_stack(
        &self,
        (arena, start): (*mut f32, impl Fn(usize, FieldSet) -> *mut f32),
        run: impl FnOnce(Finder),
    ) {
        let mut columns = Columns([arena; 256]);
        for &(index, offset, field) in &self.columns {
            columns.0[index % 256] = start(offset, field);
        }
        run(Finder {
            columns: Lookup { multiplier: self.multiplier, entries: &columns.0 },
            bodies: self.bodies.lookup(),
            bonds: self.bonds.lookup(),
            shares: self.shares.lookup(),
            signals: self.signals.lookup(),
        });
    }
}

impl Finder<'_> {
    #[inline(always)]
    pub fn column(&self, key: u32) -> *mut f32 {
        self.columns.entries[index(key, self.columns.multiplier)]
    }
}
