//! Pressure and viscosity forces.

use sinew_engine::{Kernel, Lanes, Particle, Real, Stage, Vector, kernel};

use super::smoothing::{
    spiky_slope, spiky_slope_constant, viscosity_laplacian, viscosity_laplacian_constant,
};
use super::{SMOOTHED_VELOCITY, SUMMED_VOLUME};
use crate::fields::{MASS, PRESSURE, VELOCITY};

/// The kick of eq. 8 from the forces of eq. 10 and 11:
///
/// ```text
/// ṽᵢ ← ṽᵢ - (Δt / ρᵢ) Σ Vⱼ (pᵢ + pⱼ) / 2 ∇Wᵢⱼ
/// vᵢ = ṽᵢ + Σ cᵢⱼ (ṽⱼ - ṽᵢ) / (1 + Σ cᵢⱼ)
/// ```
///
/// with Vⱼ = mⱼ / ρⱼ and cᵢⱼ = Δt μ Vⱼ ∇²Wᵢⱼ / ρᵢ. The denominator makes viscosity implicit in the
/// particle's own velocity, so that it does not limit the step.
///
/// Viscosity has a sweep of its own, after all particles have had their push. In one sweep it would
/// either miss the push, and let particles clump, or resist it like added mass.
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

    /// The stage `forces`.
    pub fn stage(self) -> Stage {
        Stage::new("forces", Push(self)).then(Drag(self))
    }
}

struct Push(Forces);
struct Drag(Forces);

#[kernel]
impl Kernel for Push {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (pressure, h) = (p.get(PRESSURE), self.0.support);
        let push = p.fold_neighbours(|push, q| {
            // Two particles in one place have no direction between them, and do not push.
            let distance = q.distance().max(1e-6 * h);
            let load = q.weight(q.get(SUMMED_VOLUME) * (pressure + q.get(PRESSURE)));
            q.offset().mul_add(load / distance * spiky_slope(distance, h), push)
        });
        let kick =
            p.time_step() * p.get(SUMMED_VOLUME) / p.get(MASS) * (-0.5 * spiky_slope_constant(h));
        p.set(SMOOTHED_VELOCITY, push.mul_add(kick, p.get(SMOOTHED_VELOCITY)));
    }
}

#[kernel]
impl Kernel for Drag {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (velocity, Forces { support: h, viscosity }) = (p.get(SMOOTHED_VELOCITY), self.0);
        let (drag, weight) = p.fold_neighbours(|(drag, total): (Vector<L>, Real<L>), q| {
            let weight = q.weight(q.get(SUMMED_VOLUME)) * viscosity_laplacian(q.distance(), h);
            ((q.get(SMOOTHED_VELOCITY) - velocity).mul_add(weight, drag), total + weight)
        });
        let kick = p.time_step() * p.get(SUMMED_VOLUME) / p.get(MASS);
        let rate = kick * (viscosity * viscosity_laplacian_constant(h));
        p.set(VELOCITY, drag.mul_add(rate / rate.mul_add(weight, 1.0), velocity));
    }
}
