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
#[derive(Clone, Copy)]
pub struct Entries {
    multiplier: u32,
    entries: [u32; 256],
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
    columns: &'a Columns,
    /// The start of a body's field in its row.
    pub bodies: &'a Entries,
    /// The position of a bond field's first component among all.
    pub bonds: &'a Entries,
    /// The position of a reduced field's first component among the kernel's.
    pub shares: &'a Entries,
    /// The position of a signal in the call.
    pub signals: &'a Entries,
}

/// Its alignment also aligns the registers that a kernel spills.
#[repr(align(64))]
struct Columns {
    /// Each is followed by at least nine columns.
    starts: [*mut f32; 256],
    multiplier: u32,
}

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
    pub fn get(&self, key: u32) -> usize {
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

    /// Runs with a copy on the stack, where the compiler can see that no store changes it, and leaves
    /// out the parts that a kernel has no use for. `start` turns a column's offset into its address.
    #[inline(always)]
    pub fn on_stack(
        &self,
        (arena, start): (*mut f32, impl Fn(usize, FieldSet) -> *mut f32),
        run: impl FnOnce(Finder),
    ) {
        let mut columns = Columns { starts: [arena; 256], multiplier: self.multiplier };
        for &(index, offset, field) in &self.columns {
            columns.starts[index % 256] = start(offset, field);
        }
        let Self { bodies, bonds, shares, signals, .. } = *self;
        let (bodies, bonds, shares, signals) = (&bodies, &bonds, &shares, &signals);
        run(Finder { columns: &columns, bodies, bonds, shares, signals });
    }
}

impl Finder<'_> {
    #[inline(always)]
    pub fn column(&self, key: u32) -> *mut f32 {
        self.columns.starts[index(key, self.columns.multiplier)]
    }
}
