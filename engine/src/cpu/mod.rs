//! The scheduler that runs kernels on the CPU's vector units, on several threads.

mod ahead;
mod awake;
mod bonded;
mod execute;
mod fold;
mod functions;
mod grid;
mod isa;
mod lattice;
mod layout;
mod lists;
mod passing;
mod pool;
mod reduce;
mod store;
mod sweep;
mod table;
mod wide;

use execute::Executor;
pub use isa::InstructionSet;
pub(crate) use sweep::Sweep;

use crate::error::{Error, Result};
use crate::field::FieldInfo;
use crate::graph::{Loop, Plan};
use crate::particles::{BodyId, BodyInfo, change};
use crate::scheduler::{Call, Device, Report, Scheduler};
use crate::search::LISTED;

/// With fewer, what their set-up leaves behind is not worth giving back.
const MANY_PARTICLES: usize = 50_000;

/// The scheduler that runs kernels on the CPU's vector units, on several threads.
///
/// With one instruction set it gives the same bits whatever the number of threads.
pub struct Cpu {
    threads: usize,
    set: InstructionSet,
    timed: bool,
    /// Whether many particles have been loaded, and have not run yet.
    is_filling: bool,
    executor: Option<Executor>,
}

impl Cpu {
    /// A scheduler with a thread for each core, and the widest instructions that there are.
    pub fn new() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            threads,
            set: InstructionSet::available()[0],
            timed: true,
            is_filling: false,
            executor: None,
        }
    }

    /// Uses at most this many threads, and at least one.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// Turns the timing of stages off, or on again.
    pub fn timed(self, timed: bool) -> Self {
        Self { timed, ..self }
    }

    /// Uses these instructions, if the processor has them.
    pub fn instruction_set(self, set: InstructionSet) -> Result<Self> {
        if !InstructionSet::available().contains(&set) {
            return Err(Error::NoDevice(format!("this processor has no {set}")));
        }
        Ok(Self { set, ..self })
    }

    fn release(&self) {
        if self.is_filling {
            store::release_freed_memory();
        }
    }

    fn executor(&mut self) -> Result<&mut Executor> {
        self.executor.as_mut().ok_or_else(|| Error::Device("no plan has been loaded".into()))
    }
}

impl Default for Cpu {
    fn default() -> Self {
        Self::new()
    }
}

impl Scheduler for Cpu {
    fn device(&self) -> Device {
        let plural = if self.threads == 1 { "" } else { "s" };
        Device::new("cpu", format!("{}, {} thread{plural}", self.set, self.threads))
    }

    fn load(&mut self, plan: &Plan, bodies: &[BodyInfo]) -> Result<()> {
        if let Some(pass) = plan.passes().iter().find(|pass| pass.kind() == Loop::Spirv) {
            return Err(Error::InvalidStage {
                stage: plan.stages()[pass.stage()].clone(),
                problem:
                    "is SPIR-V, which the CPU scheduler cannot run: use the Vulkan scheduler, \
                          or write the stage as a `Kernel`"
                        .into(),
            });
        }
        self.executor = None;
        self.is_filling = bodies.last().is_some_and(|body| body.ids().end > MANY_PARTICLES);
        self.release();
        self.executor = Some(Executor::new(plan, bodies, self.set, self.threads)?);
        Ok(())
    }

    fn write(&mut self, field: &FieldInfo, body: BodyId, numbers: &[f32]) -> Result<()> {
        self.release();
        let executor = self.executor()?;
        executor.listed[body.0] &= field.key != LISTED.0.key;
        executor.store.visit(field, body, None, |at, number| change(number, numbers[at]));
        Ok(())
    }

    fn write_some(
        &mut self,
        field: &FieldInfo,
        body: &BodyInfo,
        particles: &[usize],
        numbers: &[f32],
    ) -> Result<()> {
        let executor = self.executor()?;
        executor.listed[body.id().0] &= field.key != LISTED.0.key;
        executor.store.visit(field, body.id(), Some(particles), |at, number| *number = numbers[at]);
        Ok(())
    }

    fn read(&mut self, field: &FieldInfo, body: BodyId, numbers: &mut [f32]) -> Result<()> {
        self.executor()?
            .store
            .visit(field, body, None, |position, number| numbers[position] = *number);
        Ok(())
    }

    fn run(&mut self, calls: &[Call], report: &mut Report) -> Result<()> {
        self.release();
        self.is_filling = false;
        let timed = self.timed;
        self.executor()?.run(calls, timed, report);
        Ok(())
    }
}
