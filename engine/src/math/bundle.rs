//! Values made of several numbers, which can be summed and selected as one.

use super::{Matrix, Real, Vector};
use crate::kernel::Lanes;

/// A [`Real`], a [`Vector`], a [`Matrix`], or a tuple of up to four bundles: what a sum over
/// neighbours or a selection can return.
pub trait Bundle<L: Lanes>: Copy {
    /// Every number zero.
    #[doc(hidden)]
    fn zeros() -> Self;

    /// Combines matching numbers, always in the same order.
    #[doc(hidden)]
    fn zip_with(self, other: Self, f: &mut impl FnMut(Real<L>, Real<L>) -> Real<L>) -> Self;

    #[doc(hidden)]
    #[inline(always)]
    fn zip(self, other: Self, mut f: impl FnMut(Real<L>, Real<L>) -> Real<L>) -> Self {
        self.zip_with(other, &mut f)
    }
}

impl<L: Lanes> Bundle<L> for Real<L> {
    #[inline(always)]
    fn zeros() -> Self {
        Real::new(0.0)
    }

    #[inline(always)]
    fn zip_with(self, other: Self, f: &mut impl FnMut(Real<L>, Real<L>) -> Real<L>) -> Self {
        f(self, other)
    }
}

macro_rules! triple {
    ($($type:ident),*) => {$(
        impl<L: Lanes> Bundle<L> for $type<L> {
            #[inline(always)]
            fn zeros() -> Self {
                Self::zero()
            }

            #[inline(always)]
            fn zip_with(self, other: Self, f: &mut impl FnMut(Real<L>, Real<L>) -> Real<L>) -> Self {
                Self {
                    x: self.x.zip_with(other.x, f),
                    y: self.y.zip_with(other.y, f),
                    z: self.z.zip_with(other.z, f),
                }
            }
        }
    )*};
}

macro_rules! tuple {
    ($($member:ident $index:tt),*) => {
        impl<L: Lanes, $($member: Bundle<L>),*> Bundle<L> for ($($member,)*) {
            #[inline(always)]
            fn zeros() -> Self {
                ($($member::zeros(),)*)
            }

            #[inline(always)]
            fn zip_with(self, other: Self, f: &mut impl FnMut(Real<L>, Real<L>) -> Real<L>) -> Self {
                ($(self.$index.zip_with(other.$index, f),)*)
            }
        }
    };
}

triple!(Vector, Matrix);
tuple!(A 0, B 1);
tuple!(A 0, B 1, C 2);
tuple!(A 0, B 1, C 2, D 3);
