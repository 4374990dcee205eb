//! A run with no end, which a program steps and may record.

use std::path::Path;

use sinew_engine::{Scheduler, Simulation};
use sinew_io::run::{Existing, Folder, Status, Summary};
use sinew_stages::solid::OUTPUTS;

use super::log::Log;
use super::pace::Pace;
use super::{describe, write_particles};
use crate::cut::Cutter;
use crate::error::{Error, Result};
use crate::model::{FRAME_OUTPUTS, Gauge, Model, PROBES, Quantity};
use crate::scene::{End, Scene};

/// A simulation with the probes and the control of the time step that a [`Run`](crate::Run) has.
pub struct Session {
    /// To be changed between steps.
    pub simulation: Simulation,
    /// What cuts it.
    pub cutter: Option<Cutter>,
    pace: Pace,
    /// The logged quantities that are numbers or vectors.
    fields: Vec<Quantity>,
    gauges: Vec<Gauge>,
    recording: Option<Recording>,
}

/// The present value of a probe, an anchor or a tool.
pub struct Reading {
    /// Its name in the scene.
    pub name: String,
    /// Its SI unit.
    pub unit: &'static str,
    /// Its components.
    pub values: Vec<f64>,
}

struct Recording {
    folder: Folder,
    log: Log,
    frames: usize,
    scene: String,
    warnings: Vec<String>,
}

impl Session {
    /// Loads a model that moves in time. With a `folder`, the session is recorded there.
    pub fn new(
        mut model: Model,
        scheduler: impl Scheduler + 'static,
        folder: Option<&Path>,
    ) -> Result<Self> {
        let ready = model.ready()?;
        model.run.end = End::Steps(u64::MAX);
        let folder = folder.map(claim).transpose()?;
        if let Some(folder) = &folder {
            folder.write_scene(&model.scene)?;
            write_particles(folder, &model)?;
        }
        let (scene, warnings) = (model.scene.clone(), model.warnings.clone());
        let is_drawn = |quantity: &&Quantity| matches!(quantity.field().components().len(), 1 | 3);
        let mut session = Self {
            cutter: ready.cutter.clone(),
            pace: Pace::new(&model),
            fields: ready.logged.iter().filter(is_drawn).copied().collect(),
            gauges: ready.gauges.clone(),
            recording: None,
            simulation: model.load(&ready.graph, scheduler)?,
        };
        if let Some(folder) = folder {
            let mut log = Log::start(&folder, ready, &mut session.simulation, Default::default())?;
            log.sample_now(&mut session.simulation)?;
            session.recording = Some(Recording { folder, log, frames: 0, scene, warnings });
        }
        session.collect()?;
        Ok(session)
    }

    /// Takes `steps` steps through a function, which takes as many at a time as it is told to.
    pub fn advance(
        &mut self,
        steps: u64,
        mut step: impl FnMut(&mut Simulation, u64) -> Result<()>,
    ) -> Result<()> {
        let end = self.simulation.steps() + steps;
        while self.simulation.steps() < end {
            self.pace.advance_by(&mut self.simulation, |simulation, most| {
                step(simulation, most.min(end - simulation.steps()))
            })?;
            self.collect()?;
        }
        Ok(())
    }

    fn collect(&mut self) -> Result<()> {
        let is_due = self.pace.take_frame(&self.simulation, false);
        let Some(Recording { log, frames, .. }) = &mut self.recording else {
            self.simulation.take_samples();
            self.simulation.take_stage_times();
            return Ok(());
        };
        log.collect(&mut self.simulation)?;
        *frames += usize::from(is_due);
        if is_due { log.frame(&mut self.simulation) } else { Ok(()) }
    }

    /// The name and the unit of each field that [`values`](Self::values) can give.
    pub fn fields(&self) -> Vec<(String, &'static str)> {
        self.fields.iter().map(|quantity| (quantity.name(), quantity.field().unit())).collect()
    }

    /// Each particle's value of one of those fields, or its length if it is a vector.
    pub fn values(&mut self, field: usize) -> Result<Vec<f32>> {
        let quantity = self.fields[field];
        let has_stage = self.simulation.plan().stages().iter().any(|stage| stage == FRAME_OUTPUTS);
        if has_stage && OUTPUTS.contains(&quantity.field()) {
            self.simulation.run_stage(FRAME_OUTPUTS)?;
            // That time belongs to no step.
            self.simulation.take_stage_times();
        }
        let is_vector = quantity.field().components().len() > 1;
        let quantity = if is_vector { Quantity::Length(quantity.field()) } else { quantity };
        Ok(quantity.read(&mut self.simulation)?.concat())
    }

    /// Samples the probes, off the record.
    pub fn readings(&mut self) -> Result<Vec<Reading>> {
        self.simulation.run_stage(PROBES)?;
        self.simulation.take_stage_times();
        let Some(sample) = self.simulation.take_samples().pop() else { return Ok(Vec::new()) };
        let read = |gauge: &Gauge| Reading {
            name: gauge.name.clone(),
            unit: gauge.sum.unit(),
            values: gauge.read(&sample),
        };
        Ok(self.gauges.iter().map(read).collect())
    }

    /// The folder that is being recorded in, and the frames that it has.
    pub fn recording(&self) -> Option<(&Path, usize)> {
        self.recording.as_ref().map(|recording| (recording.folder.path(), recording.frames))
    }

    /// Ends any recording with its summary and its report. The session can go on.
    pub fn save(&mut self, failure: Option<&Error>) -> Result<()> {
        let Some(Recording { folder, mut log, scene, warnings, .. }) = self.recording.take() else {
            return Ok(());
        };
        let (simulation, mut summary) = (&mut self.simulation, Summary::default());
        let ended = match failure {
            None => log.frame(simulation).and_then(|()| log.sample_now(simulation)),
            Some(_) => Ok(()),
        };
        describe(&mut summary, simulation);
        (summary.time_step, summary.warnings) = (self.pace.time_step, warnings);
        summary.warnings.extend(self.pace.warning());
        let closed = ended.and(log.finish(simulation, &mut summary));
        summary.error = failure.or(closed.as_ref().err()).map(Error::to_string);
        summary.status = if summary.error.is_some() { Status::Failed } else { Status::Finished };
        // Only now is the duration known. A run of no steps has none.
        let duration = format!("run.duration={:e}", simulation.time());
        if let Ok(scene) = Scene::parse_with(&scene, "scene", &[duration]) {
            folder.write_scene(&scene.to_toml())?;
        }
        folder.write_summary(&summary)?;
        folder.write_report()?;
        closed
    }
}

/// A session can neither resume nor overwrite, which the usual error would suggest.
fn claim(path: &Path) -> Result<Folder> {
    Folder::open(path, Existing::Refuse).map_err(|error| match error {
        sinew_io::run::Error::Occupied(_) => {
            Error::input(error.to_string(), "choose another folder with --out")
        }
        _ => error.into(),
    })
}
