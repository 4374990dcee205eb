//! Runs a kernel on a tile of particles, one in each lane of a vector register.

use std::cell::Cell;

use fearless_simd::prelude::*;

use super::layout::lanes_of;
use super::lists::{Form, Lists, Slot};
use super::sweep::{Entry, View};
use crate::field::FieldInfo;
use crate::kernel;
use crate::kernel::{Backend, Input, Neighbourhood, Reduction};
use crate::math::{Bundle, Real};
use crate::scheduler::Fault;

#[derive(Clone, Copy)]
pub struct Wide<S: Simd>(S::f32s);

pub struct Tile<'a> {
    pub view: View<'a>,
    /// The position in the chunk.
    pub index: usize,
    /// The place of the first lane.
    pub place: usize,
    pub occupied: u16,
}

/// One slot of a list. Each form has its own copy of the loop, in which `form` is a constant.
#[derive(Clone, Copy)]
pub struct Other {
    form: Form,
    slot: usize,
    base: usize,
    indices: *const u32,
}

/// The proof that an instruction set is there. Constants in kernels have no value to take it from.
#[inline(always)]
pub fn token<S: Simd>() -> S {
    const { assert!(size_of::<S>() == 0) };
    // SAFETY: the token is empty, and code that is generic over `S` is only reached through
    // `isa::dispatch`, which holds a real one.
    unsafe { std::mem::zeroed() }
}

#[kernel]
impl<S: Simd> Wide<S> {
    fn all(value: f32) -> Self {
        Self(S::f32s::splat(token(), value))
    }

    fn mask(lanes: u16) -> S::mask32s {
        S::mask32s::from_bitmask(token(), lanes.into())
    }

    /// # Safety
    /// A register's worth of numbers must be readable there.
    unsafe fn read(from: *const f32) -> Self {
        // SAFETY: the caller's promise. The register type is those numbers and an empty token.
        unsafe { Self(from.cast::<S::f32s>().read_unaligned()) }
    }

    /// # Safety
    /// A register's worth of indices must be readable, and the column at each of them.
    unsafe fn gather(column: *const f32, indices: *const u32) -> Self {
        // SAFETY: the caller's promise. On x86 the width tells which instruction set `S` is.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            {
                use std::arch::x86_64::*;
                use std::mem::transmute_copy;
                if S::f32s::LEN == 16 {
                    let indices = _mm512_loadu_si512(indices.cast());
                    return Self(transmute_copy(&_mm512_i32gather_ps::<4>(indices, column)));
                } else if S::f32s::LEN == 8 {
                    let indices = _mm256_loadu_si256(indices.cast());
                    return Self(transmute_copy(&_mm256_i32gather_ps::<4>(column, indices)));
                }
            }
            Self(S::f32s::from_fn(token(), |lane| *column.add(*indices.add(lane) as usize)))
        }
    }

    fn polynomial(self, coefficients: &[f32]) -> Self {
        let mut total = Self::all(coefficients[0]);
        for &coefficient in &coefficients[1..] {
            total = total.fma(self, Self::all(coefficient));
        }
        total
    }

    fn sum_slots<T: Bundle<Self>>(
        lists: &Lists,
        (form, start, slots): (Form, usize, &[Slot]),
        term: &impl Fn(Other) -> (Option<S::mask32s>, T),
    ) -> T {
        let mut total = T::zeros();
        for (at, slot) in slots.iter().enumerate() {
            let (base, indices) = (slot.base as usize, lists.indices.as_ptr());
            let (within, value) = term(Other { form, slot: start + at, base, indices });
            let mut mask = Self::mask(slot.mask);
            if let Some(within) = within {
                mask &= within;
            }
            total = total.zip(value, |Real(total), Real(value)| {
                // Only AVX-512 has masked additions. Elsewhere, clearing the term is cheapest.
                Real(if S::f32s::LEN == 16 {
                    Self::select(mask, total.plus(value), total)
                } else {
                    total.plus(Self::select(mask, value, Self::all(0.0)))
                })
            });
        }
        total
    }
}

#[kernel]
impl Tile<'_> {
    fn column(&self, field: &FieldInfo, component: usize) -> *mut f32 {
        let start = self.view.table.get(Entry::Column, field.key) + component * self.view.stride;
        self.view.arena.wrapping_add(start)
    }
}

/// Asks for numbers that are needed soon. A solid's step reads more streams at once than the
/// processor's own prefetcher follows.
#[inline(always)]
fn prefetch(numbers: *const f32) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch accesses nothing, so any address will do.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(numbers.cast());
    }
    let _unused_elsewhere = numbers;
}

/// How far ahead columns and the values of bonds are prefetched, in numbers.
const COLUMN_LEAD: usize = 32;
const BOND_LEAD: usize = 320;

#[cold]
fn note(first: &Cell<Option<(u32, Fault)>>, ids: &[u32], lanes: u16, fault: Fault) {
    for id in lanes_of(lanes).map(|lane| ids[lane]) {
        if first.get().is_none_or(|(earlier, _)| id < earlier) {
            first.set(Some((id, fault)));
        }
    }
}

macro_rules! lanewise {
    ($($method:ident($a:ident $(, $others:ident)*) = $value:expr;)*) => {$(
        #[inline(always)]
        fn $method(self $(, Self($others): Self)*) -> Self {
            let $a = self.0;
            Self($value)
        }
    )*};
}

/// ln 2 in two parts, of which the first has few enough bits to be multiplied exactly.
const LN_2: [f32; 2] = [355.0 / 512.0, -2.121_944_4e-4];

#[kernel]
impl<S: Simd> Backend for Wide<S> {
    type Mask = S::mask32s;
    type Context<'a> = Tile<'a>;
    type Other = Other;

    lanewise! {
        plus(a, b) = a + b;
        minus(a, b) = a - b;
        times(a, b) = a * b;
        over(a, b) = a / b;
        fma(a, b, c) = a.mul_add(b, c);
        negated(a) = -a;
        sqrt(a) = a.sqrt();
        abs(a) = a.abs();
        floor(a) = a.floor();
        min(a, b) = a.min(b);
        max(a, b) = a.max(b);
    }

    fn splat(value: f64) -> Self {
        Self::all(value as f32)
    }

    /// 2^n exp(r), with r at most ln 2 / 2 and its Taylor series good to the last bit.
    fn exp(self) -> Self {
        // Adding this rounds to a whole number, and leaves it in the low bits with the bias.
        const ROUND: f32 = 12_582_912.0 + 127.0;
        let shifted = self.fma(Self::all(std::f32::consts::LOG2_E), Self::all(ROUND));
        let n = Self(shifted.0 - ROUND);
        let r = n.fma(Self::all(-LN_2[1]), n.fma(Self::all(-LN_2[0]), self));
        let series = [1. / 5040., 1. / 720., 1. / 120., 1. / 24., 1. / 6., 0.5, 1., 1.];
        let value =
            r.polynomial(&series).times(Self((shifted.0.bitcast::<S::u32s>() << 23).bitcast()));
        let value = Self::select(self.0.simd_lt(-87.0), Self::all(0.0), value);
        Self::select(self.0.simd_gt(88.3), Self::all(f32::INFINITY), value)
    }

    /// n ln 2 + 2 artanh((m - 1) / (m + 1)), with m within a factor of sqrt 2 of one.
    fn ln(self) -> Self {
        let bits = self.0.bitcast::<S::i32s>();
        let exponent = (bits - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
        let (n, m) = (Self(exponent.to_float()), (bits - (exponent << 23)).bitcast::<S::f32s>());
        let s = Self((m - 1.0) / (m + 1.0));
        let series = s.times(s).polynomial(&[2. / 9., 2. / 7., 2. / 5., 2. / 3., 2.]);
        let value = n.fma(Self::all(LN_2[0]), n.fma(Self::all(LN_2[1]), s.times(series)));
        let odd =
            Self::select(self.0.simd_eq(0.0), Self::all(f32::NEG_INFINITY), Self::all(f32::NAN));
        Self::select(self.0.simd_gt(0.0) & self.finite(), value, odd)
    }

    fn less(self, other: Self) -> Self::Mask {
        self.0.simd_lt(other.0)
    }

    fn at_most(self, other: Self) -> Self::Mask {
        self.0.simd_le(other.0)
    }

    fn finite(self) -> Self::Mask {
        self.0.abs().simd_le(f32::MAX)
    }

    fn and(a: Self::Mask, b: Self::Mask) -> Self::Mask {
        a & b
    }

    fn or(a: Self::Mask, b: Self::Mask) -> Self::Mask {
        a | b
    }

    fn not(mask: Self::Mask) -> Self::Mask {
        !mask
    }

    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(mask.select(yes.0, no.0))
    }

    fn when<T: Bundle<Self>>(mask: Self::Mask, compute: impl FnOnce() -> T) -> T {
        if mask.any_true() { crate::Mask(mask).select(compute(), T::zeros()) } else { T::zeros() }
    }

    fn input(Tile { view, .. }: &Tile, input: Input) -> Self {
        Self::all(match input {
            Input::TimeStep => view.time_step,
            Input::Time => view.time,
            Input::Signal(signal) => view.signals[view.table.get(Entry::Signal, signal.key)],
        })
    }

    fn load(tile: &Tile, field: &FieldInfo, component: usize) -> Self {
        prefetch(tile.column(field, component).wrapping_add(tile.place + COLUMN_LEAD));
        // SAFETY: the tile lies within every column, and only this thread writes to it.
        unsafe { Self::read(tile.column(field, component).add(tile.place)) }
    }

    fn store(self, tile: &mut Tile, field: &FieldInfo, component: usize) {
        let to = tile.column(field, component).wrapping_add(tile.place);
        prefetch(to.wrapping_add(COLUMN_LEAD));
        // SAFETY: the tile lies within every column. The plan's barriers keep other threads from
        // reading this field here.
        unsafe { to.cast::<S::f32s>().write_unaligned(self.0) }
    }

    fn load_body(Tile { view, .. }: &Tile, field: &FieldInfo, component: usize) -> Self {
        // SAFETY: the row has room for any entry and component, and is written between rounds only.
        Self::all(unsafe { *view.body.add(view.table.get(Entry::Body, field.key) + component) })
    }

    fn reduce(self, tile: &mut Tile, field: &FieldInfo, component: usize, by: Reduction) {
        let share =
            tile.view.shares[tile.view.table.get(Entry::Share, field.key) + component].as_ptr();
        // SAFETY: a line holds the widest register, and its cell belongs to this thread.
        let before = unsafe { Self::read(share.cast()) };
        let after = match by {
            Reduction::Sum => before.plus(self),
            Reduction::Max => before.max(self),
        };
        let after = Self::select(Self::mask(tile.occupied), after, before);
        // SAFETY: as above.
        unsafe { share.cast::<S::f32s>().write_unaligned(after.0) }
    }

    fn check(tile: &Tile, holds: Self::Mask, fault: Fault) {
        let failed = !(holds.to_bitmask() as u16) & tile.occupied;
        if failed != 0 {
            note(tile.view.fault, &tile.view.ids[tile.place..], failed, fault);
        }
    }

    fn sum<T: Bundle<Self>>(
        tile: &Tile,
        over: Neighbourhood,
        term: impl Fn(Other) -> (Option<Self::Mask>, T),
    ) -> T {
        let lists =
            if over == Neighbourhood::Current { tile.view.neighbours } else { tile.view.bonds };
        // A body has no lists until its search first runs.
        let Some(list) = lists.tiles.get(tile.index) else { return T::zeros() };
        let start = list.start as usize;
        let slots = &lists.slots[start..list.end as usize];
        match list.form {
            Form::Consecutive => Self::sum_slots(lists, (Form::Consecutive, start, slots), &term),
            Form::Shared => Self::sum_slots(lists, (Form::Shared, start, slots), &term),
            Form::Gathered => Self::sum_slots(lists, (Form::Gathered, start, slots), &term),
        }
    }

    fn load_other(tile: &Tile, other: Other, field: &FieldInfo, component: usize) -> Self {
        let column = tile.column(field, component);
        // SAFETY: lists hold places of particles, and the layout leaves a tile's room around them.
        // The plan's barriers keep the field from being written meanwhile.
        unsafe {
            match other.form {
                Form::Consecutive => Self::read(column.add(other.base)),
                Form::Shared => Self::all(*column.add(other.base)),
                Form::Gathered => Self::gather(column, other.indices.add(other.base)),
            }
        }
    }

    fn load_bond(
        Tile { view, .. }: &Tile,
        other: Other,
        field: &FieldInfo,
        component: usize,
    ) -> Self {
        let index = view.table.get(Entry::Bond, field.key) + component;
        assert!(index < view.bond_components, "a kernel must do the same thing each time it runs");
        let register = index * view.bonds.slots.len() + other.slot;
        prefetch(view.bond_values.wrapping_add(register * S::f32s::LEN + BOND_LEAD));
        // SAFETY: each component has a register for each slot, and `other` is a slot of the bonds.
        unsafe { Self::read(view.bond_values.add(register * S::f32s::LEN)) }
    }
}
