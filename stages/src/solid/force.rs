//! Forces from stress.

use glam::Mat3;
use sinew_engine::{DISPLACEMENT, Field, Kernel, Lanes, Matrix, Particle, kernel};

use super::anchor::Supports;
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
        let guides = self.0.guides;
        let mut stress = guides.rows(p, p.get(PIOLA_STRESS) * p.get(ELASTIC_VOLUME));
        let mut fitted = p.get(DISPLACEMENT_GRADIENT);
        let (whole, modulus) = (stress, p.get(MODULUS));
        for layer in &self.0.layers {
            let (pull, moment, lift): (_, Matrix<L>, _) = layer.anchor(p).gt(0.0).then(|| {
                let (contact, gap) = (layer.contact(p), p.get(layer.gap));
                let spring = gap * (contact.penalty * modulus);
                let pull = contact.axes * (whole * contact.area_density) + spring;
                (pull, pull.outer(contact.offset), gap.outer(contact.area_density))
            });
            stress -= moment;
            fitted -= lift;
            p.set(layer.pull, pull);
        }
        let hourglass = p.get(HOURGLASS_SCALE) * modulus;
        p.set(HOURGLASS, hourglass);
        p.set(BOND_STRESS, fitted.mul_add(-hourglass, guides.per_moment(p, stress)));
    }
}

/// f_i = sum_j w [(Q_i + Q_j) X_ij + (c_i + c_j) u_ij] + sum g.
pub(super) struct ElasticForce(pub Supports);

#[kernel]
impl Kernel for ElasticForce {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (u, hourglass, guides) = (p.get(DISPLACEMENT), p.get(HOURGLASS), self.0.guides);
        let stress = p.get(BOND_STRESS);
        let bonds = p.sum_bonds(|j| {
            let from_stress = (stress + j.get(BOND_STRESS)) * j.rest_offset();
            let pull = (j.get(DISPLACEMENT) - u).mul_add(hourglass + j.get(HOURGLASS), from_stress);
            guides.other(j, pull * j.value(ELASTIC_WEIGHT))
        });
        let mut force = guides.own(p, bonds);
        for layer in &self.0.layers {
            force += p.get(layer.pull);
        }
        p.set(FORCE, force);
    }
}

/// v <- v + dt f / m.
pub(super) struct Accelerate;

#[kernel]
impl Kernel for Accelerate {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.set(VELOCITY, p.get(FORCE).mul_add(p.time_step() / p.get(MASS), p.get(VELOCITY)));
    }
}
