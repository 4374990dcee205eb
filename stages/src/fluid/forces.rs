//! Pressure and viscosity forces.

use sinew_engine::{Kernel, Lanes, Particle, kernel};

use super::smoothing::{
    spiky_slope, spiky_slope_constant, viscosity_laplacian, viscosity_laplacian_constant,
};
use super::{SMOOTHED_VELOCITY, SUMMED_VOLUME};
use crate::fields::{MASS, PRESSURE, VELOCITY};

/// The kick of eq. 8 from the forces of eq. 10 and 11:
///
/// vᵢ = ṽᵢ + Σ cᵢⱼ (ṽⱼ - ṽᵢ) / (1 + Σ cᵢⱼ) - (Δt / ρᵢ) Σ Vⱼ (pᵢ + pⱼ) / 2 ∇Wᵢⱼ,
///
/// with Vⱼ = mⱼ / ρⱼ and cᵢⱼ = Δt μ Vⱼ ∇²Wᵢⱼ / ρᵢ. The denominator makes viscosity implicit in the
/// particle's own velocity, so that it does not limit the step. Pressure stays outside it, where it
/// would act as added mass.
#[derive(Clone, Copy, Debug)]
pub struct Forces {
    support: f64,
    viscosity: f64,
}

impl Forces {
    /// For a support in metres and a viscosity μ in Pa s.
    pub fn new(support: f64, viscosity: f64) -> Self {
        Self { support, viscosity }
    }
}

#[kernel]
impl Kernel for Forces {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (velocity, pressure, h) = (p.get(SMOOTHED_VELOCITY), p.get(PRESSURE), self.support);
        let (push, drag, weight) = p.sum_neighbours(|q| {
            // Two particles in one place have no direction between them, and do not push.
            let distance = q.distance().max(1e-6 * h);
            let (volume, ratio) = (q.get(SUMMED_VOLUME), distance * (1.0 / h));
            let push = volume * spiky_slope(ratio) * (pressure + q.get(PRESSURE)) / distance;
            let weight = volume * viscosity_laplacian(ratio);
            (q.offset() * push, (q.get(SMOOTHED_VELOCITY) - velocity) * weight, weight)
        });
        let kick = p.time_step() * p.get(SUMMED_VOLUME) / p.get(MASS);
        let viscous = kick * (self.viscosity * viscosity_laplacian_constant(h));
        let velocity = drag.mul_add(viscous / viscous.mul_add(weight, 1.0), velocity);
        p.set(VELOCITY, push.mul_add(kick * (-0.5 * spiky_slope_constant(h)), velocity));
    }
}
