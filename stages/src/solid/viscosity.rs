//! Kelvin-Voigt damping of shear.

use sinew_engine::{Field, Kernel, Lanes, Particle, Real, Symmetric, Vector, kernel};

use super::stress::{Members, Moduli};
use super::{DISPLACEMENT_GRADIENT, MODULUS, PIOLA_STRESS};
use crate::materials::Deformation;

/// The strain at which the viscous branch would carry no stress.
pub(super) const RELAXED_STRAIN: Field<Symmetric> =
    Field::new("solid:relaxed_strain", "1").starting_at(0.0);

/// How many times stiffer than the material the branch is.
const BRANCH: f64 = 20.0;
/// The same for the share that full activation adds. That is so large in muscle that a branch twenty
/// times as stiff would set the time step.
const ACTIVE_BRANCH: f64 = 4.0;

/// The largest modulus of a material's branch, in Pa.
pub(super) fn stiffest_branch(moduli: &Moduli) -> f64 {
    BRANCH * moduli.shear + ACTIVE_BRANCH * moduli.active
}

/// A viscosity of tau mu, as a stiff Maxwell branch of modulus G beside the material:
///
/// ```text
/// S = 2 G (dev E - E_r)        dE_r/dt = (dev E - E_r) G / (tau mu)
/// ```
///
/// The step integrates this exactly and uses the mean stress, so no relaxation time is unstable.
pub(super) struct Viscosity {
    pub relaxation_time: f64,
    pub stiffest: f64,
    pub members: Members,
}

#[kernel]
impl Kernel for Viscosity {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let branch = (BRANCH * p.get(MODULUS)).min(self.stiffest);
        let x = p.time_step() * branch / (self.relaxation_time * p.get(MODULUS)).max(1e-30);
        // (1 - exp(-x)) / x loses its digits as x gets small.
        let series = x.mul_add(1.0 / 6.0, -0.5).mul_add(x, 1.0);
        let mean = x.ge(0.03).then_or(series, || (1.0 - (-x).exp()) / x);
        let (stress, flow) = self.members.include(p).then(|| {
            let d = Deformation::new(p.get(DISPLACEMENT_GRADIENT), Vector::zero(), Real::new(0.0));
            let strain = d.green_strain();
            let lag = strain.add_diagonal(strain.trace() * (-1.0 / 3.0)) - p.get(RELAXED_STRAIN);
            (d.gradient() * lag * (2.0 * branch * mean), lag * (x * mean))
        });
        p.set(PIOLA_STRESS, p.get(PIOLA_STRESS) + stress);
        p.set(RELAXED_STRAIN, p.get(RELAXED_STRAIN) + flow);
    }
}
