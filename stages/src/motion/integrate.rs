//! Leap-frog integration.

use sinew_engine::{BodyField, DISPLACEMENT, Kernel, Lanes, Particle, kernel};

use crate::fields::VELOCITY;

/// The speed of a body's fastest particle in the last step, from [`Integrate::at_most`].
pub const TOP_SPEED: BodyField = BodyField::new("top_speed", "m/s");

/// u ← u + Δt v: the drift of leap-frog, whose kicks the stages before it have given.
#[derive(Clone, Copy, Debug, Default)]
pub struct Integrate {
    longest: Option<f64>,
}

impl Integrate {
    /// Moves particles however fast they are.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops the simulation if a particle moves further than this in one step, in metres. Without
    /// it, an unstable fluid can fly apart and stay finite.
    pub fn at_most(self, longest: f64) -> Self {
        Self { longest: Some(longest) }
    }
}

#[kernel]
impl Kernel for Integrate {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let velocity = p.get(VELOCITY);
        p.set(DISPLACEMENT, velocity.mul_add(p.time_step(), p.get(DISPLACEMENT)));
        if let Some(longest) = self.longest {
            let speed = velocity.length();
            p.max_into(TOP_SPEED, speed);
            p.require(
                (speed * p.time_step()).le(longest),
                "it leapt past its neighbours in one step, so the motion is unstable; try a shorter \
                 time step or a gentler load",
            );
        }
    }
}
