//! From a scene to particles and a graph of stages.

mod assembly;
mod cuts;
pub(crate) mod deck;
mod elastic;
mod electrics;
mod fluid;
mod gauge;
mod motion;
mod playground;
mod quantity;
mod ready;
mod regions;
mod room;
mod sampled;
mod sampling;
mod solid;
mod step;
mod touch;

use std::iter::repeat_n;

use glam::DVec3;
use sinew_engine::{BodyId, FieldInfo, Graph, Particles, Plan, Scheduler, Simulation, Stage};
use sinew_io::geometry::Surface;
use sinew_io::run::Region;
use sinew_stages::fields::{DENSITY, FIBRE, MASS, VELOCITY, VOLUME};
use sinew_stages::touch::Tool;

use self::assembly::Assembly;
use self::cuts::Cuts;
pub(crate) use self::elastic::{ElasticBody, Evaluator};
use self::gauge::Weighted;
pub(crate) use self::gauge::{Gauge, PROBES};
pub use self::playground::{MOUSE, Playground};
pub(crate) use self::quantity::Quantity;
pub(crate) use self::ready::{FRAME_OUTPUTS, Ready};
use self::room::Room;
use self::sampled::Sampled;
pub(crate) use self::sampled::principal_direction;
pub use self::sampling::{SampleOptions, SampledShape};
pub(crate) use self::solid::SolidRecord;
use self::solid::Spread;
pub(crate) use self::step::COURANT;
use self::step::Limit;
use crate::cut::{Cutter, Cutting};
use crate::error::{Place, Result};
use crate::scene::tissue::Material;
use crate::scene::{Body, Named, OutputSettings, RunSettings, Scene};

/// A scene made into particles and a graph of stages, both of which can still be changed.
///
/// Hand it to a [`Run`](crate::Run) to get a run folder, or step it yourself as a
/// [`simulation`](Self::simulation).
///
/// ```
/// use sinew::prelude::*;
///
/// let scene = Scene::example_with("triceps", &["body.0.particles=500"])?;
/// let mut model = Model::new(&scene)?;
/// model.graph_mut().remove("xsph").unwrap();
/// assert!(model.plan().is_err(), "`forces` needs the smoothed velocity");
/// # Ok::<(), sinew::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Model {
    particles: Particles,
    graph: Graph,
    step: Limit,
    cutting: Option<Cutting>,
    probes: Vec<Weighted>,
    gauges: Vec<Gauge>,
    logged: Vec<FieldInfo>,
    tools: Vec<Tool>,
    pub(crate) bodies: Vec<BodyRecord>,
    pub(crate) regions: Vec<Region>,
    pub(crate) solids: Vec<SolidRecord>,
    pub(crate) run: RunSettings,
    pub(crate) output: OutputSettings,
    pub(crate) scene: String,
    pub(crate) warnings: Vec<String>,
}

/// A body at rest, in full precision.
#[derive(Clone, Debug)]
pub(crate) struct BodyRecord {
    pub(crate) id: BodyId,
    pub(crate) name: String,
    pub(crate) places: Vec<DVec3>,
    pub(crate) volumes: Vec<f64>,
    pub(crate) density: f64,
    pub(crate) fibres: Option<Vec<DVec3>>,
    pub(crate) surface: Option<Surface>,
    pub(crate) spacing: f64,
    /// It changes with a mesh even where the particles do not.
    pub(crate) shape_volume: Option<f64>,
    /// Whether its speed limits the time step.
    pub(crate) flows: bool,
}

impl Model {
    /// Reads the scene's shapes, fills them with particles and chooses stages and a time step.
    pub fn new(scene: &Scene) -> Result<Self> {
        Self::build(scene, false)
    }

    /// Like [`new`](Self::new), but its [`cutter`](Self::cutter) can cut every solid and every body
    /// with electrics. That takes more memory, and may shorten the time step.
    pub fn cuttable(scene: &Scene) -> Result<Self> {
        Self::build(scene, true)
    }

    /// What cuts this model's simulation. There is one if it is [`cuttable`](Self::cuttable), or if
    /// a cut in its scene reaches a body. A clone of the model has its own.
    pub fn cutter(&self) -> Option<Cutter> {
        self.cutting.as_ref().map(|cutting| cutting.0.clone())
    }

    fn build(scene: &Scene, cuttable: bool) -> Result<Self> {
        solid::check_equilibrium(scene)?;
        solid::remeshed::check(scene, cuttable)?;
        let (mut particles, mut room) = (Particles::new(), Room::new(scene));
        room.cuts |= cuttable;
        let bodies = scene
            .all::<Body>()
            .map(|body| Sampled::new((*body).clone(), &mut particles, &mut room));
        let mut bodies = bodies.collect::<Result<Vec<_>>>()?;
        let mut assembly = Assembly::new(scene, particles);
        assembly.cuts = Cuts::new(scene, &bodies, cuttable, &mut assembly.warnings)?;
        gauge::add_anchors(&mut assembly, &bodies)?;
        let probes = gauge::weigh_probes(&mut assembly, &bodies)?;
        let electrical = electrics::add(&mut assembly, &bodies)?;
        let loads = Spread::new(scene, &bodies)?;
        for body in &mut bodies {
            add_body(&mut assembly, body, &loads)?;
        }

        // Electrics follow the step of the mechanics, if there is any, with a step of their own.
        let electrical = step::tightest(&electrical);
        let fixed = scene.run.time_step.is_some();
        let limit = step::shared(step::tightest(&assembly.limits), electrical.filter(|_| !fixed));
        let step = step::choose(scene, limit, &mut assembly.warnings)?;
        let own = electrical.map_or(step.seconds, |limit| limit.seconds);
        let mut graph = assembly.graph(|electrics| step::own_step(electrics, own, step.seconds));
        let tools = touch::add(&mut assembly, &bodies, &mut graph, step.seconds)?;
        let (tissues, script) = std::mem::take(&mut assembly.cuts).finish(&bodies);
        let Assembly { particles, gauges, solids, warnings, .. } = assembly;
        let mut model = Self {
            particles,
            graph,
            step,
            cutting: None,
            probes,
            gauges,
            logged: Vec::new(),
            tools,
            regions: regions::list(scene, &bodies),
            bodies: bodies.into_iter().map(BodyRecord::new).collect(),
            solids,
            run: scene.run.clone(),
            output: scene.output.clone(),
            scene: scene.to_toml(),
            warnings,
        };
        if cuttable || !script.is_empty() {
            let cutting = model.cutting.insert(Cutting::new(&model.bodies, tissues, script));
            let first = model.graph.names().first().map(|&name| name.to_owned());
            if let Some((first, stage)) = first.zip(cutting.stage()) {
                model.graph.insert_before(&first, stage)?;
            }
        }
        Ok(model)
    }

    /// The stages of a step.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The stages of a step, to insert, replace or remove some.
    pub fn graph_mut(&mut self) -> &mut Graph {
        &mut self.graph
    }

    /// The particles and their starting values.
    pub fn particles(&self) -> &Particles {
        &self.particles
    }

    /// The particles, to give them more fields or other values.
    pub fn particles_mut(&mut self) -> &mut Particles {
        &mut self.particles
    }

    /// The time step that a run starts with, in seconds.
    pub fn time_step(&self) -> f64 {
        self.step.seconds
    }

    /// The scene's tools, in its order.
    pub fn tools(&self) -> &[Tool] {
        &self.tools
    }

    /// The handle with which a program moves a tool of the scene and reads its force.
    ///
    /// ```
    /// use sinew::prelude::*;
    ///
    /// let mut scene = Scene::example_with("twitch", &["body.0.particles=500"])?;
    /// scene.add_tool("name = 'probe'\nradius = '10 mm'")?;
    /// let model = Model::new(&scene)?;
    /// let probe = model.tool("probe")?;
    /// let mut simulation = model.simulation(Cpu::new())?;
    /// probe.place(&mut simulation, DVec3::splat(2.0))?;
    /// simulation.step(1)?;
    /// assert_eq!(probe.wrench(&mut simulation)?.force, DVec3::ZERO);
    /// # Ok::<(), sinew::Error>(())
    /// ```
    pub fn tool(&self, name: &str) -> Result<Tool> {
        let names: Vec<&str> = self.tools.iter().map(Tool::name).collect();
        let named = Named { name: name.to_owned(), place: Place::default() };
        Ok(self.tools[named.find("tool", "tools", &names)?].clone())
    }

    /// What is doubtful about the scene, though it can run.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Adds a field to those that a run writes to its trajectory.
    pub fn log(&mut self, field: impl Into<FieldInfo>) {
        self.logged.push(field.into());
    }

    /// Compiles the graph as a run would, with the scene's probes.
    pub fn plan(&self) -> Result<Plan> {
        Ok(self.ready()?.graph.compile(&self.particles)?)
    }

    /// Loads the model on a scheduler, to be stepped by the program. With solids, the stages
    /// `reactions` and `solid-outputs` give the anchors' forces, strain and stress on request.
    pub fn simulation(self, scheduler: impl Scheduler + 'static) -> Result<Simulation> {
        let all: Vec<_> = solid::offered(&self.solids).collect();
        let extras = [solid::reactions(&self.solids), solid::outputs(&self.solids, &all)];
        let extras = extras.into_iter().filter(|stage| !stage.is_empty()).map(Stage::on_request);
        let graph = extras.fold(self.graph.clone(), Graph::then);
        self.load(&graph, scheduler)
    }

    pub(crate) fn load(
        self,
        graph: &Graph,
        scheduler: impl Scheduler + 'static,
    ) -> Result<Simulation> {
        let graph =
            &self.cutting.as_ref().map_or_else(|| graph.clone(), |cutting| cutting.bind(graph));
        let bytes = self.bytes(&graph.compile(&self.particles)?);
        drop(self.bodies);
        room::check_fields(bytes)?;
        Ok(Simulation::new(self.particles, graph, self.step.seconds, scheduler)?)
    }
}

fn add_body(assembly: &mut Assembly, body: &mut Sampled, loads: &Spread) -> Result<()> {
    let (particles, id) = (&mut assembly.particles, body.id);
    particles.set(id, VOLUME, body.volumes.iter().map(|&volume| volume as f32));
    particles.set(id, MASS, body.masses().map(|mass| mass as f32));
    particles.fill(id, DENSITY, body.body.density as f32);
    particles.set(id, VELOCITY, repeat_n(body.body.velocity.as_vec3(), body.volumes.len()));
    if let Some(fibres) = &body.fibres {
        particles.set(id, FIBRE, fibres.iter().map(|fibre| fibre.as_vec3()));
    }
    assembly.warnings.extend_from_slice(&body.warnings);
    body.install_stencil(&mut assembly.particles)?;
    let stencil = body.take_stencil();
    match &body.body.tissue.material {
        Material::ViscoelasticFluid(muscle) => {
            fluid::add(assembly, body, muscle)?;
            motion::add(assembly, body)?;
        }
        Material::Rigid => motion::add(assembly, body)?,
        Material::Solid(settings) => {
            let stencil = stencil.unwrap_or_else(|| body.stencil().clone());
            solid::add(assembly, body, stencil, settings, loads)?;
        }
    }
    Ok(())
}

impl BodyRecord {
    fn new(sampled: Sampled) -> Self {
        Self {
            id: sampled.id,
            places: sampled.places().to_vec(),
            flows: matches!(sampled.body.tissue.material, Material::ViscoelasticFluid(_)),
            name: sampled.body.name,
            volumes: sampled.volumes,
            density: sampled.body.density,
            fibres: sampled.fibres,
            surface: sampled.surface,
            spacing: sampled.spacing,
            shape_volume: sampled.shape_volume,
        }
    }
}
