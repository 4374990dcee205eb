use sinew_engine::{Field, Lanes, Real, kernel};

use super::{Cell, Membrane, RECOVERY};

/// The FitzHugh-Nagumo cell, by default with Table 1 of Navarro-Hinojosa and Alencastre-Miranda
/// (2020).
///
/// ```text
/// I_ion = C1 u (u - a)(u - 1) + C2 w      a = (Vth - Vr) / (Vp - Vr)
/// dw/dt = b (u - d w)
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FitzHughNagumo {
    /// Vr, Vp and Cm.
    pub membrane: Membrane,
    /// Vth, in V.
    pub threshold_potential: f64,
    /// C1, in A/m^2.
    pub excitation_current: f64,
    /// C2, in A/m^2.
    pub recovery_current: f64,
    /// b, in 1/s.
    pub recovery_rate: f64,
    /// d, without unit.
    pub recovery_decay: f64,
}

impl Default for FitzHughNagumo {
    fn default() -> Self {
        Self {
            membrane: Membrane::new(-0.085, 0.015, 0.01),
            threshold_potential: -0.075,
            excitation_current: 0.175,
            recovery_current: 0.03,
            recovery_rate: 11.0,
            recovery_decay: 0.55,
        }
    }
}

#[kernel]
impl Cell for FitzHughNagumo {
    fn membrane(&self) -> Membrane {
        self.membrane
    }

    fn variables(&self) -> [(Field, f64); 1] {
        [(RECOVERY, 0.0)]
    }

    fn rates<L: Lanes>(&self, u: Real<L>, [w]: [Real<L>; 1]) -> (Real<L>, [Real<L>; 1]) {
        let a = self.membrane.excitation(self.threshold_potential);
        let current = self.excitation_current * u * (u - a) * (u - 1.0) + self.recovery_current * w;
        let recovery = self.recovery_rate * (u - self.recovery_decay * w);
        (current * (-1.0 / self.membrane.charge()), [recovery])
    }

    fn time_step_limit(&self) -> f64 {
        let excitation =
            self.excitation_current.max(self.recovery_current) / self.membrane.charge();
        0.4 / excitation.max(self.recovery_rate * self.recovery_decay.max(1.0))
    }
}
