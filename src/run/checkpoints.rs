//! When a run saves itself, and what it finds of an earlier one.

use std::time::Instant;

use serde::{Deserialize, Serialize};
use sinew_engine::Simulation;
use sinew_io::run::{Checkpoint, Folder, Mark, Status, Summary};

use super::identity::Identity;
use super::log::{Log, Tally};
use super::pace::Pace;
use crate::error::{Place, Result};
use crate::model::Model;
use crate::scene::Every;

/// A run this short has a step that its length set. Taking it again costs little, and gives the
/// bits of the longer run.
const SHORT_RUN: u64 = 200;

/// What a checkpoint holds beside the fields.
#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    identity: Identity,
    steps: u64,
    pub(super) clock: [u64; 4],
    pub(super) pace: Pace,
    pub(super) tally: Tally,
    pub(super) mark: Mark,
}

/// What a folder holds of the run that is to be resumed.
pub(super) enum Earlier {
    Nothing,
    /// A run with no checkpoint to go on from.
    Begun,
    Saved(Box<Checkpoint<Record>>),
    Finished(Box<Summary>),
}

pub(super) struct Checkpoints {
    folder: Folder,
    identity: Identity,
    /// Seconds of wall time, or `None` for never.
    period: Option<f64>,
    /// A run without frames is a benchmark, and is spared the checkpoint at its end.
    saves_end: bool,
    saved_at: Instant,
    /// The step count of the newest.
    saved_steps: u64,
}

impl Checkpoints {
    pub(super) fn new(folder: &Folder, model: &Model) -> Result<Self> {
        let period = model.output.checkpoint_every;
        Ok(Self {
            folder: folder.clone(),
            identity: Identity::new(model)?,
            period,
            saves_end: period.is_some() && model.output.every != Every::Never,
            saved_at: Instant::now(),
            saved_steps: 0,
        })
    }

    /// Looks at the folder without changing it, and fails if it holds a run of another scene.
    pub(super) fn find(&self, time_step: f64, tell: &mut dyn FnMut(&str)) -> Result<Earlier> {
        let path = self.folder.path();
        let known: Option<Identity> = Folder::read_identity(path)?;
        let finished = Summary::read(path).ok().filter(|ended| ended.status == Status::Finished);
        if let Some(known) = &known {
            self.identity.check_continues(known, path)?;
        }
        let ends_alike = |known: &Identity| known.end == self.identity.end;
        if let Some(summary) = finished.clone().filter(|_| known.as_ref().is_some_and(ends_alike)) {
            return Ok(Earlier::Finished(Box::new(summary)));
        }
        let newest = self.folder.read_checkpoint::<Record>(|damaged| {
            tell(&format!("the checkpoint {} is damaged, and is not used", damaged.display()));
        })?;
        let Some(newest) = newest else {
            return match known {
                Some(_) => Ok(Earlier::Begun),
                None if !self.folder.holds_run()? => Ok(Earlier::Nothing),
                None => Err(Place::default().error(
                    format!("cannot resume {}: nothing tells which run it holds", path.display()),
                    "restore its .sinew or checkpoints folder, or start again with --overwrite",
                )),
            };
        };
        let record = &newest.record;
        self.identity.check_continues(&record.identity, path)?;
        Ok(match finished {
            Some(summary) if known.is_none() && ends_alike(&record.identity) => {
                Earlier::Finished(Box::new(summary))
            }
            _ if record.steps <= SHORT_RUN && record.pace.first_step() != time_step => {
                Earlier::Begun
            }
            _ => Earlier::Saved(Box::new(newest)),
        })
    }

    /// Records the scene as the folder's own.
    pub(super) fn sign(&self) -> Result<()> {
        self.folder.write_identity(&self.identity)?;
        Ok(self.folder.write_scene(&self.identity.scene)?)
    }

    /// Drops the checkpoints that lie ahead of the simulation, and starts the wait for the next.
    pub(super) fn start_at(&mut self, simulation: &Simulation) -> Result<()> {
        (self.saved_steps, self.saved_at) = (simulation.steps(), Instant::now());
        Ok(self.folder.remove_checkpoints(self.saved_steps + 1)?)
    }

    /// Saves the run if it is `stopping`, if the time has come, or if only its end is left.
    pub(super) fn save_if_due(
        &mut self,
        stopping: bool,
        simulation: &mut Simulation,
        pace: &Pace,
        log: &mut Log,
    ) -> Result<()> {
        let waited = self.saved_at.elapsed().as_secs_f64();
        let due = stopping
            || self.period.is_some_and(|period| waited >= period)
            || (self.saves_end && pace.has_no_whole_step(simulation));
        // A longer run would not have taken the step that was cut short.
        let steps = simulation.steps();
        if !due || steps == self.saved_steps || simulation.time_step() != pace.time_step {
            return Ok(());
        }
        let (clock, outline) = simulation.snapshot_outline()?;
        let (mark, tally) = log.mark(simulation)?;
        let (identity, pace) = (self.identity.clone(), pace.clone());
        let record = Record { identity, steps, clock, pace, tally, mark };
        let column = |name: &str| -> Result<_> { Ok(simulation.snapshot_field(name)?) };
        self.folder.write_checkpoint(steps, (&record, &outline), column)?;
        (self.saved_steps, self.saved_at) = (steps, Instant::now());
        Ok(())
    }
}
