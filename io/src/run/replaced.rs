//! Frames whose particles are not those that the run started with.

use std::sync::{Arc, Mutex, PoisonError};

use glam::DVec3;

use super::reader::RestParticles;
use super::trajectory::Frame;
use crate::skin::{Fit, Fitter};

/// The column that has the position of each particle's body, from 0. A trajectory with it may have
/// other particles in each frame, and must also have their `displacement`.
pub const BODY_INDEX: &str = "body_index";

/// The columns that say which material a row stands for.
pub(super) const IDENTITY: [&str; 4] =
    ["displacement_x", "displacement_y", "displacement_z", BODY_INDEX];

/// Places at rest that differ by less than this share of a particle's size are the same.
const SAME: f64 = 1e-3;

/// Reads frames at the places where the first particles were at rest.
#[derive(Clone, Debug, Default)]
pub(super) struct Resampler {
    /// Many frames in a row have the same particles.
    latest: Arc<Mutex<Map>>,
}

#[derive(Debug, Default)]
struct Map {
    places: Vec<DVec3>,
    bodies: Vec<f32>,
    /// One for each of the first particles.
    sources: Vec<Source>,
}

#[derive(Debug)]
struct Source {
    nearest: usize,
    /// Linear fits at the place and at that particle. Their difference corrects its value, so a
    /// field is not smoothed.
    fits: Option<Box<[Fit; 2]>>,
}

impl Resampler {
    /// The frame's last columns are those of [`IDENTITY`], and are dropped. It gives nothing if the
    /// rows are not in order of body, or a body has none.
    pub(super) fn on_first(&self, first: &RestParticles, frame: &Frame) -> Option<Frame> {
        let (columns, [x, y, z, bodies]) = frame.fields().split_last_chunk()?;
        let moved = |id: usize| DVec3::new(x[id].into(), y[id].into(), z[id].into());
        let places = frame.positions().iter().enumerate().map(|(id, at)| at - moved(id));
        let places: Vec<_> = places.collect();
        let mut map = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let size = first.sizes.iter().copied().fold(f64::INFINITY, f64::min).cbrt();
        if map.bodies != *bodies || !are_same(&map.places, &places, size) {
            *map = Map::new(first, places, bodies.clone(), size)?;
        }
        let place = |(source, rest): (&Source, &DVec3)| match source.fits {
            None => frame.positions()[source.nearest],
            Some(_) => rest + source.terms().map(|(id, weight)| moved(id) * weight).sum::<DVec3>(),
        };
        let column = |values: &Vec<f32>| {
            let term = |(id, weight): (usize, f64)| f64::from(values[id]) * weight;
            map.sources.iter().map(|source| source.terms().map(term).sum::<f64>() as f32).collect()
        };
        let positions = map.sources.iter().zip(&first.positions).map(place).collect();
        Some(Frame::new(
            frame.step(),
            frame.time(),
            positions,
            columns.iter().map(column).collect(),
        ))
    }
}

fn are_same(a: &[DVec3], b: &[DVec3], size: f64) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.distance(*b) <= SAME * size)
}

impl Map {
    fn new(first: &RestParticles, places: Vec<DVec3>, bodies: Vec<f32>, size: f64) -> Option<Self> {
        let (mut sources, mut start) = (Vec::with_capacity(first.positions.len()), 0);
        for (index, (_, ids)) in first.bodies.iter().enumerate() {
            let count = bodies[start..].iter().take_while(|&&body| body == index as f32).count();
            let (own, wanted) = (&places[start..start + count], &first.positions[ids.clone()]);
            if own.is_empty() || !own.iter().all(|place| place.is_finite()) {
                return None;
            }
            if are_same(own, wanted, size) {
                sources
                    .extend((start..start + count).map(|nearest| Source { nearest, fits: None }));
            } else {
                let fitter = Fitter::new(own, start);
                sources.extend(wanted.iter().map(|&place| {
                    let there = fitter.fit(place, |_| true);
                    let nearest = there.ids[0] as usize;
                    let fits = [there, fitter.fit(places[nearest], |_| true)];
                    Source { nearest, fits: Some(Box::new(fits)) }
                }));
            }
            start += count;
        }
        (start == places.len()).then_some(Self { places, bodies, sources })
    }
}

impl Source {
    fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        let correction = self.fits.iter().flat_map(|fits| {
            fits[0].terms().chain(fits[1].terms().map(|(id, weight)| (id, -weight)))
        });
        std::iter::once((self.nearest, 1.0)).chain(correction.filter(|term| term.1 != 0.0))
    }
}
