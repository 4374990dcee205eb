//! What can go wrong between a file and its particles.

use std::fmt;
use std::path::{Path, PathBuf};

use glam::DVec3;

/// Why a shape could not be read, made or filled. The message says what to try.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be opened or read.
    #[error("cannot read {}: {cause}; check the path", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// The file is damaged, ambiguous, past a limit, or holds no body.
    #[error("{}{}: {problem}", path.display(), place.map(|p| format!(", {p}")).unwrap_or_default())]
    File {
        /// The file.
        path: PathBuf,
        /// Where in the file, if the problem has one place.
        place: Option<Place>,
        /// What is wrong, and the fix.
        problem: String,
    },
    /// Neither the file nor the caller gave a unit of length.
    #[error(
        "{} does not say its unit of length. It measures {size}, which is {} m long with unit \
         \"m\", {} m with \"cm\" and {} m with \"mm\"; give the unit that fits",
        path.display(),
        rounded(size.max_element()),
        rounded(size.max_element() * 1e-2),
        rounded(size.max_element() * 1e-3),
        size = extents(*size)
    )]
    NoUnit {
        /// The file.
        path: PathBuf,
        /// The size of the bounding box, in the file's own numbers.
        size: DVec3,
    },
    /// A size, a transform or a resolution is impossible.
    #[error("{0}")]
    Invalid(String),
    /// The filling would pass one of the [`limits`](super::limits), or the memory there is.
    #[error("{0}")]
    TooLarge(String),
}

/// A place in a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A line of text, counted from 1.
    Line(usize),
    /// An offset into binary data, counted from 0.
    Byte(usize),
    /// A row of a binary table, counted from 1.
    Row(usize),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Row(row) => write!(f, "row {row}"),
            Self::Byte(byte) => write!(f, "byte {byte}"),
        }
    }
}

/// A problem with a file's content, found by code that does not know the file's name.
#[derive(Debug)]
pub(super) struct Fault {
    place: Option<Place>,
    problem: String,
}

/// The result of reading a file's content.
pub(super) type Parsed<T> = Result<T, Fault>;

impl Fault {
    pub fn new(problem: impl Into<String>) -> Self {
        Self { place: None, problem: problem.into() }
    }

    /// A fault that only a fresh export will cure.
    pub fn damaged(problem: impl fmt::Display) -> Self {
        Self::new(format!("{problem}; the file is damaged or cut short, so export it again"))
    }

    /// Places the fault, unless it has a place already.
    pub fn at(mut self, place: Place) -> Self {
        self.place.get_or_insert(place);
        self
    }

    pub fn in_file(self, path: &Path) -> Error {
        Error::File { path: path.to_owned(), place: self.place, problem: self.problem }
    }
}

impl From<String> for Fault {
    fn from(problem: String) -> Self {
        Self::new(problem)
    }
}

impl From<crate::text::Error> for Fault {
    fn from(error: crate::text::Error) -> Self {
        Self::new(error.to_string())
    }
}

/// A number to four figures, for messages.
pub(super) fn rounded(value: f64) -> String {
    let short = format!("{value:.3e}").parse().unwrap_or(value);
    let plain = short == 0.0 || (1e-5..1e9).contains(&short.abs());
    if plain { short.to_string() } else { format!("{short:e}") }
}

/// The sides of a box, for messages.
pub(super) fn extents(size: DVec3) -> String {
    size.to_array().map(rounded).join(" x ")
}

/// A count with its noun: "1 hole", "2 holes".
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Words from a file, made short and printable for a message.
pub(super) fn quoted(word: impl AsRef<[u8]>) -> String {
    let word = word.as_ref();
    let shown = String::from_utf8_lossy(&word[..word.len().min(40)]).replace(char::is_control, "?");
    format!("`{shown}{}`", if word.len() > 40 { "..." } else { "" })
}
