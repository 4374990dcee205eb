//! Loads and probes that reach beside a particle through its gradient, and must not reach over a cut.

use std::collections::BTreeMap;

use glam::DVec3;
use sinew_engine::Field;

/// A field of shares, into which some particles have folded a first moment.
#[derive(Clone, Debug)]
pub(super) struct Shares {
    pub field: Field,
    pub moments: BTreeMap<usize, DVec3>,
}

/// What to add to the share of each particle.
pub(super) type Changes = BTreeMap<usize, f64>;

impl Shares {
    /// Adds `sign` times what a particle's moment gives it and its neighbours, by these weights.
    pub fn fold(
        &self,
        i: usize,
        weights: impl Iterator<Item = (usize, DVec3)>,
        sign: f64,
        changes: &mut Changes,
    ) {
        let Some(&moment) = self.moments.get(&i) else { return };
        for (j, weight) in weights {
            *changes.entry(j).or_default() += sign * weight.dot(moment);
            *changes.entry(i).or_default() -= sign * weight.dot(moment);
        }
    }
}
