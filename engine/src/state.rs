//! Reading and writing the fields of a running simulation.

use std::time::{Duration, Instant};

use glam::DVec3;

use crate::error::{Error, Result};
use crate::field::{BodyField, BondField, DISPLACEMENT, Field, FieldInfo, REST};
use crate::graph::Plan;
use crate::particles::{BodyId, BodyInfo, from_numbers, to_numbers};
use crate::scheduler::{Device, Scheduler};
use crate::value::Value;

/// Where a simulation is in time. Time is counted in steps since the time step last changed, so
/// that rounding does not pile up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Clock {
    pub step: u64,
    pub time_step: f64,
    pub base_step: u64,
    pub base_time: f64,
}

impl Clock {
    pub fn time_at(&self, step: u64) -> f64 {
        self.base_time + (step - self.base_step) as f64 * self.time_step
    }
}

/// The fields and the clock of a [`Simulation`](crate::Simulation), which has all these methods
/// too. A host stage gets one.
///
/// Columns run over all bodies, in order of particle id.
pub struct State {
    pub(crate) scheduler: Box<dyn Scheduler>,
    pub(crate) plan: Plan,
    pub(crate) bodies: Vec<BodyInfo>,
    pub(crate) clock: Clock,
    pub(crate) transfer: Duration,
    /// The keys of the fields that the program has written, which a snapshot must hold.
    pub(crate) written: Vec<u32>,
}

impl State {
    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.clock.step
    }

    /// The simulated time, in seconds.
    pub fn time(&self) -> f64 {
        self.clock.time_at(self.clock.step)
    }

    /// The length of a step, in seconds.
    pub fn time_step(&self) -> f64 {
        self.clock.time_step
    }

    /// The bodies.
    pub fn bodies(&self) -> &[BodyInfo] {
        &self.bodies
    }

    /// The number of particles.
    pub fn count(&self) -> usize {
        self.bodies.last().map_or(0, |body| body.ids().end)
    }

    /// The plan that is running.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// What it is running on.
    pub fn device(&self) -> Device {
        self.scheduler.device()
    }

    /// The field with this name.
    pub fn field(&self, name: &str) -> Result<FieldInfo> {
        let fields = self.plan.fields().iter();
        fields.clone().find(|field| field.name() == name).copied().ok_or_else(|| {
            let known = fields.map(|field| field.name().into()).collect();
            Error::UnknownField { name: name.into(), known }
        })
    }

    /// Every particle's value of a field.
    pub fn read<V: Value>(&mut self, field: Field<V>) -> Result<Vec<V>> {
        Ok(from_numbers(&self.read_numbers(&field.0)?))
    }

    /// Sets every particle's value of a field.
    pub fn write<V: Value>(&mut self, field: Field<V>, values: &[V]) -> Result<()> {
        self.write_numbers(&field.0, &to_numbers(values.iter().copied()))
    }

    /// Sets a field of some particles of a body, given by their indices in the body. On the CPU
    /// this takes time only for those.
    pub fn write_some<V: Value>(
        &mut self,
        body: BodyId,
        field: Field<V>,
        particles: &[usize],
        values: impl IntoIterator<Item = V>,
    ) -> Result<()> {
        self.patch(body, &field.0, particles, &to_numbers(values))
    }

    /// Like [`write_some`](Self::write_some), with a value for each bond of each particle in turn.
    pub fn write_some_bonds<V: Value>(
        &mut self,
        body: BodyId,
        field: BondField<V>,
        particles: &[usize],
        values: impl IntoIterator<Item = V>,
    ) -> Result<()> {
        self.patch(body, &field.0, particles, &to_numbers(values))
    }

    /// One body's value of a field.
    pub fn read_body<V: Value>(&mut self, body: BodyId, field: BodyField<V>) -> Result<V> {
        let values = from_numbers(&self.read_numbers(&field.0)?);
        values.get(body.0).copied().ok_or_else(unknown_body)
    }

    /// Sets one body's value of a field.
    pub fn write_body<V: Value>(
        &mut self,
        body: BodyId,
        field: BodyField<V>,
        value: V,
    ) -> Result<()> {
        let mut values: Vec<V> = from_numbers(&self.read_numbers(&field.0)?);
        *values.get_mut(body.0).ok_or_else(unknown_body)? = value;
        self.write_numbers(&field.0, &to_numbers(values))
    }

    /// Where every particle is now, in metres.
    pub fn positions(&mut self) -> Result<Vec<DVec3>> {
        let moved = self.read(DISPLACEMENT)?;
        let rest =
            self.bodies.iter().flat_map(|b| b.rest().iter().map(|r| b.origin() + r.as_dvec3()));
        Ok(rest.zip(moved).map(|(rest, moved)| rest + moved.as_dvec3()).collect())
    }

    /// A field of any type and scope, body after body, with the components of each value together.
    pub fn read_numbers(&mut self, field: &FieldInfo) -> Result<Vec<f32>> {
        let start = Instant::now();
        let mut numbers = vec![0.0; self.length(field)?];
        let mut rest = &mut numbers[..];
        for body in &self.bodies {
            let (part, after) = rest.split_at_mut(body.numbers(field));
            self.scheduler.read(field, body.id(), part)?;
            rest = after;
        }
        self.transfer += start.elapsed();
        Ok(numbers)
    }

    /// Sets what [`read_numbers`](Self::read_numbers) reads.
    pub fn write_numbers(&mut self, field: &FieldInfo, mut numbers: &[f32]) -> Result<()> {
        let start = Instant::now();
        let length = self.length(field)?;
        if numbers.len() != length {
            let (given, wanted) = (numbers.len() / field.width(), length / field.width());
            let body = "all bodies together".into();
            return Err(Error::WrongLength { field: field.name(), body, given, wanted });
        }
        self.mark_written(field)?;
        for body in &self.bodies {
            let (part, after) = numbers.split_at(body.numbers(field));
            self.scheduler.write(field, body.id(), part)?;
            numbers = after;
        }
        self.transfer += start.elapsed();
        Ok(())
    }

    fn patch(
        &mut self,
        body: BodyId,
        field: &FieldInfo,
        particles: &[usize],
        numbers: &[f32],
    ) -> Result<()> {
        let start = Instant::now();
        self.length(field)?;
        let info = self.bodies.get(body.0).ok_or_else(unknown_body)?;
        if let Some(stray) = particles.iter().find(|&&particle| particle >= info.ids().len()) {
            let name = info.name();
            return Err(Error::InvalidParticles(format!("body `{name}` has no particle {stray}")));
        }
        let length: usize = particles.iter().map(|&i| info.numbers_of(field, i).len()).sum();
        if numbers.len() != length {
            let (given, wanted) = (numbers.len() / field.width(), length / field.width());
            let body = "the chosen particles".into();
            return Err(Error::WrongLength { field: field.name(), body, given, wanted });
        }
        if length > 0 {
            self.mark_written(field)?;
            self.scheduler.write_some(field, &self.bodies[body.0], particles, numbers)?;
        }
        self.transfer += start.elapsed();
        Ok(())
    }

    fn mark_written(&mut self, field: &FieldInfo) -> Result<()> {
        if field.key == REST.0.key {
            return Err(Error::InvalidParticles(
                "`rest` never changes: write `displacement`".into(),
            ));
        }
        if !self.written.contains(&field.key) {
            self.written.push(field.key);
        }
        Ok(())
    }

    pub(crate) fn length(&self, field: &FieldInfo) -> Result<usize> {
        if !self.field(field.name())?.agrees_with(field) {
            return Err(Error::ConflictingField {
                user: "the program".into(),
                field: field.name(),
            });
        }
        Ok(self.bodies.iter().map(|body| body.numbers(field)).sum())
    }
}

fn unknown_body() -> Error {
    Error::InvalidParticles("that body belongs to another simulation".into())
}
