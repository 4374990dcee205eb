//! Diffusion after a cut.

use glam::{DMat3, DVec3};
use sinew_engine::{BodyId, Result, State, Symmetric};

use super::monodomain::{CORRECTION, COUPLING};
use super::tissue::Spread;
use super::{Cell, Electrics};
use crate::cut::{Budget, Demands, Enrichment, gradient_bound};
use crate::stencil::{BOND_WEIGHT, Diffusion, Eigen, INVERSE_MOMENT, Stencil};

/// The step allows for a rate of `(COMPACT c + EXCESS (D - c)) / h^2`, where `D` is the largest
/// diffusivity and `c` the compact one. That covers the bound at most faces of cuts in a lattice.
const COMPACT: f64 = 12.0;
const EXCESS: f64 = 7.0;

/// What a [`Cuttable`](crate::cut::Cuttable) needs of a body's [`Electrics`].
#[derive(Clone, Debug)]
pub struct Refit {
    body: BodyId,
    medium: Medium,
    uncut: Vec<f32>,
    budget: Budget,
    time_step: f64,
}

#[derive(Clone, Debug)]
struct Medium {
    stencil: Stencil,
    spread: Spread,
    fibres: Option<Vec<DVec3>>,
}

impl Refit {
    /// For a body on which the tissue has been [installed](Electrics::install) with this stencil
    /// and these fibres, which gave this limit on the time step.
    pub fn new<C: Cell<N>, const N: usize>(
        tissue: &Electrics<C, N>,
        body: BodyId,
        stencil: &Stencil,
        fibres: Option<&[DVec3]>,
        time_step_limit: f64,
    ) -> Self {
        let (spread, volumes) = (tissue.spread(), stencil.volumes());
        let spacing = (volumes.iter().sum::<f64>() / volumes.len() as f64).cbrt();
        let excess = spread.along.max(spread.across) - spread.compact();
        let rate = (COMPACT * spread.compact() + EXCESS * excess) / spacing.powi(2);
        let time_step = time_step_limit.min(2.0 / rate);
        let medium = Medium { stencil: stencil.clone(), spread, fibres: fibres.map(Vec::from) };
        let budget =
            Budget::new(volumes.iter().map(|v| 2.0 * v / time_step), |i| medium.demands(i));
        Self { body, medium, uncut: stencil.weights().to_vec(), budget, time_step }
    }

    /// The longest step that stays stable after any cut, in seconds.
    pub fn time_step_limit(&self) -> f64 {
        self.time_step
    }

    /// Writes what has changed for the `particles` that [`Enrichment::add`] gave.
    pub(crate) fn apply(
        &mut self,
        state: &mut State,
        cuts: &Enrichment,
        particles: &[usize],
    ) -> Result<()> {
        let mut changed = Vec::new();
        for &i in particles {
            let range = self.medium.stencil.bonds().range(i);
            let weights = self.uncut[range.clone()].iter().zip(cuts.factors(i)).map(|(w, h)| w * h);
            if weights.clone().eq(self.medium.stencil.weights()[range].iter().copied()) {
                continue;
            }
            if !self.budget.is_wounded(i) {
                self.budget.release(self.medium.demands(i));
            }
            self.medium.stencil.reweigh(i, weights);
            self.budget.demand(i, self.medium.demands(i));
            changed.push(i);
        }
        let (body, stencil) = (self.body, &self.medium.stencil);
        let weights = changed.iter().flat_map(|&i| &stencil.weights()[stencil.bonds().range(i)]);
        state.write_some_bonds(body, BOND_WEIGHT, &changed, weights.copied())?;
        let inverses = changed.iter().map(|&i| Symmetric(stencil.inverse_moment(i).as_mat3()));
        state.write_some(body, INVERSE_MOMENT, &changed, inverses)?;

        let scaled = |(i, strength): (usize, f64)| {
            let (correction, coupling) = self.medium.fit(i);
            (i, (Symmetric((correction * strength).as_mat3()), (coupling * strength) as f32))
        };
        let (settled, (corrections, couplings)): (Vec<_>, (Vec<_>, Vec<_>)) =
            self.budget.settle(&changed).into_iter().map(scaled).unzip();
        state.write_some(body, CORRECTION, &settled, corrections)?;
        state.write_some(body, COUPLING, &settled, couplings)
    }
}

impl Medium {
    fn fit(&self, i: usize) -> (DMat3, f64) {
        let tensor = self.spread.tensor(self.fibres.as_deref(), i);
        Diffusion::fit(&self.stencil, i, self.spread.compact(), tensor)
    }

    /// Twice the energy is `m . C m + kappa sum_j w f_ij^2`, with `m = sum_j w f_ij X_ij`. The bound
    /// keeps the positive part of `C`.
    fn demands(&self, i: usize) -> Demands {
        let (correction, coupling) = self.fit(i);
        let root = Eigen::new(correction).map(|value| value.max(0.0).sqrt());
        let bonds = self.stencil.neighbours(i).filter(|&(_, weight, _)| weight > 0.0);
        let mut terms: Vec<_> = bonds.map(|(j, w, offset)| (j, w, root * offset * w)).collect();
        terms.push((i, terms.iter().map(|t| t.1).sum(), -terms.iter().map(|t| t.2).sum::<DVec3>()));
        let bound = gradient_bound(terms.iter().map(|term| term.2));
        let demand = |w: f64, g: DVec3| DMat3::IDENTITY * (2.0 * coupling * w + bound * g.length());
        terms.into_iter().map(|(j, w, g)| (j, demand(w, g))).collect()
    }
}
