//! The spread of potential along the bonds.
//!
//! ```text
//! q_i = (V_i A_i^-1 D - kappa_i) grad V_i
//! V_i dV_i/dt = sum_j w_ij [ (q_i + q_j).X_ij + (kappa_i + kappa_j)(V_j - V_i) ]
//! ```
//!
//! Each bond's flow is the same from both ends, so charge is conserved and none leaves the surface.

use glam::Vec3;
use sinew_engine::{
    BodyId, Field, Kernel, Lanes, Particle, Particles, Real, Stage, Symmetric, Vector, kernel,
};

use crate::fields::{POTENTIAL, VOLUME};
use crate::stencil::{BOND_WEIGHT, Diffusion};

/// The rate at which diffusion changes the potential. The stage `cell` applies it.
pub const DIFFUSION_RATE: Field = Field::new("diffusion_rate", "V/s").starting_at(0.0);

pub(super) const CORRECTION: Field<Symmetric> = Field::new("diffusion_correction", "m/s");
pub(super) const COUPLING: Field = Field::new("diffusion_coupling", "m^3/s");
const FLOW: Field<Vec3> = Field::new("diffusion_flow", "V m^2/s");

/// Gives a body the coefficients of its diffusion, and returns the stage that uses them.
pub(super) fn install(diffusion: &Diffusion, particles: &mut Particles, body: BodyId) -> Stage {
    particles.set(body, CORRECTION, diffusion.correction.iter().map(|m| Symmetric(m.as_mat3())));
    particles.set(body, COUPLING, diffusion.coupling.iter().map(|&kappa| kappa as f32));
    Stage::new("monodomain", Flow).then(Divergence).on([body])
}

struct Flow;

#[kernel]
impl Kernel for Flow {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let potential = p.get(POTENTIAL);
        let moment = p.fold_bonds(|moment: Vector<L>, bond| {
            let change = bond.value(BOND_WEIGHT) * (bond.get(POTENTIAL) - potential);
            bond.fold_axes(moment, |mut moment, axis, length| {
                moment[axis] = length.mul_add(change, moment[axis]);
                moment
            })
        });
        p.set(FLOW, p.get(CORRECTION) * moment);
    }
}

struct Divergence;

#[kernel]
impl Kernel for Divergence {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (potential, flow, coupling) = (p.get(POTENTIAL), p.get(FLOW), p.get(COUPLING));
        let inflow = p.fold_bonds(|inflow: Real<L>, bond| {
            let plain = (bond.get(POTENTIAL) - potential) * (coupling + bond.get(COUPLING));
            let flows = flow + bond.get(FLOW);
            let flux =
                bond.fold_axes(plain, |flux, axis, length| flows[axis].mul_add(length, flux));
            flux.mul_add(bond.value(BOND_WEIGHT), inflow)
        });
        p.set(DIFFUSION_RATE, inflow / p.get(VOLUME));
    }
}
