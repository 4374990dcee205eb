//! The writer thread: it encodes what it is sent, and decides when files appear.

use std::time::{Duration, Instant};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use crossbeam::channel::{Receiver, RecvTimeoutError, Sender};
use serde::{Deserialize, Serialize};

use super::error::Result;
use super::folder::{Folder, PROBES, TIMINGS};
use super::ledger::Ledger;
use super::table::Column;
use super::trajectory::{self, Frame, Trajectory};

/// How often what has been sent is put in place.
const PERIOD: Duration = Duration::from_secs(3);
/// Publishing a ledger rewrites it, so it waits this many times as long as it last took. That
/// holds its share of a run's time constant, however long the tables grow.
const PUBLISH_RESTS: u32 = 200;

/// A point in a run's output, from which [`Writer::resume`](super::Writer::resume) can continue.
/// The default is the beginning.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mark {
    trajectory_parts: u64,
    probe_rows: u64,
    timing_rows: u64,
}

pub(super) enum Message {
    Frame(Frame),
    Rows { probes: RecordBatch, timings: RecordBatch },
    Mark(Sender<Mark>),
}

pub(super) struct Worker {
    trajectory: Trajectory,
    probes: Ledger,
    timings: Ledger,
    busy: Duration,
}

impl Worker {
    /// Takes the folder back to `mark`.
    pub(super) fn at(
        mark: Mark,
        folder: &Folder,
        fields: &[Column],
        probes: SchemaRef,
        timings: SchemaRef,
    ) -> Result<Self> {
        let trajectory = Trajectory::new(folder, fields, mark.trajectory_parts)?;
        let mut probes = Ledger::new(folder, PROBES, probes, mark.probe_rows);
        let mut timings = Ledger::new(folder, TIMINGS, timings, mark.timing_rows);
        let (kept_probes, kept_timings) = (probes.draft()?, timings.draft()?);

        // Only now is it certain that the mark can be reached, so only now is anything dropped.
        folder.remove_conclusions()?;
        trajectory::remove_parts(folder, mark.trajectory_parts)?;
        probes.replace(kept_probes)?;
        timings.replace(kept_timings)?;
        Ok(Self { trajectory, probes, timings, busy: Duration::ZERO })
    }

    /// Works until the channel closes or a write fails, and gives the time it was busy.
    pub(super) fn run(mut self, inbox: Receiver<Message>) -> Result<Duration> {
        let served = self.serve(&inbox);
        drop(inbox);
        let began = Instant::now();
        // All are tried even after a failure, to keep whatever can still be kept.
        let closed = [self.trajectory.close_part(), self.probes.publish(), self.timings.publish()];
        served.and(closed.into_iter().collect()).map(|()| self.busy + began.elapsed())
    }

    fn serve(&mut self, inbox: &Receiver<Message>) -> Result<()> {
        let mut next_save = Instant::now() + PERIOD;
        let mut next_publish = next_save;
        loop {
            let message = inbox.recv_deadline(next_save);
            let began = Instant::now();
            match message {
                Ok(message) => self.handle(message)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
            if began >= next_save {
                self.save()?;
                let saved = Instant::now();
                next_save = saved + PERIOD;
                if saved >= next_publish {
                    self.probes.publish()?;
                    self.timings.publish()?;
                    next_publish = saved + saved.elapsed() * PUBLISH_RESTS;
                }
            }
            self.busy += began.elapsed();
        }
    }

    fn handle(&mut self, message: Message) -> Result<()> {
        match message {
            Message::Frame(frame) => self.trajectory.append(frame)?,
            Message::Rows { probes, timings } => {
                for (ledger, rows) in [(&mut self.probes, probes), (&mut self.timings, timings)] {
                    if rows.num_rows() > 0 {
                        ledger.append(&rows)?;
                    }
                }
            }
            Message::Mark(reply) => {
                // Nobody is left to tell if the asker has gone.
                let _ = reply.send(self.save()?);
            }
        }
        Ok(())
    }

    fn save(&mut self) -> Result<Mark> {
        self.trajectory.close_part()?;
        self.probes.close_segment()?;
        self.timings.close_segment()?;
        Ok(Mark {
            trajectory_parts: self.trajectory.parts,
            probe_rows: self.probes.rows,
            timing_rows: self.timings.rows,
        })
    }
}
