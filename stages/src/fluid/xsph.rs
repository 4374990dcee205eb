//! XSPH velocity smoothing.

use sinew_engine::{Kernel, Lanes, Particle, kernel};

use super::smoothing::{poly6, poly6_constant};
use super::{SMOOTHED_VELOCITY, SUMMED_VOLUME};
use crate::fields::VELOCITY;

/// ṽᵢ = vᵢ + ε Σ (mⱼ / ρⱼ) (vⱼ - vᵢ) Wᵢⱼ: eq. 22 with its sign corrected.
///
/// ε is a rate times the time step, up to 1, so that the smoothing does not depend on the step.
#[derive(Clone, Copy, Debug)]
pub struct Xsph {
    support: f64,
    rate: f64,
}

impl Xsph {
    /// For a support in metres and a rate in 1/s.
    pub fn new(support: f64, rate: f64) -> Self {
        Self { support, rate }
    }
}

#[kernel]
impl Kernel for Xsph {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let velocity = p.get(VELOCITY);
        let pull = p.fold_neighbours(|pull, q| {
            let weight = q.weight(q.get(SUMMED_VOLUME)) * poly6(q.distance_squared(), self.support);
            (q.get(VELOCITY) - velocity).mul_add(weight, pull)
        });
        let share = (self.rate * p.time_step()).min(1.0) * poly6_constant(self.support);
        p.set(SMOOTHED_VELOCITY, pull.mul_add(share, velocity));
    }
}
