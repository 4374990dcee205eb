//! A solid after a cut.

mod allowance;
mod collapse;
mod element;
mod settle;
mod shares;
mod tissue;

use std::collections::BTreeMap;

use glam::{DMat3, DVec3, Mat3};
use sinew_engine::{BodyId, Field, Particles, Result, State, Symmetric, Value};

pub(super) use self::allowance::Allowance;
pub(super) use self::collapse::Collapse;
use self::collapse::WOUNDED;
use self::element::Element;
use self::shares::{Changes, Shares};
use self::tissue::{Fit, Tissue};
use super::anchor::Supports;
use super::equilibrium::{LEAST_MASS, MASS};
use super::force::{HOURGLASS_SCALE, hourglass_scale};
use super::guide::{CORRECTIONS, FREE};
use super::spectrum::Envelope;
use super::stress::{PART, SPAN};
use super::{ELASTIC_INVERSE_MOMENT, ELASTIC_VOLUME, ELASTIC_WEIGHT};
use crate::cut::{Budget, Enrichment};
use crate::fields::FIBRE;
use crate::stencil::Stencil;

/// What a [`Cuttable`](crate::cut::Cuttable) needs of a [`Solid`](super::Solid).
///
/// A cut particle keeps its mass and its volume. It becomes thin if its bonds no longer spread in
/// three directions, and softer if it would otherwise be too stiff for the time step.
#[derive(Clone, Debug)]
pub struct Refit {
    body: BodyId,
    tissue: Tissue,
    uncut: Vec<f32>,
    budget: Budget,
    /// The factor on each particle's energy.
    strengths: Vec<f32>,
    shares: Vec<Shares>,
    /// The masses that a relaxation started with.
    least_masses: Option<Vec<f32>>,
}

impl Refit {
    pub(super) fn new(
        allowance: Allowance,
        stencil: &Stencil,
        (part_of, shear): (&[usize], f64),
        supports: &Supports,
        (particles, body): (&Particles, BodyId),
    ) -> Self {
        let Allowance { laws, envelopes, limits, spacing, .. } = allowance;
        let fields = supports.layers.iter().map(|layer| layer.geometry);
        let contacts = fields.filter_map(|field| Some((field, particles.get(body, field)?)));
        let tissue = Tissue {
            stencil: stencil.clone(),
            laws,
            envelopes,
            thin: Envelope { stiffest: 4.0 * shear, shear, hourglass: shear },
            part_of: part_of.to_vec(),
            fibres: particles.get(body, FIBRE).unwrap_or_default(),
            spacing,
            contacts: contacts.collect(),
            free: particles.get(body, FREE),
        };
        Self {
            budget: Budget::new(limits.into_iter(), |i| tissue.demands(i, &tissue.first_fit(i))),
            uncut: stencil.weights().to_vec(),
            strengths: vec![1.0; part_of.len()],
            shares: Vec::new(),
            least_masses: particles.get(body, LEAST_MASS),
            body,
            tissue,
        }
    }

    /// Keeps a field of shares, such as a probe's weights, from reaching across cuts. Each of these
    /// particles has added its first moment times its
    /// [`gradient_weights`](Stencil::gradient_weights) to its neighbours' shares, and taken as much
    /// from its own.
    pub fn follow(&mut self, field: Field, moments: Vec<(usize, DVec3)>) {
        if !moments.is_empty() {
            self.shares.push(Shares { field, moments: moments.into_iter().collect() });
        }
    }

    /// The displacement gradient at a particle, from the displacement of each one in the body.
    pub(crate) fn gradient(&self, i: usize, displacement: impl Fn(usize) -> DVec3) -> DMat3 {
        let term = |(j, g): (usize, DVec3)| {
            let change = displacement(j) - displacement(i);
            DMat3::from_cols(change * g.x, change * g.y, change * g.z)
        };
        self.tissue.stencil.gradient_weights(i).map(term).sum()
    }

    /// Writes what has changed for the `particles` that [`Enrichment::add`] gave.
    pub(crate) fn apply(
        &mut self,
        state: &mut State,
        cuts: &Enrichment,
        particles: &[usize],
    ) -> Result<()> {
        let changed: Vec<usize> =
            particles.iter().copied().filter(|&i| self.is_stale(cuts, i)).collect();
        if changed.is_empty() {
            return Ok(());
        }
        let old: Vec<Fit> = changed.iter().map(|&i| self.fit(i)).collect();
        let mut shares = vec![Changes::new(); self.shares.len()];
        self.fold(&changed, &old, -1.0, &mut shares);
        let mut before: BTreeMap<usize, Element> =
            changed.iter().zip(&old).map(|(&i, fit)| (i, self.element(i, fit))).collect();

        let fits: Vec<Fit> =
            changed.iter().zip(&old).map(|(&i, old)| self.refit(cuts, i, old)).collect();
        self.fold(&changed, &fits, 1.0, &mut shares);
        let (settled, strengths): (Vec<_>, Vec<_>) =
            self.rebudget(&changed, &fits).into_iter().unzip();
        for (&i, strength) in settled.iter().zip(strengths) {
            before.entry(i).or_insert_with(|| self.element(i, &self.fit(i)));
            self.strengths[i] = strength as f32;
        }

        self.write_fits(state, &changed, &fits)?;
        self.write_strengths(state, &settled)?;
        self.write_shares(state, shares)?;
        if self.least_masses.is_some() {
            return self.write_masses(state, &changed);
        }
        let refitted = |i: usize| match changed.binary_search(&i) {
            Ok(k) => self.element(i, &fits[k]),
            Err(_) => self.element(i, &self.fit(i)),
        };
        self.write_motion(state, &before, refitted)
    }

    fn fit(&self, i: usize) -> Fit {
        if self.budget.is_wounded(i) { self.tissue.fit(i) } else { self.tissue.first_fit(i) }
    }

    fn element(&self, i: usize, fit: &Fit) -> Element {
        Element::new(&self.tissue, i, fit, self.budget.is_wounded(i), self.strengths[i].into())
    }

    fn fold(&self, particles: &[usize], fits: &[Fit], sign: f64, changes: &mut [Changes]) {
        for (shares, changes) in self.shares.iter().zip(changes) {
            for (&i, fit) in particles.iter().zip(fits) {
                shares.fold(i, self.tissue.gradient_weights(i, fit), sign, changes);
            }
        }
    }

    fn write_shares(&self, state: &mut State, changes: Vec<Changes>) -> Result<()> {
        for (&Shares { field, .. }, changes) in self.shares.iter().zip(changes) {
            // A simulation that a program steps has no probes.
            if changes.is_empty() || state.field(field.info().name()).is_err() {
                continue;
            }
            let (old, particles) =
                (self.read(state, field)?, Vec::from_iter(changes.keys().copied()));
            let new = changes.iter().map(|(&i, change)| (f64::from(old[i]) + change) as f32);
            state.write_some(self.body, field, &particles, new)?;
        }
        Ok(())
    }

    fn read<V: Value>(&self, state: &mut State, field: Field<V>) -> Result<Vec<V>> {
        let (mut values, ids) = (state.read(field)?, state.bodies()[self.body.index()].ids());
        values.truncate(ids.end);
        values.drain(..ids.start);
        Ok(values)
    }

    fn weights(&self, cuts: &Enrichment, i: usize) -> impl Iterator<Item = f32> {
        let uncut = &self.uncut[self.tissue.stencil.bonds().range(i)];
        uncut.iter().zip(cuts.factors(i)).map(|(weight, factor)| weight * factor)
    }

    fn is_stale(&self, cuts: &Enrichment, i: usize) -> bool {
        let stencil = &self.tissue.stencil;
        self.weights(cuts, i).ne(stencil.weights()[stencil.bonds().range(i)].iter().copied())
            || self.tissue.contacts(i).any(|contact| self.tissue.is_parted(cuts, i, contact))
    }

    fn refit(&mut self, cuts: &Enrichment, i: usize, old: &Fit) -> Fit {
        if !self.budget.is_wounded(i) {
            self.budget.release(self.tissue.demands(i, old));
        }
        let weights: Vec<f32> = self.weights(cuts, i).collect();
        self.tissue.stencil.reweigh(i, weights);
        for layer in 0..self.tissue.contacts.len() {
            if self.tissue.is_parted(cuts, i, self.tissue.contacts[layer].1[i].as_dmat3()) {
                self.tissue.contacts[layer].1[i] = Mat3::ZERO;
            }
        }
        self.tissue.fit(i)
    }

    /// Once all are refitted: the particles whose strength may have changed, each with the new one.
    fn rebudget(&mut self, changed: &[usize], fits: &[Fit]) -> Vec<(usize, f64)> {
        let Self { tissue, budget, .. } = self;
        for (&i, fit) in changed.iter().zip(fits) {
            budget.demand(i, tissue.cautious_demands(i, fit));
        }
        // Their neighbours may now be part of a crumb.
        let mut others = budget.neighbourhood(changed);
        others.retain(|&i| {
            budget.is_wounded(i) && changed.binary_search(&i).is_err() && tissue.is_frayed(i)
        });
        for &i in &others {
            budget.demand(i, tissue.cautious_demands(i, &tissue.fit(i)));
        }
        budget.settle(&[changed, &others].concat())
    }

    fn write_fits(&self, state: &mut State, changed: &[usize], fits: &[Fit]) -> Result<()> {
        let (body, Tissue { stencil, free, .. }) = (self.body, &self.tissue);
        let weights = changed.iter().flat_map(|&i| &stencil.weights()[stencil.bonds().range(i)]);
        state.write_some_bonds(body, ELASTIC_WEIGHT, changed, weights.copied())?;
        let inverses = fits.iter().map(|fit| Symmetric(fit.inverse.as_mat3()));
        state.write_some(body, ELASTIC_INVERSE_MOMENT, changed, inverses)?;
        for (axis, field) in CORRECTIONS.into_iter().enumerate().filter(|_| free.is_some()) {
            let change = |fit: &Fit| Symmetric((fit.by_axis[axis] - fit.inverse).as_mat3());
            state.write_some(body, field, changed, fits.iter().map(change))?;
        }
        let spans = fits.iter().map(|fit| Symmetric(fit.span.unwrap_or(DMat3::IDENTITY).as_mat3()));
        state.write_some(body, SPAN, changed, spans)?;
        let near = self.budget.neighbourhood(changed);
        state.write_some(body, WOUNDED, &near, near.iter().map(|_| 1.0))?;
        // A particle that has been thin stays so.
        let thin = changed.iter().zip(fits).filter(|(_, fit)| fit.span.is_some());
        let thin: Vec<usize> = thin.map(|(&i, _)| i).collect();
        state.write_some(body, PART, &thin, thin.iter().map(|_| -1.0))
    }

    fn write_strengths(&self, state: &mut State, settled: &[usize]) -> Result<()> {
        let (body, stencil) = (self.body, &self.tissue.stencil);
        let each = || settled.iter().map(|&i| (i, f64::from(self.strengths[i])));
        let volumes = each().map(|(i, strength)| (strength * stencil.volumes()[i]) as f32);
        state.write_some(body, ELASTIC_VOLUME, settled, volumes)?;
        let scales = each().map(|(i, strength)| (strength * hourglass_scale(stencil, i)) as f32);
        state.write_some(body, HOURGLASS_SCALE, settled, scales)?;
        for (field, contacts) in &self.tissue.contacts {
            let softened = each().map(|(i, strength)| {
                let mut contact = contacts[i];
                contact.z_axis.y *= strength as f32;
                contact
            });
            state.write_some(body, *field, settled, softened)?;
        }
        Ok(())
    }

    /// A relaxation's masses are free to choose, and were only just stable before the cut.
    fn write_masses(&mut self, state: &mut State, changed: &[usize]) -> Result<()> {
        let Some(mut least) = self.least_masses.take() else { return Ok(()) };
        let (around, masses) = (self.budget.neighbourhood(changed), self.read(state, MASS)?);
        let raise = |&j: &usize| {
            let old = least[j];
            least[j] = old.max((self.budget.stiffness(j) / 4.0) as f32);
            masses[j] * (least[j] / old)
        };
        state.write_some(self.body, MASS, &around, around.iter().map(raise))?;
        let least = self.least_masses.insert(least);
        state.write_some(self.body, LEAST_MASS, &around, around.iter().map(|&j| least[j]))
    }
}
