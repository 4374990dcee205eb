//! The search for current neighbours, as far as all schedulers share it.

use glam::Vec3;

use crate::field::{BodyField, DISPLACEMENT, Field, REST};
use crate::kernel;
use crate::kernel::{Kernel, Lanes, Particle};

/// Where the last search found a particle, from the origin of the first body searched.
pub const POSITION: Field<Vec3> = Field::new("position", "m");
/// [`POSITION`] when the lists were last built.
pub const LISTED: Field<Vec3> = Field::new("listed_position", "m").starting_at(0.0);
/// The square of the furthest that a particle has moved since then.
pub const DRIFT: BodyField = BodyField::new("drift_squared", "m^2");
pub const RADIUS: BodyField = BodyField::new("search_radius", "m").starting_at(0.0);
/// The body's origin, from that of the first body searched.
pub const SHIFT: BodyField<Vec3> = BodyField::new("search_shift", "m").starting_at(0.0);

/// The most neighbours that one particle may have.
pub const MAX_NEIGHBOURS: usize = 1024;

/// How to find the particles that [`Particle::sum_neighbours`] runs over.
///
/// Particles are sorted into a hashed grid, and each gets a list of those within the radius and a
/// skin. The lists are rebuilt only when some particle has moved half the skin. Neither the skin
/// nor the size of the cells changes a result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Search {
    radius: f64,
    skin: f64,
    cell_size: f64,
}

impl Search {
    /// A search within a radius, in metres.
    pub fn new(radius: f64) -> Self {
        // With a radius of 2.1 spacings this stops just short of a lattice's next 24 points.
        Self { radius, skin: 0.06 * radius, cell_size: 0.0 }
    }

    /// Sets the skin, in metres. A thicker one means longer lists that are rebuilt less often.
    pub fn skin(self, skin: f64) -> Self {
        Self { skin, ..self }
    }

    /// Asks for grid cells of at least this size. They are never smaller than radius and skin.
    pub fn cell_size(self, cell_size: f64) -> Self {
        Self { cell_size, ..self }
    }

    /// The radius, in metres.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    pub(crate) fn is_valid(&self) -> bool {
        self.radius > 0.0
            && self.skin >= 0.0
            && self.cell_size >= 0.0
            && (self.reach() as f32).powi(2).is_normal()
    }

    /// The distance within which particles are listed.
    pub(crate) fn reach(&self) -> f64 {
        self.radius * 1.0001 + self.skin
    }

    /// The margin keeps rounding from putting a neighbour two cells away. The cap keeps a walk over
    /// 27 cells short.
    pub(crate) fn cell(&self) -> f64 {
        self.cell_size.clamp(self.reach() * 1.001, self.reach() * 4.0)
    }

    /// The [`DRIFT`] past which the lists may miss a pair.
    pub(crate) fn drift_limit(&self) -> f32 {
        (0.5 * self.skin).powi(2) as f32
    }
}

/// Brings [`POSITION`] up to date, and measures how stale the lists are.
pub(crate) struct Locate;

#[kernel]
impl Kernel for Locate {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let position = p.get(REST) + p.body(SHIFT) + p.get(DISPLACEMENT);
        p.set(POSITION, position);
        p.max_into(DRIFT, (position - p.get(LISTED)).length_squared());
    }
}
