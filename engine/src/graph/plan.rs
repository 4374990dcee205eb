//! A compiled graph.

use std::cell::Cell;
use std::ops::Range;

use super::stage::{Rule, Work};
use super::{Barrier, Unroller};
use crate::field::{BodyField, FieldInfo, Scope};
use crate::kernel::{Memory, Recording, Reduction, ScalarContext};
use crate::particles::BodyId;
use crate::scheduler::{Call, Fault};
use crate::search::Search;

/// A graph that has been checked against its particles: a list of passes, with what each reads and
/// writes.
#[derive(Clone)]
pub struct Plan {
    pub(crate) fields: Vec<FieldInfo>,
    pub(crate) stages: Vec<String>,
    pub(crate) passes: Vec<Pass>,
    pub(crate) nodes: Vec<Node>,
    /// The barrier that pass `later` needs after pass `earlier`, at `earlier * passes + later`.
    pub(crate) hazards: Vec<Barrier>,
    pub(crate) replaces: bool,
}

/// A stage in its place in the graph.
#[derive(Clone)]
pub(crate) struct Node {
    pub name: String,
    pub rule: Rule,
    pub gate: Option<crate::Signal>,
    pub passes: Range<usize>,
    pub inner: Vec<Node>,
}

/// What a pass loops over.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Loop {
    /// A kernel for each particle.
    Particles,
    /// A kernel for each body.
    Bodies,
    /// The neighbour lists of its bodies, to be rebuilt from
    /// [`POSITION`](crate::scheduler::POSITION) if they are stale.
    Lists(Search),
    /// A compute shader for each particle.
    Spirv,
    /// A function on the host. The simulation runs it, and a scheduler never sees the call.
    Host,
}

/// One loop of a stage.
#[derive(Clone)]
pub struct Pass {
    pub(crate) stage: usize,
    pub(crate) work: Work,
    pub(crate) bodies: Vec<BodyId>,
    pub(crate) recording: Recording,
    pub(crate) guard: Option<BodyField>,
}

impl Plan {
    /// Every field that the stages use or the particles were given.
    pub fn fields(&self) -> &[FieldInfo] {
        &self.fields
    }

    /// The names of the stages that do work, in order.
    pub fn stages(&self) -> &[String] {
        &self.stages
    }

    /// The passes of those stages, in order.
    pub fn passes(&self) -> &[Pass] {
        &self.passes
    }

    /// Whether it has a [`Stage::replacing`](crate::Stage::replacing), so that ids and the number of
    /// particles may change.
    pub fn replaces_particles(&self) -> bool {
        self.replaces
    }

    /// For each pass, what must be complete before it when all run once in order, step after step.
    pub fn barriers(&self) -> Vec<Barrier> {
        let mut unroller = Unroller::new(self);
        let passes = 0..self.passes.len();
        let twice: Vec<_> = passes.clone().chain(passes).map(|p| unroller.barrier(p)).collect();
        twice[self.passes.len()..].to_vec()
    }

    /// The fields of bodies, in the order in which a sample holds them for each body.
    pub fn body_fields(&self) -> impl Iterator<Item = &FieldInfo> {
        self.fields.iter().filter(|field| field.scope() == Scope::Body)
    }

    /// Where a body's field starts among that body's numbers.
    pub(crate) fn body_offset(&self, field: &FieldInfo) -> usize {
        self.body_fields().take_while(|f| f.name() != field.name()).map(FieldInfo::width).sum()
    }

    /// How many numbers each body has.
    pub(crate) fn body_width(&self) -> usize {
        self.body_fields().map(FieldInfo::width).sum()
    }

    /// The search that finds a body's neighbours, with all the bodies that it runs on.
    pub(crate) fn search_of(&self, body: BodyId) -> Option<(Search, &[BodyId])> {
        self.passes.iter().find_map(|pass| match pass.work {
            Work::Lists(search) if pass.bodies.contains(&body) => Some((search, &*pass.bodies)),
            _ => None,
        })
    }
}

impl std::fmt::Debug for Plan {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Plan").field("stages", &self.stages).finish_non_exhaustive()
    }
}

impl Pass {
    /// The position of its stage in [`Plan::stages`].
    pub fn stage(&self) -> usize {
        self.stage
    }

    /// What it loops over.
    pub fn kind(&self) -> Loop {
        match self.work {
            Work::Particles(_) => Loop::Particles,
            Work::Bodies(_) => Loop::Bodies,
            Work::Lists(search) => Loop::Lists(search),
            #[cfg(feature = "vulkan")]
            Work::Spirv(_) => Loop::Spirv,
            Work::Host(_) => Loop::Host,
        }
    }

    /// The bodies that it runs on, in order.
    pub fn bodies(&self) -> &[BodyId] {
        &self.bodies
    }

    /// What it reads of each particle itself, of its body and of its bonds.
    pub fn reads(&self) -> &[FieldInfo] {
        &self.recording.reads
    }

    /// What it reads of other particles: what a scheduler that splits a body must exchange.
    pub fn neighbour_reads(&self) -> &[FieldInfo] {
        &self.recording.neighbour_reads
    }

    /// What it sets directly.
    pub fn writes(&self) -> &[FieldInfo] {
        &self.recording.writes
    }

    /// The fields of each body that it sets from all that body's particles.
    pub fn reductions(&self) -> &[(FieldInfo, Reduction)] {
        &self.recording.reductions
    }

    /// Runs the kernel on one particle or body, in `f64`, and returns its first fault. This is all
    /// the physics that a plain scheduler needs. It does nothing if the pass has no kernel.
    pub fn evaluate(&self, call: &Call, memory: &mut dyn Memory) -> Option<Fault> {
        let fault = Cell::new(None);
        let signals = &self.recording.signals;
        let context = ScalarContext { memory, call, signals, fault: &fault };
        match &self.work {
            Work::Particles(kernel) => kernel.run_scalar(context),
            Work::Bodies(kernel) => kernel.run_scalar(context),
            _ => {}
        }
        fault.get()
    }
}
