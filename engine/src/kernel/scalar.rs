//! Runs a kernel on one particle or body at a time, in `f64`.

use std::cell::Cell;

use super::{Backend, Input, Neighbourhood, Reduction, Signal};
use crate::field::FieldInfo;
use crate::kernel;
use crate::math::Bundle;
use crate::scheduler::{Call, Fault};

/// One particle or body as a scheduler stores it, for [`Pass::evaluate`](crate::scheduler::Pass::evaluate).
///
/// A body's kernel calls only `get` and `set`.
pub trait Memory {
    /// A component of a field of this particle, or of its body if the field is a body's.
    fn get(&self, field: &FieldInfo, component: usize) -> f32;

    /// Sets what [`get`](Self::get) reads.
    fn set(&mut self, field: &FieldInfo, component: usize, value: f32);

    /// Takes this particle's share of a reduction over its body.
    fn reduce(&mut self, _field: &FieldInfo, _component: usize, _by: Reduction, _value: f64) {}

    /// The ids of the other particles that may be within the search radius, in rising order.
    fn neighbours(&self) -> &[u32] {
        &[]
    }

    /// The ids of the bonded particles, in rising order.
    fn bonds(&self) -> &[u32] {
        &[]
    }

    /// A component of a field of another particle.
    fn get_other(&self, _id: u32, _field: &FieldInfo, _component: usize) -> f32 {
        0.0
    }

    /// A component of a field of the bond at a position in [`bonds`](Self::bonds).
    fn get_bond(&self, _position: usize, _field: &FieldInfo, _component: usize) -> f32 {
        0.0
    }
}

pub struct Context<'a> {
    pub(crate) memory: &'a mut dyn Memory,
    pub(crate) call: &'a Call,
    pub(crate) signals: &'a [Signal],
    pub(crate) fault: &'a Cell<Option<Fault>>,
}

macro_rules! forward {
    ($($method:ident($($argument:ident),*) = $function:path;)*) => {$(
        #[inline]
        fn $method(self, $($argument: Self),*) -> Self {
            $function(self, $($argument),*)
        }
    )*};
}

#[kernel]
impl Backend for f64 {
    type Mask = bool;
    type Context<'a> = Context<'a>;
    /// The position in the list, and the id.
    type Other = (usize, u32);
    type Target = FieldInfo;

    forward! {
        plus(other) = std::ops::Add::add;
        minus(other) = std::ops::Sub::sub;
        times(other) = std::ops::Mul::mul;
        over(other) = std::ops::Div::div;
        negated() = std::ops::Neg::neg;
        sqrt() = f64::sqrt;
        exp() = f64::exp;
        ln() = f64::ln;
        abs() = f64::abs;
        floor() = f64::floor;
        min(other) = f64::min;
        max(other) = f64::max;
    }

    fn splat(value: f64) -> Self {
        value
    }

    fn fma(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    fn less(self, other: Self) -> bool {
        self < other
    }

    fn at_most(self, other: Self) -> bool {
        self <= other
    }

    fn finite(self) -> bool {
        (self as f32).is_finite()
    }

    fn and(a: bool, b: bool) -> bool {
        a && b
    }

    fn or(a: bool, b: bool) -> bool {
        a || b
    }

    fn not(mask: bool) -> bool {
        !mask
    }

    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }

    fn plus_where(self, mask: bool, term: Self) -> Self {
        if mask { self + term } else { self }
    }

    fn when<T: Bundle<Self>>(mask: bool, otherwise: T, compute: impl FnOnce() -> T) -> T {
        if mask { compute() } else { otherwise }
    }

    fn input(cx: &Context, input: Input) -> Self {
        match input {
            Input::TimeStep => cx.call.time_step,
            Input::Time => cx.call.time,
            Input::Signal(signal) => {
                let index = cx.signals.iter().position(|known| known.key == signal.key);
                index.map_or(f64::NAN, |index| cx.call.signals[index].into())
            }
        }
    }

    fn load(cx: &Context, field: &FieldInfo, component: usize) -> Self {
        cx.memory.get(field, component).into()
    }

    fn target(_: &Context, field: &FieldInfo, _: bool) -> FieldInfo {
        *field
    }

    fn store(self, cx: &mut Context, field: &FieldInfo, component: usize) {
        cx.memory.set(field, component, self as f32);
    }

    fn load_body(cx: &Context, field: &FieldInfo, component: usize) -> Self {
        Self::load(cx, field, component)
    }

    fn reduce(self, cx: &mut Context, field: &FieldInfo, component: usize, by: Reduction) {
        cx.memory.reduce(field, component, by, self);
    }

    fn check(cx: &Context, holds: bool, fault: Fault) {
        if !holds && cx.fault.get().is_none() {
            cx.fault.set(Some(fault));
        }
    }

    fn fold<T: Bundle<Self>>(
        cx: &Context,
        over: Neighbourhood,
        add: impl Fn(T, Self::Other) -> T,
    ) -> T {
        let ids = match over {
            Neighbourhood::Current => cx.memory.neighbours(),
            Neighbourhood::Bonded => cx.memory.bonds(),
        };
        ids.iter().copied().enumerate().fold(T::zeros(), add)
    }

    fn is_listed(_: Self::Other) -> bool {
        true
    }

    fn load_other(cx: &Context, (_, id): Self::Other, field: &FieldInfo, component: usize) -> Self {
        cx.memory.get_other(id, field, component).into()
    }

    fn load_bond(cx: &Context, (at, _): Self::Other, field: &FieldInfo, component: usize) -> Self {
        cx.memory.get_bond(at, field, component).into()
    }
}
