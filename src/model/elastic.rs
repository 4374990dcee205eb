//! A solid's elastic force as a function of its displacement, for solvers that do not step.

use glam::{DVec3, Vec3};
use sinew_engine::{
    BodyField, BodyId, Bonds, Cpu, DISPLACEMENT, Error as EngineError, Graph, Kernel, Lanes,
    Particle, Particles, Real, Simulation, Stage, kernel,
};
use sinew_io::geometry::Surface;
use sinew_stages::solid::{CARRIER, DISPLACEMENT_GRADIENT, FORCE};

use super::Model;
use super::assembly::empty_region;
use super::room::Room;
use super::sampled::Sampled;
use super::solid::point_weights;
use crate::error::{Error, Result};
use crate::scene::{Body, Region, Scene};

/// The stages that lead from displacement to force.
const STAGES: [&str; 3] = ["deformation", "stress", "elastic-force"];
/// Material with less than this share of its volume counts as inside out.
const LEAST_VOLUME_RATIO: f64 = 0.01;

const INVERTED: BodyField = BodyField::new("elastic:inverted", "1");

/// The only body of a scene, with its anchors and without its loads.
pub(crate) struct ElasticBody {
    sampled: Sampled,
    particles: Particles,
    graph: Graph,
    pub(crate) warnings: Vec<String>,
}

/// Evaluates an [`ElasticBody`] on one thread.
pub(crate) struct Evaluator {
    body: BodyId,
    source: (Particles, Graph),
    simulation: Option<Simulation>,
}

impl ElasticBody {
    pub(crate) fn new(scene: &Scene, body: &Body) -> Result<Self> {
        let Model { particles, mut graph, warnings, .. } = Model::new(scene)?;
        let [deformation, stress, force] = STAGES.map(|name| graph.remove(name));
        let graph = Graph::from_iter([deformation?, Stage::new("guard", Guard), stress?, force?]);
        let sampled = Sampled::new(body.clone(), &mut Particles::new(), &mut Room::new(scene))?;
        Ok(Self { sampled, particles, graph, warnings })
    }

    pub(crate) fn places(&self) -> &[DVec3] {
        self.sampled.places()
    }

    pub(crate) fn spacing(&self) -> f64 {
        self.sampled.spacing
    }

    pub(crate) fn bonds(&self) -> &Bonds {
        self.sampled.stencil().bonds()
    }

    /// For each particle and axis, whether an anchor holds it.
    pub(crate) fn held(&self) -> Vec<bool> {
        let carriers = self.particles.get(self.sampled.id, CARRIER);
        let carriers = carriers.unwrap_or_else(|| vec![Vec3::ZERO; self.places().len()]);
        carriers.iter().flat_map(Vec3::to_array).map(|anchor| anchor != 0.0).collect()
    }

    /// A closed surface that is fine enough to follow the particles.
    pub(crate) fn surface(&self) -> Surface {
        sinew_io::skin::enclose(self.places(), &self.sampled.volumes, self.sampled.surface.clone())
    }

    pub(crate) fn distance(&self, region: &Region, point: DVec3) -> f64 {
        region.signed_distance(point, &self.sampled.axis)
    }

    pub(crate) fn empty_region(&self, what: &str, region: &Region) -> Error {
        empty_region(what, region, &[&self.sampled])
    }

    /// The particles' shares of a force on a region, and of a mean over it, if it holds anything.
    pub(crate) fn shares(&self, region: &Region) -> Option<Vec<(u32, f32)>> {
        let weights = point_weights(&self.sampled, region)?;
        let total: f64 = weights.iter().sum();
        let used = (0..).zip(weights).filter(|&(_, weight)| weight != 0.0);
        Some(used.map(|(particle, weight)| (particle, (weight / total) as f32)).collect())
    }

    pub(crate) fn evaluator(&self) -> Evaluator {
        let source = (self.particles.clone(), self.graph.clone());
        Evaluator { body: self.sampled.id, source, simulation: None }
    }
}

impl Evaluator {
    /// The force on each particle, or `None` if the material cannot take this displacement.
    pub(crate) fn force(&mut self, displacement: &[f32]) -> Result<Option<Vec<f32>>> {
        let (particles, graph) = &self.source;
        let simulation = match &mut self.simulation {
            Some(simulation) => simulation,
            empty => {
                let cpu = Cpu::new().threads(1).timed(false);
                empty.insert(Simulation::new(particles.clone(), graph, 1.0, cpu)?)
            }
        };
        simulation.write_numbers(&DISPLACEMENT.info(), displacement)?;
        match simulation.step(1) {
            Err(EngineError::Failed { .. }) => {
                self.simulation = None;
                return Ok(None);
            }
            outcome => outcome?,
        }
        if simulation.read_body::<f32>(self.body, INVERTED)? > 0.0 {
            return Ok(None);
        }
        Ok(Some(simulation.read_numbers(&FORCE.info())?))
    }
}

/// Counts material that is inside out, and hides it from `stress`. A search tries such states
/// often, and a fault would end the simulation.
struct Guard;

#[kernel]
impl Kernel for Guard {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let gradient = p.get(DISPLACEMENT_GRADIENT);
        let sound = gradient.add_diagonal(1.0).determinant().gt(LEAST_VOLUME_RATIO);
        let sound = sound.select(Real::new(1.0), Real::new(0.0));
        p.sum_into(INVERTED, 1.0 - sound);
        p.set(DISPLACEMENT_GRADIENT, gradient * sound);
    }
}
