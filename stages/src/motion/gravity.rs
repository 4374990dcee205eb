//! Gravity.

use glam::DVec3;
use sinew_engine::{Kernel, Lanes, Particle, Signal, Vector, kernel};

use crate::fields::VELOCITY;

/// v ← v + Δt g.
#[derive(Clone, Debug)]
pub struct Gravity {
    acceleration: DVec3,
    factor: Signal,
}

impl Gravity {
    /// For an acceleration in m/s².
    pub fn new(acceleration: DVec3) -> Self {
        Self { acceleration, factor: Signal::new(|_, _| 1.0) }
    }

    /// Multiplies the acceleration by a signal.
    pub fn scaled(self, factor: Signal) -> Self {
        Self { factor, ..self }
    }
}

#[kernel]
impl Kernel for Gravity {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let impulse = p.time_step() * p.signal(&self.factor);
        p.set(VELOCITY, Vector::constant(self.acceleration).mul_add(impulse, p.get(VELOCITY)));
    }
}
