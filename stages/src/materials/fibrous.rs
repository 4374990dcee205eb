//! What the fibrous materials share. Each is an energy of the isochoric Green strain E, plus
//! K/2 (ln J)^2.

use sinew_engine::{Lanes, Matrix, Real, Vector, kernel};

use super::Deformation;

/// K/2 (ln J)^2.
#[kernel]
pub(super) fn volume_energy<L: Lanes>(d: &Deformation<L>, bulk: f64) -> Real<L> {
    0.5 * bulk * d.log_volume_ratio().squared()
}

/// P = J^(-2/3) F S + (K ln J - S:C / 3) F^-T, from S = dW/dE and C = I + 2 E.
#[kernel]
pub(super) fn piola<L: Lanes>(
    d: &Deformation<L>,
    strain: Matrix<L>,
    stress: Matrix<L>,
    bulk: f64,
) -> Matrix<L> {
    let work = stress.contract(strain).mul_add(2.0, stress.trace());
    let mean = (bulk * d.log_volume_ratio() - work * (1.0 / 3.0)) / d.volume_ratio();
    d.cofactor().mul_add(mean, d.gradient() * stress * d.isochoric_factor())
}

/// a b^T + b a^T.
#[kernel]
pub(super) fn dyad<L: Lanes>(a: Vector<L>, b: Vector<L>) -> Matrix<L> {
    let product = a.outer(b);
    product + product.transpose()
}

/// exp(x) - 1 - x, which keeps its digits near zero.
#[kernel]
pub(super) fn exp_remainder<L: Lanes>(x: Real<L>) -> Real<L> {
    let series = x.mul_add(1.0 / 120.0, 1.0 / 24.0).mul_add(x, 1.0 / 6.0).mul_add(x, 0.5);
    x.abs().ge(0.15).then_or(series * x.squared(), || x.exp() - 1.0 - x)
}

/// The curve of a crimped fibre: zero when slack, exp(rate x) - 1 up to `end`, and then straight.
#[kernel]
pub(super) fn toe<L: Lanes>(x: Real<L>, rate: f64, end: f64) -> Real<L> {
    let exponent = x.clamp(0.0, end) * rate;
    let curved = exponent + exp_remainder(exponent);
    ((curved + 1.0) * rate).mul_add((x - end).max(0.0), curved)
}
