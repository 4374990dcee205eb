//! What a solid without bonds shares with one that has them: materials and outputs.

use sinew_engine::{BodyId, Kernel, Lanes, Particle, Stage, kernel};

use super::body::empty;
use super::parts::Parts;
use super::{Law, Outputs, STRESS};
use crate::fields::{MASS, PRESSURE};

impl Law {
    /// The shear modulus and that of the fastest wave, in Pa, both at full activation.
    pub(crate) fn envelope(&self) -> (f64, f64) {
        let moduli = self.0.moduli();
        (moduli.shear + moduli.active, moduli.stiffest)
    }

    /// Adds the kernel of the stress.
    pub(crate) fn add_stress(&self, stage: Stage) -> Stage {
        Parts::single(self.clone()).stress(stage, false)
    }

    pub(crate) fn unbonded_outputs(self, body: BodyId) -> Outputs {
        Outputs { body, gradient: empty("deformation"), parts: Parts::single(self), mass: MASS }
    }
}

/// Gives the deviator in [`STRESS`] its mean, unsmoothed.
pub(super) struct AddMean;

#[kernel]
impl Kernel for AddMean {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.set(STRESS, p.get(STRESS).add_diagonal(-p.get(PRESSURE)));
    }
}
