//! The scheduler that runs kernels as compute shaders.

mod commands;
mod driver;
mod execute;
mod gpu;
mod program;
mod store;

use execute::Executor;
use gpu::Gpu;

use crate::error::{Error, Result};
use crate::field::FieldInfo;
use crate::graph::Plan;
use crate::particles::{BodyId, BodyInfo};
use crate::scheduler::{Call, Device, Report, Scheduler};

/// The scheduler that runs kernels as compute shaders, on any device with Vulkan 1.1.
///
/// On one device it gives the same bits every time. With `SINEW_VULKAN_VALIDATION=1` in the
/// environment it runs under the validation layer, and fails on any warning from it.
///
/// ```
/// # use sinew_engine::*;
/// let scheduler: Box<dyn Scheduler> = match Vulkan::new() {
///     Ok(vulkan) if !vulkan.device().software => Box::new(vulkan),
///     _ => Box::new(Cpu::new()),
/// };
/// ```
pub struct Vulkan {
    executor: Option<Executor>,
    gpu: Gpu,
}

impl Vulkan {
    /// A scheduler on the best device: a discrete GPU before an integrated one, and a software
    /// driver last. If the environment has `SINEW_VULKAN_DEVICE`, that [names](Self::named) it.
    pub fn new() -> Result<Self> {
        Self::named(&std::env::var("SINEW_VULKAN_DEVICE").unwrap_or_default())
    }

    /// A scheduler on the best device whose name contains this text, in any case.
    pub fn named(name: &str) -> Result<Self> {
        Self::open(name, validation_wanted())
    }

    /// [`named`](Self::named), under the validation layer whatever the environment says.
    #[doc(hidden)]
    pub fn validated(name: &str) -> Result<Self> {
        Self::open(name, true)
    }

    /// The devices that can be used, best first. If there is none, the error says what to install.
    pub fn devices() -> Result<Vec<Device>> {
        Ok(driver::devices(false)?.iter().map(|device| driver::describe(device)).collect())
    }

    fn open(name: &str, validated: bool) -> Result<Self> {
        Ok(Self { executor: None, gpu: Gpu::new(driver::find(name, validated)?, validated)? })
    }

    fn loaded(&mut self) -> Result<(&mut Executor, &mut Gpu)> {
        let unloaded = || Error::Device("no plan has been loaded".into());
        Ok((self.executor.as_mut().ok_or_else(unloaded)?, &mut self.gpu))
    }
}

fn validation_wanted() -> bool {
    std::env::var_os("SINEW_VULKAN_VALIDATION").is_some_and(|on| !on.is_empty() && on != "0")
}

impl std::fmt::Debug for Vulkan {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Vulkan").field("device", &self.device()).finish_non_exhaustive()
    }
}

impl Scheduler for Vulkan {
    fn device(&self) -> Device {
        driver::describe(self.gpu.device.physical_device())
    }

    fn load(&mut self, plan: &Plan, bodies: &[BodyInfo]) -> Result<()> {
        self.executor = None;
        self.executor = Some(Executor::new(&mut self.gpu, plan, bodies)?);
        Ok(())
    }

    fn write(&mut self, field: &FieldInfo, body: BodyId, numbers: &[f32]) -> Result<()> {
        let (executor, gpu) = self.loaded()?;
        executor.store.write(gpu, field, body, numbers)
    }

    fn read(&mut self, field: &FieldInfo, body: BodyId, numbers: &mut [f32]) -> Result<()> {
        let (executor, gpu) = self.loaded()?;
        executor.store.read(gpu, field, body, numbers)
    }

    fn run(&mut self, calls: &[Call], report: &mut Report) -> Result<()> {
        let (executor, gpu) = self.loaded()?;
        executor.run(gpu, calls, report)
    }
}
