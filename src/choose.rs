//! The schedulers that this machine offers.

use sinew_engine::{Cpu, Device, Scheduler};

use crate::error::Result;

/// The devices that can run a simulation: the CPU, then what Vulkan offers, best first.
pub fn devices() -> Vec<Device> {
    let devices = std::iter::once(Cpu::new().device());
    #[cfg(feature = "vulkan")]
    let devices = devices.chain(sinew_engine::Vulkan::devices().unwrap_or_default());
    devices.collect()
}

/// The Vulkan scheduler on the best device, or an error that says what to install.
pub fn vulkan() -> Result<Box<dyn Scheduler>> {
    #[cfg(feature = "vulkan")]
    return Ok(Box::new(sinew_engine::Vulkan::new()?));
    #[cfg(not(feature = "vulkan"))]
    Err(sinew_engine::Error::NoDevice(
        "this build has no Vulkan: turn on the `vulkan` feature".into(),
    )
    .into())
}

/// The Vulkan scheduler if there is a real GPU, and otherwise `cpu`, which is faster than any
/// software driver.
pub fn gpu_or(cpu: Cpu) -> Box<dyn Scheduler> {
    vulkan().ok().filter(|vulkan| !vulkan.device().software).unwrap_or_else(|| Box::new(cpu))
}
