//! The host's copy of a solid: how each particle measures its strain, and how stiff that makes it.

use glam::{DMat3, DVec3, Mat3, Vec3};
use sinew_engine::Field;

use crate::cut::{Demands, Enrichment, gradient_bound};
use crate::solid::Law;
use crate::solid::force::hourglass_scale;
use crate::solid::spectrum::Envelope;
use crate::stencil::{Eigen, Stencil, outer};

/// A cut particle has no strain in a direction in which the mean square of its bonds is below this
/// many squared spacings. On a flat face it is 0.28.
const NARROW: f64 = 0.05;
/// With fewer bonds than the corner of a box has, a cut particle is thin however they spread.
const FEWEST: usize = 6;
/// The fewest bonds on a flat face of a lattice.
const FACE_BONDS: usize = 12;

#[derive(Clone, Debug)]
pub(super) struct Tissue {
    pub stencil: Stencil,
    pub laws: Vec<Law>,
    pub envelopes: Vec<Envelope>,
    pub thin: Envelope,
    pub part_of: Vec<usize>,
    /// Empty if it has none.
    pub fibres: Vec<Vec3>,
    pub spacing: f64,
    /// Each layer's field of geometry, with its values.
    pub contacts: Vec<(Field<Mat3>, Vec<Mat3>)>,
    /// Ones along each particle's free axes, if the body has guides.
    pub free: Option<Vec<Vec3>>,
}

/// How a particle measures its strain.
pub(super) struct Fit {
    pub inverse: DMat3,
    /// The inverse moment for each component, which differs from `inverse` beside a guide.
    pub by_axis: [DMat3; 3],
    /// If it is thin, the projection onto the directions in which it has any.
    pub span: Option<DMat3>,
}

/// What one particle's displacement along an axis adds to that row of a gradient, and the spring
/// that holds it besides.
#[derive(Clone, Copy)]
struct Term {
    particle: usize,
    weight: DVec3,
    spring: f64,
}

impl Tissue {
    /// By columns: d; a / V; and the anchor's number, the penalty and the held axes.
    pub fn contacts(&self, i: usize) -> impl Iterator<Item = DMat3> {
        let all = self.contacts.iter().map(move |(_, values)| values[i].as_dmat3());
        all.filter(|contact| contact.z_axis.x > 0.0)
    }

    /// Whether a cut lies between a particle and its anchor, or along the anchor's very boundary.
    pub fn is_parted(&self, cuts: &Enrichment, i: usize, contact: DMat3) -> bool {
        let beyond = contact.x_axis + contact.y_axis.normalize_or_zero() * (1e-3 * self.spacing);
        cuts.barrier(i, self.stencil.places()[i] + beyond).is_some()
    }

    /// Whether no anchor has a part in a particle's strain.
    pub fn is_plain(&self, i: usize) -> bool {
        let is_free = |j: usize| (0..3).all(|axis| self.is_free(i, j, axis));
        self.stencil.volumes()[i] > 0.0
            && self.contacts(i).next().is_none()
            && (self.free.is_none() || self.bonded(i).chain([i]).all(is_free))
    }

    /// The particles to which one is still bonded.
    pub fn bonded(&self, i: usize) -> impl Iterator<Item = usize> {
        self.stencil.neighbours(i).filter(|bond| bond.1 > 0.0).map(|bond| bond.0)
    }

    /// Like [`Stencil::gradient_weights`], without the directions in which a particle is narrow.
    pub fn gradient_weights(&self, i: usize, fit: &Fit) -> impl Iterator<Item = (usize, DVec3)> {
        let inverse = fit.span.map_or(fit.inverse, |span| span * fit.inverse);
        self.stencil.neighbours(i).map(move |(j, weight, offset)| (j, inverse * offset * weight))
    }

    /// As the uncut body has it.
    pub fn first_fit(&self, i: usize) -> Fit {
        let inverse = self.stencil.inverse_moment(i);
        let span = self.stencil.moment(i) * inverse;
        self.guided(i, inverse, (span.diagonal().element_sum() < 2.5).then_some(span))
    }

    pub fn fit(&self, i: usize) -> Fit {
        let (eigen, floor) = self.spread(self.stencil.neighbours(i));
        let mut inverse = self.stencil.inverse_moment(i);
        let is_held = self.contacts(i).next().is_some();
        if eigen.values.min_element() > floor && (is_held || self.bonded(i).count() >= FEWEST) {
            return self.guided(i, inverse, None);
        }
        // Only the whole inverse lets a particle turn freely, but a contact would feel its noise.
        if is_held {
            inverse = eigen.map(|value| if value > floor { 1.0 / value } else { 0.0 });
        }
        self.guided(i, inverse, Some(eigen.map(|value| f64::from(value > floor))))
    }

    /// With `H = sum_j u_j g_j^T`, Cauchy and Schwarz bound `tr(H)^2` by
    /// `sum_j |g_j| sum_j (g_j . u_j)^2 / |g_j|`, and each row and the gaps at anchors likewise.
    pub fn demands(&self, i: usize, fit: &Fit) -> Demands {
        let envelope = fit.span.map_or(self.envelopes[self.part_of[i]], |_| self.thin);
        let row = |axis: usize| {
            let terms = self.row(i, fit, axis, envelope.hourglass);
            (gradient_bound(terms.iter().map(|term| term.weight)), terms)
        };
        let first = row(0);
        let differ = self.free.is_some() || self.contacts(i).next().is_some();
        let others = differ.then(|| [row(1), row(2)]);
        let rows = others.as_ref().map_or([&first; 3], |[y, z]| [&first, y, z]);
        let trace = |k: usize| DVec3::from([0, 1, 2].map(|axis| rows[axis].1[k].weight[axis]));
        let (volume, all) = (self.stencil.volumes()[i], 0..first.1.len());
        let total: f64 = all.clone().map(|k| trace(k).length()).sum();
        let dilation = volume * (envelope.stiffest - 2.0 * envelope.shear).max(0.0) * total;
        let demand = |k: usize| {
            let diagonal = rows.map(|(bound, terms)| {
                volume * 2.0 * envelope.shear * bound * terms[k].weight.length() + terms[k].spring
            });
            let along = outer(trace(k).normalize_or_zero()) * (dilation * trace(k).length());
            (first.1[k].particle, along + DMat3::from_diagonal(diagonal.into()))
        };
        all.map(demand).collect()
    }

    /// Whether a particle has fewer bonds than on a flat face.
    pub fn is_frayed(&self, i: usize) -> bool {
        self.bonded(i).count() < FACE_BONDS
    }

    /// The [`demands`](Self::demands) of a cut particle. Their bound is about twice too high in
    /// bulk, but nearly exact in a crumb or a sliver. That needs the same room, or strain would stiffen
    /// it and leap-frog resonate with it at three steps a period.
    pub fn cautious_demands(&self, i: usize, fit: &Fit) -> Demands {
        let is_crumb = self.bonded(i).chain([i]).all(|j| self.is_frayed(j));
        let margin = if is_crumb || fit.span.is_some() { 2.0 } else { 1.0 };
        self.demands(i, fit).into_iter().map(|(j, demand)| (j, demand * margin)).collect()
    }

    /// A term for each bond, and last the particle's own.
    fn row(&self, i: usize, fit: &Fit, axis: usize, modulus: f64) -> Vec<Term> {
        let spring = 2.0 * modulus * hourglass_scale(&self.stencil, i);
        let term = |(particle, weight, offset): (usize, f64, DVec3)| {
            let weight = if self.is_free(i, particle, axis) { weight } else { 0.0 };
            Term { particle, weight: fit.by_axis[axis] * offset * weight, spring: spring * weight }
        };
        let mut terms: Vec<_> =
            self.stencil.neighbours(i).filter(|b| b.1 > 0.0).map(term).collect();
        let weight = -terms.iter().map(|term| term.weight).sum::<DVec3>();
        terms.push(Term { particle: i, weight, spring: terms.iter().map(|t| t.spring).sum() });
        let mut lifted = terms.clone();
        for contact in self.contacts(i).filter(|c| (c.z_axis.z as u32) >> axis & 1 == 1) {
            let gap = |term: &Term| term.weight.dot(contact.x_axis) + f64::from(term.particle == i);
            let total: f64 = terms.iter().map(|term| gap(term).abs()).sum();
            for (lifted, term) in lifted.iter_mut().zip(&terms) {
                lifted.weight -= contact.y_axis * gap(term);
                lifted.spring += contact.z_axis.y * modulus * total * gap(term).abs();
            }
        }
        if let Some(span) = fit.span {
            lifted.iter_mut().for_each(|term| term.weight = span * term.weight);
        }
        lifted
    }

    fn guided(&self, i: usize, inverse: DMat3, span: Option<DMat3>) -> Fit {
        let along = |axis: usize| {
            let is_free = |bond: &(usize, f64, DVec3)| self.is_free(i, bond.0, axis);
            if self.free.is_none() || self.stencil.neighbours(i).all(|bond| is_free(&bond)) {
                return inverse;
            }
            let (eigen, floor) = self.spread(self.stencil.neighbours(i).filter(is_free));
            eigen.map(|value| if value > floor { 1.0 / value } else { 0.0 })
        };
        Fit { inverse, by_axis: [0, 1, 2].map(along), span }
    }

    fn is_free(&self, i: usize, j: usize, axis: usize) -> bool {
        self.free.as_ref().is_none_or(|free| free[i][axis] * free[j][axis] > 0.0)
    }

    /// The moment of some bonds, and the eigenvalue below which it is narrow.
    fn spread(&self, bonds: impl Iterator<Item = (usize, f64, DVec3)>) -> (Eigen, f64) {
        let (moment, total) = bonds.fold((DMat3::ZERO, 0.0), |(moment, total), (_, w, offset)| {
            (moment + outer(offset) * w, total + w)
        });
        (Eigen::new(moment), NARROW * self.spacing.powi(2) * total)
    }
}
