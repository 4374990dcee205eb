//! Where an export goes: a file that appears whole, and replaces nothing unless told to.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::atomic::{self, Draft};
use super::error::{Error, Result};

/// A path to write to.
#[derive(Clone, Debug)]
pub struct Destination {
    path: PathBuf,
    overwrite: bool,
}

impl Destination {
    /// Refuses a path at which something exists, unless it may `overwrite` it.
    pub fn new(path: impl Into<PathBuf>, overwrite: bool) -> Result<Self> {
        let destination = Self { path: path.into(), overwrite };
        destination.check()?;
        Ok(destination)
    }

    /// The path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Streams a file, which appears only if `fill` succeeds. An [`Error`] that `fill` passes on
    /// with `?` comes back as it was.
    pub fn write(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let folder = atomic::parent(&self.path);
        atomic::create_folder(folder)?;
        let (draft, file) = Draft::create(self.path.clone(), folder)?;
        let mut out = BufWriter::with_capacity(1 << 16, &file);
        fill(&mut out).and_then(|()| out.flush()).map_err(|cause| self.failure(cause))?;
        self.check()?;
        draft.commit(&file)
    }

    fn failure(&self, cause: io::Error) -> Error {
        cause.downcast().unwrap_or_else(|cause| Error::write(&self.path, cause))
    }

    fn check(&self) -> Result<()> {
        if !self.overwrite && self.path.symlink_metadata().is_ok() {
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
