//! Density and pressure.

use sinew_engine::{Kernel, Lanes, Particle, Real, kernel};

use super::smoothing::{poly6, poly6_constant};
use super::{REST_DENSITY, SUMMED_VOLUME};
use crate::fields::{DENSITY, EXCITATION, MASS, PRESSURE, VOLUME};

/// ρᵢ = Σ mⱼ W(rᵢⱼ), over the neighbours and the particle itself.
#[kernel]
fn summed_density<L: Lanes>(p: &Particle<L>, support: f64) -> Real<L> {
    let others = p.fold_neighbours(|total: Real<L>, q| {
        q.weight(q.get(MASS)).mul_add(poly6(q.distance_squared(), support), total)
    });
    (others + p.get(MASS)) * poly6_constant(support)
}

/// Takes each particle's summed density as its [`REST_DENSITY`], so that the shape at rest is an
/// equilibrium although sums are short at the surface. Run it once, after the search.
#[derive(Clone, Copy, Debug)]
pub struct RestDensity {
    support: f64,
}

impl RestDensity {
    /// For a support in metres.
    pub fn new(support: f64) -> Self {
        Self { support }
    }
}

#[kernel]
impl Kernel for RestDensity {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let density = summed_density(p, self.support);
        p.set(REST_DENSITY, density);
        p.set(SUMMED_VOLUME, p.get(MASS) / density);
    }
}

/// p = k (ρ - ρ₀) + A max(u, 0): eq. 12, with the excitation u as a second source of pressure.
#[derive(Clone, Copy, Debug)]
pub struct DensityPressure {
    support: f64,
    stiffness: f64,
    active_pressure: f64,
    rest_density: Option<f64>,
    tension: bool,
}

impl DensityPressure {
    /// For a support in metres and a stiffness k, the square of the speed of sound, in m²/s².
    pub fn new(support: f64, stiffness: f64) -> Self {
        Self { support, stiffness, active_pressure: 0.0, rest_density: None, tension: true }
    }

    /// Sets A, the pressure at the plateau of an action potential, in Pa.
    pub fn active_pressure(self, active_pressure: f64) -> Self {
        Self { active_pressure, ..self }
    }

    /// Uses one ρ₀ for all particles, in kg/m³, instead of [`REST_DENSITY`]: a liquid, which has no
    /// shape of its own.
    pub fn uniform_rest_density(self, density: f64) -> Self {
        Self { rest_density: Some(density), ..self }
    }

    /// Keeps the pressure from going below zero, so that a free surface does not pull itself in.
    pub fn without_tension(self) -> Self {
        Self { tension: false, ..self }
    }
}

#[kernel]
impl Kernel for DensityPressure {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let density = summed_density(p, self.support);
        let rest = match self.rest_density {
            Some(uniform) => Real::new(uniform),
            None => p.get(REST_DENSITY),
        };
        let mut pressure = self.stiffness * (density - rest);
        if self.active_pressure != 0.0 {
            pressure += self.active_pressure * p.get(EXCITATION).max(0.0);
        }
        p.set(PRESSURE, if self.tension { pressure } else { pressure.max(0.0) });
        p.set(SUMMED_VOLUME, p.get(MASS) / density);
        p.set(DENSITY, p.get(MASS) / p.get(VOLUME) * (density / rest));
    }
}
