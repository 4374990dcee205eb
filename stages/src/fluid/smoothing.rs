//! The smoothing kernels of Müller, Charypar and Gross (2003), eq. 13 to 15.
//!
//! Each is given as a shape, a function of q = r / h for q up to 1, and a constant. Sums take the
//! constant out, which saves work and keeps high powers of a small h out of `f32`.

use std::f64::consts::PI;

use sinew_engine::{Lanes, Real, kernel};

/// The shape of poly6, (1 - q²)³, from r² and the support.
#[kernel]
pub fn poly6<L: Lanes>(distance_squared: Real<L>, support: f64) -> Real<L> {
    let rest = distance_squared.mul_add(-support.powi(-2), 1.0);
    rest.squared() * rest
}

/// The constant of [`poly6`] for a support h: 315 / (64 π h³).
#[kernel]
pub fn poly6_constant(support: f64) -> f64 {
    315.0 / (64.0 * PI) / support.powi(3)
}

/// The shape of -dW/dr for the spiky kernel, (1 - q)², from r and the support.
#[kernel]
pub fn spiky_slope<L: Lanes>(distance: Real<L>, support: f64) -> Real<L> {
    viscosity_laplacian(distance, support).squared()
}

/// The constant of [`spiky_slope`]: 45 / (π h⁴).
#[kernel]
pub fn spiky_slope_constant(support: f64) -> f64 {
    45.0 / PI / support.powi(4)
}

/// The shape of the Laplacian of the viscosity kernel, 1 - q, from r and the support.
#[kernel]
pub fn viscosity_laplacian<L: Lanes>(distance: Real<L>, support: f64) -> Real<L> {
    distance.mul_add(-1.0 / support, 1.0)
}

/// The constant of [`viscosity_laplacian`]: 45 / (π h⁵).
#[kernel]
pub fn viscosity_laplacian_constant(support: f64) -> f64 {
    45.0 / PI / support.powi(5)
}
