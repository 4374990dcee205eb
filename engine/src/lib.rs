//! Fields, kernels, stage graphs and schedulers: the part of Sinew that knows no physics and no
//! file format. Programs reach it through the `sinew` crate.
//!
//! [`Particles`] hold [`Field`]s. A [`Kernel`] computes some from others, and a [`Stage`] names it
//! and says where and how often it runs. A [`Graph`] of stages compiles to a [`Plan`], which a
//! [`Simulation`] steps on a [`Scheduler`].

mod bonds;
#[allow(unsafe_code)]
mod cpu;
mod error;
mod field;
mod graph;
mod kernel;
mod math;
mod particles;
mod replace;
pub mod scheduler;
mod search;
mod simulation;
mod snapshot;
#[cfg(feature = "vulkan")]
mod spirv;
mod state;
mod timings;
mod value;
#[cfg(feature = "vulkan")]
#[allow(unsafe_code)]
mod vulkan;
mod wgsl;

pub use bonds::Bonds;
pub use cpu::{Cpu, InstructionSet};
pub use error::{Error, Result};
pub use field::{BodyField, BondField, DISPLACEMENT, Field, FieldInfo, ORIGIN, REST};
pub use graph::{Graph, Plan, Stage};
pub use kernel::{Body, BodyKernel, Bond, Kernel, Lanes, Neighbour, Particle, Signal};
pub use math::{Bundle, IntoReal, Mask, Matrix, Real, Vector};
pub use particles::{BodyId, BodyInfo, Particles};
#[doc(inline)]
pub use scheduler::{Device, Scheduler};
pub use search::{MAX_NEIGHBOURS, Search};
pub use simulation::{Sample, Simulation};
pub use sinew_macros::kernel;
pub use snapshot::Snapshot;
#[cfg(feature = "vulkan")]
pub use spirv::Spirv;
pub use state::State;
pub use timings::{StageTime, Timings};
pub use value::{Symmetric, Value};
#[cfg(feature = "vulkan")]
pub use vulkan::Vulkan;
