//! Particles that are held in place or moved on a path.

use glam::{BVec3, DVec3, Vec3};
use sinew_engine::{
    BodyField, DISPLACEMENT, Field, Kernel, Lanes, Particle, Signal, Vector, kernel,
};

use crate::fields::{MASS, VELOCITY};

/// Gives held particles the velocity that takes them to their target in this step, and sums the
/// force that this takes. It goes just before [`Integrate`](super::Integrate).
#[derive(Clone, Debug)]
pub struct Hold {
    held: Field,
    force: BodyField<Vec3>,
    axes: BVec3,
    target: Option<[Signal; 3]>,
}

impl Hold {
    /// Holds at rest the particles whose `held` is above zero, and puts the force on them in `force`.
    pub fn new(held: Field, force: BodyField<Vec3>) -> Self {
        Self { held, force, axes: BVec3::TRUE, target: None }
    }

    /// Holds them along some axes only.
    pub fn along(self, axes: BVec3) -> Self {
        Self { axes, ..self }
    }

    /// Moves them: `path` gives the displacement in metres at a time in seconds.
    pub fn moving(self, path: impl Fn(f64) -> DVec3 + Clone + Send + Sync + 'static) -> Self {
        let signal = |axis: usize| {
            let path = path.clone();
            Signal::new(move |time, step| path(time + step)[axis])
        };
        Self { target: Some([0, 1, 2].map(signal)), ..self }
    }
}

#[kernel]
impl Kernel for Hold {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let target = match &self.target {
            Some([x, y, z]) => Vector::new(p.signal(x), p.signal(y), p.signal(z)),
            None => Vector::zero(),
        };
        let (velocity, rate) = (p.get(VELOCITY), 1.0 / p.time_step());
        let axes = Vector::constant(DVec3::from(self.axes));
        let kick = p
            .get(self.held)
            .gt(0.0)
            .then(|| ((target - p.get(DISPLACEMENT)) * rate - velocity) * axes);
        p.set(VELOCITY, velocity + kick);
        p.sum_into(self.force, kick * (p.get(MASS) * rate));
    }
}
