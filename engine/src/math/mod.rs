//! The numbers that kernels compute with.

mod bundle;
mod matrix;
mod real;
mod vector;

pub use bundle::Bundle;
pub use matrix::Matrix;
pub use real::{IntoReal, Mask, Real};
pub use vector::Vector;

/// Gives `$type` the assigning form of an operator that it already has.
macro_rules! assign {
    ($type:ident, $($trait:ident $method:ident $plain:ident $op:tt),*) => {$(
        impl<L: Lanes, R> std::ops::$trait<R> for $type<L>
        where
            Self: std::ops::$plain<R, Output = Self>,
        {
            #[inline(always)]
            fn $method(&mut self, other: R) {
                *self = *self $op other;
            }
        }
    )*};
}

/// Gives a type with members `x`, `y` and `z` the operators of a vector space.
macro_rules! vector_space {
    ($type:ident) => {
        $crate::math::vector_space!(@members $type, Add add +, Sub sub -);
        $crate::math::vector_space!(@scale $type, Real<L>);
        $crate::math::vector_space!(@scale $type, f64);
        $crate::math::assign!(
            $type, AddAssign add_assign Add +, SubAssign sub_assign Sub -, MulAssign mul_assign Mul *
        );

        impl<L: Lanes> std::ops::Neg for $type<L> {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self { x: -self.x, y: -self.y, z: -self.z }
            }
        }
    };
    (@members $type:ident, $($trait:ident $method:ident $op:tt),*) => {$(
        impl<L: Lanes> std::ops::$trait for $type<L> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self { x: self.x $op other.x, y: self.y $op other.y, z: self.z $op other.z }
            }
        }
    )*};
    (@scale $type:ident, $scalar:ty) => {
        impl<L: Lanes> std::ops::Mul<$scalar> for $type<L> {
            type Output = Self;
            #[inline(always)]
            fn mul(self, scale: $scalar) -> Self {
                Self { x: self.x * scale, y: self.y * scale, z: self.z * scale }
            }
        }

        impl<L: Lanes> std::ops::Mul<$type<L>> for $scalar {
            type Output = $type<L>;
            #[inline(always)]
            fn mul(self, value: $type<L>) -> $type<L> {
                value * self
            }
        }

        impl<L: Lanes> std::ops::Div<$scalar> for $type<L> {
            type Output = Self;
            #[inline(always)]
            #[allow(clippy::suspicious_arithmetic_impl, reason = "one division serves all members")]
            fn div(self, scale: $scalar) -> Self {
                self * (1.0 / scale)
            }
        }
    };
}

use {assign, vector_space};
