//! The time step of a solid that may be cut.

use crate::solid::Law;
use crate::solid::parts::Part;
use crate::solid::spectrum::Envelope;
use crate::stencil::Stencil;

/// The step allows for a squared frequency of `(STIFFEST M + HOURGLASS mu) / (rho h^2)`. That covers
/// the bound at most faces of cuts in a lattice, and is about twice what they really reach.
const STIFFEST: f64 = 10.0;
const HOURGLASS: f64 = 25.0;
/// A relaxation raises its masses instead, so it softens only what passes this multiple of that.
const RELAXED: f64 = 8.0;

/// How stiff the particles of a body may become.
#[derive(Clone, Debug)]
pub(in crate::solid) struct Allowance {
    pub(super) laws: Vec<Law>,
    pub(super) envelopes: Vec<Envelope>,
    /// For each particle, in N/m.
    pub(super) limits: Vec<f64>,
    pub(super) spacing: f64,
    pub time_step: f64,
}

impl Allowance {
    /// The uncut body's `time_step` is `None` in a relaxation.
    pub fn new(parts: &[Part], stencil: &Stencil, masses: &[f64], time_step: Option<f64>) -> Self {
        let envelopes: Vec<_> = parts.iter().map(|p| p.envelope(time_step.is_some())).collect();
        let laws = parts.iter().map(|part| part.law.clone()).collect();
        // Anchors take volume from the stencil, but none of the mass.
        let free = || stencil.volumes().iter().zip(masses).filter(|(volume, _)| **volume > 0.0);
        let count = free().count().max(1) as f64;
        let spacing = (free().map(|(volume, _)| volume).sum::<f64>() / count).cbrt();
        let mass = free().map(|(_, mass)| mass).sum::<f64>() / count;
        let modulus =
            |e: &Envelope| STIFFEST * e.stiffest.max(2.0 * e.shear) + HOURGLASS * e.hourglass;
        let stiffness = envelopes.iter().map(modulus).fold(0.0, f64::max) * spacing;
        let Some(time_step) = time_step else {
            let limits = vec![RELAXED * stiffness; masses.len()];
            return Self { laws, envelopes, limits, spacing, time_step: f64::INFINITY };
        };
        let time_step = time_step.min(2.0 * (mass / stiffness).sqrt());
        let limits = masses.iter().map(|mass| mass * (2.0 / time_step).powi(2)).collect();
        Self { laws, envelopes, limits, spacing, time_step }
    }
}
