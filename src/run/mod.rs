//! Runs a model to its end, and writes its folder.

mod log;
mod pace;
mod solids;
mod trace;

use std::path::PathBuf;

use sinew_engine::{Scheduler, Simulation};
use sinew_io::run::{BodyParticles, Existing, Folder, StageSummary, Status, Summary};

use self::log::Log;
pub(crate) use self::log::{frame, send_times};
use self::pace::Pace;
pub(crate) use self::trace::Trace;
use crate::error::Result;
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
}

impl<'a> Run<'a> {
    /// A run into a folder, which must not hold another.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            existing: Existing::Refuse,
            report: true,
            progress: Box::new(|_| ()),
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

    /// Calls a function every few steps.
    pub fn on_progress(self, progress: impl FnMut(Progress) + 'a) -> Self {
        Self { progress: Box::new(progress), ..self }
    }

    /// Runs the model. If the simulation fails, the folder keeps all that came before, and a summary
    /// that says why.
    pub fn execute(mut self, model: Model, scheduler: impl Scheduler + 'static) -> Result<Summary> {
        let ready = model.ready()?;
        let folder = Folder::open(&self.folder, self.existing)?;
        folder.write_scene(&model.scene)?;
        write_particles(&folder, &model)?;
        let mut pace = Pace::new(&model);
        let mut summary = Summary::default();
        summary.warnings.clone_from(&model.warnings);
        let mut simulation = model.load(&ready.graph, scheduler)?;
        let mut log = Log::start(&folder, ready, &mut simulation)?;

        let outcome = self.advance(&mut simulation, &mut pace, &mut log);
        describe(&mut summary, &simulation);
        summary.time_step = pace.time_step;
        summary.warnings.extend(pace.warning());
        summary.warnings.extend(pace.solids.warnings(&simulation));
        summary.residual = pace.solids.residual;
        let closed = log.finish(&mut simulation, &mut summary);
        let outcome = outcome.and(closed);
        summary.status = if outcome.is_ok() { Status::Finished } else { Status::Failed };
        summary.error = outcome.as_ref().err().map(ToString::to_string);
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
    ) -> Result<()> {
        log.sample_now(simulation)?;
        loop {
            let finished = pace.is_finished(simulation);
            if pace.take_frame(simulation, finished) {
                log.frame(simulation)?;
            }
            let (steps, time) = (simulation.steps(), simulation.time());
            (self.progress)(Progress { steps, time, fraction: pace.fraction(simulation) });
            if finished {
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
