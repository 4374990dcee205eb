use sinew_engine::{Field, Lanes, Real, kernel};

use super::{Cell, Membrane, RECOVERY};

/// The Aliev-Panfilov cell, a cardiac model with a long plateau and no undershoot.
///
/// ```text
/// T du/dt = -k u (u - a)(u - 1) - u w
/// T dw/dt = (epsilon + mu1 w / (mu2 + u)) (-w - k u (u - b - 1))
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct AlievPanfilov {
    /// The potentials at u = 0 and u = 1, and the capacitance that a stimulus charges.
    pub membrane: Membrane,
    /// T, in seconds.
    pub time_unit: f64,
    /// k.
    pub gain: f64,
    /// a, the threshold of u.
    pub threshold: f64,
    /// b.
    pub recovery_offset: f64,
    /// epsilon.
    pub recovery_rate: f64,
    /// mu1.
    pub restitution_gain: f64,
    /// mu2.
    pub restitution_offset: f64,
}

impl Default for AlievPanfilov {
    fn default() -> Self {
        Self {
            membrane: Membrane::new(-0.080, 0.020, 0.01),
            time_unit: 0.0129,
            gain: 8.0,
            threshold: 0.15,
            recovery_offset: 0.15,
            recovery_rate: 0.002,
            restitution_gain: 0.2,
            restitution_offset: 0.3,
        }
    }
}

#[kernel]
impl Cell for AlievPanfilov {
    fn membrane(&self) -> Membrane {
        self.membrane
    }

    fn variables(&self) -> [(Field, f64); 1] {
        [(RECOVERY, 0.0)]
    }

    fn rates<L: Lanes>(&self, u: Real<L>, [w]: [Real<L>; 1]) -> (Real<L>, [Real<L>; 1]) {
        let excitation = u * (self.gain * (u - self.threshold) * (1.0 - u) - w);
        // A negative stimulus could otherwise drive u onto the pole at -mu2.
        let restitution = self.restitution_gain * w / (self.restitution_offset + u.max(0.0));
        let target = self.gain * u * (1.0 + self.recovery_offset - u);
        let recovery = (self.recovery_rate + restitution) * (target - w);
        let per_second = 1.0 / self.time_unit;
        (excitation * per_second, [recovery * per_second])
    }

    fn time_step_limit(&self) -> f64 {
        let restitution = 0.25 * self.gain * self.restitution_gain / self.restitution_offset;
        0.4 * self.time_unit / self.gain.max(self.recovery_rate + restitution)
    }
}
