//! A scene made ready to be touched, cut and stimulated for as long as someone likes.

use sinew_engine::{BodyId, Particles};
use sinew_io::run::Region;
use sinew_io::skin::{Skin, enclose};
use sinew_stages::electrics::{self, Electrics};
use sinew_stages::fields::POTENTIAL;
use sinew_stages::solid::VON_MISES;
use sinew_stages::touch::Tool;

use super::Model;
use super::room::Room;
use super::sampled::Sampled;
use crate::error::Result;
use crate::scene::tissue::Material;
use crate::scene::{self, Body, Cell, End, Every, Scene};

/// The name of the tool that the mouse leads.
pub const MOUSE: &str = "mouse";

/// The ball's radius: at least this many spacings, and this share of a cube of the tissue's volume.
const BALL_SPACINGS: f64 = 2.0;
const BALL_SHARE: f64 = 0.15;
/// Stands in for the shear modulus of a fluid, in Pa.
const FLUID_SHEAR: f64 = 2e3;

/// A model that moves in time, with a tool for the mouse if anything in it can be pushed.
#[derive(Debug)]
pub struct Playground {
    /// Each [`Session`](crate::run::Session) takes a clone.
    pub model: Model,
    /// The scene's tool called [`MOUSE`], or else a ball that suits the tissue.
    pub mouse: Option<Tool>,
    /// The radius of that ball, in m.
    pub radius: f64,
    /// Whether a blade has anything to cut.
    pub cuttable: bool,
    /// The bodies with electrics, and their potentials at full excitation.
    pub plateaus: Vec<(BodyId, f64)>,
    /// The width of the widest front of a wave among them, in m.
    pub front_width: f64,
}

impl Playground {
    /// `load` reads the scene with some more overrides. Allowing `cuts` may shorten the time step.
    pub fn new(load: impl Fn(&[String]) -> Result<Scene>, cuts: bool) -> Result<Self> {
        let (overrides, warning) = set_in_motion(&load(&[])?);
        let scene = load(&overrides)?;
        let own = scene.all::<scene::Tool>().find(|tool| tool.name == MOUSE);
        if let Some(plane) = own.as_ref().filter(|tool| tool.shape.reach().is_none()) {
            let help = format!("make `{MOUSE}` a sphere or a capsule, or give it another name");
            return Err(plane.place.error("the mouse cannot lead a plane", help));
        }
        let (radius, spacing) = measure(&scene)?;
        let with_ball = || {
            let mut scene = load(&overrides)?;
            let reach = spacing.max(0.5 * radius);
            scene.add_tool(&format!(
                "name = '{MOUSE}'\nradius = {radius:e}\ngrasp_reach = {reach:e}"
            ))?;
            Model::build(&scene, cuts)
        };
        let gives = scene.all::<Body>().any(|body| body.tissue.material != Material::Rigid);
        let mut model = match (own.is_none() && gives).then(with_ball) {
            Some(Ok(model)) => model,
            outcome => {
                // If the fault is the scene's own, it comes again here.
                let mut model = Model::build(&scene, cuts)?;
                if let Some(Err(error)) = outcome {
                    model.warnings.push(format!("the mouse cannot press or pull: {error}"));
                }
                model
            }
        };
        model.warnings.extend(warning);
        if model.plan()?.replaces_particles() {
            let problem = "a live page cannot show a body whose particles are remeshed";
            return Err(scene.place.error(problem, "leave `method` out, or use `sinew run`"));
        }

        let (mut plateaus, mut front_width) = (Vec::new(), 0.0_f64);
        for (body, record) in scene.all::<Body>().zip(&model.bodies) {
            let Some(settings) = &body.tissue.electrics else { continue };
            let (plateau, width) = match settings.cell {
                Cell::FitzHughNagumo(cell) => wave(cell, settings),
                Cell::AlievPanfilov(cell) => wave(cell, settings),
            };
            plateaus.push((record.id, plateau));
            front_width = front_width.max(width);
        }
        model.log(sinew_engine::DISPLACEMENT);
        if !plateaus.is_empty() {
            model.log(POTENTIAL);
        }
        if !model.solids.is_empty() {
            model.log(VON_MISES);
        }
        let cuttable = cuts && !(model.solids.is_empty() && plateaus.is_empty());
        Ok(Self { mouse: model.tool(MOUSE).ok(), model, radius, cuttable, plateaus, front_width })
    }

    /// The median shear modulus of the softest solid, in Pa.
    pub fn shear_modulus(&self) -> f64 {
        let median = |solid: &super::SolidRecord| {
            let mut moduli = solid.shear.clone();
            moduli.sort_by(f64::total_cmp);
            moduli.get(moduli.len() / 2).copied()
        };
        self.model.solids.iter().filter_map(median).reduce(f64::min).unwrap_or(FLUID_SHEAR)
    }

    /// Each body's particles at rest, and their spacing.
    pub fn bodies(&self) -> impl Iterator<Item = (&[glam::DVec3], f64)> {
        self.model.bodies.iter().map(|body| (&body.places[..], body.spacing))
    }

    /// The particles of each anchor, stimulus and load.
    pub fn regions(&self) -> &[Region] {
        &self.model.regions
    }

    /// The surfaces before any cut.
    pub fn skin(&self) -> Skin {
        let mut skin = Skin::default();
        for body in &self.model.bodies {
            skin.add_body(enclose(&body.places, &body.volumes, body.surface.clone()), &body.places);
        }
        skin
    }
}

/// The overrides that let a scene go on in time, and what a user should hear of them.
fn set_in_motion(scene: &Scene) -> (Vec<String>, Option<String>) {
    // Nothing ends then. The duration only makes the probes' period a millisecond.
    let mut overrides = vec!["run.duration=1 s".to_owned()];
    if !matches!(scene.output.every, Every::Time(_)) {
        overrides.push("output.every=20 ms".into());
    }
    if !matches!(scene.run.end, End::Equilibrium { .. }) {
        return (overrides, None);
    }
    for (index, body) in scene.all::<Body>().enumerate() {
        if matches!(&body.tissue.material, Material::Solid(s) if s.material.relaxation_time == 0.0)
        {
            overrides.push(format!("body.{index}.material.relaxation_time=5 ms"));
        }
    }
    let warning = "the scene seeks equilibrium, but here it moves in time, and a body with no \
                   `relaxation_time` gets 5 ms so that it comes to rest";
    (overrides, Some(warning.into()))
}

/// A radius that suits the tissue, to two figures, and the widest spacing.
fn measure(scene: &Scene) -> Result<(f64, f64)> {
    let (mut particles, mut room) = (Particles::new(), Room::new(scene));
    let (mut spacing, mut volume) = (0.0_f64, 0.0_f64);
    for body in scene.all::<Body>() {
        let sampled = Sampled::new((*body).clone(), &mut particles, &mut room)?;
        spacing = spacing.max(sampled.spacing);
        volume = volume.max(sampled.volumes.iter().sum());
    }
    let radius = (BALL_SPACINGS * spacing).max(BALL_SHARE * volume.cbrt());
    Ok((format!("{radius:.1e}").parse().unwrap_or(radius), spacing))
}

/// The plateau of a wave, and the width of its front: the diffusivity over the speed.
fn wave(cell: impl electrics::Cell, settings: &scene::Electrics) -> (f64, f64) {
    let (membrane, (along, across)) = (cell.membrane(), settings.conductivity);
    let conductivity = along.max(across);
    let mut tissue = Electrics::new(cell).with_conductivity(conductivity, conductivity);
    tissue.surface_to_volume = settings.surface_to_volume;
    let diffusivity = conductivity / (settings.surface_to_volume * membrane.capacitance);
    let width = tissue.conduction_velocity().map_or(0.0, |speed| diffusivity / speed);
    (membrane.plateau_potential, width)
}
