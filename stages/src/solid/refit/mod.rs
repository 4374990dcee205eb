//! A solid after a cut.

mod allowance;
mod tissue;

use glam::{DMat3, DVec3, Mat3, Vec3};
use sinew_engine::{BodyId, DISPLACEMENT, Field, Particles, Result, State, Symmetric, Value};

pub(super) use self::allowance::Allowance;
use self::tissue::{Fit, Tissue};
use super::anchor::Supports;
use super::equilibrium::{LEAST_MASS, MASS};
use super::force::{HOURGLASS_SCALE, hourglass_scale};
use super::guide::{CORRECTIONS, FREE};
use super::spectrum::Envelope;
use super::stress::{PART, SPAN};
use super::viscosity::RELAXED_STRAIN;
use super::{ELASTIC_INVERSE_MOMENT, ELASTIC_VOLUME, ELASTIC_WEIGHT};
use crate::cut::{Budget, Enrichment};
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
        let Allowance { envelopes, limits, spacing, .. } = allowance;
        let fields = supports.layers.iter().map(|layer| layer.geometry);
        let contacts = fields.filter_map(|field| Some((field, particles.get(body, field)?)));
        let tissue = Tissue {
            stencil: stencil.clone(),
            envelopes,
            thin: Envelope { stiffest: 4.0 * shear, shear, hourglass: shear },
            part_of: part_of.to_vec(),
            spacing,
            contacts: contacts.collect(),
            free: particles.get(body, FREE),
        };
        Self {
            budget: Budget::new(limits.into_iter(), |i| tissue.demands(i, &tissue.first_fit(i))),
            uncut: stencil.weights().to_vec(),
            least_masses: particles.get(body, LEAST_MASS),
            body,
            tissue,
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
        let is_viscous = state.field(RELAXED_STRAIN.info().name()).is_ok();
        let moved = is_viscous.then(|| self.read(state, DISPLACEMENT)).transpose()?;
        let before = moved.as_ref().map(|moved| self.shear_strains(moved, &changed));
        let fits: Vec<Fit> = changed.iter().map(|&i| self.refit(cuts, i)).collect();
        self.write_fits(state, &changed, &fits)?;
        self.write_strengths(state, &changed)?;
        self.write_masses(state, &changed)?;
        // The new fit finds another strain, which the stiff viscous branch must not take for motion.
        let Some((moved, before)) = moved.zip(before) else { return Ok(()) };
        let (after, relaxed) =
            (self.shear_strains(&moved, &changed), self.read(state, RELAXED_STRAIN)?);
        let shifted =
            (0..changed.len()).map(|k| Symmetric(relaxed[changed[k]].0 + (after[k] - before[k])));
        state.write_some(self.body, RELAXED_STRAIN, &changed, shifted)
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

    fn refit(&mut self, cuts: &Enrichment, i: usize) -> Fit {
        if !self.budget.is_wounded(i) {
            self.budget.release(self.tissue.demands(i, &self.tissue.first_fit(i)));
        }
        let weights: Vec<f32> = self.weights(cuts, i).collect();
        self.tissue.stencil.reweigh(i, weights);
        for layer in 0..self.tissue.contacts.len() {
            if self.tissue.is_parted(cuts, i, self.tissue.contacts[layer].1[i].as_dmat3()) {
                self.tissue.contacts[layer].1[i] = Mat3::ZERO;
            }
        }
        let fit = self.tissue.fit(i);
        self.budget.demand(i, self.tissue.demands(i, &fit));
        fit
    }

    fn write_fits(&self, state: &mut State, changed: &[usize], fits: &[Fit]) -> Result<()> {
        let (body, Tissue { stencil, part_of, free, .. }) = (self.body, &self.tissue);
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
        let part = |(&i, fit): (&usize, &Fit)| fit.span.map_or(part_of[i] as f32, |_| -1.0);
        state.write_some(body, PART, changed, changed.iter().zip(fits).map(part))
    }

    fn write_strengths(&mut self, state: &mut State, changed: &[usize]) -> Result<()> {
        let (body, stencil) = (self.body, &self.tissue.stencil);
        let (settled, strengths): (Vec<_>, Vec<_>) =
            self.budget.settle(changed).into_iter().unzip();
        let each = || settled.iter().copied().zip(strengths.iter().copied());
        let volumes = each().map(|(i, strength)| (strength * stencil.volumes()[i]) as f32);
        state.write_some(body, ELASTIC_VOLUME, &settled, volumes)?;
        let scales = each().map(|(i, strength)| (strength * hourglass_scale(stencil, i)) as f32);
        state.write_some(body, HOURGLASS_SCALE, &settled, scales)?;
        for (field, contacts) in &self.tissue.contacts {
            let softened = each().map(|(i, strength)| {
                let mut contact = contacts[i];
                contact.z_axis.y *= strength as f32;
                contact
            });
            state.write_some(body, *field, &settled, softened)?;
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

    /// The deviator of Green's strain.
    fn shear_strains(&self, moved: &[Vec3], particles: &[usize]) -> Vec<Mat3> {
        let deviator = |&i: &usize| {
            let h = self.gradient(i, |j| moved[j].as_dvec3());
            let strain = (h + h.transpose() + h.transpose() * h) * 0.5;
            (strain - DMat3::IDENTITY * (strain.diagonal().element_sum() / 3.0)).as_mat3()
        };
        particles.iter().map(deviator).collect()
    }
}
