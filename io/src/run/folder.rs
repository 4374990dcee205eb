//! Claiming a folder for one run, and writing its whole files.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::atomic::{self, DRAFT_SUFFIX, Draft};
use super::error::{Error, Result};
use super::particles::{self, BodyParticles};
use super::summary::{Status, Summary};
use super::{Destination, Reader, rest, trajectory};

pub(super) const SUMMARY: &str = "summary.json";
pub(super) const PROBES: &str = "probes.parquet";
pub(super) const TIMINGS: &str = "timings.parquet";
pub(super) const PARTICLES: &str = "particles.parquet";
pub(super) const SCENE: &str = "scene.toml";
const REPORT: &str = "report.html";
pub(super) const CHECKPOINTS: &str = "checkpoints";
/// Holds the lock, drafts and rows on their way to a table, where no reader's glob finds them.
pub(super) const SCRATCH: &str = ".sinew";
const LOCK: &str = "lock";

/// Files that describe how a run ended, and are wrong once it goes on.
const CONCLUSIONS: &[&str] = &[SUMMARY, REPORT, "trace.json"];
/// What systems leave in a folder that its owner thinks is empty.
const LITTER: &[&str] = &[".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"];

/// What to do with a folder that already holds a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Existing {
    /// Fail with [`Error::Occupied`].
    Refuse,
    /// Remove the files that a run writes, and leave any others.
    Overwrite,
    /// Leave it as it is, to resume it.
    Keep,
}

/// A run's folder, locked against other runs until the last clone is dropped or the process dies.
#[derive(Clone, Debug)]
pub struct Folder {
    path: PathBuf,
    _lock: Arc<Lock>,
}

impl Folder {
    /// Claims the folder at `path`, which is created if need be. A folder that holds other things
    /// and no run is always refused. What is left of a run that never took a step is cleared.
    pub fn open(path: impl Into<PathBuf>, existing: Existing) -> Result<Self> {
        let path = path.into();
        // Asked before the lock, so that none is left in a stranger's folder, and again under it.
        holds_run(&path)?;
        let lock = Lock::take(&path)?;
        let folder = Self { path, _lock: Arc::new(lock) };
        match existing {
            _ if folder.never_started()? => folder.clear()?,
            Existing::Refuse if holds_run(&folder.path)? => {
                return Err(Error::Occupied(folder.path));
            }
            Existing::Refuse => {}
            Existing::Overwrite => folder.clear()?,
            Existing::Keep => folder.clear_scratch(|name| name.ends_with(DRAFT_SUFFIX))?,
        }
        Ok(folder)
    }

    /// Where the folder is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether anything of a run has been written to it.
    pub fn holds_run(&self) -> Result<bool> {
        holds_run(&self.path)
    }

    /// Writes `scene.toml`.
    pub fn write_scene(&self, toml: &str) -> Result<()> {
        self.write(SCENE, toml.as_bytes())
    }

    /// Writes `particles.parquet`.
    pub fn write_particles(&self, bodies: &[BodyParticles]) -> Result<()> {
        particles::write(self.path.join(PARTICLES), &self.scratch(), bodies)
    }

    /// Writes `summary.json`. A run does so however it ends.
    pub fn write_summary(&self, summary: &Summary) -> Result<()> {
        let json = serde_json::to_string_pretty(summary)
            .map_err(|error| Error::write(&self.path.join(SUMMARY), error.into()))?;
        self.write(SUMMARY, (json + "\n").as_bytes())
    }

    /// Writes `report.html` from what the folder holds.
    pub fn write_report(&self) -> Result<()> {
        let to = Destination::new(self.path.join(REPORT), true)?.drafted_in(self.scratch());
        crate::report::write(&Reader::open(&self.path)?, &to)
    }

    /// Writes any file atomically, at a path relative to the folder. [`Existing::Overwrite`] knows
    /// `report.html`, `trace.json` and everything under `checkpoints/` as a run's own.
    pub fn write(&self, name: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
        let path = self.path.join(name);
        atomic::create_folder(atomic::parent(&path))?;
        let (draft, mut file) = Draft::create(path, &self.scratch())?;
        file.write_all(bytes).map_err(|cause| Error::write(&draft.path, cause))?;
        draft.commit(&file)
    }

    pub(super) fn scratch(&self) -> PathBuf {
        self.path.join(SCRATCH)
    }

    pub(super) fn remove_conclusions(&self) -> Result<()> {
        CONCLUSIONS.iter().try_for_each(|name| atomic::remove(&self.path.join(name)))
    }

    /// Writes `timings.parquet` whole, from rows of step, stage and seconds.
    pub fn write_timings<'a>(
        &self,
        times: impl IntoIterator<Item = (u64, &'a str, f64)>,
    ) -> Result<()> {
        let mut rows = super::rows::TimingRows::new()?;
        times.into_iter().for_each(|(step, stage, seconds)| rows.push(step, stage, seconds));
        let rows = rows.take()?;
        let mut file = super::table::TableFile::create(
            self.path.join(TIMINGS),
            &self.scratch(),
            &rows.schema(),
        )?;
        file.write(&rows)?;
        file.commit()?;
        // A profile has no other table, and this marks its folder as taken.
        self.write(Path::new(SCRATCH).join("profile"), &[])
    }

    /// Such a run has nothing to lose, and must not stand in the way of the corrected command.
    fn never_started(&self) -> Result<bool> {
        let is_input = |name: &str| {
            [SCRATCH, SCENE, PARTICLES, rest::FOLDER].contains(&name) || LITTER.contains(&name)
        };
        let failed_at_once = |ended: Summary| ended.status == Status::Failed && ended.steps == 0;
        Ok(atomic::names(&self.path)?.iter().all(|name| is_input(name))
            || Summary::read(&self.path).is_ok_and(failed_at_once))
    }

    fn clear(&self) -> Result<()> {
        // The summary and the checkpoints go first, so that a half-cleared run never looks whole.
        self.remove_conclusions()?;
        let checkpoints = self.path.join(CHECKPOINTS);
        if checkpoints.is_dir() {
            fs::remove_dir_all(&checkpoints).map_err(|cause| Error::write(&checkpoints, cause))?;
        }
        trajectory::remove_parts(self, 0)?;
        self.clear_scratch(|name| name != LOCK)?;
        rest::FILES.iter().try_for_each(|name| atomic::remove(&self.path.join(name)))?;
        // This fails, as it should, if anything is left in it.
        let _ = fs::remove_dir(self.path.join(rest::FOLDER));
        [PROBES, TIMINGS, PARTICLES, SCENE]
            .iter()
            .try_for_each(|name| atomic::remove(&self.path.join(name)))
    }

    fn clear_scratch(&self, unwanted: impl Fn(&str) -> bool) -> Result<()> {
        let scratch = self.scratch();
        let names = atomic::names(&scratch)?;
        names
            .iter()
            .filter(|name| unwanted(name))
            .try_for_each(|n| atomic::remove(&scratch.join(n)))
    }
}

/// False for a folder that is absent or empty, and an error for anything else that is not a run.
fn holds_run(path: &Path) -> Result<bool> {
    if path.exists() && !path.is_dir() {
        return Err(Error::NotARun(path.to_owned()));
    }
    let names = atomic::names(path)?;
    let has = |wanted: &str| names.iter().any(|name| name == wanted);
    if names.iter().all(|name| name == SCRATCH || LITTER.contains(&name.as_str())) {
        Ok(atomic::names(&path.join(SCRATCH))?.iter().any(|name| name != LOCK))
    } else if has(SCRATCH) || [SUMMARY, PARTICLES, SCENE].into_iter().all(has) {
        // The second is a run that was copied without its hidden folder.
        Ok(true)
    } else {
        Err(Error::NotARun(path.to_owned()))
    }
}

#[derive(Debug)]
struct Lock(File);

impl Lock {
    fn take(folder: &Path) -> Result<Self> {
        atomic::create_folder(folder)?;
        atomic::create_folder(&folder.join(SCRATCH))?;
        let path = folder.join(SCRATCH).join(LOCK);
        let file = File::options().create(true).truncate(false).write(true).open(&path);
        let file = file.map_err(|cause| Error::write(folder, cause))?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => Err(Error::InUse(folder.to_owned())),
            Err(TryLockError::Error(cause)) if cause.kind() != ErrorKind::Unsupported => {
                Err(Error::write(&path, cause))
            }
            // Some cluster file systems have no locks, and runs must still work there.
            _ => Ok(Self(file)),
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing is not enough while a child process that is being spawned shares the descriptor.
        let _ = self.0.unlock();
    }
}
