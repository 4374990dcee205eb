//! Scalars and truth values.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::Bundle;
use crate::kernel;
use crate::kernel::Lanes;

/// A number in a kernel: one value for each particle that the kernel is running on.
///
/// It has the usual operators, with another `Real` or with an `f64` on either side. Both stock
/// schedulers compute in `f32`. `Real<f64>` is a plain number, for use on the host.
#[derive(Clone, Copy, Debug)]
pub struct Real<L>(pub(crate) L);

/// The result of a comparison. Kernels cannot branch on it, since particles that run together may
/// disagree: they [`select`](Self::select).
#[derive(Clone, Copy)]
pub struct Mask<L: Lanes>(pub(crate) L::Mask);

/// A [`Real`] or an `f64`.
pub trait IntoReal<L>: Copy {
    /// The value as a [`Real`].
    fn into_real(self) -> Real<L>;
}

impl<L: Lanes> IntoReal<L> for Real<L> {
    #[inline(always)]
    fn into_real(self) -> Self {
        self
    }
}

impl<L: Lanes> IntoReal<L> for f64 {
    #[inline(always)]
    fn into_real(self) -> Real<L> {
        Real::new(self)
    }
}

#[kernel]
impl<L: Lanes> Real<L> {
    /// The same value for every particle.
    pub fn new(value: f64) -> Self {
        Self(L::splat(value))
    }

    /// `self * factor + term`, in one instruction where there is one.
    pub fn mul_add(self, factor: impl IntoReal<L>, term: impl IntoReal<L>) -> Self {
        Self(self.0.fma(factor.into_real().0, term.into_real().0))
    }

    /// Multiplies every number of a value of any shape.
    pub fn scale<T: Bundle<L>>(self, value: T) -> T {
        value.zip(value, |number, _| number * self)
    }

    /// `self * self`.
    pub fn squared(self) -> Self {
        self * self
    }

    /// The square root.
    pub fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    /// e to the power of `self`.
    pub fn exp(self) -> Self {
        Self(self.0.exp())
    }

    /// The natural logarithm.
    pub fn ln(self) -> Self {
        Self(self.0.ln())
    }

    /// A positive number to the power of -1/3. On the CPU it is much quicker than through `ln`.
    pub fn inverse_cbrt(self) -> Self {
        Self(self.0.inverse_cbrt())
    }

    /// The magnitude.
    pub fn abs(self) -> Self {
        Self(self.0.abs())
    }

    /// The largest whole number that is not larger.
    pub fn floor(self) -> Self {
        Self(self.0.floor())
    }

    /// The smaller of the two.
    pub fn min(self, other: impl IntoReal<L>) -> Self {
        Self(self.0.min(other.into_real().0))
    }

    /// The larger of the two.
    pub fn max(self, other: impl IntoReal<L>) -> Self {
        Self(self.0.max(other.into_real().0))
    }

    /// The nearest value from `low` to `high`.
    pub fn clamp(self, low: impl IntoReal<L>, high: impl IntoReal<L>) -> Self {
        self.max(low).min(high)
    }

    /// `self < other`.
    pub fn lt(self, other: impl IntoReal<L>) -> Mask<L> {
        Mask(self.0.less(other.into_real().0))
    }

    /// `self <= other`.
    pub fn le(self, other: impl IntoReal<L>) -> Mask<L> {
        Mask(self.0.at_most(other.into_real().0))
    }

    /// `self > other`.
    pub fn gt(self, other: impl IntoReal<L>) -> Mask<L> {
        other.into_real().lt(self)
    }

    /// `self >= other`.
    pub fn ge(self, other: impl IntoReal<L>) -> Mask<L> {
        other.into_real().le(self)
    }
}

impl Real<f64> {
    /// The number itself.
    pub fn value(self) -> f64 {
        self.0
    }
}

#[kernel]
impl<L: Lanes> Mask<L> {
    /// `yes` where the mask holds and `no` elsewhere. The side that is not chosen may be NaN.
    pub fn select<T: Bundle<L>>(self, yes: T, no: T) -> T {
        yes.zip(no, |yes, no| Real(L::select(self.0, yes.0, no.0)))
    }

    /// The value of `compute` where the mask holds and zero elsewhere. The work is skipped where
    /// it holds for none of the particles that run together, so use this for what few need.
    pub fn then<T: Bundle<L>>(self, compute: impl FnOnce() -> T) -> T {
        self.then_or(T::zeros(), compute)
    }

    /// Like [`then`](Self::then), with another value than zero where the mask does not hold.
    pub fn then_or<T: Bundle<L>>(self, otherwise: T, compute: impl FnOnce() -> T) -> T {
        L::when(self.0, otherwise, compute)
    }
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident $backend:ident),*) => {$(
        impl<L: Lanes> $trait for Real<L> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$backend(other.0))
            }
        }

        impl<L: Lanes> $trait<f64> for Real<L> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::new(other))
            }
        }

        impl<L: Lanes> $trait<Real<L>> for f64 {
            type Output = Real<L>;
            #[inline(always)]
            fn $method(self, other: Real<L>) -> Real<L> {
                Real::new(self).$method(other)
            }
        }
    )*};
}

arithmetic!(Add add plus, Sub sub minus, Mul mul times, Div div over);
super::assign!(Real, AddAssign add_assign Add +, SubAssign sub_assign Sub -, MulAssign mul_assign Mul *);

impl<L: Lanes> Neg for Real<L> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0.negated())
    }
}

impl<L: Lanes> BitAnd for Mask<L> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(L::and(self.0, other.0))
    }
}

impl<L: Lanes> BitOr for Mask<L> {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(L::or(self.0, other.0))
    }
}

impl<L: Lanes> Not for Mask<L> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(L::not(self.0))
    }
}
