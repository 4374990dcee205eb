//! Takes a profile.

use std::time::Instant;

use sinew_engine::{Scheduler, Simulation};

use super::{Batch, Profile, StageProfile};
use crate::error::{Place, Result};
use crate::model::Model;
use crate::recorder::Recorder;

/// The steps asked for at once, as in a run.
const BATCH: u64 = 64;

/// Warms a simulation up, and then times each stage in each step.
///
/// ```
/// use sinew::prelude::*;
///
/// let model = Model::new(&Scene::example_with("triceps", &["body.0.particles=500"])?)?;
/// let profile = Profiler::new().steps(50).model(model, Cpu::new())?;
/// let forces = profile.stages.iter().find(|stage| stage.name == "forces").unwrap();
/// assert_eq!(forces.calls, 50);
/// println!("{:.1} ns a particle", profile.per_particle(forces.total));
/// # Ok::<(), sinew::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Profiler {
    warm_up: u64,
    steps: u64,
}

impl Default for Profiler {
    fn default() -> Self {
        Self { warm_up: 50, steps: 500 }
    }
}

impl Profiler {
    /// 50 steps of warm-up, and 500 measured.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the number of steps that are taken first and not measured.
    pub fn warm_up(self, warm_up: u64) -> Self {
        Self { warm_up, ..self }
    }

    /// Sets the number of steps measured, which is at least one.
    pub fn steps(self, steps: u64) -> Self {
        Self { steps: steps.max(1), ..self }
    }

    /// Profiles a simulation from where it is.
    pub fn simulation(&self, simulation: &mut Simulation) -> Result<Profile> {
        self.measure(simulation, None)
    }

    /// Profiles a model as it would run: with its probes, and with its frames written to a folder
    /// that is removed afterwards.
    pub fn model(&self, model: Model, scheduler: impl Scheduler + 'static) -> Result<Profile> {
        let (ready, every) =
            (model.ready()?, model.frame_period().map(|time| time / model.time_step()));
        let mut simulation = model.load(&ready.graph, scheduler)?;
        let Some(every) = every else { return self.simulation(&mut simulation) };
        let scratch = tempfile::tempdir().map_err(|error| {
            Place::default()
                .error(format!("no folder for the frames: {error}"), "set TMPDIR to one")
        })?;
        let mut recorder = Recorder::start(scratch.path().into(), &mut simulation, ready.logged)?;
        let frames = Some((&mut recorder, (every.round() as u64).max(1)));
        let mut profile = self.measure(&mut simulation, frames)?;
        profile.writer_thread = recorder.close(&mut simulation)?.1.as_secs_f64();
        Ok(profile)
    }

    fn measure(
        &self,
        simulation: &mut Simulation,
        mut frames: Option<(&mut Recorder, u64)>,
    ) -> Result<Profile> {
        simulation.step(self.warm_up)?;
        simulation.take_stage_times();
        let (before, start, device) = (simulation.timings(), Instant::now(), simulation.device());
        let now = || start.elapsed().as_secs_f64();
        let (every, mut done) = (frames.as_ref().map_or(u64::MAX, |&(_, every)| every), 0);
        let mut batches = Vec::new();
        while done < self.steps {
            let (count, start) = (BATCH.min(every - done % every).min(self.steps - done), now());
            simulation.step(count)?;
            done += count;
            let mut batch =
                Batch { start, stepped: now(), logged: None, times: simulation.take_stage_times() };
            simulation.take_samples();
            if let Some((recorder, _)) = frames.as_mut().filter(|_| done.is_multiple_of(every)) {
                recorder.frame(simulation)?;
                batch.logged = Some(now());
            }
            batches.push(batch);
        }
        let (wall, after) = (now(), simulation.timings());
        let transfer = (after.transfer - before.transfer).as_secs_f64();
        let logging: f64 =
            batches.iter().filter_map(|batch| Some(batch.logged? - batch.stepped)).sum();
        Ok(Profile {
            scheduler: device.scheduler,
            device: device.name,
            software: device.software,
            particles: simulation.count(),
            steps: self.steps,
            stages: summarise(simulation.plan().stages(), &mut batches),
            submit: (after.submit - before.submit).as_secs_f64(),
            wait: (after.wait - before.wait).as_secs_f64(),
            transfer,
            writer: (logging - transfer).max(0.0),
            writer_thread: 0.0,
            wall,
            batches,
        })
    }
}

/// The stages that ran, by which the batches' times are then numbered.
fn summarise(names: &[String], batches: &mut [Batch]) -> Vec<StageProfile> {
    let mut stages = Vec::new();
    for (index, name) in names.iter().enumerate() {
        let mut seconds = Vec::new();
        for time in
            batches.iter_mut().flat_map(|batch| &mut batch.times).filter(|t| t.stage == index)
        {
            time.stage = stages.len();
            seconds.push(time.duration.as_secs_f64());
        }
        seconds.sort_by(f64::total_cmp);
        let (calls, total) = (seconds.len(), seconds.iter().sum());
        if calls > 0 {
            let median = seconds[(calls - 1) / 2].midpoint(seconds[calls / 2]);
            let p95 = seconds[(calls * 95).div_ceil(100) - 1];
            stages.push(StageProfile { name: name.clone(), calls, median, p95, total });
        }
    }
    stages
}
