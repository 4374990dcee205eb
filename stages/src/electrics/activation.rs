use sinew_engine::{Kernel, Lanes, Particle, Signal, Stage, kernel};

use crate::fields::{ACTIVATION, EXCITATION};

/// Activation lags behind excitation: da/dt = (u - a) / T, with u clamped to 0..1.
///
/// The step is exact for a steady u, so it has no limit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Activation {
    /// T while activation rises, in seconds.
    pub rise_time: f64,
    /// T while it falls, in seconds.
    pub fall_time: f64,
}

impl Default for Activation {
    fn default() -> Self {
        Self { rise_time: 0.015, fall_time: 0.050 }
    }
}

impl Activation {
    /// The stage `activation`, which reads [`EXCITATION`] and updates [`ACTIVATION`].
    pub fn stage(&self) -> Stage {
        // On the host, 1 - exp(-dt / T) keeps its digits at the shortest steps.
        let share = |lag: f64| Signal::new(move |_, step| -(-step / lag).exp_m1());
        Stage::new("activation", Lag { rise: share(self.rise_time), fall: share(self.fall_time) })
    }
}

/// The shares of the gap that one step closes.
struct Lag {
    rise: Signal,
    fall: Signal,
}

#[kernel]
impl Kernel for Lag {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let activation = p.get(ACTIVATION);
        let gap = p.get(EXCITATION).clamp(0.0, 1.0) - activation;
        let share = gap.gt(0.0).select(p.signal(&self.rise), p.signal(&self.fall));
        p.set(ACTIVATION, gap.mul_add(share, activation));
    }
}
