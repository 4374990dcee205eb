//! The second sweep: forces from stress.

use glam::Vec3;
use sinew_engine::{Field, Kernel, Lanes, Particle, Real, Vector, kernel};

use super::conditions::{FREE, WALL};
use super::rates::{PAIR_STRESS, PLACE, ZIGZAG_STRESS};
use super::smoothing::Smoothing;
use crate::fields::{MASS, VOLUME};
use crate::solid::FORCE;

pub(super) const ACCELERATION: Field<Vec3> = Field::new("sph:acceleration", "m/s^2");
/// All forces on a particle but that of its anchor.
pub(super) const NET_FORCE: Field<Vec3> = Field::new("sph:net_force", "N").starting_at(0.0);

/// m dv/dt = V_i Σ w_ij ((Q_i + Q_j) x_ij + y_i - y_j) + f.
///
/// Eq. 12 has the difference of the stresses where this has their sum, and does not conserve
/// momentum. The two agree inside a body. At its surface they differ by -σ n times the particle's
/// area, which is the force that the paper adds to free the surface of stress.
pub(super) struct Momentum(pub Smoothing);

#[kernel]
impl Kernel for Momentum {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (zigzag, place) = (p.get(ZIGZAG_STRESS), p.get(PLACE));
        let (from_others, lean, total) =
            p.fold_neighbours(|(force, lean, total): (Vector<L>, Vector<L>, Real<L>), j| {
                let (weight, x) = (self.0.weight(j), j.get(PLACE) - place);
                let mirrored = weight.mul_add(j.get(WALL), weight);
                let pull = j.get(PAIR_STRESS) * x - j.get(ZIGZAG_STRESS);
                (pull.mul_add(weight, force), x.mul_add(mirrored, lean), total + mirrored)
            });
        let own = zigzag.mul_add(total, p.get(PAIR_STRESS) * lean);
        let force = from_others.mul_add(p.get(WALL) + 1.0, own);
        let force = force.mul_add(p.get(VOLUME), p.get(FORCE));
        p.set(NET_FORCE, force);
        p.set(ACCELERATION, p.get(FREE) * force / p.get(MASS));
    }
}
