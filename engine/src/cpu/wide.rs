//! Runs a kernel on a tile of particles, one in each lane of a vector register.
//!
//! Nothing here calls or panics. Either would keep the compiler from finding a kernel's columns once
//! for a chunk, and a call would also cost it every vector register.

use fearless_simd::prelude::*;

use super::fold::{Other, fold_list};
use super::layout::STRIDE;
use super::lists::Form;
use super::sweep::{Line, View};
use super::table::Finder;
use crate::field::FieldInfo;
use crate::kernel;
use crate::kernel::{Backend, Input, Neighbourhood, Reduction};
use crate::math::Bundle;
use crate::scheduler::Fault;

#[derive(Clone, Copy)]
pub struct Wide<S: Simd>(pub(super) S::f32s);

pub struct Tile<'a> {
    pub view: View<'a>,
    pub finder: Finder<'a>,
    /// The position in the chunk.
    pub index: usize,
    /// The place of the first lane.
    pub place: usize,
    pub occupied: u16,
}

/// The proof that an instruction set is there. Constants in kernels have no value to take it from.
#[inline(always)]
pub fn token<S: Simd>() -> S {
    const { assert!(size_of::<S>() == 0) };
    // SAFETY: the token is empty, and code that is generic over `S` is only reached through
    // `isa::dispatch`, which holds a real one.
    unsafe { std::mem::zeroed() }
}

#[repr(align(32))]
struct Masks([[i32; 8]; 256]);

/// The mask for each set of up to eight lanes. Loading one is quicker than spreading its bits.
static MASKS: Masks = {
    let (mut masks, mut at) = ([[0; 8]; 256], 0);
    while at < 256 * 8 {
        masks[at / 8][at % 8] = -(((at / 8) >> (at % 8) & 1) as i32);
        at += 1;
    }
    Masks(masks)
};

#[kernel]
impl<S: Simd> Wide<S> {
    /// Whether a mask is a whole register, as it is everywhere but in AVX-512.
    const HAS_WIDE_MASKS: bool =
        S::f32s::LEN <= 8 && size_of::<S::mask32s>() == size_of::<S::f32s>();

    pub(super) fn all(value: f32) -> Self {
        Self(S::f32s::splat(token(), value))
    }

    fn mask(lanes: u16) -> S::mask32s {
        if Self::HAS_WIDE_MASKS {
            // SAFETY: such a mask is at most eight numbers, each with all bits set or none.
            return unsafe { std::mem::transmute_copy(&MASKS.0[usize::from(lanes as u8)]) };
        }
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
                // These take signed indices, so count from the middle of their range.
                let middle = column.wrapping_add(1 << 31);
                if S::f32s::LEN == 16 {
                    let indices = _mm512_loadu_si512(indices.cast());
                    let indices = _mm512_xor_si512(indices, _mm512_set1_epi32(i32::MIN));
                    return Self(transmute_copy(&_mm512_i32gather_ps::<4>(indices, middle)));
                } else if S::f32s::LEN == 8 {
                    let indices = _mm256_loadu_si256(indices.cast());
                    let indices = _mm256_xor_si256(indices, _mm256_set1_epi32(i32::MIN));
                    return Self(transmute_copy(&_mm256_i32gather_ps::<4>(middle, indices)));
                }
            }
            Self(S::f32s::from_fn(token(), |lane| *column.add(*indices.add(lane) as usize)))
        }
    }
}

#[kernel]
impl Tile<'_> {
    fn column(&self, field: &FieldInfo, component: usize) -> *mut f32 {
        self.finder.column(field.key).wrapping_add(component * STRIDE)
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

#[kernel]
impl<S: Simd> Backend for Wide<S> {
    type Mask = S::mask32s;
    type Context<'a> = Tile<'a>;
    type Other = Other;
    type Target = *mut f32;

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

    fn exp(self) -> Self {
        self.exponential()
    }

    fn ln(self) -> Self {
        self.logarithm()
    }

    fn inverse_cbrt(self) -> Self {
        self.inverse_cube_root()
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

    fn only_where(self, mask: Self::Mask) -> Self {
        if Self::HAS_WIDE_MASKS {
            // SAFETY: such a mask is a register of numbers, each with all bits set or none.
            let bits: S::i32s = unsafe { std::mem::transmute_copy(&mask) };
            return Self((self.0.bitcast::<S::i32s>() & bits).bitcast());
        }
        Self::select(mask, self, Self::all(0.0))
    }

    fn plus_where(self, mask: Self::Mask, term: Self) -> Self {
        // Only AVX-512 has masked additions. Elsewhere, clearing the term is cheapest.
        if S::f32s::LEN == 16 {
            Self::select(mask, self.plus(term), self)
        } else {
            self.plus(term.only_where(mask))
        }
    }

    fn when<T: Bundle<Self>>(mask: Self::Mask, otherwise: T, compute: impl FnOnce() -> T) -> T {
        if mask.any_true() { crate::Mask(mask).select(compute(), otherwise) } else { otherwise }
    }

    fn input(Tile { view, finder, .. }: &Tile, input: Input) -> Self {
        Self::all(match input {
            Input::TimeStep => view.time_step,
            Input::Time => view.time,
            Input::Signal(signal) => {
                *view.signals.get(finder.signals.get(signal.key)).unwrap_or(&0.0)
            }
        })
    }

    fn load(tile: &Tile, field: &FieldInfo, component: usize) -> Self {
        // SAFETY: the tile lies within every column, and only this thread writes to it.
        unsafe { Self::read(tile.column(field, component).add(tile.place)) }
    }

    fn target(tile: &Tile, field: &FieldInfo, is_reduced: bool) -> *mut f32 {
        if is_reduced {
            tile.view.shares.wrapping_add(tile.finder.shares.get(field.key)).cast()
        } else {
            tile.column(field, 0).wrapping_add(tile.place)
        }
    }

    fn store(self, tile: &mut Tile, to: &*mut f32, component: usize) {
        let to = to.wrapping_add(component * STRIDE);
        // Empty lanes stay zero, since a fold multiplies them by zero instead of masking them.
        let value = self.only_where(Self::mask(tile.occupied));
        // SAFETY: the tile lies within every column. The plan's barriers keep other threads from
        // reading this field here.
        unsafe { to.cast::<S::f32s>().write_unaligned(value.0) }
    }

    fn load_body(Tile { view, finder, .. }: &Tile, field: &FieldInfo, component: usize) -> Self {
        // SAFETY: the row has room for any entry and component, and is written between rounds only.
        Self::all(unsafe { *view.body.add(finder.bodies.get(field.key) + component) })
    }

    fn reduce(self, tile: &mut Tile, to: &*mut f32, component: usize, by: Reduction) {
        let share = to.cast::<Line>().wrapping_add(component);
        // SAFETY: there is a line for any entry and component, which holds the widest register and
        // belongs to this thread.
        let before = unsafe { Self::read(share.cast()) };
        let occupied = Self::mask(tile.occupied);
        let after = match by {
            Reduction::Sum => before.plus_where(occupied, self),
            Reduction::Max => Self::select(occupied, before.max(self), before),
        };
        // SAFETY: as above.
        unsafe { share.cast::<S::f32s>().write_unaligned(after.0) }
    }

    fn check(tile: &Tile, holds: Self::Mask, fault: Fault) {
        let failed = !(holds.to_bitmask() as u16) & tile.occupied;
        if failed != 0 {
            std::hint::cold_path();
            let lane = tile.index * S::f32s::LEN + failed.trailing_zeros() as usize;
            // Ids rise along a tile.
            let id = *tile.view.ids.get(lane).unwrap_or(&0);
            if tile.view.fault.get().is_none_or(|(earlier, _)| id < earlier) {
                tile.view.fault.set(Some((id, fault)));
            }
        }
    }

    fn fold<T: Bundle<Self>>(tile: &Tile, over: Neighbourhood, add: impl Fn(T, Other) -> T) -> T {
        let View { neighbours, bonded, .. } = tile.view;
        let lists = if over == Neighbourhood::Current { neighbours } else { bonded };
        fold_list((lists, tile.index), (T::zeros(), false), &add)
    }

    fn fold_by_axes<T: Bundle<Self>>(tile: &Tile, add: impl Fn(T, Other) -> T) -> T {
        fold_list((tile.view.bonded, tile.index), (T::zeros(), true), &add)
    }

    fn is_listed(other: Other) -> Self::Mask {
        Self::mask(other.mask)
    }

    fn spans(other: Other, axis: usize) -> bool {
        other.flat.unwrap_or(0) & 1 << axis == 0
    }

    fn known_offset(tile: &Tile, other: Other, axis: usize) -> Option<Self> {
        if other.flat.is_none() {
            None
        } else {
            Some(Self::all(tile.view.lattice.offset(other.step, axis)))
        }
    }

    fn load_other(tile: &Tile, other: Other, field: &FieldInfo, component: usize) -> Self {
        let column = tile.column(field, component);
        // SAFETY: lists hold places of particles, and the layout leaves a tile's room around them.
        // The plan's barriers keep the field from being written meanwhile.
        unsafe {
            match other.form {
                Form::Consecutive => {
                    // In this order, one register addresses all the components.
                    let own = tile.column(field, 0).wrapping_add(tile.place);
                    let first = own.wrapping_offset(other.base as i32 as isize);
                    Self::read(first.wrapping_add(component * STRIDE))
                }
                Form::Shared => Self::all(*column.add(other.base)),
                Form::Gathered => Self::gather(column, other.indices.add(other.base)),
            }
        }
    }

    fn load_bond(tile: &Tile, other: Other, field: &FieldInfo, component: usize) -> Self {
        let bonds = tile.view.bonds;
        let at = (tile.finder.bonds.get(field.key) + component).min(bonds.len().wrapping_sub(1));
        // SAFETY: a chunk with bonds has at least one component. That has a start for each tile and a
        // register for each of the tile's slots, and `other` is one of those.
        unsafe {
            let values = bonds.get_unchecked(at);
            let start = *values.starts.get_unchecked(tile.index) as usize;
            Self::read(values.numbers.as_ptr().add(start).add(other.slot * S::f32s::LEN))
        }
    }
}
