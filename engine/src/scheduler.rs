//! What it takes to run a plan: the interface for schedulers.
//!
//! A [`Simulation`](crate::Simulation) loads a plan into a [`Scheduler`], writes the starting
//! values, and then hands it lists of [`Call`]s. Repeats, sub-steps and barriers are already worked
//! out in those lists, so a scheduler only has to run each call's [`Pass`] in turn.

use std::time::Duration;

use crate::error::Result;
use crate::field::FieldInfo;
pub use crate::field::Scope;
use crate::graph::Plan;
pub use crate::graph::{Barrier, Loop, Pass};
pub use crate::kernel::{Memory, Reduction};
use crate::particles::{BodyId, BodyInfo};
use crate::search::MAX_NEIGHBOURS;
pub use crate::search::POSITION;

/// Holds the fields and runs the passes of a plan.
pub trait Scheduler: Send {
    /// What it runs on.
    fn device(&self) -> Device;

    /// Forgets any earlier plan, and makes room for this one's fields, all zero.
    fn load(&mut self, plan: &Plan, bodies: &[BodyInfo]) -> Result<()>;

    /// Sets a field of one body. There are [`BodyInfo::numbers`] numbers, in order of id, with the
    /// components of each value together.
    fn write(&mut self, field: &FieldInfo, body: BodyId, numbers: &[f32]) -> Result<()>;

    /// Sets a field of some particles of a body, or of their bonds, given by their indices in the
    /// body. Unless a scheduler can do better, this reads and writes the whole field.
    fn write_some(
        &mut self,
        field: &FieldInfo,
        body: &BodyInfo,
        particles: &[usize],
        mut numbers: &[f32],
    ) -> Result<()> {
        let mut all = vec![0.0; body.numbers(field)];
        self.read(field, body.id(), &mut all)?;
        for range in particles.iter().map(|&particle| body.numbers_of(field, particle)) {
            let own;
            (own, numbers) = numbers.split_at(range.len());
            all[range].copy_from_slice(own);
        }
        self.write(field, body.id(), &all)
    }

    /// Reads what [`write`](Self::write) sets.
    fn read(&mut self, field: &FieldInfo, body: BodyId, numbers: &mut [f32]) -> Result<()>;

    /// Runs the calls with the effect of running them in order, and stops soon after a fault.
    fn run(&mut self, calls: &[Call], report: &mut Report) -> Result<()>;
}

impl<S: Scheduler + ?Sized> Scheduler for Box<S> {
    fn device(&self) -> Device {
        (**self).device()
    }

    fn load(&mut self, plan: &Plan, bodies: &[BodyInfo]) -> Result<()> {
        (**self).load(plan, bodies)
    }

    fn write(&mut self, field: &FieldInfo, body: BodyId, numbers: &[f32]) -> Result<()> {
        (**self).write(field, body, numbers)
    }

    fn write_some(
        &mut self,
        field: &FieldInfo,
        body: &BodyInfo,
        particles: &[usize],
        numbers: &[f32],
    ) -> Result<()> {
        (**self).write_some(field, body, particles, numbers)
    }

    fn read(&mut self, field: &FieldInfo, body: BodyId, numbers: &mut [f32]) -> Result<()> {
        (**self).read(field, body, numbers)
    }

    fn run(&mut self, calls: &[Call], report: &mut Report) -> Result<()> {
        (**self).run(calls, report)
    }
}

/// What a scheduler runs on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Device {
    /// The scheduler's name, such as `cpu` or `vulkan`.
    pub scheduler: String,
    /// The device's name.
    pub name: String,
    /// Whether it is a driver that imitates a GPU on the CPU, so that its times are not a GPU's.
    pub software: bool,
}

impl Device {
    /// A device that is what it says.
    pub fn new(scheduler: impl Into<String>, name: impl Into<String>) -> Self {
        Self { scheduler: scheduler.into(), name: name.into(), software: false }
    }
}

impl std::fmt::Display for Device {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{}{}",
            self.name,
            if self.software { " [software driver, not a GPU]" } else { "" }
        )
    }
}

/// One run of one pass.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Call {
    /// The position of the pass in [`Plan::passes`].
    pub pass: usize,
    /// The step that it belongs to, from zero.
    pub step: u64,
    /// The start of the time that it covers, in seconds.
    pub time: f64,
    /// The length of that time, in seconds.
    pub time_step: f64,
    /// What must be complete before it starts.
    pub barrier: Barrier,
    /// A field of bodies: the call leaves out those for which it is not zero.
    pub unless: Option<FieldInfo>,
    /// Whether the fields of all bodies go into [`Report::samples`] after it.
    pub sampled: bool,
    pub(crate) signals: Vec<f32>,
}

/// What a scheduler found while it ran some calls.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// How long each call took, in order.
    pub times: Vec<Duration>,
    /// For each sampled call and each body in turn, the numbers of [`Plan::body_fields`].
    pub samples: Vec<f32>,
    /// The time that the host spent preparing and submitting work for a device.
    pub submit: Duration,
    /// The time that the host waited for a device, beyond that of the calls.
    pub wait: Duration,
    /// The shaders that were dispatched.
    pub dispatches: u64,
    /// The bytes of device memory that they had to read and write.
    pub bytes: u64,
    pub(crate) failure: Option<Failure>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Failure {
    pub call: usize,
    pub body: BodyId,
    pub particle: Option<usize>,
    pub fault: Fault,
}

impl Report {
    /// Notes a fault in the call at a position in the list, at a particle's id or in a body as a
    /// whole. The earliest call and then the lowest id are kept, in whatever order they come.
    pub fn fail(&mut self, call: usize, body: BodyId, particle: Option<usize>, fault: Fault) {
        if self
            .failure
            .is_none_or(|old| (call, body, particle) < (old.call, old.body, old.particle))
        {
            self.failure = Some(Failure { call, body, particle, fault });
        }
    }
}

/// Why a simulation cannot go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// A kernel wrote infinity or NaN to this field.
    #[error("`{0}` is no longer finite; try a shorter time step or a gentler load")]
    NotFinite(&'static str),
    /// A kernel's [`require`](crate::Particle::require) failed.
    #[error("{0}")]
    Unmet(&'static str),
    /// A particle has more neighbours than its list can hold.
    #[error(
        "too many neighbours (the limit is {MAX_NEIGHBOURS}, and on Vulkan the count may at most \
         double within one submission); reduce the support or the time step"
    )]
    Crowded,
}
