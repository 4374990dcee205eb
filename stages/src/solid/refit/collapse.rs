//! What keeps a particle with few bonds from turning inside out.

use sinew_engine::{Field, Kernel, Lanes, Particle, Real, Vector, kernel};

use crate::materials::Deformation;
use crate::solid::DISPLACEMENT_GRADIENT;
use crate::solid::stress::PART;

/// One where a cut has changed a particle's bonds.
pub(super) const WOUNDED: Field = Field::new("solid:wounded", "1").starting_at(0.0);

/// The volume ratio at which a wounded particle collapses. Materials stiffen steeply below it.
pub(super) const CRUSHED: f64 = 0.4;

/// A few bonds fold up like a hinge, which squeezes no real tissue. A wounded particle to which
/// that happens becomes thin for good, and so has a law that holds for any deformation.
pub(in crate::solid) struct Collapse;

#[kernel]
impl Kernel for Collapse {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let wounded = p.get(WOUNDED).gt(0.5);
        p.set_where(wounded, PART, |p| {
            let d = Deformation::new(p.get(DISPLACEMENT_GRADIENT), Vector::zero(), Real::new(0.0));
            d.volume_ratio().lt(CRUSHED).select(Real::new(-1.0), p.get(PART))
        });
    }
}
