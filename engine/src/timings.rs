//! Where the time went.

use std::time::Duration;

/// The time that a simulation has taken so far.
///
/// On Vulkan the stages are timed by the device's timestamps. On the CPU they are timed by the wall
/// clock, and stages that run fused share their time in the proportion measured on one thread.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Timings {
    /// The total of each stage, in the order of [`Plan::stages`](crate::Plan::stages).
    pub stages: Vec<Duration>,
    /// Preparing calls and submitting them to a device.
    pub submit: Duration,
    /// Waiting for a device, beyond the time of its stages.
    pub wait: Duration,
    /// Reading and writing fields.
    pub transfer: Duration,
    /// The wall time of stepping: the stages, `submit` and `wait`, but measured on its own.
    pub stepping: Duration,
    /// The shaders dispatched, on Vulkan. Those that build neighbour lists count even while the
    /// lists are fresh and they have no workgroups.
    pub dispatches: u64,
    /// The bytes that they had to move, with perfect caches: each field once for each kernel that
    /// reads it and once for each that writes it, and each list at the length of the longest.
    /// Rebuilding lists is not counted.
    pub bytes: u64,
}

/// The time of one stage in one step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StageTime {
    /// The step, from zero.
    pub step: u64,
    /// The position of the stage in [`Plan::stages`](crate::Plan::stages).
    pub stage: usize,
    /// How long it took, with all its repeats.
    pub duration: Duration,
}
