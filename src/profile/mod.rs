//! Where the time of a step goes.

mod measure;
mod trace;

use std::path::Path;

use serde::{Deserialize, Serialize};
use sinew_engine::StageTime;
use sinew_io::run::{Existing, Folder};

pub use self::measure::Profiler;
use crate::error::Result;

/// The time of each stage over some steps, from a [`Profiler`]. All times are in seconds.
///
/// The stages' totals, `submit`, `wait`, `transfer` and `writer` add up to `wall`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Profile {
    /// The scheduler's name.
    pub scheduler: String,
    /// The device's name.
    pub device: String,
    /// Whether the device is a software driver, whose times say nothing of a GPU's.
    pub software: bool,
    /// The number of particles.
    pub particles: usize,
    /// The number of steps measured, after the warm-up.
    pub steps: u64,
    /// The stages that ran in them, in order.
    pub stages: Vec<StageProfile>,
    /// Preparing calls and submitting them to the device.
    pub submit: f64,
    /// Waiting for the device, beyond the time of its stages.
    pub wait: f64,
    /// Reading fields for frames.
    pub transfer: f64,
    /// Making frames and handing them to the writer's thread.
    pub writer: f64,
    /// The time for which that thread was busy, alongside the rest.
    pub writer_thread: f64,
    /// The time from the first step measured to the last.
    pub wall: f64,
    #[serde(skip)]
    batches: Vec<Batch>,
}

/// The time of one stage, in seconds.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StageProfile {
    /// The stage's name.
    pub name: String,
    /// The steps in which it ran. Its sub-steps and repeats within a step count as one call.
    pub calls: usize,
    /// The median time of a call.
    pub median: f64,
    /// The time that 95 % of calls stay within.
    pub p95: f64,
    /// The time of all calls.
    pub total: f64,
}

/// Steps that ran without the host, and the frame after them. Times count from the first batch.
#[derive(Clone, Debug)]
struct Batch {
    start: f64,
    stepped: f64,
    /// When its frame was handed over, if it had one.
    logged: Option<f64>,
    /// The stages are positions in [`Profile::stages`].
    times: Vec<StageTime>,
}

impl Profile {
    /// A stage's share of the time of all stages, from 0 to 1.
    pub fn share(&self, stage: &StageProfile) -> f64 {
        stage.total / self.stages.iter().map(|stage| stage.total).sum::<f64>()
    }

    /// A total time, as nanoseconds for each particle and step.
    pub fn per_particle(&self, seconds: f64) -> f64 {
        seconds * 1e9 / (self.steps as f64 * self.particles as f64)
    }

    /// Writes `timings.parquet` and `trace.json`, which Perfetto opens, to a folder that holds no
    /// run or profile yet. A profile that was [loaded](Self::load) has only its figures to write.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = Folder::open(folder.as_ref(), Existing::Refuse)?;
        let times = self.batches.iter().flat_map(|batch| &batch.times);
        folder.write_timings(
            times.map(|t| (t.step, &*self.stages[t.stage].name, t.duration.as_secs_f64())),
        )?;
        Ok(folder.write(trace::FILE, trace::write(self).as_bytes())?)
    }

    /// Reads the figures of a saved profile, from its folder or its `trace.json`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        trace::read(path.as_ref())
    }
}
