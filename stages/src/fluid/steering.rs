//! Fibre steering.

use sinew_engine::{Kernel, Lanes, Particle, kernel};

use super::TOWARD_BELLY;
use crate::fields::{EXCITATION, VELOCITY};

/// v ← |v| unit(unit(v) + s Δt u f), after section 3.7: where the excitation u is above zero, the
/// velocity turns along the fibre f toward the belly and keeps its speed.
#[derive(Clone, Copy, Debug)]
pub struct FibreSteering {
    rate: f64,
}

impl FibreSteering {
    /// For a rate s in 1/s.
    pub fn new(rate: f64) -> Self {
        Self { rate }
    }
}

#[kernel]
impl Kernel for FibreSteering {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let velocity = p.get(VELOCITY);
        let speed = velocity.length();
        let turn = self.rate * p.time_step() * p.get(EXCITATION).clamp(0.0, 1.0);
        let turned =
            p.get(TOWARD_BELLY).mul_add(turn * speed, velocity).normalize_or_zero() * speed;
        p.set(VELOCITY, turn.gt(0.0).select(turned, velocity));
    }
}
