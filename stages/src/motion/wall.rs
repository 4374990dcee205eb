//! A flat wall.

use glam::DVec3;
use sinew_engine::{DISPLACEMENT, Kernel, Lanes, ORIGIN, Particle, REST, Vector, kernel};

use crate::fields::VELOCITY;

/// A plane that particles slide along and cannot cross: it takes away the part of the velocity
/// that would carry them through in this step. It goes just before [`Integrate`](super::Integrate).
#[derive(Clone, Copy, Debug)]
pub struct Wall {
    point: DVec3,
    normal: DVec3,
}

impl Wall {
    /// The plane through a point, in metres, with a normal that points to the particles' side. It
    /// stops their centres, so put it half a spacing inside the real wall.
    pub fn new(point: DVec3, normal: DVec3) -> Self {
        Self { point, normal: normal.normalize_or_zero() }
    }
}

#[kernel]
impl Kernel for Wall {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (normal, velocity) = (Vector::constant(self.normal), p.get(VELOCITY));
        let place =
            p.body(ORIGIN) - Vector::constant(self.point) + p.get(REST) + p.get(DISPLACEMENT);
        let excess = -velocity.dot(normal) - place.dot(normal).max(0.0) / p.time_step();
        p.set(VELOCITY, normal.mul_add(excess.max(0.0), velocity));
    }
}
