//! The operations that each way of running a kernel supplies.

use super::Signal;
use crate::field::FieldInfo;
use crate::math::Bundle;
use crate::scheduler::Fault;

/// The way that a kernel is being run: on a vector register of particles, on one particle as `f64`,
/// or on a recorder that writes a shader.
///
/// A kernel is generic over this and never looks inside it. It cannot be implemented elsewhere.
pub trait Lanes: Backend {}

impl<L: Backend> Lanes for L {}

/// The particles that a sum runs over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Neighbourhood {
    /// The lists of the last search.
    Current,
    /// The bonds made at rest.
    Bonded,
}

/// How the values of a body's particles become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reduction {
    /// Their sum.
    Sum,
    /// The largest.
    Max,
}

impl Reduction {
    /// The result over no values.
    pub fn identity(self) -> f64 {
        match self {
            Self::Sum => 0.0,
            Self::Max => f32::MIN.into(),
        }
    }

    /// Takes one more value into the result.
    pub fn combine(self, result: f64, value: f64) -> f64 {
        match self {
            Self::Sum => result + value,
            Self::Max => result.max(value),
        }
    }
}

/// A number that the host supplies to each call.
#[derive(Clone, Copy)]
pub enum Input<'a> {
    TimeStep,
    Time,
    Signal(&'a Signal),
}

pub trait Backend: Copy + 'static {
    type Mask: Copy;
    /// Where the particles being run are.
    type Context<'a>;
    /// Where one neighbour of each of them is.
    type Other: Copy;
    /// Where a field is written or reduced. It is found once for all components.
    type Target;

    const PUT_THE_KERNEL_ATTRIBUTE_ON_THIS_IMPL: ();

    fn splat(value: f64) -> Self;
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    fn over(self, other: Self) -> Self;
    fn fma(self, factor: Self, term: Self) -> Self;
    fn negated(self) -> Self;
    fn sqrt(self) -> Self;
    fn exp(self) -> Self;
    fn ln(self) -> Self;
    fn inverse_cbrt(self) -> Self {
        self.ln().times(Self::splat(-1.0 / 3.0)).exp()
    }
    fn abs(self) -> Self;
    fn floor(self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;

    fn less(self, other: Self) -> Self::Mask;
    fn at_most(self, other: Self) -> Self::Mask;
    fn finite(self) -> Self::Mask;
    fn and(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn or(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn not(mask: Self::Mask) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    #[inline(always)]
    fn only_where(self, mask: Self::Mask) -> Self {
        Self::select(mask, self, Self::splat(0.0))
    }
    fn plus_where(self, mask: Self::Mask, term: Self) -> Self;
    fn when<T: Bundle<Self>>(mask: Self::Mask, otherwise: T, compute: impl FnOnce() -> T) -> T;

    fn input(cx: &Self::Context<'_>, input: Input) -> Self;
    fn load(cx: &Self::Context<'_>, field: &FieldInfo, component: usize) -> Self;
    fn target(cx: &Self::Context<'_>, field: &FieldInfo, is_reduced: bool) -> Self::Target;
    fn store(self, cx: &mut Self::Context<'_>, to: &Self::Target, component: usize);
    fn load_body(cx: &Self::Context<'_>, field: &FieldInfo, component: usize) -> Self;
    fn reduce(self, cx: &mut Self::Context<'_>, to: &Self::Target, component: usize, by: Reduction);
    fn check(cx: &Self::Context<'_>, holds: Self::Mask, fault: Fault);

    /// Takes a total, from zero, through the neighbours in a fixed order. Particles that run
    /// together take the same turns, so some are with a particle that [is not listed](Self::is_listed).
    fn fold<T: Bundle<Self>>(
        cx: &Self::Context<'_>,
        over: Neighbourhood,
        add: impl Fn(T, Self::Other) -> T,
    ) -> T;
    /// A fold over the bonds, which may be compiled once for each answer of [`spans`](Self::spans).
    #[inline(always)]
    fn fold_by_axes<T: Bundle<Self>>(
        cx: &Self::Context<'_>,
        add: impl Fn(T, Self::Other) -> T,
    ) -> T {
        Self::fold(cx, Neighbourhood::Bonded, add)
    }
    fn is_listed(other: Self::Other) -> Self::Mask;
    /// False only if the bonds of all the particles being run have no extent along this axis.
    #[inline(always)]
    fn spans(_other: Self::Other, _axis: usize) -> bool {
        true
    }
    /// A component of the bonds' offset at rest, if it is known without loading their ends.
    #[inline(always)]
    fn known_offset(_cx: &Self::Context<'_>, _other: Self::Other, _axis: usize) -> Option<Self> {
        None
    }
    fn load_other(
        cx: &Self::Context<'_>,
        other: Self::Other,
        field: &FieldInfo,
        component: usize,
    ) -> Self;
    fn load_bond(
        cx: &Self::Context<'_>,
        other: Self::Other,
        field: &FieldInfo,
        component: usize,
    ) -> Self;
}
