//! Checks a graph against its particles, and makes the plan.

use super::plan::Node;
use super::stage::{Extent, When, Work};
use super::{Graph, Pass, Plan, Stage, hazard};
use crate::error::{Error, Result};
use crate::field::{BodyField, DISPLACEMENT, FieldInfo, REST};
use crate::kernel::{Neighbourhood, Recording};
use crate::particles::{BodyId, Particles};
use crate::search::{DRIFT, LISTED, POSITION};

/// The most fields and signals in one kernel, and the most numbers that it may reduce. They keep
/// the CPU's tables small and a reduction within the shared memory that Vulkan guarantees.
const MAX_PER_KERNEL: usize = 64;

impl Graph {
    /// Checks the graph against the particles that it will run on.
    pub fn compile(&self, particles: &Particles) -> Result<Plan> {
        particles.check()?;
        let names = self.names();
        if let Some(at) = (0..names.len()).find(|&at| names[..at].contains(&names[at])) {
            return Err(Error::RepeatedStage { name: names[at].into() });
        }
        let plan = Plan {
            fields: vec![REST.0, DISPLACEMENT.0],
            stages: Vec::new(),
            passes: Vec::new(),
            nodes: Vec::new(),
            hazards: Vec::new(),
            replaces: false,
        };
        let mut compiler = Compiler { particles, plan };
        for column in &particles.columns {
            compiler.declare(&column.field, "a body")?;
        }
        compiler.plan.nodes = compiler.nodes(self, None)?;
        compiler.check_provided()?;
        let mut plan = compiler.plan;
        let pairs = plan.passes.iter().flat_map(|a| plan.passes.iter().map(move |b| (a, b)));
        plan.hazards = pairs.map(|(a, b)| hazard::between(a, b)).collect();
        Ok(plan)
    }
}

struct Compiler<'a> {
    particles: &'a Particles,
    plan: Plan,
}

fn invalid<T>(stage: &Stage, problem: impl Into<String>) -> Result<T> {
    Err(Error::InvalidStage { stage: stage.name.clone(), problem: problem.into() })
}

impl Compiler<'_> {
    fn declare(&mut self, field: &FieldInfo, user: &str) -> Result<()> {
        // Comparing keys also catches two names with one hash, for which renaming is the cure too.
        match self.plan.fields.iter_mut().find(|known| known.key == field.key) {
            None => self.plan.fields.push(*field),
            Some(known) if known.name() == field.name() && known.agrees_with(field) => {
                known.start = known.start.or(field.start);
            }
            Some(_) => {
                return Err(Error::ConflictingField { user: user.into(), field: field.name() });
            }
        }
        Ok(())
    }

    fn nodes(&mut self, graph: &Graph, guard: Option<BodyField>) -> Result<Vec<Node>> {
        graph.stages.iter().map(|stage| self.node(stage, guard)).collect()
    }

    fn node(&mut self, stage: &Stage, outer_guard: Option<BodyField>) -> Result<Node> {
        let rule = stage.rule;
        if rule.times == 0 || rule.when == When::Every(0) {
            return invalid(stage, "has a count of zero: give 1 or more, or remove the stage");
        }
        if rule.until.is_some() && outer_guard.is_some() {
            return invalid(stage, "nests one `repeat_until` in another: use `repeat` for one");
        }
        let (guard, first) = (rule.until.or(outer_guard), self.plan.passes.len());
        self.plan.replaces |= stage.replaces;
        if !stage.work.is_empty() {
            self.plan.stages.push(stage.name.clone());
        }
        for (work, extent) in &stage.work {
            let pass = self.pass(stage, work, extent, guard)?;
            self.plan.passes.push(pass);
        }
        let passes = first..self.plan.passes.len();
        let inner = self.nodes(&stage.inner, guard)?;
        if let Some(done) = rule.until {
            self.declare(&done.0, &format!("stage `{}`", stage.name))?;
            if !self.plan.passes[first..].iter().any(|pass| pass.recording.sets(&done.0)) {
                let name = done.0.name();
                return invalid(stage, format!("repeats until `{name}`: make it write that field"));
            }
        }
        Ok(Node { name: stage.name.clone(), rule, gate: stage.gate.clone(), passes, inner })
    }

    fn pass(
        &mut self,
        stage: &Stage,
        work: &Work,
        extent: &Extent,
        guard: Option<BodyField>,
    ) -> Result<Pass> {
        let bodies = extent.bodies.as_deref();
        let all = self.particles.bodies().iter().map(|body| body.id());
        if bodies.is_some_and(|bodies| bodies.iter().any(|body| body.0 >= all.len())) {
            return invalid(stage, "runs on a body of other particles: use these particles' ids");
        }
        let bodies: Vec<_> = all.filter(|id| bodies.is_none_or(|some| some.contains(id))).collect();
        let recording = match work {
            Work::Particles(kernel) => kernel.record().only_where(extent.awake.map(Into::into)),
            Work::Bodies(kernel) => kernel.record(),
            #[cfg(feature = "vulkan")]
            Work::Spirv(shader) => shader.recording(),
            Work::Host(_) => Recording::default(),
            Work::Lists(search) => {
                if !search.is_valid() {
                    return invalid(stage, "needs a positive radius, and no negative skin or cell");
                }
                let mut earlier = bodies.iter().filter_map(|&body| self.plan.search_of(body));
                if earlier.any(|earlier| earlier != (*search, &bodies)) {
                    return invalid(
                        stage,
                        "searches a body that an earlier stage searches differently: a body has \
                         one set of lists, so use the same search and bodies in both",
                    );
                }
                Recording {
                    reads: vec![DRIFT.0],
                    neighbour_reads: vec![POSITION.0],
                    writes: vec![LISTED.0],
                    ..Recording::default()
                }
            }
        };
        for field in &recording.fields {
            self.declare(field, &format!("stage `{}`", stage.name))?;
        }
        self.check_kernel(stage, &recording, &bodies)?;
        Ok(Pass { stage: self.plan.stages.len() - 1, work: work.clone(), bodies, recording, guard })
    }

    fn check_kernel(&self, stage: &Stage, recording: &Recording, bodies: &[BodyId]) -> Result<()> {
        for &id in bodies {
            let info = &self.particles.bodies()[id.0];
            let (stage, body) = (stage.name.clone(), info.name().into());
            let sums = |over| recording.sums.contains(&over);
            if sums(Neighbourhood::Current) && self.plan.search_of(id).is_none() {
                return Err(Error::NoSearch { stage, body });
            }
            if sums(Neighbourhood::Bonded) && info.bonds().is_none() {
                return Err(Error::NoBonds { stage, body });
            }
        }
        if let Some(field) = recording.neighbour_reads.iter().find(|field| recording.sets(field)) {
            return Err(Error::NeighbourRace { stage: stage.name.clone(), field: field.name() });
        }
        if recording.sets(&REST.0) {
            return invalid(stage, "writes `rest`, which never changes: write `displacement`");
        }
        let reductions = &recording.reductions;
        for (at, (field, _)) in reductions.iter().enumerate() {
            if reductions[..at].iter().any(|(earlier, _)| earlier.key == field.key) {
                let name = field.name();
                return invalid(stage, format!("reduces `{name}` in two ways: use two fields"));
            }
        }
        let reduced = recording.reduction_offset(reductions.len());
        if reduced.max(recording.fields.len() + recording.signals.len()) > MAX_PER_KERNEL {
            return invalid(
                stage,
                format!(
                    "has a kernel with more than {MAX_PER_KERNEL} fields and signals, or that \
                     reduces more than {MAX_PER_KERNEL} numbers: split it with `Stage::then`"
                ),
            );
        }
        Ok(())
    }

    /// A kernel that updates a field from its old value does not provide it.
    fn check_provided(&self) -> Result<()> {
        let provided = |field: &FieldInfo| {
            let same = |other: &FieldInfo| other.key == field.key;
            let creates =
                |pass: &Pass| pass.recording.sets(field) && !pass.reads().iter().any(same);
            same(&REST.0)
                || self.plan.fields.iter().any(|known| same(known) && known.start.is_some())
                || self.particles.columns.iter().any(|column| same(&column.field))
                || self.plan.passes.iter().any(creates)
        };
        for pass in &self.plan.passes {
            if let Some(field) =
                pass.reads().iter().chain(pass.neighbour_reads()).find(|f| !provided(f))
            {
                let stage = self.plan.stages[pass.stage].clone();
                return Err(Error::MissingField { stage, field: field.name() });
            }
        }
        Ok(())
    }
}
