//! What the level set gives: normals, and a surface that is free of viscous stress.

use sinew_engine::{DISPLACEMENT, Field, Kernel, Lanes, Matrix, Particle, REST, Vector, kernel};

use super::smoothing::{Moment, Smoothing, add_moment, correction};
use super::{LEVEL_SET, NORMAL};

/// How far a particle now lies under the surface.
pub(super) const DEPTH: Field = Field::new("sph:depth", "m").starting_at(0.0);

/// The level set has a crease under each edge, where its slope says nothing of strain.
const LEAST_SLOPE: f64 = 0.7;

/// n = grad Φ / |grad Φ| (eq. 15), and the depth -Φ / |grad Φ|.
pub(super) struct Normals(pub Smoothing);

#[kernel]
impl Kernel for Normals {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (level, place) = (p.get(LEVEL_SET), p.get(REST) + p.get(DISPLACEMENT));
        let (rise, spread) = p.fold_neighbours(|(rise, spread): (Vector<L>, Moment<L>), j| {
            let x = j.get(REST) + j.get(DISPLACEMENT) - place;
            let weighted = x * self.0.weight(j);
            let rise = weighted.mul_add(j.get(LEVEL_SET) - level, rise);
            (rise, add_moment(spread, weighted, x))
        });
        let slope = correction(spread) * rise;
        p.set(NORMAL, slope.normalize_or_zero());
        p.set(DEPTH, -level / slope.length().max(LEAST_SLOPE));
    }
}

/// Kelvin-Voigt damping, σ = 2 η D + ζ tr D I (eq. 5).
#[derive(Clone, Copy)]
pub(super) struct Viscosity {
    /// η, in Pa s.
    pub shear: f64,
    /// ζ / η.
    pub ratio: f64,
    /// The spacing, or none to treat the surface as the inside.
    pub spacing: Option<f64>,
}

#[kernel]
impl Viscosity {
    fn law<L: Lanes>(&self, rate: Matrix<L>) -> Matrix<L> {
        (rate.symmetric() * 2.0).add_diagonal(self.ratio * rate.trace())
    }

    /// The stress for a velocity gradient. `lean` is the sum of the particle's gradient weights,
    /// which is zero but at the surface.
    ///
    /// In the outer layer the rate of strain across the surface is not taken from one side, but is
    /// that for which σ n = 0 (eq. 14). Edges, which have no one normal, get less viscosity. One
    /// sided differences would otherwise make the stable step four times shorter.
    pub fn stress<L: Lanes>(&self, p: &Particle<L>, rate: Matrix<L>, lean: Vector<L>) -> Matrix<L> {
        let Some(spacing) = self.spacing else { return self.law(rate) * self.shear };
        let normal = p.get(NORMAL).normalize_or_zero();
        let outer = (2.5 - p.get(DEPTH) * (2.0 / spacing)).clamp(0.0, 1.0);
        let traction = self.law(rate) * normal;
        let along = traction.dot(normal) * (1.0 - 1.0 / (self.ratio + 2.0));
        let relief = (normal * along - traction) * outer;
        let lean = lean * spacing;
        let excess = 4.8 * lean.length_squared() - 4.0 * outer * lean.dot(normal).squared();
        self.law(rate + relief.outer(normal)) * (self.shear / excess.max(1.0))
    }
}
