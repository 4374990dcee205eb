//! Closed surfaces around particles, which move with them.

mod fit;
mod level_set;
mod opened;
mod remesh;
mod slits;
mod voxels;

use glam::DVec3;

pub(crate) use self::fit::{Fit, Fitter, NEIGHBOURS, spacing};
use crate::geometry::Surface;
use crate::run::{Error, Reader};

/// How far the volume inside a body's own surface may be from that of its particles.
const VOLUME_TOLERANCE: f64 = 0.03;
/// Edges are split until they are no longer than this many spacings, so that they can bend.
const LONGEST_EDGE: f64 = 1.5;
/// The cells in which a surface with cuts is contoured, in spacings.
const OPENED_CELL: f64 = 0.62;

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
    /// The surfaces of all the bodies of a run, opened along all their cuts.
    pub fn of(run: &Reader) -> Result<Self, Error> {
        Self::at(run, f64::INFINITY)
    }

    /// The same, with only the cuts that were made before a time.
    pub fn at(run: &Reader, time: f64) -> Result<Self, Error> {
        let mut skin = Self::default();
        for (body, (_, ids)) in run.particles().bodies.iter().enumerate() {
            let particles = &run.particles().positions[ids.clone()];
            skin.add_cut_body(run.surface(body)?, particles, run.cuts(body)?.before(time));
        }
        Ok(skin)
    }

    /// Ties a surface to a body's particles at rest, whose ids follow those of earlier bodies.
    pub fn add_body(&mut self, surface: Surface, particles: &[DVec3]) {
        self.add_cut_body(surface, particles, &[]);
    }

    /// Like [`add_body`](Self::add_body), for a body that is cut along triangles at rest. Its
    /// surface is then made anew, with a face on each side of each cut, and is still closed.
    pub fn add_cut_body(&mut self, surface: Surface, particles: &[DVec3], cuts: &[[DVec3; 3]]) {
        self.add_at_most(usize::MAX, surface, particles, cuts);
    }

    /// The surface is made coarser if it would have more than about `most` vertices.
    pub(crate) fn add_at_most(
        &mut self,
        most: usize,
        surface: Surface,
        particles: &[DVec3],
        cuts: &[[DVec3; 3]],
    ) {
        let fitter = Fitter::new(particles, self.particles);
        let (surface, fits) = if cuts.is_empty() {
            let surface = remesh::coarsen(surface, most);
            let fits = surface.vertices.iter().map(|&at| fitter.fit(at, |_| true)).collect();
            (surface, fits)
        } else {
            let spacing = (surface.volume() / particles.len() as f64).cbrt();
            let open = |cell| opened::open(&surface, cell, (&fitter, spacing), cuts);
            let mut cell =
                (OPENED_CELL * spacing).max((surface.area() / most.max(64) as f64).sqrt());
            let mut opened = open(cell);
            while opened.1.len() > most.max(64) {
                cell *= 1.05 * (opened.1.len() as f64 / most.max(64) as f64).sqrt();
                opened = open(cell);
            }
            opened
        };
        let first = self.rest.vertices.len() as u32;
        self.fits.extend(fits);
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
