//! Particle simulation of muscle and soft tissue, on SIMD threads and on Vulkan.
//!
//! A [`Scene`] describes bodies and what acts on them. A [`Model`] is that scene as particles and a
//! [`Graph`] of stages. A [`Run`] takes it to its end on a [`Scheduler`] and writes a folder of
//! Parquet files; a [`Simulation`] lets a program step it instead. A new stage is a [`Kernel`],
//! written once for every device, and the stock ones are in [`stages`].

mod choose;
mod compare;
mod cut;
mod error;
mod filled;
mod haptic;
mod model;
mod profile;
mod recorder;
pub mod reduced;
mod run;
mod scene;
pub mod validation;

pub use choose::{devices, gpu_or, vulkan};
pub use compare::{Compare, Comparison, Discrepancy};
pub use cut::{Blade, Cutter};
pub use error::{Error, InputError};
pub use filled::Filled;
pub use haptic::{Hand, HapticDevice, HapticThread, HapticTiming, Haptics, ScriptedHand, Servo};
pub use model::deck::{Deck, Solver};
pub use model::{Model, SampleOptions, SampledShape};
pub use profile::{Profile, Profiler, StageProfile};
pub use recorder::Recorder;
pub use run::{Progress, Run};
pub use scene::{Example, Scene, parse_force, parse_length, parse_position, parse_time};
pub use sinew_engine::{
    Body, BodyField, BodyId, BodyInfo, BodyKernel, Bond, BondField, Bonds, Bundle, Cpu,
    DISPLACEMENT, Device, Error as EngineError, Field, FieldInfo, Graph, InstructionSet, IntoReal,
    Kernel, Lanes, Mask, Matrix, Neighbour, ORIGIN, Particle, Particles, Plan, REST, Real, Sample,
    Scheduler, Search, Signal, Simulation, Snapshot, Stage, StageTime, State, Symmetric, Timings,
    Value, Vector, kernel, scheduler,
};
#[cfg(feature = "vulkan")]
pub use sinew_engine::{Spirv, Vulkan};
pub use sinew_io::geometry::{Error as ShapeError, ReadOptions, Resolution, Shape};
pub use sinew_io::run::{ProbeSummary, ProbeValue, StageSummary, Status, Summary};
pub use sinew_io::skin::Skin;
pub use sinew_stages::touch::{Clearance, Coupling, Pose, Tool, ToolShape, Wrench};
pub use {glam, sinew_stages as stages};

/// What `sinew live` needs of the crate's insides. It may change in any release.
#[doc(hidden)]
pub mod live {
    pub use crate::model::{MOUSE, Playground};
    pub use crate::run::{Reading, Session};
}

/// What most programs need: `use sinew::prelude::*`.
pub mod prelude {
    pub use glam::{DMat3, DVec3, Mat3, Vec3};
    pub use sinew_stages::fields::*;

    #[cfg(feature = "vulkan")]
    pub use crate::Vulkan;
    pub use crate::{
        Body, BodyField, BodyKernel, Cpu, DISPLACEMENT, Field, Filled, Graph, Kernel, Lanes,
        Matrix, Model, Particle, Particles, Profiler, REST, Real, Recorder, Resolution, Run, Scene,
        Scheduler, Search, Shape, Signal, Simulation, Stage, Vector, kernel,
    };
}

/// The examples in the manual are tests.
#[cfg(doctest)]
#[doc = concat!(include_str!("../README.md"), include_str!("../docs/guide.md"))]
#[doc = include_str!("../docs/touch.md")]
struct Manual;
