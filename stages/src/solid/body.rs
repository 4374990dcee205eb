//! A solid body as a list of stages.

use std::sync::Arc;

use sinew_engine::{BodyId, Error, FieldInfo, Graph, Particles, Result, Signal, Stage, Symmetric};

use super::anchor::{Anchor, Carry, Reaction, Supports};
use super::force::{Accelerate, BondStress, ElasticForce, HOURGLASS_SCALE, HOURGLASS_SHARE};
use super::gradient::Gradient;
use super::outputs::Outputs;
use super::spectrum::{self, Envelope};
use super::stress::{Activate, Law, Members, PART, SPAN, ThinStress};
use super::viscosity::{BRANCH, Viscosity};
use super::{
    ELASTIC_INVERSE_MOMENT, ELASTIC_VOLUME, ELASTIC_WEIGHT, ENERGY, Load, OUTPUTS, equilibrium,
};
use crate::materials::Material;
use crate::motion::Integrate;
use crate::stencil::Stencil;

/// The share of the critical step that is taken. It leaves room for strain to double the stiffness.
const SAFETY: f64 = 0.7;
/// How much more than the critical mass a relaxation has, for stiffening since it was last measured.
const MASS_MARGIN: f64 = 1.4;

#[derive(Clone)]
struct Part {
    law: Arc<dyn Law>,
    relaxation_time: f64,
}

/// An elastic body with its anchors and loads, from which its stages are made.
///
/// ```
/// # use glam::DVec3;
/// # use sinew_engine::*;
/// # use sinew_stages::{fields::MASS, materials::NeoHookean, solid::*, stencil::*};
/// let cell = |n: u32| DVec3::new((n % 4).into(), (n / 4 % 4).into(), (n / 16).into()) * 0.01;
/// let places: Vec<_> = (0..64).map(cell).collect();
/// let (bonds, radii) = nearest_bonds(&places, 0.0);
/// let stencil = Stencil::new(&places, &[1e-6; 64], bonds, &radii);
/// let mut solid = Solid::new(stencil, NeoHookean::new(1e4, 0.45));
/// solid.load(Load::dead(DVec3::NEG_Z * 9.81, vec![1e-3; 64]));
///
/// let mut particles = Particles::new();
/// let body = particles.add_body("jelly", &places);
/// particles.fill(body, MASS, 1e-3);
/// let time_step = solid.time_step(&[1e-3; 64])?;
/// let graph = Graph::from_iter(solid.dynamics(&mut particles, body)?);
/// Simulation::new(particles, &graph, time_step, Cpu::new())?.step(10)?;
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Solid {
    stencil: Stencil,
    parts: Vec<Part>,
    part_of: Vec<usize>,
    anchors: Vec<Anchor>,
    loads: Vec<Load>,
    activation: Option<Signal>,
    outputs: [bool; OUTPUTS.len()],
}

impl Solid {
    /// A body of one material. A particle that anchors carry along all axes should have no volume
    /// in the stencil, and its neighbours a [`Contact`](super::Contact).
    pub fn new(stencil: Stencil, material: impl Material) -> Self {
        Self {
            part_of: vec![0; stencil.places().len()],
            stencil,
            parts: vec![Part { law: Arc::new(material), relaxation_time: 0.0 }],
            anchors: Vec::new(),
            loads: Vec::new(),
            activation: None,
            outputs: Default::default(),
        }
    }

    /// Gives another material to the particles whose index `chosen` accepts.
    pub fn part(&mut self, material: impl Material, chosen: impl Fn(usize) -> bool) {
        for (_, part) in self.part_of.iter_mut().enumerate().filter(|(i, _)| chosen(*i)) {
            *part = self.parts.len();
        }
        self.parts.push(Part { law: Arc::new(material), relaxation_time: 0.0 });
    }

    /// Gives the latest material a shear viscosity: its shear modulus times this time in seconds.
    pub fn damp(&mut self, relaxation_time: f64) {
        self.parts.iter_mut().next_back().into_iter().for_each(|part| {
            part.relaxation_time = relaxation_time;
        });
    }

    /// Adds an anchor.
    pub fn anchor(&mut self, anchor: Anchor) {
        self.anchors.push(anchor);
    }

    /// Adds a load.
    pub fn load(&mut self, load: Load) {
        self.loads.push(load);
    }

    /// Prescribes the activation of the whole body, which otherwise comes from another stage.
    pub fn activate(&mut self, activation: Signal) {
        self.activation = Some(activation);
    }

    /// Has the stage `solid outputs` compute a field, if it is one of [`OUTPUTS`].
    pub fn output(&mut self, field: FieldInfo) {
        for (wanted, output) in self.outputs.iter_mut().zip(OUTPUTS) {
            *wanted |= output.name() == field.name();
        }
    }

    /// The stencil that the body strains on.
    pub fn stencil(&self) -> &Stencil {
        &self.stencil
    }

    /// A stable time step in seconds, for particles with these masses in kg. It is infinite if
    /// nothing is free to vibrate.
    pub fn time_step(&self, masses: &[f64]) -> Result<f64> {
        Ok(SAFETY * 2.0 / self.largest_eigenvalue(masses, true)?.sqrt())
    }

    /// The speed of the fastest pressure wave over that of the slowest shear wave, at equal density.
    pub fn wave_speed_ratio(&self) -> f64 {
        let moduli = self.parts.iter().map(|part| part.law.moduli());
        moduli.map(|m| m.stiffest / (m.shear + m.active)).fold(1.0, f64::max).sqrt()
    }

    /// Writes the body's fields, and returns the stages that move it through time. The body needs
    /// [`MASS`](crate::fields::MASS). The last two stages, `reactions` and `solid outputs`, run on
    /// request.
    pub fn dynamics(self, particles: &mut Particles, body: BodyId) -> Result<Vec<Stage>> {
        let mut viscosity = empty("viscosity");
        for (part, members) in self.members().filter(|(part, _)| part.relaxation_time > 0.0) {
            let relaxation_time = part.relaxation_time;
            viscosity = viscosity.then(Viscosity { relaxation_time, members });
        }
        self.stages(particles, body, viscosity, |supports| {
            let mut carry = empty("anchors");
            if supports.carries {
                carry = carry.then(Carry(supports.ahead()));
            }
            let integrate = Stage::new("integrate", Integrate::new());
            vec![Stage::new("accelerate", Accelerate), carry, integrate]
        })
    }

    /// Like [`dynamics`](Self::dynamics), but the stages lead to the equilibrium under the final
    /// loads, which they reach in `ramp` steps. The time step has no effect. Step in whole
    /// [`WINDOW`](super::WINDOW)s until the [`Balance`](super::Balance) is good enough.
    pub fn relax(mut self, particles: &mut Particles, body: BodyId, ramp: u64) -> Result<Vec<Stage>> {
        self.check(self.part_of.len())?;
        let envelope = |i: usize| self.envelope(i, false);
        let shape = spectrum::diagonal(&self.stencil, &self.anchors, &self.scales(), envelope);
        let scale = MASS_MARGIN / 4.0 * self.largest_eigenvalue(&shape, false)?.max(1.0);
        for field in [equilibrium::LEAST_MASS, equilibrium::MASS] {
            particles.set(body, field, shape.iter().map(|entry| (scale * entry) as f32));
        }
        let paths = self.anchors.iter_mut().flat_map(|anchor| anchor.path.iter_mut().flatten());
        let factors = self.loads.iter_mut().map(|load| &mut load.factor);
        for signal in paths.chain(factors).chain(&mut self.activation) {
            let last = signal.at(f64::INFINITY, 0.0);
            *signal = Signal::new(move |time, step| {
                let share = (time / step / ramp.max(1) as f64).min(1.0);
                last * share * share * (3.0 - 2.0 * share)
            });
        }
        let measure = |stage, (part, members): (&Part, _)| part.law.stiffening(stage, members);
        let masses = self.members().fold(empty("masses"), measure).then(equilibrium::Reweigh);
        self.stages(particles, body, masses.every(16), |s| equilibrium::stages(s).to_vec())
    }

    fn stages(
        mut self,
        particles: &mut Particles,
        body: BodyId,
        after_stress: Stage,
        motion: impl FnOnce(&Supports) -> Vec<Stage>,
    ) -> Result<Vec<Stage>> {
        self.check(self.part_of.len())?;
        let supports = self.install(&self.anchors, particles, body);
        let has_thin = self.thin().next().is_some();
        if has_thin || self.parts.len() > 1 {
            let mut parts: Vec<f32> = self.part_of.iter().map(|&part| part as f32).collect();
            self.thin().for_each(|i| parts[i] = -1.0);
            particles.set(body, PART, parts);
        }
        if has_thin {
            let span = |i| Symmetric(self.span(i).as_mat3());
            particles.set(body, SPAN, (0..self.part_of.len()).map(span));
        }
        let mut loads = (empty("pressure"), empty("loads"));
        for (number, load) in std::mem::take(&mut self.loads).into_iter().enumerate() {
            loads = load.install(number, self.stencil.volumes(), (particles, body), loads);
        }
        let gradient = || Stage::new("deformation", Gradient(supports.clone()));
        let layers = || supports.layers.clone();
        let activate = self.activation.iter().cloned().map(Activate);
        let mut stages = vec![
            activate.fold(empty("prescribed activation"), Stage::then),
            gradient(),
            self.stress(false),
            after_stress,
            loads.0,
            Stage::new("elastic force", BondStress(layers())).then(ElasticForce(layers())),
            loads.1,
        ];
        stages.extend(motion(&supports));
        let reactions = Reaction::all(&self.anchors, &supports);
        stages.push(reactions.fold(empty("reactions"), Stage::then).on_request());
        if self.outputs.contains(&true) {
            let energy = OUTPUTS.iter().zip(self.outputs).any(|(f, on)| on && *f == ENERGY.info());
            let outputs = gradient().and(self.stress(energy)).named("solid outputs");
            stages.push(outputs.then(Outputs { wanted: self.outputs, has_thin }).on_request());
        }
        stages.retain(|stage| !stage.is_empty());
        Ok(stages.into_iter().map(|stage| stage.on([body])).collect())
    }

    fn stress(&self, energy: bool) -> Stage {
        let add = |stage, (part, members): (&Part, _)| part.law.stress(stage, members, energy);
        let stage = self.members().fold(empty("stress"), add);
        // The softest of their materials keeps all thin particles within the time step.
        let moduli = self.thin().map(|i| self.parts[self.part_of[i]].law.moduli().shear);
        let thin = moduli.reduce(f64::min).map(|shear| ThinStress { shear, energy });
        thin.into_iter().fold(stage, Stage::then)
    }

    fn members(&self) -> impl Iterator<Item = (&Part, Members)> {
        let mixed = self.parts.len() > 1 || self.thin().next().is_some();
        self.parts.iter().enumerate().map(move |(n, part)| (part, Members(mixed.then_some(n))))
    }

    fn span(&self, i: usize) -> glam::DMat3 {
        self.stencil.moment(i) * self.stencil.inverse_moment(i)
    }

    /// The particles with material, but without neighbours in all three directions.
    fn thin(&self) -> impl Iterator<Item = usize> {
        (0..self.part_of.len()).filter(|&i| {
            let inverse = self.stencil.inverse_moment(i);
            let round = inverse.determinant() > 1e-9 * inverse.diagonal().element_sum().powi(3);
            self.stencil.volumes()[i] > 0.0 && !round
        })
    }

    fn scales(&self) -> Vec<f64> {
        let scale = |(i, volume): (usize, &f64)| {
            let moment = self.stencil.moment(i).diagonal().element_sum() / 3.0;
            if moment > 0.0 { std::env::var("HG").map_or(HOURGLASS_SHARE,|s|s.parse().unwrap()) * volume / moment } else { 0.0 }
        };
        self.stencil.volumes().iter().enumerate().map(scale).collect()
    }

    fn envelope(&self, i: usize, viscous: bool) -> Envelope {
        let part = &self.parts[self.part_of[i]];
        let moduli = part.law.moduli();
        let shear = moduli.shear + moduli.active;
        let branch = if viscous && part.relaxation_time > 0.0 { BRANCH * shear } else { 0.0 };
        let stiffest = moduli.stiffest + 4.0 / 3.0 * branch;
        Envelope { stiffest, shear: shear + branch, hourglass: shear }
    }

    fn install(&self, anchors: &[Anchor], particles: &mut Particles, body: BodyId) -> Supports {
        let stencil = &self.stencil;
        let inverse = |i| Symmetric(stencil.inverse_moment(i).as_mat3());
        particles.bond(body, stencil.bonds().clone());
        particles.set_bonds(body, ELASTIC_WEIGHT, stencil.weights().iter().copied());
        particles.set(body, ELASTIC_INVERSE_MOMENT, (0..self.part_of.len()).map(inverse));
        particles.set(body, ELASTIC_VOLUME, stencil.volumes().iter().map(|&volume| volume as f32));
        particles.set(body, HOURGLASS_SCALE, self.scales().into_iter().map(|scale| scale as f32));
        Supports::install(anchors, stencil.volumes(), particles, body)
    }

    fn largest_eigenvalue(&self, masses: &[f64], viscous: bool) -> Result<f64> {
        self.check(masses.len())?;
        let mut particles = Particles::new();
        let body = particles.add_body("solid", self.stencil.places());
        let mut anchors = self.anchors.clone();
        anchors.iter_mut().for_each(|anchor| anchor.path = None);
        let supports = self.install(&anchors, &mut particles, body);
        let envelopes = (0..masses.len()).map(|i| self.envelope(i, viscous));
        spectrum::largest_eigenvalue((particles, body), supports, envelopes, masses)
    }

    fn check(&self, count: usize) -> Result<()> {
        let volumes = self.stencil.volumes();
        let sound = |anchor: &Anchor| {
            anchor.carried.iter().all(|&i| i < count)
                && anchor.contacts.iter().all(|c| volumes.get(c.particle).is_some_and(|&v| v > 0.0))
        };
        if count == volumes.len() && self.anchors.iter().all(sound) {
            return Ok(());
        }
        Err(Error::InvalidParticles(format!(
            "a solid of {} particles needs a mass for each, anchors that name only those, and \
             contacts only on particles with volume",
            volumes.len()
        )))
    }
}

impl std::fmt::Debug for Solid {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solid").field("anchors", &self.anchors.len()).finish_non_exhaustive()
    }
}

fn empty(name: &str) -> Stage {
    Stage::group(name, Graph::new())
}
