//! A solid body as a list of stages.

use sinew_engine::{BodyId, Error, Graph, Particles, Result, Signal, Stage, Symmetric};

use super::anchor::{ANCHORED, Anchor, Carry, Reaction, Supports};
use super::force::{Accelerate, BondStress, ElasticForce, HOURGLASS_SCALE, hourglass_scale};
use super::gradient::Gradient;
use super::outputs::TRUE_MASS;
use super::parts::{Part, Parts};
use super::refit::{Allowance, Collapse, Refit};
use super::slabs::{Slab, slabs};
use super::stress::{Activate, Law};
use super::{
    ELASTIC_INVERSE_MOMENT, ELASTIC_VOLUME, ELASTIC_WEIGHT, Load, Outputs, equilibrium, spectrum,
};
use crate::fields::MASS;
use crate::motion::Integrate;
use crate::stencil::Stencil;

/// The share of the critical step that is taken. It leaves room for strain to double the stiffness.
const SAFETY: f64 = 0.7;
/// How much more than the critical mass a relaxation has, for stiffening since it was last measured.
const MASS_MARGIN: f64 = 1.4;
/// The steps between those measurements.
const REWEIGH_PERIOD: u64 = 16;
/// So many times the mean mass holds a particle still.
const HELD: f64 = 1e9;

/// The stages of one [`Solid`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SolidStages {
    /// The stages of a step, in order. Those that the body has no use for are
    /// [empty](Stage::is_empty), so that the lists of several bodies match.
    pub step: Vec<Stage>,
    /// Sums the force of each [`Anchor`] in the last step.
    pub reactions: Stage,
    /// Strain, stress and the like.
    pub outputs: Outputs,
    /// What applies cuts, if the body [allows them](Solid::allow_cuts).
    pub refit: Option<Refit>,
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
/// let graph = Graph::from_iter(solid.dynamics(&mut particles, body)?.step);
/// Simulation::new(particles, &graph, time_step, Cpu::new())?.step(10)?;
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Solid {
    stencil: Stencil,
    parts: Vec<Part>,
    part_of: Vec<usize>,
    anchors: Vec<Anchor>,
    loads: Vec<Load>,
    activation: Option<Signal>,
    /// The masses without what has been added, if any has.
    true_masses: Option<Vec<f32>>,
    cuts: Option<Allowance>,
}

impl Solid {
    /// A body of one material. A particle that anchors carry along all axes should have no volume
    /// in the stencil, and its neighbours a [`Contact`](super::Contact).
    pub fn new(stencil: Stencil, material: impl Into<Law>) -> Self {
        Self {
            part_of: vec![0; stencil.places().len()],
            stencil,
            parts: vec![Part { law: material.into(), relaxation_time: 0.0 }],
            anchors: Vec::new(),
            loads: Vec::new(),
            activation: None,
            true_masses: None,
            cuts: None,
        }
    }

    /// Gives another material to the particles whose index `chosen` accepts.
    pub fn part(&mut self, material: impl Into<Law>, chosen: impl Fn(usize) -> bool) {
        for (_, part) in self.part_of.iter_mut().enumerate().filter(|(i, _)| chosen(*i)) {
            *part = self.parts.len();
        }
        self.parts.push(Part { law: material.into(), relaxation_time: 0.0 });
    }

    /// Gives the latest material a shear viscosity: its shear modulus times this time in seconds.
    pub fn damp(&mut self, relaxation_time: f64) {
        if let Some(part) = self.parts.last_mut() {
            part.relaxation_time = relaxation_time;
        }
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

    /// The stencil that the body strains on.
    pub fn stencil(&self) -> &Stencil {
        &self.stencil
    }

    /// Each particle's shear modulus in Pa, with what full activation adds to it.
    pub fn shear_moduli(&self) -> Vec<f64> {
        self.part_of.iter().map(|&part| self.parts[part].envelope(false).hourglass).collect()
    }

    /// A stable time step in seconds, for particles with these masses in kg. It is infinite if
    /// nothing is free to vibrate.
    pub fn time_step(&self, masses: &[f64]) -> Result<f64> {
        Ok(SAFETY * 2.0 / self.largest_eigenvalue(masses, true)?.sqrt())
    }

    /// Masses that allow a longer [`time_step`](Self::time_step). The particles that vibrate fastest
    /// are made heavier, until the step is about `wanted` seconds or the free material has gained
    /// `share` of its mass.
    ///
    /// Give them to the body as its [`MASS`], and keep the true ones for its weight. Its density is
    /// still reported from the true ones.
    pub fn add_mass(&mut self, masses: &[f64], share: f64, wanted: f64) -> Result<Vec<f64>> {
        self.check(masses.len())?;
        self.true_masses = Some(masses.iter().map(|&mass| mass as f32).collect());
        let stiffness = self.diagonal(true);
        let raised = |by: f64| -> Vec<f64> {
            masses.iter().zip(&stiffness).map(|(mass, entry)| mass.max(by * entry)).collect()
        };
        let most = spectrum::affordable(masses, &stiffness, self.stencil.volumes(), share);
        if wanted.is_infinite() {
            return Ok(raised(most));
        }
        let longest = self.time_step(&raised(most))?;
        Ok(raised(most * (wanted / longest).powi(2).min(1.0)))
    }

    /// Prepares for cuts, once all parts are given. From the [`time_step`](Self::time_step) it
    /// gives one that stays stable after any cut. A body that is to [`relax`](Self::relax) has none.
    pub fn allow_cuts(&mut self, masses: &[f64], time_step: Option<f64>) -> Result<f64> {
        self.check(masses.len())?;
        let allowance = Allowance::new(&self.parts, &self.stencil, masses, time_step);
        Ok(self.cuts.insert(allowance).time_step)
    }

    /// The speed of the fastest pressure wave over that of the slowest shear wave, at equal density.
    pub fn wave_speed_ratio(&self) -> f64 {
        let moduli = self.parts.iter().map(|part| part.envelope(false));
        moduli.map(|m| m.stiffest / m.shear).fold(1.0, f64::max).sqrt()
    }

    /// Writes the body's fields, and returns the stages that move it through time. The body needs
    /// [`MASS`].
    pub fn dynamics(self, particles: &mut Particles, body: BodyId) -> Result<SolidStages> {
        self.stages(
            particles,
            body,
            |parts| parts.viscosity(empty("viscosity")),
            |supports| {
                let mut carry = empty("anchors");
                if supports.carries {
                    carry = carry.then(Carry(supports.ahead())).only_where(ANCHORED);
                }
                let integrate = Stage::new("integrate", Integrate::new());
                vec![Stage::new("accelerate", Accelerate), carry, integrate]
            },
        )
    }

    /// The masses with which a step of one is stable, in N/m: a measure of each particle's stiffness.
    pub fn relaxation_masses(&self) -> Result<Vec<f64>> {
        self.check(self.part_of.len())?;
        let shape = self.diagonal(false);
        let scale = MASS_MARGIN / 4.0 * self.largest_eigenvalue(&shape, false)?.max(1.0);
        Ok(shape.into_iter().map(|entry| scale * entry).collect())
    }

    /// Like [`dynamics`](Self::dynamics), but the stages lead to the equilibrium under the final
    /// loads, which they reach in `ramp` steps. The time step has no effect. Step in whole
    /// [`WINDOW`](super::WINDOW)s until the [`Balance`](super::Balance) is good enough.
    pub fn relax(
        mut self,
        particles: &mut Particles,
        body: BodyId,
        ramp: u64,
    ) -> Result<SolidStages> {
        let masses = self.relaxation_masses()?;
        for field in [equilibrium::LEAST_MASS, equilibrium::MASS] {
            particles.set(body, field, masses.iter().map(|&mass| mass as f32));
        }
        drop(masses);
        particles.set_body(body, equilibrium::DAMPING, equilibrium::first_damping(ramp));
        let paths = self.anchors.iter_mut().flat_map(|anchor| anchor.path.iter_mut().flatten());
        let factors = self.loads.iter_mut().map(|load| &mut load.factor);
        for signal in paths.chain(factors).chain(&mut self.activation) {
            let last = signal.at(f64::INFINITY, 0.0);
            *signal = Signal::new(move |time, step| {
                let share = (time / step / ramp.max(1) as f64).min(1.0);
                last * share * share * (3.0 - 2.0 * share)
            });
        }
        let masses = |parts: &Parts| {
            parts.stiffening(empty("masses")).then(equilibrium::Reweigh).every(REWEIGH_PERIOD)
        };
        self.stages(particles, body, masses, |supports| equilibrium::stages(supports, ramp).into())
    }

    fn stages(
        mut self,
        particles: &mut Particles,
        body: BodyId,
        after_stress: impl FnOnce(&Parts) -> Stage,
        motion: impl FnOnce(&Supports) -> Vec<Stage>,
    ) -> Result<SolidStages> {
        self.check(self.part_of.len())?;
        let supports = install(&self.stencil, &self.anchors, particles, body);
        let (part_of, cuttable) = (&self.part_of, self.cuts.is_some());
        let parts =
            Parts::install(&self.parts, part_of, &self.stencil, cuttable, (particles, body));
        let mut refit = self.cuts.take().zip(parts.thin).map(|(allowance, thin)| {
            Refit::new(allowance, &self.stencil, (part_of, thin), &supports, (particles, body))
        });
        let mut loads = (empty("pressure"), empty("loads"));
        for (number, mut load) in std::mem::take(&mut self.loads).into_iter().enumerate() {
            if let Some(refit) = &mut refit {
                refit.follow(Load::fields(number).0, std::mem::take(&mut load.moments));
            }
            loads = load.install(number, self.stencil.volumes(), (particles, body), loads);
        }
        let gradient = Stage::new("deformation", Gradient(supports.clone()));
        let gradient = if cuttable { gradient.then(Collapse) } else { gradient };
        let activate = self.activation.into_iter().map(Activate);
        let forces = [
            activate.fold(empty("prescribed-activation"), Stage::then),
            gradient.clone(),
            parts.stress(empty("stress"), false),
            after_stress(&parts),
            loads.0,
            Stage::new("elastic-force", BondStress(supports.clone()))
                .then(ElasticForce(supports.clone())),
            loads.1,
        ];
        let mass = self.true_masses.map_or(MASS, |masses| {
            particles.set(body, TRUE_MASS, masses);
            TRUE_MASS
        });
        let reactions = Reaction::all(&self.anchors, &supports);
        Ok(SolidStages {
            step: forces.into_iter().chain(motion(&supports)).map(|s| s.on([body])).collect(),
            reactions: reactions
                .fold(empty("reactions"), Stage::then)
                .only_where(ANCHORED)
                .on([body]),
            outputs: Outputs { body, gradient, parts, mass },
            refit,
        })
    }

    /// About the diagonal of the stiffness matrix, in N/m.
    fn diagonal(&self, viscous: bool) -> Vec<f64> {
        let envelope = |i: usize| self.parts[self.part_of[i]].envelope(viscous);
        spectrum::diagonal(&self.stencil, &self.anchors, envelope)
    }

    fn largest_eigenvalue(&self, masses: &[f64], viscous: bool) -> Result<f64> {
        self.check(masses.len())?;
        let mean = masses.iter().sum::<f64>() / masses.len() as f64;
        let mut largest = 0.0_f64;
        for Slab { free, all } in slabs(self.stencil.bonds(), masses.len()) {
            let stencil = self.stencil.part(all.clone());
            let anchors: Vec<_> = self.anchors.iter().map(|a| a.still_in(&all)).collect();
            let mut particles = Particles::new();
            let body = particles.add_body("solid", stencil.places());
            let supports = install(&stencil, &anchors, &mut particles, body);
            drop(stencil);
            let envelopes = all.clone().map(|i| self.parts[self.part_of[i]].envelope(viscous));
            // Only ratios matter, and with masses near one no square leaves the range of f32.
            let masses = all.map(|i| if free.contains(&i) { masses[i] / mean } else { HELD });
            let own = spectrum::largest_eigenvalue((particles, body), supports, envelopes, masses)?;
            largest = largest.max(own / mean);
        }
        Ok(largest)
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

fn install(
    stencil: &Stencil,
    anchors: &[Anchor],
    particles: &mut Particles,
    body: BodyId,
) -> Supports {
    let all = 0..stencil.volumes().len();
    let inverse = |i| Symmetric(stencil.inverse_moment(i).as_mat3());
    particles.bond(body, stencil.bonds().clone());
    particles.set_bonds(body, ELASTIC_WEIGHT, stencil.weights().iter().copied());
    particles.set(body, ELASTIC_INVERSE_MOMENT, all.clone().map(inverse));
    particles.set(body, ELASTIC_VOLUME, stencil.volumes().iter().map(|&volume| volume as f32));
    particles.set(body, HOURGLASS_SCALE, all.map(|i| hourglass_scale(stencil, i) as f32));
    Supports::install(anchors, stencil, particles, body)
}

pub(super) fn empty(name: &str) -> Stage {
    Stage::group(name, Graph::new())
}
