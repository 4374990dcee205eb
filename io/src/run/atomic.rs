//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use super::error::{Error, Result};

pub(super) const DRAFT_PREFIX: &str = ".sinew-";
pub(super) const DRAFT_SUFFIX: &str = ".tmp";

/// A file under a temporary name, which is removed unless it is committed.
pub(super) struct Draft {
    pub(super) path: PathBuf,
    temporary: PathBuf,
}

impl Draft {
    /// Starts the file `path` in the folder `scratch`, which must be on the same file system.
    pub(super) fn create(path: PathBuf, scratch: &Path) -> Result<(Self, File)> {
        static DRAFTS: AtomicU64 = AtomicU64::new(0);
        // A rename would replace a device such as /dev/null, not write to it.
        if fs::metadata(&path).is_ok_and(|found| !found.is_file()) {
            return Err(Error::write(&path, io::Error::other("it is not an ordinary file")));
        }
        let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
        let name = format!("{DRAFT_PREFIX}{}-{number}{DRAFT_SUFFIX}", std::process::id());
        let temporary = scratch.join(name);
        let file =
            File::options().read(true).write(true).create(true).truncate(true).open(&temporary);
        let file = file.map_err(|cause| Error::write(&path, cause))?;
        Ok((Self { path, temporary }, file))
    }

    /// Puts the file in place, where it survives a power cut.
    pub(super) fn commit(self, file: &File) -> Result<()> {
        (file.sync_all().and_then(|()| fs::rename(&self.temporary, &self.path)))
            .map_err(|cause| Error::write(&self.path, cause))?;
        sync_folder(parent(&self.path));
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // After a commit there is nothing to remove, and after a failure its error matters more.
        let _ = fs::remove_file(&self.temporary);
    }
}

pub(super) fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub(super) fn create_folder(path: &Path) -> Result<()> {
    if !path.is_dir() {
        fs::create_dir_all(path).map_err(|cause| Error::write(path, cause))?;
        sync_folder(parent(path));
    }
    Ok(())
}

/// Removes a file, if it is there.
pub(super) fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(Error::write(path, cause)),
        _ => Ok(()),
    }
}

/// The names in a folder, of which there are none if it is absent.
pub(super) fn names(folder: &Path) -> Result<Vec<String>> {
    let listing = match fs::read_dir(folder) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        listing => listing,
    };
    let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
    (listing.and_then(|entries| entries.map(|entry| entry.map(name)).collect()))
        .map_err(|cause| Error::write(folder, cause))
}

/// The files called `prefix`, a number and `suffix` in a folder, in order of their numbers.
pub(super) fn numbered(folder: &Path, prefix: &str, suffix: &str) -> Result<Vec<(u64, PathBuf)>> {
    let number = |name: &str| name.strip_prefix(prefix)?.strip_suffix(suffix)?.parse().ok();
    let mut files: Vec<_> =
        names(folder)?.iter().filter_map(|name| Some((number(name)?, folder.join(name)))).collect();
    files.sort();
    Ok(files)
}

/// Windows and some network file systems cannot sync a folder, so a failure is not an error.
fn sync_folder(path: &Path) {
    let _ = File::open(path).and_then(|folder| folder.sync_all());
}
