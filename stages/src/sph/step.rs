//! The stable time step.
//!
//! A mode of a Kelvin-Voigt solid obeys s² + Λ s + ω² = 0, so |s| is at most the larger of Λ and ω.
//! Both come from power iteration with the solid's own kernels.

use glam::{DVec3, Mat3, Vec3};
use sinew_engine::{
    BodyField, BodyId, Cpu, Graph, Kernel, Lanes, Particle, Particles, Result, Simulation, Stage,
    kernel,
};

use super::conditions::FREE;
use super::level_set::{Normals, Viscosity};
use super::momentum::{ACCELERATION, Momentum};
use super::rates::{Rates, Zigzag};
use super::{LEVEL_SET, RemeshedSolid};
use crate::fields::{MASS, VELOCITY, VOLUME};
use crate::solid::{DISPLACEMENT_GRADIENT, FORCE, PIOLA_STRESS};

/// Runge-Kutta is stable while |s| Δt is below this.
const REACH: f64 = 2.6;
/// The shares of that which are taken. Remeshing leaves some particles at the surface closer than
/// the first ones, and strain also stiffens the body.
const VISCOUS_SAFETY: f64 = 0.75;
const ELASTIC_SAFETY: f64 = 0.45;
const ITERATIONS: u64 = 30;

const SIZE: BodyField = BodyField::new("sph:mode_size", "1");

impl RemeshedSolid {
    /// A stable time step in seconds. The body needs [`MASS`] and [`VOLUME`].
    pub fn time_step(&self, particles: &Particles, body: BodyId) -> Result<f64> {
        let (_, masses, volumes) = self.checked(particles, body)?;
        let rates = self.rates(f64::from(masses[0] / volumes[0]));
        // Elastic forces are those of a viscosity that is the stiffness times a second.
        let elastic = Rates {
            viscosity: Some(Viscosity { spacing: None, ..self.viscosity(1.0) }),
            zigzag: Zigzag { damping: rates.zigzag.stiffness, ..rates.zigzag },
            ..rates
        };
        let frequency = self.fastest_decay(particles, body, elastic)?.sqrt();
        let damping = self.fastest_decay(particles, body, rates)?;
        Ok(REACH * (ELASTIC_SAFETY / frequency).min(VISCOUS_SAFETY / damping))
    }

    /// The largest rate at which these forces slow a pattern of velocities, in 1/s.
    fn fastest_decay(&self, given: &Particles, id: BodyId, rates: Rates) -> Result<f64> {
        let (places, masses, volumes) = self.checked(given, id)?;
        let density = f64::from(masses[0] / volumes[0]);
        let mut particles = Particles::new();
        let body = particles.add_body("solid", &places);
        particles.set(body, MASS, masses);
        particles.set(body, VOLUME, volumes);
        particles.set(body, LEVEL_SET, self.level_set.iter().copied());
        particles.set(body, VELOCITY, (0..places.len()).map(noise));
        particles.fill(body, FREE, Vec3::ONE);
        particles.fill(body, FORCE, Vec3::ZERO);
        particles.fill(body, DISPLACEMENT_GRADIENT, Mat3::ZERO);
        particles.fill(body, PIOLA_STRESS, Mat3::ZERO);
        // Near the answer, so that no square leaves the range of f32.
        let viscous = rates.viscosity.map_or(0.0, |v| v.shear * (2.0 + v.ratio));
        let guess = (viscous / self.spacing().powi(2) + rates.zigzag.damping) / density;
        let smoothing = rates.smoothing;
        let iteration = Stage::new("power-iteration", rates)
            .then(Momentum(smoothing))
            .then(Measure(guess))
            .then(Normalise(guess));
        let graph = Graph::new()
            .then(Stage::search("grid", self.search()).then(Normals(smoothing)).once())
            .then(iteration);
        let mut simulation = Simulation::new(particles, &graph, 1.0, Cpu::new().threads(1))?;
        simulation.step(ITERATIONS)?;
        Ok(guess * f64::from(simulation.read_body(body, SIZE)?).sqrt())
    }
}

fn noise(index: usize) -> Vec3 {
    DVec3::new(12.9, 78.2, 37.7).map(|k| (k * (index as f64 + 1.0).powf(1.3)).sin()).as_vec3()
}

struct Measure(f64);

#[kernel]
impl Kernel for Measure {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.sum_into(SIZE, (p.get(ACCELERATION) * (1.0 / self.0)).length_squared());
    }
}

struct Normalise(f64);

#[kernel]
impl Kernel for Normalise {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.set(VELOCITY, p.get(ACCELERATION) * (1.0 / self.0) / p.body(SIZE).max(1e-30).sqrt());
    }
}
