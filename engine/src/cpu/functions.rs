//! Elementary functions of a register of numbers.

use fearless_simd::prelude::*;

use super::wide::Wide;
use crate::kernel;
use crate::kernel::Backend;

/// ln 2 in two parts, of which the first has few enough bits to be multiplied exactly.
const LN_2: [f32; 2] = [355.0 / 512.0, -2.121_944_4e-4];

#[kernel]
impl<S: Simd> Wide<S> {
    /// 2^n exp(r), with r at most ln 2 / 2 and its Taylor series good to the last bit.
    pub(super) fn exponential(self) -> Self {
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
    pub(super) fn logarithm(self) -> Self {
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

    /// A third of the exponent gives a guess y within 4 %. With e = 1 - x y^3, the series of
    /// y (1 - e)^(-1/3) takes that to 1e-5, and one step of Newton's to the last bit.
    pub(super) fn inverse_cube_root(self) -> Self {
        let bits = Self(self.0.bitcast::<S::i32s>().to_float());
        let guess = bits.fma(Self::all(-1.0 / 3.0), Self::all(0x54a2_32a3 as f32));
        let mut y = Self(guess.0.to_int::<S::i32s>().bitcast());
        for series in [&[14.0 / 81.0, 2.0 / 9.0, 1.0 / 3.0][..], &[1.0 / 3.0]] {
            let e = self.times(y).negated().fma(y.times(y), Self::all(1.0));
            y = y.times(e).fma(e.polynomial(series), y);
        }
        y
    }

    fn polynomial(self, coefficients: &[f32]) -> Self {
        let mut total = Self::all(coefficients[0]);
        for &coefficient in &coefficients[1..] {
            total = total.fma(self, Self::all(coefficient));
        }
        total
    }
}
