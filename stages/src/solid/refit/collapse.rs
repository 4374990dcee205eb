//! What keeps a particle with few bonds from turning inside out.

use sinew_engine::{Field, Kernel, Lanes, Mask, Particle, Real, Vector, kernel};

use crate::materials::Deformation;
use crate::solid::DISPLACEMENT_GRADIENT;
use crate::solid::stress::PART;

/// One where a cut has changed the bonds of a particle, or of one that it is bonded to.
pub(super) const WOUNDED: Field = Field::new("solid:wounded", "1").starting_at(0.0);

/// The volume ratio below which a wounded particle collapses.
const CRUSHED: f64 = 0.4;
/// The `F : F` above which it does. That is 3 at rest, and 5 at twice the length.
const TORN: f64 = 5.0;

/// Whether a material would stiffen past what the time step allows.
#[kernel]
pub(super) fn is_extreme<L: Lanes>(d: &Deformation<L>) -> Mask<L> {
    d.volume_ratio().lt(CRUSHED) | d.gradient().contract(d.gradient()).gt(TORN)
}

/// A few bonds fold up like a hinge, and the last bridge over a cut is drawn out without bound. A
/// wounded particle to which either happens becomes thin for good, and so has a law that holds for
/// any deformation.
pub(in crate::solid) struct Collapse;

#[kernel]
impl Kernel for Collapse {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let wounded = p.get(WOUNDED).gt(0.5);
        p.set_where(wounded, PART, |p| {
            let d = Deformation::new(p.get(DISPLACEMENT_GRADIENT), Vector::zero(), Real::new(0.0));
            is_extreme(&d).select(Real::new(-1.0), p.get(PART))
        });
    }
}
