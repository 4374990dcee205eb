//! Closed surfaces around particles, which move with them.

mod fit;
mod level_set;
mod remesh;

use glam::DVec3;

use self::fit::Fit;
pub(crate) use self::fit::{NEIGHBOURS, spacing};
pub(crate) use self::remesh::coarsen;
use crate::geometry::Surface;
use crate::run::{Error, Reader};

/// How far the volume inside a body's own surface may be from that of its particles.
const VOLUME_TOLERANCE: f64 = 0.03;
/// Edges are split until they are no longer than this many spacings, so that they can bend.
const LONGEST_EDGE: f64 = 1.5;

/// A closed surface with the volume of some particles, fine enough to follow their motion.
///
/// It is the `given` one with its long edges split, unless that is open or has another volume, as
/// loose patches and overlapping parts do. Otherwise it is a level set of the particles.
pub fn enclose(positions: &[DVec3], volumes: &[f64], given: Option<Surface>) -> Surface {
    let volume: f64 = volumes.iter().sum();
    let spacing = (volume / volumes.len() as f64).cbrt();
    let fits = |surface: &Surface| {
        (surface.volume() / volume - 1.0).abs() < VOLUME_TOLERANCE && surface.is_closed()
    };
    match given.filter(fits) {
        Some(surface) => remesh::refine(surface, LONGEST_EDGE * spacing),
        None => level_set::surface(positions, volumes, spacing),
    }
}

/// Surfaces tied to particles. Each vertex follows a linear fit to the particles nearest to it at
/// rest, so it keeps up with rigid motion and uniform strain although it lies beyond them.
#[derive(Clone, Debug, Default)]
pub struct Skin {
    rest: Surface,
    pub(crate) fits: Vec<Fit>,
    /// The number of triangles in each body.
    pub(crate) triangle_counts: Vec<usize>,
    particles: usize,
}

impl Skin {
    /// The surfaces of all the bodies of a run.
    pub fn of(run: &Reader) -> Result<Self, Error> {
        let mut skin = Self::default();
        for (body, (_, ids)) in run.particles().bodies.iter().enumerate() {
            skin.add_body(run.surface(body)?, &run.particles().positions[ids.clone()]);
        }
        Ok(skin)
    }

    /// Ties a surface to a body's particles at rest, whose ids follow those of earlier bodies.
    pub fn add_body(&mut self, surface: Surface, particles: &[DVec3]) {
        let first = self.rest.vertices.len() as u32;
        self.fits.extend(fit::fits(&surface.vertices, particles, self.particles));
        self.particles += particles.len();
        self.triangle_counts.push(surface.triangles.len());
        self.rest.vertices.extend(surface.vertices);
        self.rest.triangles.extend(surface.triangles.iter().map(|t| t.map(|v| v + first)));
    }

    /// The surfaces at rest, body after body.
    pub fn rest(&self) -> &Surface {
        &self.rest
    }

    /// Where the vertices are, given the displacement of each particle by its id.
    pub fn moved(&self, displacement: impl Fn(usize) -> DVec3) -> Vec<DVec3> {
        let moved = |(&at, fit): (&DVec3, &Fit)| {
            at + fit.terms().map(|(id, weight)| displacement(id) * weight).sum::<DVec3>()
        };
        self.rest.vertices.iter().zip(&self.fits).map(moved).collect()
    }

    /// A field at the vertices, from its value at each particle. This is a mean, which never
    /// overshoots. It is NaN where most of the particles nearby are.
    pub fn sample(&self, value: impl Fn(usize) -> f32) -> Vec<f32> {
        let mean = |fit: &Fit| {
            let (mut sum, mut known, mut all) = (0.0, 0.0, 0.0);
            for (id, weight) in fit.terms().filter(|&(_, weight)| weight > 0.0) {
                let value = f64::from(value(id));
                all += weight;
                if !value.is_nan() {
                    (sum, known) = (sum + weight * value, known + weight);
                }
            }
            if 2.0 * known > all { (sum / known) as f32 } else { f32::NAN }
        };
        self.fits.iter().map(mean).collect()
    }
}
