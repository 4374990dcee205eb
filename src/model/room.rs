//! Refuses a model that would not fit in memory, or whose points crowd each other, before the work
//! that would find that out the slow way.

use std::collections::HashMap;

use glam::DVec3;
use sinew_engine::{Bonds, MAX_NEIGHBOURS};
use sinew_io::geometry::limits::PARTICLES;

use crate::error::{Place, Result};
use crate::scene::cut::Cut;
use crate::scene::tissue::Material;
use crate::scene::{Body, Probe, Scene, Stimulus};

/// A particle's bytes at the peak of a run on the CPU, as measured without frames.
const RIGID_BYTES: f64 = 150.0;
const FLUID_BYTES: f64 = 220.0;
const SOLID_BYTES: f64 = 650.0;
/// What electrics add, most of it for bonds.
const ELECTRICS_BYTES: f64 = 300.0;
/// What each probe or stimulus adds: a weight.
const WEIGHT_BYTES: f64 = 4.0;
/// What the host keeps in order to cut a solid, and at most as much again for electrics.
const CUT_BYTES: f64 = 1000.0;

/// Points count as one heap within this share of their cloud's size, or within a micrometre.
const HEAP_SHARE: f64 = 1e-3;
const HEAP_SIZE: f64 = 1e-6;

/// The memory that is free, and how much of it the bodies so far will take.
pub(super) struct Room {
    free: Option<f64>,
    taken: f64,
    weights: usize,
    /// Whether bodies may be cut.
    pub(super) cuts: bool,
}

impl Room {
    pub(super) fn new(scene: &Scene) -> Self {
        let weights = scene.all::<Probe>().count() + scene.all::<Stimulus>().count();
        let cuts = scene.all::<Cut>().next().is_some();
        Self { free: sinew_io::memory::free(), taken: 0.0, weights, cuts }
    }

    /// Sets memory aside for about `count` particles of a body.
    pub(super) fn reserve(&mut self, body: &Body, count: f64) -> Result<()> {
        let material = match body.tissue.material {
            Material::Rigid => RIGID_BYTES,
            Material::ViscoelasticFluid(_) => FLUID_BYTES,
            Material::Solid(_) => SOLID_BYTES,
        };
        let electrics = if body.tissue.electrics.is_some() { ELECTRICS_BYTES } else { 0.0 };
        let each = material + electrics + WEIGHT_BYTES * self.weights as f64;
        let is_solid = matches!(body.tissue.material, Material::Solid(_));
        let refits = f64::from(is_solid) + f64::from(body.tissue.electrics.is_some());
        let each = if self.cuts { each + CUT_BYTES * refits } else { each };
        let before = self.taken;
        self.taken += count * each;
        // Filling refuses a count past the limit, and says how large the shape is.
        match self.free.filter(|&free| self.taken > free && count <= PARTICLES as f64) {
            None => Ok(()),
            Some(free) => Err(body.resolution_place.error(
                format!(
                    "with {count:.0} particles in body `{}`, the scene needs about {:.0} MB of \
                     memory, and {:.0} MB are free",
                    body.name,
                    self.taken / 1e6,
                    free / 1e6
                ),
                format!(
                    "check the units of the shape and the spacing, or use fewer particles: about \
                     {:.0} would fit",
                    ((free - before) / each).floor()
                ),
            )),
        }
    }
}

/// Refuses a model whose fields and bonds, which a program may have added to, take more `bytes` than
/// are free.
pub(super) fn check_fields(bytes: f64) -> Result<()> {
    match sinew_io::memory::free().filter(|&free| bytes > free) {
        None => Ok(()),
        Some(free) => Err(Place::default().error(
            format!(
                "the particles' fields need about {:.0} MB of memory, and {:.0} MB are free",
                bytes / 1e6,
                free / 1e6
            ),
            "use fewer particles",
        )),
    }
}

/// Refuses a cloud with a heap of points, each of which its neighbours would be bonded to.
pub(super) fn check_heaps(body: &Body, places: &[DVec3]) -> Result<()> {
    let low = places.iter().copied().fold(DVec3::INFINITY, DVec3::min);
    let size = (places.iter().copied().fold(low, DVec3::max) - low).max_element();
    let radius = (HEAP_SHARE * size).max(HEAP_SIZE);
    crowd(places, radius).map_or(Ok(()), |crowd| {
        let help = "check the table's unit and columns, and remove repeats and stray points";
        Err(body.shape_place.error(crowd, help))
    })
}

/// Refuses a cloud in which a support holds too many points.
pub(super) fn check_support(body: &Body, places: &[DVec3], support: f64) -> Result<()> {
    crowd(places, support).map_or(Ok(()), |crowd| {
        let help = "give a `support` of about twice the distance between points, check the unit, \
                    or thin out the points where they are dense";
        Err(body.support_place.error(crowd, help))
    })
}

pub(super) fn check_bonds(body: &Body, places: &[DVec3], bonds: &Bonds) -> Result<()> {
    let busiest = (0..places.len()).map(|i| (bonds.of(i).len(), i)).max();
    match busiest.filter(|&(count, _)| count > MAX_NEIGHBOURS) {
        None => Ok(()),
        Some((count, i)) => Err(body.shape_place.error(
            format!(
                "the point at {} would have {count} bonds, and the limit is {MAX_NEIGHBOURS}",
                millimetres(places[i])
            ),
            "remove stray points, and let the density of points change more gradually",
        )),
    }
}

/// Tells of a point with too many others within `radius`. It looks only in the fullest cell of a
/// grid, so that it takes linear time; the neighbour search finds the narrow cases that this misses.
fn crowd(places: &[DVec3], radius: f64) -> Option<String> {
    let mut cells: HashMap<_, (usize, DVec3)> = HashMap::new();
    let cell = |place: DVec3| (place / radius).floor().as_i64vec3().to_array();
    for &place in places {
        let (count, sum) = cells.entry(cell(place)).or_default();
        (*count, *sum) = (*count + 1, *sum + place);
    }
    let (_, (count, sum)) = cells.into_iter().max_by_key(|&(cell, (count, _))| (count, cell))?;
    let away = |place: &DVec3| place.distance_squared(sum / count as f64);
    let middle = places.iter().min_by(|a, b| away(a).total_cmp(&away(b)))?;
    let others = places.iter().filter(|place| place.distance(*middle) <= radius).count() - 1;
    (others > MAX_NEIGHBOURS).then(|| {
        format!(
            "the point at {} has {others} neighbours within {:.3} mm, and the limit is \
             {MAX_NEIGHBOURS}",
            millimetres(*middle),
            radius * 1e3
        )
    })
}

fn millimetres(place: DVec3) -> String {
    let DVec3 { x, y, z } = place * 1e3;
    format!("{x:.3} {y:.3} {z:.3} mm")
}
