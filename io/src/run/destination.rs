//! Where an export goes: a file or folder that appears whole, and replaces nothing unless told to.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::atomic::{self, DRAFT_PREFIX, DRAFT_SUFFIX, Draft};
use super::error::{Error, Result};

/// A path to write to.
#[derive(Clone, Debug)]
pub struct Destination {
    path: PathBuf,
    overwrite: bool,
    /// Where a file is until it is whole.
    scratch: PathBuf,
}

impl Destination {
    /// Refuses a path at which there is anything but an empty folder, unless it may `overwrite` it.
    pub fn new(path: impl Into<PathBuf>, overwrite: bool) -> Result<Self> {
        let path = path.into();
        let destination = Self { scratch: atomic::parent(&path).to_owned(), path, overwrite };
        destination.check()?;
        Ok(destination)
    }

    pub(super) fn drafted_in(self, scratch: PathBuf) -> Self {
        Self { scratch, ..self }
    }

    /// The path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Streams a file, which appears only if `fill` succeeds. An [`Error`] that `fill` passes on
    /// with `?` comes back as it was.
    pub fn write(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let (draft, file) = self.draft()?;
        let mut out = BufWriter::with_capacity(1 << 16, &file);
        fill(&mut out).and_then(|()| out.flush()).map_err(|cause| self.failure(cause))?;
        self.check()?;
        draft.commit(&file)
    }

    /// Fails if a file could not be written here, before the work that it is to hold.
    pub fn try_out(&self) -> Result<()> {
        self.draft().map(drop)
    }

    fn draft(&self) -> Result<(Draft, fs::File)> {
        if self.path.is_dir() {
            return Err(self.mistaken("it is a folder", "name a file"));
        }
        atomic::create_folder(&self.scratch)?;
        Draft::create(self.path.clone(), &self.scratch)
    }

    /// Has `fill` write files to a hidden folder, and moves them in only if it succeeds. They
    /// replace the files that `is_ours` knows from an earlier export, and no others.
    pub(crate) fn write_folder(
        &self,
        is_ours: impl Fn(&str) -> bool,
        fill: impl FnOnce(&Path) -> io::Result<()>,
    ) -> Result<()> {
        let existed = self.path.exists();
        if existed && !self.path.is_dir() {
            return Err(self.mistaken("it is a file", "name a folder"));
        }
        let draft = self.path.join(format!("{DRAFT_PREFIX}{}{DRAFT_SUFFIX}", std::process::id()));
        atomic::create_folder(&draft)?;
        let outcome = fill(&draft).and_then(|()| {
            self.check()?;
            for name in atomic::names(&self.path)?.iter().filter(|name| is_ours(name)) {
                fs::remove_file(self.path.join(name))?;
            }
            // An index sorts before the files that it lists, and should arrive after them.
            let mut names = atomic::names(&draft)?;
            names.sort();
            names.iter().rev().try_for_each(|n| fs::rename(draft.join(n), self.path.join(n)))
        });
        // The export's own error matters more than one in tidying up.
        let _ = fs::remove_dir_all(&draft);
        if outcome.is_err() && !existed {
            let _ = fs::remove_dir(&self.path);
        }
        outcome.map_err(|cause| self.failure(cause))
    }

    fn mistaken(&self, reason: &str, help: &'static str) -> Error {
        Error::Format { path: self.path.clone(), reason: reason.into(), help }
    }

    fn failure(&self, cause: io::Error) -> Error {
        cause.downcast().unwrap_or_else(|cause| Error::write(&self.path, cause))
    }

    fn check(&self) -> Result<()> {
        let taken = if self.path.is_dir() {
            atomic::names(&self.path)?.iter().any(|name| !name.starts_with(DRAFT_PREFIX))
        } else {
            self.path.symlink_metadata().is_ok()
        };
        if taken && !self.overwrite {
            return Err(Error::Exists(self.path.clone()));
        }
        Ok(())
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::other(error)
    }
}
