//! Anchors and weight, which are set once a step.

use std::sync::Arc;

use glam::{BVec3, DVec3, Vec3};
use sinew_engine::{BodyField, Field, Kernel, Lanes, Particle, Signal, Vector, kernel};

use super::momentum::NET_FORCE;
use crate::fields::{ACTIVATION, MASS, VELOCITY};
use crate::solid::FORCE;

/// One along each axis on which no anchor holds the particle, and zero along the others.
pub(super) const FREE: Field<Vec3> = Field::new("sph:free", "1");
/// One where a particle is inside an anchor that holds all axes. It then has no stress, and differences
/// to it count double, as if it were its neighbour's mirror image: the wall lies half way between.
pub(super) const WALL: Field = Field::new("sph:wall", "1").starting_at(0.0);

/// Holds or moves the particles of a [`RemeshedSolid`](super::RemeshedSolid) that lie in a region
/// at rest, whichever those are after each remeshing.
#[derive(Clone)]
pub struct Clamp {
    reaction: BodyField<Vec3>,
    distance: Arc<dyn Fn(DVec3) -> f64 + Send + Sync>,
    axes: BVec3,
    velocity: Option<[Signal; 3]>,
}

impl Clamp {
    /// `distance` takes a place at rest to its distance from the region in metres, negative inside.
    /// A region that holds less than a layer of particles takes the nearest layer. The force on the
    /// body goes to `reaction`.
    pub fn new(
        reaction: BodyField<Vec3>,
        distance: impl Fn(DVec3) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { reaction, distance: Arc::new(distance), axes: BVec3::TRUE, velocity: None }
    }

    /// Holds along some axes only.
    pub fn along(self, axes: BVec3) -> Self {
        Self { axes, ..self }
    }

    /// Moves it: `path` gives the displacement in metres at a time in seconds.
    pub fn moving(self, path: impl Fn(f64) -> DVec3 + Clone + Send + Sync + 'static) -> Self {
        let signal = |axis: usize| {
            let path = path.clone();
            Signal::new(move |time, step| {
                let before = if time > 0.0 { path(time)[axis] } else { 0.0 };
                (path(time + step)[axis] - before) / step
            })
        };
        Self { velocity: Some([0, 1, 2].map(signal)), ..self }
    }
}

impl std::fmt::Debug for Clamp {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Clamp").field("axes", &self.axes).finish_non_exhaustive()
    }
}

type Grip = (Field<Vec3>, Vec<Vec3>);

/// The clamps of a body, each with the field that is one along the axes on which it holds.
#[derive(Clone)]
pub(super) struct Grips {
    pub clamps: Vec<(Clamp, Field<Vec3>)>,
    spacing: f64,
}

impl Grips {
    pub fn new(clamps: Vec<Clamp>, spacing: f64) -> Self {
        let field = |number: usize| Field::named(&format!("sph:grip{number}"), "1");
        Self { clamps: clamps.into_iter().zip((0..).map(field)).collect(), spacing }
    }

    /// Those fields and [`WALL`], for particles at these places. Where clamps overlap, the first holds.
    pub fn fields(&self, places: &[DVec3]) -> (Vec<Grip>, Vec<f32>) {
        let (mut free, mut wall) = (vec![BVec3::TRUE; places.len()], vec![0.0; places.len()]);
        let field = |(clamp, field): &(Clamp, Field<Vec3>)| {
            let distances: Vec<_> = places.iter().map(|&place| (clamp.distance)(place)).collect();
            let nearest = distances.iter().copied().fold(f64::INFINITY, f64::min);
            let reach = (nearest + 0.5 * self.spacing).max(1e-3 * self.spacing);
            let is_deep = nearest < -0.25 * self.spacing;
            let grip = |((&distance, free), wall): ((&f64, &mut BVec3), &mut f32)| {
                let held = *free & clamp.axes & BVec3::splat(distance <= reach);
                *free &= !held;
                *wall += f32::from(is_deep && held.all());
                Vec3::from(held)
            };
            (*field, distances.iter().zip(&mut free).zip(&mut wall).map(grip).collect())
        };
        (self.clamps.iter().map(field).collect(), wall)
    }
}

/// Gives held particles their anchor's velocity, and starts the sum of the loads with the weight.
pub(super) struct Conditions {
    pub grips: Grips,
    pub gravity: Option<(DVec3, Signal)>,
    pub activation: Option<Signal>,
}

#[kernel]
impl Kernel for Conditions {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (mut free, mut given) = (Vector::constant(DVec3::ONE), Vector::zero());
        for (clamp, grip) in &self.grips.clamps {
            free -= p.get(*grip);
            if let Some([x, y, z]) = &clamp.velocity {
                given += p.get(*grip) * Vector::new(p.signal(x), p.signal(y), p.signal(z));
            }
        }
        p.set(FREE, free);
        p.set(VELOCITY, free * p.get(VELOCITY) + given);
        let weight = match &self.gravity {
            Some((gravity, factor)) => {
                Vector::constant(*gravity) * (p.get(MASS) * p.signal(factor))
            }
            None => Vector::zero(),
        };
        p.set(FORCE, weight);
        if let Some(activation) = &self.activation {
            p.set(ACTIVATION, p.signal(activation));
        }
    }
}

/// Each anchor's force on the body: the opposite of the forces on what it holds.
pub(super) struct Reactions(pub Grips);

#[kernel]
impl Kernel for Reactions {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        for (clamp, grip) in &self.0.clamps {
            p.sum_into(clamp.reaction, -(p.get(*grip) * p.get(NET_FORCE)));
        }
    }
}
