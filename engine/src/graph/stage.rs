//! Stages: named work, where it runs and how often.

use std::sync::{Arc, Mutex};

use super::Graph;
use crate::error::Result;
use crate::field::{BodyField, Field};
use crate::kernel::{BodyKernel, Compiled, CompiledWide, ForBodies, ForParticles, Kernel, Signal};
use crate::particles::BodyId;
use crate::search::{Locate, Search};
#[cfg(feature = "vulkan")]
use crate::spirv::Spirv;
use crate::state::State;

pub(crate) type HostFunction = Mutex<dyn FnMut(&mut State) -> Result<()> + Send>;

/// One loop.
#[derive(Clone)]
pub(crate) enum Work {
    Particles(Arc<dyn CompiledWide>),
    Bodies(Arc<dyn Compiled>),
    /// Rebuilds the neighbour lists if they are stale.
    Lists(Search),
    #[cfg(feature = "vulkan")]
    Spirv(Arc<Spirv>),
    Host(Arc<HostFunction>),
}

/// Which particles a loop is limited to.
#[derive(Clone, Default)]
pub(crate) struct Extent {
    pub bodies: Option<Vec<BodyId>>,
    /// Particles in which this is zero may be skipped.
    pub awake: Option<Field>,
}

/// In which steps a stage runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum When {
    Every(u64),
    Once,
    OnRequest,
}

/// How often a stage runs, and with what time step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rule {
    pub when: When,
    pub times: u32,
    /// Whether the repeats share the step between them.
    pub split: bool,
    pub until: Option<BodyField>,
    pub sampled: bool,
}

/// A named part of a step, which is timed as one.
///
/// Most stages are one kernel. One that needs a sum over the body, or its neighbours' results,
/// before it can go on has several, which run one after another.
#[derive(Clone)]
pub struct Stage {
    pub(crate) name: String,
    pub(crate) work: Vec<(Work, Extent)>,
    /// The stages within a group, which run after its own loops.
    pub(crate) inner: Graph,
    pub(crate) rule: Rule,
    /// The stage sits out the steps in which this is zero.
    pub(crate) gate: Option<Signal>,
    pub(crate) replaces: bool,
}

impl Stage {
    /// A stage that runs a kernel on every particle.
    pub fn new(name: impl Into<String>, kernel: impl Kernel) -> Self {
        Self::group(name, Graph::new()).then(kernel)
    }

    /// A stage that runs a kernel once for every body.
    pub fn per_body(name: impl Into<String>, kernel: impl BodyKernel) -> Self {
        Self::group(name, Graph::new()).then_per_body(kernel)
    }

    /// A stage that finds current neighbours. The bodies that it runs on see each other.
    pub fn search(name: impl Into<String>, search: Search) -> Self {
        Self::new(name, Locate).with(Work::Lists(search))
    }

    /// A stage that brings its own compute shader, and so runs on Vulkan only.
    #[cfg(feature = "vulkan")]
    pub fn spirv(name: impl Into<String>, shader: Spirv) -> Self {
        Self::group(name, Graph::new()).with(Work::Spirv(Arc::new(shader)))
    }

    /// A stage that runs plain Rust on the host. A device has to stop for it, so make it rare with
    /// [`every`](Self::every). The fields that it writes need a starting value.
    pub fn host(
        name: impl Into<String>,
        function: impl FnMut(&mut State) -> Result<()> + Send + 'static,
    ) -> Self {
        Self::group(name, Graph::new()).with(Work::Host(Arc::new(Mutex::new(function))))
    }

    /// A [`host`](Self::host) stage that may call [`State::replace_particles`].
    pub fn replacing(
        name: impl Into<String>,
        function: impl FnMut(&mut State) -> Result<()> + Send + 'static,
    ) -> Self {
        Self { replaces: true, ..Self::host(name, function) }
    }

    /// Several stages that repeat or wait together. Each keeps its name and its timing.
    pub fn group(name: impl Into<String>, inner: Graph) -> Self {
        let when = When::Every(1);
        let rule = Rule { when, times: 1, split: false, until: None, sampled: false };
        Self { name: name.into(), work: Vec::new(), inner, rule, gate: None, replaces: false }
    }

    fn with(mut self, work: Work) -> Self {
        self.work.push((work, Extent::default()));
        self
    }

    /// The stage's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it has nothing to run.
    pub fn is_empty(&self) -> bool {
        self.work.is_empty() && self.inner.stages.is_empty()
    }

    /// The same stage under another name.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Adds a kernel that runs on every particle after those so far.
    pub fn then(self, kernel: impl Kernel) -> Self {
        self.with(Work::Particles(Arc::new(ForParticles(kernel))))
    }

    /// Adds a kernel that runs once for every body after those so far.
    pub fn then_per_body(self, kernel: impl BodyKernel) -> Self {
        self.with(Work::Bodies(Arc::new(ForBodies(kernel))))
    }

    /// Adds the work of another stage, under this one's name and rule. With [`on`](Self::on), this
    /// gives each body its own parameters.
    pub fn and(mut self, other: Self) -> Self {
        self.replaces |= other.replaces;
        self.work.extend(other.work);
        self.inner.stages.extend(other.inner.stages);
        self
    }

    /// Limits the work so far to some bodies.
    pub fn on(mut self, bodies: impl IntoIterator<Item = BodyId>) -> Self {
        self.limit(&bodies.into_iter().collect::<Vec<_>>());
        self
    }

    fn limit(&mut self, allowed: &[BodyId]) {
        for (_, Extent { bodies, .. }) in &mut self.work {
            bodies.get_or_insert_with(|| allowed.to_vec()).retain(|body| allowed.contains(body));
        }
        self.inner.stages.iter_mut().for_each(|stage| stage.limit(allowed));
    }

    /// Lets the kernels on particles so far skip those whose `awake` is zero, so that their cost
    /// follows the others. A skipped particle keeps its fields and adds to no sum over the body.
    /// One that runs together with a waking particle is computed all the same, so that must do no harm.
    pub fn only_where(mut self, awake: Field) -> Self {
        self.work.iter_mut().for_each(|(_, extent)| extent.awake = Some(awake));
        self.inner = self.inner.stages.into_iter().map(|stage| stage.only_where(awake)).collect();
        self
    }

    /// Runs the stage `count` times a step, each with that fraction of the time step.
    pub fn substeps(mut self, count: u32) -> Self {
        (self.rule.times, self.rule.split) = (count, true);
        self
    }

    /// Runs the stage `count` times a step, each with the whole time step.
    pub fn repeat(mut self, count: u32) -> Self {
        (self.rule.times, self.rule.split) = (count, false);
        self
    }

    /// Repeats the stage, for each body, until it has set `done` to something other than zero. It
    /// runs at least once and at most `limit` times a step. The device decides, without the host.
    pub fn repeat_until(mut self, done: BodyField, limit: u32) -> Self {
        self.rule.until = Some(done);
        self.repeat(limit)
    }

    /// Runs the stage in the last of every `steps` steps, with a time step that covers them all.
    pub fn every(mut self, steps: u64) -> Self {
        self.rule.when = When::Every(steps);
        self
    }

    /// Runs the stage in the first step only.
    pub fn once(mut self) -> Self {
        self.rule.when = When::Once;
        self
    }

    /// Leaves the stage out of the steps in which a signal is zero. Those steps cost nothing, even
    /// for a [`host`](Self::host) stage.
    pub fn only_if(self, gate: Signal) -> Self {
        Self { gate: Some(gate), ..self }
    }

    /// Runs the stage only when [`Simulation::run_stage`](crate::Simulation::run_stage) asks.
    pub fn on_request(mut self) -> Self {
        self.rule.when = When::OnRequest;
        self
    }

    /// Keeps the fields of all bodies each time that the stage has run, without stopping the
    /// device, for [`Simulation::take_samples`](crate::Simulation::take_samples).
    pub fn sampled(mut self) -> Self {
        self.rule.sampled = true;
        self
    }
}

impl std::fmt::Debug for Stage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stage").field("name", &self.name).finish_non_exhaustive()
    }
}
