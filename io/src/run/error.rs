//! Why a run folder could not be used.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parquet::errors::ParquetError;

pub(super) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a run folder could not be used.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The folder holds an earlier run.
    #[error("{} already holds a run", .0.display())]
    Occupied(PathBuf),

    /// The path is a file, or a folder with other things in it.
    #[error("{} is neither a run nor an empty folder", .0.display())]
    NotARun(PathBuf),

    /// A run is writing to the folder now.
    #[error("another run is writing to {}", .0.display())]
    InUse(PathBuf),

    /// A file of an earlier run is missing, damaged, or not what was expected.
    #[error("cannot use {}: {reason}", path.display())]
    Unusable {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },

    /// There is no run to read at the path.
    #[error("{} is not a run folder: {}", .0.display(), why_no_run(.0))]
    NoRun(PathBuf),

    /// A later version of Sinew wrote the file.
    #[error("{} is in format {version}, which needs a newer Sinew", path.display())]
    Newer {
        /// The file.
        path: PathBuf,
        /// The version of its format.
        version: u64,
    },

    /// A field was asked for that the trajectory lacks.
    #[error("`{name}` was not logged; the run has positions and [{}]", logged.join(", "))]
    NotLogged {
        /// The field.
        name: String,
        /// The fields that there are.
        logged: Vec<String>,
    },

    /// A frame was asked for that the trajectory lacks.
    #[error("{} has no such frame: it has {frames}, counted from 0", path.display())]
    NoFrame {
        /// The run.
        path: PathBuf,
        /// The number of frames that there are.
        frames: usize,
    },

    /// An export would replace something.
    #[error("{} already exists", .0.display())]
    Exists(PathBuf),

    /// An export does not suit its path or its format.
    #[error("cannot export to {}: {reason}", path.display())]
    Format {
        /// Where it would have gone.
        path: PathBuf,
        /// What does not suit.
        reason: String,
        /// What to try.
        help: &'static str,
    },

    /// The path is neither an empty folder nor that of the same sweep.
    #[error("{} holds {holds}", path.display())]
    OtherSweep {
        /// The folder.
        path: PathBuf,
        /// What is there.
        holds: &'static str,
    },

    /// The columns or rows handed in do not make a table.
    #[error("{0}")]
    Columns(String),

    /// The system refused a write.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: Arc<io::Error>,
    },
}

fn why_no_run(path: &Path) -> &'static str {
    match path.metadata() {
        Ok(found) if found.is_dir() => "it has no particles.parquet",
        Ok(_) => "it is a file",
        Err(_) => "it cannot be found",
    }
}

impl Error {
    /// Whether the fault lies in what was asked for, and not in the machine.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::Write { .. })
    }

    /// What to try.
    pub fn help(&self) -> &'static str {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        match self {
            Self::Occupied(_) => {
                "choose another folder with --out, continue it with --resume, or replace it with --overwrite"
            }
            Self::NotARun(_) => "choose a new or empty folder",
            Self::InUse(_) => "wait for that run to end, or choose another folder",
            Self::Unusable { .. } => "restore the file, or run the scene again from the start",
            Self::NoRun(_) => "name a folder that `sinew run` wrote",
            Self::Newer { .. } => "update Sinew",
            Self::NotLogged { .. } => "add it to `fields` under [output], and run the scene again",
            Self::NoFrame { frames: 0, .. } => "set `every` under [output] to log a trajectory",
            Self::NoFrame { .. } => "choose among the frames that there are",
            Self::Exists(_) => "choose another path with --out, or replace it with --overwrite",
            Self::Format { help, .. } => help,
            Self::OtherSweep { .. } => "choose a new folder, or resume with the same arguments",
            Self::Columns(_) => "give each column a name of its own, and a value in every row",
            Self::Write { cause, .. } => match cause.kind() {
                StorageFull | QuotaExceeded | FileTooLarge => {
                    "free some space and --resume, or log fewer frames or fields; the files so far are whole"
                }
                _ => "choose a place that you may write to",
            },
        }
    }

    pub(super) fn write(path: &Path, cause: io::Error) -> Self {
        Self::Write { path: path.to_owned(), cause: Arc::new(cause) }
    }

    /// Unwraps the system's error, so that a full disk is still known as one.
    pub(super) fn encode(path: &Path, error: ParquetError) -> Self {
        let cause = match error {
            ParquetError::External(inner) => inner.downcast().map_or_else(io::Error::other, |e| *e),
            other => io::Error::other(other),
        };
        Self::write(path, cause)
    }

    pub(super) fn unusable(path: &Path, reason: impl ToString) -> Self {
        Self::Unusable { path: path.to_owned(), reason: reason.to_string() }
    }
}
