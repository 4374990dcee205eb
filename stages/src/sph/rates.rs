//! The first sweep: the rates of strain and density, and the stress.

use glam::{Mat3, Vec3};
use sinew_engine::{
    DISPLACEMENT, Field, Kernel, Lanes, Matrix, Particle, REST, Real, Vector, kernel,
};

use super::conditions::WALL;
use super::level_set::Viscosity;
use super::smoothing::{Moment, Smoothing, add_moment, correction};
use crate::fields::{MASS, VELOCITY, VOLUME};
use crate::solid::{DISPLACEMENT_GRADIENT, PIOLA_STRESS};

/// ρ less its value at rest. Added to ρ itself, a step's change would be lost to rounding.
pub(super) const EXCESS_DENSITY: Field =
    Field::new("sph:excess_density", "kg/m^3").starting_at(0.0);
pub(super) const DENSITY_RATE: Field = Field::new("sph:density_rate", "kg/m^3/s");
pub(super) const GRADIENT_RATE: Field<Mat3> = Field::new("sph:gradient_rate", "1/s");
/// Where a particle is now, from its body's origin.
pub(super) const PLACE: Field<Vec3> = Field::new("sph:place", "m");
/// Q and y, which [`Momentum`](super::momentum::Momentum) makes into forces.
pub(super) const PAIR_STRESS: Field<Mat3> = Field::new("sph:pair_stress", "Pa");
pub(super) const ZIGZAG_STRESS: Field<Vec3> = Field::new("sph:zigzag_stress", "Pa m");

/// ```text
/// dF/dt = L F        dρ/dt = -ρ tr L        Q = (σ ρ0 / ρ - y Σ w x_ijᵀ) A⁻¹
/// e = Σ w (F u_ij - H x_ij) / Σ w           y = (c e + d de/dt) / Σ w
/// ```
///
/// `e` is how far the neighbours are, in the mean, from where F would put them. The gradient cannot
/// see such zigzags, and the energy c |e|² / 2 keeps them from growing. Stress drives them, so
/// c grows with it.
#[derive(Clone, Copy)]
pub(super) struct Rates {
    pub smoothing: Smoothing,
    pub viscosity: Option<Viscosity>,
    pub zigzag: Zigzag,
}

#[derive(Clone, Copy)]
pub(super) struct Zigzag {
    /// c without stress, in Pa/m².
    pub stiffness: f64,
    /// What a pascal of stress adds to it, in 1/m².
    pub per_stress: f64,
    /// The largest c, which the time step allows for.
    pub most: f64,
    /// d, in Pa s/m².
    pub damping: f64,
}

type Sums<L> = (Matrix<L>, Moment<L>, (Vector<L>, Vector<L>, Vector<L>, Real<L>));

#[kernel]
impl Kernel for Rates {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (u, v, rest) = (p.get(DISPLACEMENT), p.get(VELOCITY), p.get(REST));
        let (flow, spread, (lean, shift, drift, total)) = p.fold_neighbours(|sums: Sums<L>, j| {
            let (flow, spread, (lean, shift, drift, total)) = sums;
            let (weight, further) = (self.smoothing.weight(j), j.get(DISPLACEMENT) - u);
            let x = j.get(REST) - rest + further;
            let (weighted, mirrored) = (x * weight, weight.mul_add(j.get(WALL), weight));
            let faster = (j.get(VELOCITY) - v) * mirrored;
            let shift = further.mul_add(mirrored, shift);
            let means = (lean + weighted, shift, drift + faster, total + weight);
            (faster.outer_add(x, flow), add_moment(spread, weighted, x), means)
        });
        let (correction, h) = (correction(spread), p.get(DISPLACEMENT_GRADIENT));
        let (rate, f) = (flow * correction, h.add_diagonal(1.0));
        let rest_density = p.get(MASS) / p.get(VOLUME);
        let density = rest_density + p.get(EXCESS_DENSITY);
        p.set(GRADIENT_RATE, rate * f);
        p.set(DENSITY_RATE, -density * rate.trace());

        let mut stress = p.get(PIOLA_STRESS) * f.transpose() / f.determinant();
        let Zigzag { stiffness, per_stress, most, damping } = self.zigzag;
        let stiffness = stress.contract(stress).sqrt().mul_add(per_stress, stiffness).min(most);
        if let Some(viscosity) = &self.viscosity {
            stress += viscosity.stress(p, rate, correction * lean);
        }
        let zigzag = (drift - rate * lean).mul_add(damping, (f * shift - h * lean) * stiffness);
        let (mean, yields) = (1.0 / total.max(1e-12), 1.0 - p.get(WALL));
        let zigzag = zigzag * mean * (mean * yields);
        let stress = stress * (yields * rest_density / density);
        p.set(PLACE, rest + u);
        p.set(ZIGZAG_STRESS, zigzag);
        p.set(PAIR_STRESS, (stress - zigzag.outer(lean)) * correction);
    }
}
