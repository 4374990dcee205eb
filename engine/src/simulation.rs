//! A plan in progress on a scheduler.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, PoisonError};
use std::time::Instant;

use crate::error::{Error, Result};
use crate::field::{BodyField, FieldInfo, ORIGIN, REST};
use crate::graph::{Graph, Unroller, Work};
use crate::particles::{BodyId, Particles, to_numbers};
use crate::scheduler::{Call, Failure, Report, Scheduler};
use crate::search::{RADIUS, SHIFT};
use crate::state::{Clock, State};
use crate::timings::{StageTime, Timings};
use crate::value::Value;

/// Steps are handed to the scheduler in lists of about this many calls.
const CALLS_AT_ONCE: usize = 2048;

/// Particles, a graph and a scheduler, stepping through time. It has all the methods of [`State`].
///
/// ```
/// # use sinew_engine::*;
/// # use glam::DVec3;
/// const AGE: Field = Field::new("age", "s").starting_at(0.0);
/// struct Ageing;
///
/// #[kernel]
/// impl Kernel for Ageing {
///     fn run<L: Lanes>(&self, p: &mut Particle<L>) {
///         p.set(AGE, p.get(AGE) + p.time_step());
///     }
/// }
///
/// let mut particles = Particles::new();
/// particles.add_body("speck", &[DVec3::ZERO]);
/// let graph = Graph::new().then(Stage::new("ageing", Ageing));
/// let mut simulation = Simulation::new(particles, &graph, 0.25, Cpu::new())?;
/// simulation.step(8)?;
/// assert_eq!(simulation.read(AGE)?, [2.0]);
/// # Ok::<(), Error>(())
/// ```
pub struct Simulation {
    state: State,
    timings: Timings,
    stage_times: Option<Vec<StageTime>>,
    samples: Vec<Sample>,
    body_fields: Arc<[FieldInfo]>,
    /// The fault that ended it, with its call.
    failure: Option<(Call, Failure)>,
}

/// The fields of all bodies, just after a [sampled](crate::Stage::sampled) stage.
#[derive(Clone, Debug)]
pub struct Sample {
    stage: usize,
    steps: u64,
    time: f64,
    fields: Arc<[FieldInfo]>,
    numbers: Vec<f32>,
}

impl Sample {
    /// The position in [`Plan::stages`](crate::Plan::stages) of the stage that had just run.
    pub fn stage(&self) -> usize {
        self.stage
    }

    /// The number of steps taken, counting the one that was under way.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The time after those steps, in seconds.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// A body's value of a field, if the simulation has both.
    pub fn get<V: Value>(&self, body: BodyId, field: BodyField<V>) -> Option<V> {
        self.values(&field.0).nth(body.0).map(V::from_components)
    }

    /// Each component of a field, summed over the bodies. It is zero if there is no such field.
    pub fn total(&self, field: &FieldInfo) -> Vec<f64> {
        let sum = |c: usize| self.values(field).fold(0.0, |sum, value| sum + f64::from(value[c]));
        (0..field.width()).map(sum).collect()
    }

    fn values(&self, field: &FieldInfo) -> impl Iterator<Item = &[f32]> {
        let width = |fields: &[FieldInfo]| fields.iter().map(FieldInfo::width).sum::<usize>();
        let at = self.fields.iter().position(|f| f.key == field.key && f.agrees_with(field));
        let range = at.map(|at| width(&self.fields[..at])..width(&self.fields[..=at]));
        self.numbers.chunks(width(&self.fields)).filter_map(move |row| row.get(range.clone()?))
    }
}

impl Simulation {
    /// Compiles the graph and loads it, with a time step in seconds.
    pub fn new(
        mut particles: Particles,
        graph: &Graph,
        time_step: f64,
        scheduler: impl Scheduler + 'static,
    ) -> Result<Self> {
        let mut scheduler: Box<dyn Scheduler> = Box::new(scheduler);
        let plan = graph.compile(&particles)?;
        for id in (0..particles.bodies.len()).map(BodyId) {
            particles.set_body(id, ORIGIN, particles.bodies[id.0].origin().as_vec3());
            if let Some((search, bodies)) = plan.search_of(id) {
                let origin = |body: BodyId| particles.bodies[body.0].origin();
                let shift = origin(id) - origin(bodies[0]);
                particles.set_body(id, SHIFT, shift.as_vec3());
                particles.set_body(id, RADIUS, search.radius() as f32);
            }
        }
        let Particles { bodies, mut columns } = particles;
        scheduler.load(&plan, &bodies)?;
        for body in &bodies {
            scheduler.write(&REST.0, body.id(), &to_numbers(body.rest().iter().copied()))?;
            for field in plan.fields() {
                // Each column is freed once it is written, so that no value is held twice for long.
                let given =
                    columns.iter().position(|c| (c.body, c.field.key) == (body.id(), field.key));
                let numbers = match (given, field.start) {
                    (Some(at), _) => columns.swap_remove(at).numbers,
                    (None, Some(start)) if start != 0.0 => vec![start; body.numbers(field)],
                    (None, _) => continue,
                };
                scheduler.write(field, body.id(), &numbers)?;
            }
        }
        let clock = Clock { step: 0, time_step, base_step: 0, base_time: 0.0 };
        let mut simulation = Self {
            timings: Timings {
                stages: vec![Default::default(); plan.stages.len()],
                ..Default::default()
            },
            stage_times: None,
            samples: Vec::new(),
            body_fields: plan.body_fields().copied().collect(),
            failure: None,
            state: State {
                scheduler,
                plan,
                bodies,
                clock,
                transfer: Default::default(),
                written: Vec::new(),
            },
        };
        simulation.set_time_step(time_step)?;
        Ok(simulation)
    }

    /// Changes the length of the steps to come, in seconds.
    pub fn set_time_step(&mut self, time_step: f64) -> Result<()> {
        if !(time_step > 0.0 && (time_step as f32).is_normal()) {
            return Err(Error::InvalidTimeStep(time_step));
        }
        let (step, base_time) = (self.steps(), self.time());
        self.state.clock = Clock { step, time_step, base_step: step, base_time };
        Ok(())
    }

    /// Takes steps. Ask for many at once: a device then runs them without waiting for the host.
    ///
    /// After an [`Error::Failed`] the fields can still be read, but no more steps can be taken.
    pub fn step(&mut self, count: u64) -> Result<()> {
        let end = self.steps().saturating_add(count);
        while self.steps() < end {
            let (start, clock) = (Instant::now(), self.state.clock);
            let mut unroller = Unroller::new(&self.state.plan);
            let mut step = clock.step;
            while step < end && unroller.calls.len() < CALLS_AT_ONCE {
                unroller.step(step, clock.time_at(step), clock.time_step);
                step += 1;
            }
            let calls = unroller.calls;
            self.run(&calls, 1, start)?;
            self.state.clock.step = step;
        }
        Ok(())
    }

    /// Runs one stage or group now, whatever its rule says, without advancing the clock.
    pub fn run_stage(&mut self, name: &str) -> Result<()> {
        let start = Instant::now();
        let mut unroller = Unroller::new(&self.state.plan);
        if !unroller.stage(name, self.steps(), self.time(), self.time_step()) {
            let known = self.state.plan.stages.clone();
            return Err(Error::UnknownStage { name: name.into(), known });
        }
        let calls = unroller.calls;
        self.run(&calls, 0, start)
    }

    /// The time taken so far.
    pub fn timings(&self) -> Timings {
        Timings { transfer: self.state.transfer, ..self.timings.clone() }
    }

    /// The time of each stage in each step since this was last called. Nothing is kept before the
    /// first call.
    pub fn take_stage_times(&mut self) -> Vec<StageTime> {
        self.stage_times.replace(Vec::new()).unwrap_or_default()
    }

    /// The samples since this was last called, in order.
    pub fn take_samples(&mut self) -> Vec<Sample> {
        std::mem::take(&mut self.samples)
    }

    /// Runs calls whose samples count `advance` steps beyond their own step's number.
    pub(crate) fn run(&mut self, calls: &[Call], advance: u64, start: Instant) -> Result<()> {
        if let Some((call, failure)) = &self.failure {
            return Err(self.explain(call, failure));
        }
        self.timings.submit += start.elapsed();
        let mut rest = calls;
        while let Some(first) = rest.first() {
            let work = |call: &Call| &self.state.plan.passes[call.pass].work;
            let mut report = Report::default();
            let count = if let Work::Host(function) = work(first) {
                let function = Arc::clone(function);
                let (start, transfer) = (Instant::now(), self.state.transfer);
                self.state.clock.step = first.step;
                function.lock().unwrap_or_else(PoisonError::into_inner)(&mut self.state)?;
                if first.sampled {
                    self.sample_from_host(&mut report.samples)?;
                }
                // What a host stage reads and writes is part of its own time.
                self.state.transfer = transfer;
                report.times.push(start.elapsed());
                1
            } else {
                let count = rest.iter().take_while(|c| !matches!(work(c), Work::Host(_))).count();
                self.state.scheduler.run(&rest[..count], &mut report)?;
                count
            };
            let sound = report.failure.map_or(count, |failure| failure.call);
            self.absorb(&rest[..sound], &report, advance);
            if let Some(failure) = report.failure {
                let call = &rest[failure.call];
                self.state.clock.step = call.step;
                self.failure = Some((call.clone(), failure));
                self.timings.stepping += start.elapsed();
                return Err(self.explain(call, &failure));
            }
            rest = &rest[count..];
        }
        self.timings.stepping += start.elapsed();
        Ok(())
    }

    fn sample_from_host(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        for body in &self.state.bodies {
            for field in self.body_fields.iter() {
                let start = samples.len();
                samples.resize(start + field.width(), 0.0);
                self.state.scheduler.read(field, body.id(), &mut samples[start..])?;
            }
        }
        Ok(())
    }

    fn absorb(&mut self, calls: &[Call], report: &Report, advance: u64) {
        self.timings.submit += report.submit;
        self.timings.wait += report.wait;
        self.timings.dispatches += report.dispatches;
        self.timings.bytes += report.bytes;
        for (call, &duration) in calls.iter().zip(&report.times) {
            let (step, stage) = (call.step, self.state.plan.passes[call.pass].stage);
            self.timings.stages[stage] += duration;
            let Some(times) = &mut self.stage_times else { continue };
            let this_step = times.iter_mut().rev().take_while(|time| time.step == step);
            match { this_step }.find(|time| time.stage == stage) {
                Some(time) => time.duration += duration,
                None => times.push(StageTime { step, stage, duration }),
            }
        }
        let width = (self.state.plan.body_width() * self.state.bodies.len()).max(1);
        for (call, numbers) in calls.iter().filter(|c| c.sampled).zip(report.samples.chunks(width))
        {
            let (steps, fields) = (call.step + advance, Arc::clone(&self.body_fields));
            let time = self.state.clock.time_at(steps);
            let stage = self.state.plan.passes[call.pass].stage;
            self.samples.push(Sample { stage, steps, time, fields, numbers: numbers.to_vec() });
        }
    }
}

impl State {
    pub(crate) fn explain(&self, call: &Call, failure: &Failure) -> Error {
        let (plan, body) = (&self.plan, &self.bodies[failure.body.0]);
        let place = |id: usize| body.origin() + body.rest()[id - body.ids().start].as_dvec3();
        Error::Failed {
            step: call.step,
            time: call.time,
            stage: plan.stages[plan.passes[call.pass].stage].clone(),
            body: body.name().into(),
            particle: failure.particle.map(|id| Box::new((id, place(id)))),
            fault: failure.fault,
        }
    }
}

impl Deref for Simulation {
    type Target = State;

    fn deref(&self) -> &State {
        &self.state
    }
}

impl DerefMut for Simulation {
    fn deref_mut(&mut self) -> &mut State {
        &mut self.state
    }
}
