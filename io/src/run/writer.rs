//! The run's end of the writer thread.

use std::io;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam::channel::{self, Sender};

use super::error::{Error, Result};
use super::folder::Folder;
use super::rows::{ProbeRows, TimingRows};
use super::table::Column;
use super::trajectory::Frame;
use super::worker::{Mark, Message, Worker};

/// Enough to ride out a sync of the disk. Beyond it the run waits, so memory stays bounded.
const QUEUE: usize = 4;
/// Rows are handed over when there are this many, or when the last lot went this long ago.
const BATCH_ROWS: usize = 8192;
const BATCH_AGE: Duration = Duration::from_secs(1);

/// The columns that a run logs. A vector has one for each component, such as `velocity_x`.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    fields: Vec<Column>,
    probes: Vec<Column>,
}

impl Layout {
    /// `fields` follow the positions in the trajectory, and `probes` the time in the probe table.
    pub fn new(fields: Vec<Column>, probes: Vec<Column>) -> Self {
        Self { fields, probes }
    }
}

/// What writing cost.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct WriterTimes {
    /// How long the writer thread spent encoding and writing.
    pub busy: Duration,
    /// How long the run was held up by a full queue or by [`Writer::mark`].
    pub waited: Duration,
}

/// Streams the trajectory, the probes and the timings to a [`Folder`] from a thread of its own.
///
/// Once a write has failed, every call returns that error. Dropping a writer finishes it.
pub struct Writer {
    folder: Folder,
    fields: usize,
    probes: ProbeRows,
    timings: TimingRows,
    rows_sent: Instant,
    waited: Duration,
    thread: Option<(Sender<Message>, JoinHandle<Result<Duration>>)>,
    /// How the thread ended, once it has.
    outcome: Result<Duration>,
}

impl Writer {
    /// Starts from the beginning, and drops any frames and rows that the folder holds.
    pub fn start(folder: &Folder, layout: &Layout) -> Result<Self> {
        Self::resume(folder, layout, Mark::default())
    }

    /// Continues from `mark`, whether the run that made it was killed or finished. Later frames and
    /// rows are dropped, as is the summary, and later marks become void.
    ///
    /// If the folder lacks anything before the mark, or has other columns, it is left unchanged.
    pub fn resume(folder: &Folder, layout: &Layout, mark: Mark) -> Result<Self> {
        let (probes, timings) = (ProbeRows::new(&layout.probes)?, TimingRows::new()?);
        let worker = Worker::at(
            mark,
            folder,
            &layout.fields,
            probes.schema.clone(),
            timings.schema.clone(),
        )?;
        let (outbox, inbox) = channel::bounded(QUEUE);
        let thread = (thread::Builder::new().name("sinew-writer".into()))
            .spawn(move || worker.run(inbox))
            .map_err(|cause| Error::write(folder.path(), cause))?;
        Ok(Self {
            folder: folder.clone(),
            fields: layout.fields.len(),
            probes,
            timings,
            rows_sent: Instant::now(),
            waited: Duration::ZERO,
            thread: Some((outbox, thread)),
            outcome: Ok(Duration::ZERO),
        })
    }

    /// Adds a frame to the trajectory. Waits if the disk has fallen behind.
    pub fn frame(&mut self, frame: Frame) -> Result<()> {
        frame.check(self.fields)?;
        self.send(Message::Frame(frame))
    }

    /// Adds a row of the probe table: a value for each probe column, with NaN for null.
    pub fn probes(&mut self, time: f64, values: &[f64]) -> Result<()> {
        self.check()?;
        self.probes.push(time, values)?;
        self.send_rows_if_due()
    }

    /// Adds a row of the timing table.
    pub fn timing(&mut self, step: u64, stage: &str, seconds: f64) -> Result<()> {
        self.check()?;
        self.timings.push(step, stage, seconds);
        self.send_rows_if_due()
    }

    /// Waits until everything so far is safe on disk, and gives the point to resume from.
    pub fn mark(&mut self) -> Result<Mark> {
        self.send_rows()?;
        let (reply, answer) = channel::bounded(1);
        self.send(Message::Mark(reply))?;
        let began = Instant::now();
        // A request that is still queued when the thread fails is never answered or dropped.
        let mark = loop {
            match answer.recv_timeout(Duration::from_millis(100)) {
                Ok(mark) => break mark,
                Err(error) if error.is_timeout() => self.check()?,
                Err(_) => return Err(self.failure()),
            }
        };
        self.waited += began.elapsed();
        Ok(mark)
    }

    /// Puts everything that was sent in place. Call it however the run ended.
    pub fn finish(mut self) -> Result<WriterTimes> {
        self.send_rows()?;
        Ok(WriterTimes { busy: self.join()?, waited: self.waited })
    }

    fn send_rows_if_due(&mut self) -> Result<()> {
        let full = self.probes.len() + self.timings.len() >= BATCH_ROWS;
        if full || self.rows_sent.elapsed() >= BATCH_AGE { self.send_rows() } else { Ok(()) }
    }

    fn send_rows(&mut self) -> Result<()> {
        self.rows_sent = Instant::now();
        let (probes, timings) = (self.probes.take()?, self.timings.take()?);
        self.send(Message::Rows { probes, timings })
    }

    fn send(&mut self, message: Message) -> Result<()> {
        let began = Instant::now();
        let sent = self.thread.as_ref().is_some_and(|(outbox, _)| outbox.send(message).is_ok());
        self.waited += began.elapsed();
        if sent { Ok(()) } else { Err(self.failure()) }
    }

    fn check(&mut self) -> Result<()> {
        let running = self.thread.as_ref().is_some_and(|(_, thread)| !thread.is_finished());
        if running { Ok(()) } else { Err(self.failure()) }
    }

    /// Why the thread stopped before it was told to.
    fn failure(&mut self) -> Error {
        self.join().err().unwrap_or_else(|| self.lost())
    }

    fn lost(&self) -> Error {
        Error::write(self.folder.path(), io::Error::other("the writer thread stopped"))
    }

    fn join(&mut self) -> Result<Duration> {
        if let Some((outbox, thread)) = self.thread.take() {
            drop(outbox);
            self.outcome = thread.join().unwrap_or_else(|_| Err(self.lost()));
        }
        self.outcome.clone()
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // Only `finish` can report an error.
        let _ = self.send_rows();
        let _ = self.join();
    }
}
