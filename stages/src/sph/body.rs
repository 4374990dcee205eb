//! A remeshed solid as a list of stages.

use std::sync::Arc;

use glam::{DVec3, Mat3};
use sinew_engine::{
    BodyId, DISPLACEMENT, Error, Field, FieldInfo, Graph, Particles, Result, Search, Signal, Stage,
    Value,
};

use super::LEVEL_SET;
use super::conditions::{Clamp, Conditions, Grips, Reactions, WALL};
use super::level_set::{DEPTH, Normals, Viscosity};
use super::momentum::{ACCELERATION, Momentum};
use super::rates::{DENSITY_RATE, EXCESS_DENSITY, GRADIENT_RATE, Rates, Zigzag};
use super::smoothing::Smoothing;
use super::ties::Ties;
use crate::fields::{MASS, VELOCITY, VOLUME};
use crate::motion::RungeKutta;
use crate::remesh::{Columns, Remesh, named};
use crate::solid::{DISPLACEMENT_GRADIENT, Law, Load, SolidStages};

/// The stiffness against zigzags times the spacing squared: so many shear moduli, and so many times
/// the stress, but no more than so many moduli of the fastest wave on top of the first. With less,
/// the surface of a bent beam wrinkles after remeshing.
const ZIGZAG: [f64; 3] = [4.0, 16.0, 3.0];
/// Their damping, as a share of the impedance of shear waves.
const ZIGZAG_DAMPING: f64 = 0.5;
/// The steps for which normals are kept.
const NORMAL_PERIOD: u64 = 8;

/// A viscoelastic body on particles that are remeshed, from which its stages are made.
///
/// ```
/// # use glam::DVec3;
/// # use sinew_engine::*;
/// # use sinew_stages::{fields::*, materials::Linear, remesh::Remesh, sph::*};
/// let cell = |n: u32| DVec3::new((n % 4).into(), (n / 4 % 4).into(), (n / 16).into()) * 0.01;
/// let places: Vec<_> = (0..64).map(cell).collect();
/// let mut particles = Particles::new();
/// let body = particles.add_body("jelly", &places);
/// particles.fill(body, MASS, 1e-3);
/// particles.fill(body, VOLUME, 1e-6);
///
/// let level_set = places.iter().map(|at| (at - 0.015).abs().max_element() - 0.02);
/// let remesh = Remesh::new(DVec3::ZERO, DVec3::splat(0.01)).every(5);
/// let mut solid = RemeshedSolid::new(Linear::new(1e4, 0.3), remesh, level_set);
/// solid.gravity(DVec3::NEG_Z * 9.81, Signal::new(|_, _| 1.0));
/// let time_step = solid.time_step(&particles, body)?;
/// let graph = Graph::from_iter(solid.dynamics(&mut particles, body)?.step);
/// Simulation::new(particles, &graph, time_step, Cpu::new())?.step(10)?;
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RemeshedSolid {
    law: Law,
    remesh: Remesh,
    pub(super) level_set: Vec<f32>,
    /// In spacings.
    support: f64,
    relaxation_time: f64,
    clamps: Vec<Clamp>,
    loads: Vec<Load>,
    gravity: Option<(DVec3, Signal)>,
    activation: Option<Signal>,
    tied: Vec<Field>,
}

impl RemeshedSolid {
    /// A body whose particles start on the lattice of `remesh`. The `level_set` has each one's
    /// distance to the surface in metres, negative inside.
    pub fn new(
        material: impl Into<Law>,
        remesh: Remesh,
        level_set: impl IntoIterator<Item = f64>,
    ) -> Self {
        Self {
            law: material.into(),
            remesh,
            level_set: level_set.into_iter().map(|distance| distance as f32).collect(),
            support: 2.1,
            relaxation_time: 0.0,
            clamps: Vec::new(),
            loads: Vec::new(),
            gravity: None,
            activation: None,
            tied: Vec::new(),
        }
    }

    /// Sets the radius of the kernel, in spacings: 2.1 at first, and 3.125 in the paper.
    pub fn support(&mut self, spacings: f64) {
        self.support = spacings;
    }

    /// Adds Kelvin-Voigt damping of shear and of volume: the moduli times this time in seconds.
    pub fn damp(&mut self, relaxation_time: f64) {
        self.relaxation_time = relaxation_time;
    }

    /// Adds an anchor.
    pub fn clamp(&mut self, clamp: Clamp) {
        self.clamps.push(clamp);
    }

    /// Adds a load, which stays on the material that it is given for.
    pub fn load(&mut self, load: Load) {
        self.loads.push(load);
    }

    /// Gives the body weight: an acceleration in m/s², times a signal.
    pub fn gravity(&mut self, acceleration: DVec3, factor: Signal) {
        self.gravity = Some((acceleration, factor));
    }

    /// Prescribes the activation of the whole body.
    pub fn activate(&mut self, activation: Signal) {
        self.activation = Some(activation);
    }

    /// Ties an amount that never changes, such as a probe's weights, to its places at rest. Each
    /// remeshing shares it out from the first particles again, so it does not spread.
    pub fn tie(&mut self, amount: Field) {
        self.tied.push(amount);
    }

    /// Writes the body's fields, and returns the stages that move it through time. The body needs
    /// [`MASS`] and [`VOLUME`], and no bonds. For any body but the first, `-N` follows each stage's
    /// name, with the body's index.
    pub fn dynamics(self, particles: &mut Particles, body: BodyId) -> Result<SolidStages> {
        let (places, masses, volumes) = self.checked(particles, body)?;
        let density = f64::from(masses[0] / volumes[0]);
        let (rates, search, spacing) = (self.rates(density), self.search(), self.spacing());
        let name = |name: &str| named(name, body);
        let grips = Grips::new(self.clamps, spacing);
        let (held, wall) = grips.fields(&places);
        held.into_iter().for_each(|(field, axes)| particles.set(body, field, axes));
        particles.set(body, WALL, wall);
        particles.set(body, LEVEL_SET, self.level_set);
        particles.fill(body, DISPLACEMENT_GRADIENT, Mat3::ZERO);

        let conditions =
            Conditions { grips: grips.clone(), gravity: self.gravity, activation: self.activation };
        let stress = self.law.add_stress(Stage::group(name("sph-stress"), Graph::new()));
        let mut stages = (stress, Stage::new(name("sph-conditions"), conditions));
        let volumes: Vec<f64> = volumes.into_iter().map(f64::from).collect();
        let mut amounts: Columns =
            self.tied.iter().filter_map(|&field| given(particles, body, field)).collect();
        for (number, load) in self.loads.into_iter().enumerate() {
            stages = load.install(number, &volumes, (particles, body), stages);
            let (share, area, moment) = Load::fields(number);
            amounts.extend(given(particles, body, share));
            amounts.extend(given(particles, body, area));
            amounts.extend(given(particles, body, moment));
        }
        let (stress, conditions) = stages;

        let reactions = Stage::new("reactions", Reactions(grips.clone())).on([body]);
        let ties = Ties { places, amounts };
        let mut remesh = self.remesh.carry(EXCESS_DENSITY).carry(DEPTH);
        remesh.derive = Some(Arc::new(move |places| {
            let (mut columns, (held, wall)) = (ties.share_out(places), grips.fields(places));
            columns.extend(held.into_iter().map(|(field, axes)| column(field, axes)));
            columns.push(column(WALL, wall));
            columns
        }));
        let is_due =
            |time: f64, step: f64| ((time / step).round() as u64).is_multiple_of(NORMAL_PERIOD);
        let normals = Stage::new(name("sph-normals"), Normals(rates.smoothing))
            .only_if(Signal::new(move |time, step| is_due(time, step).into()));
        let rounds = Graph::new()
            .then(stress)
            .then(Stage::new(name("sph-rates"), rates))
            .then(Stage::new(name("sph-momentum"), Momentum(rates.smoothing)));
        let runge_kutta = RungeKutta::new()
            .advance(DISPLACEMENT, VELOCITY)
            .advance(VELOCITY, ACCELERATION)
            .advance(DISPLACEMENT_GRADIENT, GRADIENT_RATE)
            .advance(EXCESS_DENSITY, DENSITY_RATE);
        let step = [
            remesh.stage(particles, body)?,
            // Each remeshing searches again.
            Stage::search(name("sph-grid"), search).once(),
            normals,
            conditions,
            runge_kutta.stage(&name("runge-kutta"), rounds),
        ];
        Ok(SolidStages {
            step: step.map(|stage| stage.on([body])).into(),
            reactions,
            outputs: self.law.unbonded_outputs(body),
            refit: None,
        })
    }

    pub(super) fn spacing(&self) -> f64 {
        self.remesh.cell.element_product().cbrt()
    }

    fn radius(&self) -> f64 {
        self.support * self.spacing()
    }

    pub(super) fn search(&self) -> Search {
        Search::new(self.radius()).skin(0.0)
    }

    pub(super) fn viscosity(&self, time: f64) -> Viscosity {
        let (shear, stiffest) = self.law.envelope();
        Viscosity {
            shear: time * shear,
            ratio: stiffest / shear - 2.0,
            spacing: Some(self.spacing()),
        }
    }

    pub(super) fn rates(&self, density: f64) -> Rates {
        let (spacing, (shear, stiffest)) = (self.spacing(), self.law.envelope());
        let [per_shear, per_stress, per_stiffest] = ZIGZAG.map(|factor| factor / spacing.powi(2));
        let zigzag = Zigzag {
            stiffness: per_shear * shear,
            per_stress,
            most: per_shear * shear + per_stiffest * stiffest,
            damping: ZIGZAG_DAMPING * (density * shear).sqrt() / spacing,
        };
        let viscosity = (self.relaxation_time > 0.0).then(|| self.viscosity(self.relaxation_time));
        Rates { smoothing: Smoothing::new(self.radius()), viscosity, zigzag }
    }

    /// The body's places at rest, masses and volumes.
    pub(super) fn checked(
        &self,
        particles: &Particles,
        body: BodyId,
    ) -> Result<(Vec<DVec3>, Vec<f32>, Vec<f32>)> {
        let count = self.level_set.len();
        let info = particles.bodies().get(body.index()).filter(|info| info.rest().len() == count);
        let positive = |values: &Vec<f32>| {
            count > 0 && values.len() == count && values.iter().all(|&v| v > 0.0)
        };
        let [masses, volumes] =
            [MASS, VOLUME].map(|field| particles.get(body, field).filter(positive));
        let is_sound = self.support > 1.5 && self.relaxation_time >= 0.0;
        let (Some(info), Some(masses), Some(volumes), true) = (info, masses, volumes, is_sound)
        else {
            return Err(Error::InvalidParticles(
                "a remeshed solid needs a level set and a positive `mass` and `volume` for each \
                 particle, a support of over 1.5 spacings, and no negative relaxation time"
                    .into(),
            ));
        };
        let places = info.rest().iter().map(|rest| info.origin() + rest.as_dvec3());
        Ok((places.collect(), masses, volumes))
    }
}

fn given<V: Value>(
    particles: &Particles,
    body: BodyId,
    field: Field<V>,
) -> Option<(FieldInfo, Vec<f32>)> {
    Some(column(field, particles.get(body, field)?))
}

fn column<V: Value>(field: Field<V>, values: Vec<V>) -> (FieldInfo, Vec<f32>) {
    let mut numbers = Vec::new();
    values.into_iter().for_each(|value| value.append_to(&mut numbers));
    (field.info(), numbers)
}
