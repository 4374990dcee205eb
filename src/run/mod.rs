//! Runs a model to its end, and writes its folder.

mod checkpoints;
mod identity;
mod log;
mod pace;
mod session;
mod solids;
mod trace;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use sinew_engine::{Scheduler, Simulation, Snapshot};
use sinew_io::run::{BodyParticles, Checkpoint, Existing, Folder, StageSummary, Status, Summary};

use self::checkpoints::{Checkpoints, Earlier};
use self::identity::Identity;
use self::log::Log;
pub(crate) use self::log::{frame, send_times};
use self::pace::Pace;
pub use self::session::{Reading, Session};
pub(crate) use self::trace::Trace;
use crate::error::{Error, Result};
use crate::model::Model;

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The steps taken.
    pub steps: u64,
    /// The simulated time, in seconds.
    pub time: f64,
    /// The share of the run that is done, from 0 to 1.
    pub fraction: f64,
}

/// Runs a model to its end, and writes a run folder.
///
/// ```
/// use sinew::prelude::*;
///
/// # let folder = tempfile::tempdir().unwrap();
/// let scene = Scene::example_with("triceps", &["body.0.particles=500", "run.steps=10"])?;
/// let summary = Run::new(folder.path()).execute(Model::new(&scene)?, Cpu::new())?;
/// assert_eq!(summary.steps, 10);
/// # Ok::<(), sinew::Error>(())
/// ```
pub struct Run<'a> {
    folder: PathBuf,
    existing: Existing,
    report: bool,
    progress: Box<dyn FnMut(Progress) + 'a>,
    notice: Box<dyn FnMut(&str) + 'a>,
    stop: Option<&'a AtomicBool>,
}

impl<'a> Run<'a> {
    /// A run into a folder, which must not hold another.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            existing: Existing::Refuse,
            report: true,
            progress: Box::new(|_| ()),
            notice: Box::new(|_| ()),
            stop: None,
        }
    }

    /// Replaces a run that the folder already holds.
    pub fn overwrite(self) -> Self {
        Self { existing: Existing::Overwrite, ..self }
    }

    /// Leaves out `report.html`, which `sinew export --to report` can make later.
    pub fn without_report(self) -> Self {
        Self { report: false, ..self }
    }

    /// Continues the run that the folder holds from its newest whole checkpoint, or from the start
    /// if it has none. The scene must be the same, though it may last longer. A run that has finished
    /// is left as it is.
    pub fn resume(self) -> Self {
        Self { existing: Existing::Keep, ..self }
    }

    /// Whether the folder holds a run that this model could [`resume`](Self::resume).
    pub fn can_resume(&self, model: &Model) -> bool {
        let Ok(Some(earlier)) = Folder::read_identity(&self.folder) else { return false };
        Identity::new(model).and_then(|now| now.check_continues(&earlier, &self.folder)).is_ok()
    }

    /// Once the flag is set, the run writes a checkpoint within 64 steps, and ends with
    /// [`Error::Interrupted`].
    pub fn stop_on(self, flag: &'a AtomicBool) -> Self {
        Self { stop: Some(flag), ..self }
    }

    /// Calls a function with what a user should hear of resuming: from where, and of any damage.
    pub fn on_notice(self, notice: impl FnMut(&str) + 'a) -> Self {
        Self { notice: Box::new(notice), ..self }
    }

    /// Calls a function every few steps.
    pub fn on_progress(self, progress: impl FnMut(Progress) + 'a) -> Self {
        Self { progress: Box::new(progress), ..self }
    }

    /// Runs the model. If the simulation fails, the folder keeps all that came before, and a summary
    /// that says why.
    pub fn execute(mut self, model: Model, scheduler: impl Scheduler + 'static) -> Result<Summary> {
        let ready = model.ready()?;
        let folder = Folder::open(&self.folder, self.existing)?;
        let mut checkpoints = Checkpoints::new(&folder, &model)?;
        let earlier = match self.existing {
            Existing::Keep => checkpoints.find(model.time_step(), &mut self.notice)?,
            _ => Earlier::Nothing,
        };
        let is_new = matches!(earlier, Earlier::Nothing);
        let saved = match earlier {
            Earlier::Finished(summary) => {
                (self.notice)("the run has already finished");
                // It may have been killed between its summary and its report.
                if self.report && !folder.path().join("report.html").exists() {
                    folder.write_report()?;
                }
                return Ok(*summary);
            }
            Earlier::Saved(saved) => Some(*saved),
            Earlier::Begun | Earlier::Nothing => None,
        };
        if saved.is_none() {
            if self.existing == Existing::Keep {
                (self.notice)("there is no checkpoint to go on from, so the run starts at step 0");
            }
            if is_new {
                checkpoints.sign()?;
            }
            write_particles(&folder, &model)?;
        }
        let mut pace = Pace::new(&model);
        let mut summary = Summary::default();
        summary.warnings.clone_from(&model.warnings);
        let mut simulation = model.load(&ready.graph, scheduler)?;
        let mut logged = Default::default();
        if let Some(Checkpoint { record, columns }) = saved {
            record.tally.cuts.repeat(ready.cutter.as_ref(), &mut simulation)?;
            simulation.restore(&Snapshot::new(record.clock, columns))?;
            pace = pace.resume(record.pace, &mut simulation)?;
            logged = (record.mark, record.tally);
            (self.notice)(&format!("resuming at step {}", simulation.steps()));
        }
        checkpoints.start_at(&simulation)?;
        let mut log = Log::start(&folder, ready, &mut simulation, logged)?;
        if !is_new {
            // The old summary is gone by now, so it cannot be taken for that of a longer run.
            checkpoints.sign()?;
        }

        let outcome = self.advance(&mut simulation, &mut pace, &mut log, &mut checkpoints);
        describe(&mut summary, &simulation);
        summary.time_step = pace.time_step;
        summary.warnings.extend(pace.warning());
        summary.warnings.extend(pace.solids.warnings(&simulation));
        summary.residual = pace.solids.residual;
        let closed = log.finish(&mut simulation, &mut summary);
        let outcome = outcome.and(closed);
        match &outcome {
            Ok(()) => summary.status = Status::Finished,
            Err(Error::Interrupted { .. }) => summary.status = Status::Interrupted,
            Err(error) => {
                (summary.status, summary.error) = (Status::Failed, Some(error.to_string()))
            }
        }
        // The report needs memory of its own.
        drop(simulation);
        let written = folder.write_summary(&summary);
        let written =
            written.and_then(|()| if self.report { folder.write_report() } else { Ok(()) });
        outcome?;
        written?;
        Ok(summary)
    }

    fn advance(
        &mut self,
        simulation: &mut Simulation,
        pace: &mut Pace,
        log: &mut Log,
        checkpoints: &mut Checkpoints,
    ) -> Result<()> {
        if simulation.steps() == 0 {
            log.sample_now(simulation)?;
        }
        loop {
            if pace.take_frame(simulation, false) {
                log.frame(simulation)?;
            }
            let (steps, time) = (simulation.steps(), simulation.time());
            (self.progress)(Progress { steps, time, fraction: pace.fraction(simulation) });
            // What a run adds at its end comes after the checkpoint, so a longer one drops it.
            let finished = pace.is_finished(simulation);
            let stopping = !finished && self.stop.is_some_and(|flag| flag.load(Ordering::Relaxed));
            checkpoints.save_if_due(stopping, simulation, pace, log)?;
            if stopping {
                return Err(Error::Interrupted { steps });
            }
            if finished {
                if pace.take_frame(simulation, true) {
                    log.frame(simulation)?;
                }
                pace.solids.measure_swelling(simulation)?;
                return log.sample_now(simulation);
            }
            pace.advance(simulation)?;
            log.collect(simulation)?;
        }
    }
}

fn write_particles(folder: &Folder, model: &Model) -> Result<()> {
    let masses =
        model.bodies.iter().map(|body| body.volumes.iter().map(|v| v * body.density).collect());
    let masses: Vec<Vec<f64>> = masses.collect();
    let bodies = model.bodies.iter().zip(&masses).map(|(body, masses)| {
        let particles = BodyParticles::new(&body.name, &body.places, &body.volumes, masses);
        body.fibres.as_ref().map_or(particles, |fibres| particles.with_fibres(fibres))
    });
    let surfaces = model.bodies.iter().filter_map(|b| Some((b.name.as_str(), b.surface.as_ref()?)));
    folder.write_rest(&surfaces.collect::<Vec<_>>(), &model.regions)?;
    Ok(folder.write_particles(&bodies.collect::<Vec<_>>())?)
}

pub(crate) fn describe(summary: &mut Summary, simulation: &Simulation) {
    let (timings, device) = (simulation.timings(), simulation.device());
    summary.particles = simulation.count() as u64;
    summary.steps = simulation.steps();
    summary.simulated_time = simulation.time();
    summary.wall_time = timings.stepping.as_secs_f64();
    summary.device = device.to_string();
    summary.scheduler = device.scheduler;
    let stages = simulation.plan().stages().iter().zip(timings.stages);
    summary.stages =
        stages.map(|(name, time)| StageSummary::new(name, time.as_secs_f64())).collect();
}
