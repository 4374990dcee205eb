//! Forces from stress.

use glam::Mat3;
use sinew_engine::{
    Bond, DISPLACEMENT, Field, Kernel, Lanes, Matrix, Particle, Real, Vector, kernel,
};

use super::anchor::Supports;
use super::guide::Guides;
use super::{DISPLACEMENT_GRADIENT, ELASTIC_VOLUME, ELASTIC_WEIGHT, FORCE, MODULUS, PIOLA_STRESS};
use crate::fields::{MASS, VELOCITY};
use crate::stencil::Stencil;

/// c over the modulus.
pub(super) const HOURGLASS_SCALE: Field = Field::new("solid:hourglass_scale", "m");
const HOURGLASS: Field = Field::new("solid:hourglass_stiffness", "N/m");
const BOND_STRESS: Field<Mat3> = Field::new("solid:bond_stress", "N/m");

/// c = `HOURGLASS_SHARE` mu V / (tr A / 3). At curvature k on a lattice of spacing h, the gradient
/// misses 0.357 E (k h)^2 / 2 of the energy in a unit of volume, and the hourglass term with a share
/// of one adds (0.492 + 0.62 nu^2) mu (k h)^2 / 2. This share makes the two cancel for any nu from
/// 0.25 to 0.5.
const HOURGLASS_SHARE: f64 = 1.7;

/// A particle's [`HOURGLASS_SCALE`].
pub(super) fn hourglass_scale(stencil: &Stencil, i: usize) -> f64 {
    let moment = stencil.moment(i).diagonal().element_sum() / 3.0;
    if moment > 0.0 { HOURGLASS_SHARE * stencil.volumes()[i] / moment } else { 0.0 }
}

/// What a particle's energy puts on each of its bonds, and the pull `g` of each anchor on it:
///
/// ```text
/// g = P a + k r        Q = (V P - sum g d^T) A^-1 - c G
/// ```
///
/// `G` minimises the hourglass energy, so that energy has no derivative through it.
pub(super) struct BondStress(pub Supports);

#[kernel]
impl Kernel for BondStress {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (guides, modulus) = (self.0.guides, p.get(MODULUS));
        let hourglass = p.get(HOURGLASS_SCALE) * modulus;
        p.set(HOURGLASS, hourglass);
        guides.known(|guides| {
            let stress = guides.per_moment(p, whole_stress(p, guides));
            p.set(BOND_STRESS, p.get(DISPLACEMENT_GRADIENT).mul_add(-hourglass, stress));
        });
        self.0.where_touching(p, |p| {
            let whole = whole_stress(p, guides);
            let (mut stress, mut fitted) = (whole, p.get(DISPLACEMENT_GRADIENT));
            for layer in &self.0.layers {
                let touches = layer.touches(p);
                p.set_where(touches, layer.pull, |p| {
                    let contact = layer.contact(p);
                    let spring = p.get(layer.gap) * (contact.penalty * modulus);
                    contact.axes * (whole * contact.area_density) + spring
                });
                (stress, fitted) = touches.then_or((stress, fitted), || {
                    let (contact, pull) = (layer.contact(p), p.get(layer.pull));
                    let lift = p.get(layer.gap).outer(contact.area_density);
                    (stress - pull.outer(contact.offset), fitted - lift)
                });
            }
            p.set(BOND_STRESS, fitted.mul_add(-hourglass, guides.per_moment(p, stress)));
        });
    }
}

/// V P.
#[kernel]
fn whole_stress<L: Lanes>(p: &Particle<L>, guides: Guides) -> Matrix<L> {
    guides.rows(p, p.get(PIOLA_STRESS) * p.get(ELASTIC_VOLUME))
}

/// f_i = sum_j w [(Q_i + Q_j) X_ij + (c_i + c_j) u_ij] + sum g.
pub(super) struct ElasticForce(pub Supports);

#[kernel]
impl Kernel for ElasticForce {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (own, guides) = ((p.get(DISPLACEMENT), p.get(HOURGLASS)), self.0.guides);
        let force = if guides.any() {
            let stress = p.get(BOND_STRESS);
            let pull = |j: &Bond<L>| {
                let (others, lever) = add_pull(j, own, (Vector::zero(), Vector::zero()));
                guides.other(j, others + stress * lever)
            };
            guides.own(p, p.sum_bonds(pull))
        } else {
            // The particle's own stress is the same in every term, and nine registers too many.
            let (others, lever) = p.fold_bonds(|totals, j| add_pull(j, own, totals));
            others + p.get(BOND_STRESS) * lever
        };
        p.set(FORCE, force);
        self.0.where_touching(p, |p| {
            for layer in &self.0.layers {
                p.set_where(layer.touches(p), FORCE, |p| p.get(FORCE) + p.get(layer.pull));
            }
        });
    }
}

/// Adds w [Q_j X_ij + (c_i + c_j) u_ij] and w X_ij to two totals, given the particle's own u and c.
#[kernel]
fn add_pull<L: Lanes>(
    j: &Bond<L>,
    (u, c): (Vector<L>, Real<L>),
    (total, lever): (Vector<L>, Vector<L>),
) -> (Vector<L>, Vector<L>) {
    let (weight, stress) = (j.value(ELASTIC_WEIGHT), j.get(BOND_STRESS));
    let spring = (j.get(DISPLACEMENT) - u) * (c + j.get(HOURGLASS));
    let (pull, lever) = j.fold_axes((spring, lever), |(pull, mut lever), axis, length| {
        lever[axis] = length.mul_add(weight, lever[axis]);
        (stress[axis].mul_add(length, pull), lever)
    });
    (pull.mul_add(weight, total), lever)
}

/// v <- v + dt f / m.
pub(super) struct Accelerate;

#[kernel]
impl Kernel for Accelerate {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.set(VELOCITY, p.get(FORCE).mul_add(p.time_step() / p.get(MASS), p.get(VELOCITY)));
    }
}
