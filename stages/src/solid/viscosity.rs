//! Kelvin-Voigt damping of shear.

use sinew_engine::{Field, Kernel, Lanes, Particle, Real, Symmetric, Vector, kernel};

use super::stress::Members;
use super::{DISPLACEMENT_GRADIENT, MODULUS, PIOLA_STRESS};
use crate::materials::Deformation;

/// The strain at which the viscous branch would carry no stress.
pub(super) const RELAXED_STRAIN: Field<Symmetric> =
    Field::new("solid:relaxed_strain", "1").starting_at(0.0);

/// How many times stiffer than the material the branch is.
pub(super) const BRANCH: f64 = 20.0;

/// A viscosity of tau mu, as a stiff Maxwell branch beside the material:
///
/// ```text
/// S = 2 alpha mu (dev E - E_r)        dE_r/dt = (dev E - E_r) alpha / tau
/// ```
///
/// The step integrates this exactly and uses the mean stress, so no relaxation time is unstable.
pub(super) struct Viscosity {
    pub relaxation_time: f64,
    pub members: Members,
}

#[kernel]
impl Kernel for Viscosity {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let x = p.time_step() * (BRANCH / self.relaxation_time);
        // (1 - exp(-x)) / x loses its digits as x gets small.
        let series = x.mul_add(1.0 / 6.0, -0.5).mul_add(x, 1.0);
        let mean = x.lt(0.03).select(series, (1.0 - (-x).exp()) / x);
        let (stress, flow) = self.members.include(p).then(|| {
            let d = Deformation::new(p.get(DISPLACEMENT_GRADIENT), Vector::zero(), Real::new(0.0));
            let strain = d.green_strain();
            let lag = strain.add_diagonal(strain.trace() * (-1.0 / 3.0)) - p.get(RELAXED_STRAIN);
            (d.gradient() * lag * (2.0 * BRANCH * mean * p.get(MODULUS)), lag * (x * mean))
        });
        p.set(PIOLA_STRESS, p.get(PIOLA_STRESS) + stress);
        p.set(RELAXED_STRAIN, p.get(RELAXED_STRAIN) + flow);
    }
}
