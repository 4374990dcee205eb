//! What can go wrong, and where in the input it went wrong.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use miette::{Diagnostic, LabeledSpan, NamedSource, SourceCode};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// The most bytes of a message, or of the lines that it shows. Input that is longer floods a terminal.
const LONGEST_TEXT: usize = 3000;

/// Anything that stops Sinew.
///
/// `Display` gives the place and the fault on one line. As a [`Diagnostic`], an error also has the
/// lines of the scene file and the fix.
#[derive(Debug, thiserror::Error, Diagnostic)]
#[non_exhaustive]
pub enum Error {
    /// A scene, an override or a file that they name is wrong.
    #[error(transparent)]
    #[diagnostic(transparent)]
    Input(Box<InputError>),

    /// The input was accepted, but the simulation broke down.
    #[error("{message}")]
    #[non_exhaustive]
    Simulation {
        /// What failed, when and where.
        message: String,
        /// What to try.
        #[help]
        help: String,
    },

    /// The run was asked to stop, and has saved itself.
    #[error("interrupted at step {steps}")]
    #[diagnostic(help("run the same command with --resume to go on from there"))]
    #[non_exhaustive]
    Interrupted {
        /// The steps taken.
        steps: u64,
    },

    /// A graph that cannot run, a device that is missing or has failed, or a simulation that has.
    #[error(transparent)]
    Engine(#[from] sinew_engine::Error),
    /// The system would not take the output: a full disk, say.
    #[error(transparent)]
    #[diagnostic(help("{}", _0.help()))]
    Output(sinew_io::run::Error),
}

impl From<sinew_io::run::Error> for Error {
    fn from(error: sinew_io::run::Error) -> Self {
        if error.is_bad_input() {
            Place::default().error(error.to_string(), error.help())
        } else {
            Self::Output(error)
        }
    }
}

impl From<sinew_io::geometry::Error> for Error {
    fn from(error: sinew_io::geometry::Error) -> Self {
        Place::default().error(error.to_string(), "")
    }
}

impl Error {
    /// Bad input that has no place in a scene: what is wrong, and what to try.
    pub fn input(message: impl Into<String>, help: impl Into<String>) -> Self {
        Place::default().error(message, help)
    }

    /// A simulation that broke down: what failed, and what to try.
    pub fn simulation(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self::Simulation { message: message.into(), help: help.into() }
    }

    /// The status for a process to exit with: 2 for bad input, 3 for a failed simulation and 1 for
    /// anything else.
    pub fn exit_code(&self) -> u8 {
        use sinew_engine::Error as Engine;
        match self {
            Self::Input(_) => 2,
            Self::Simulation { .. } | Self::Engine(Engine::Failed { .. }) => 3,
            Self::Engine(Engine::NoDevice(_) | Engine::Device(_) | Engine::Other(_)) => 1,
            Self::Engine(_) => 2,
            Self::Output(_) | Self::Interrupted { .. } => 1,
        }
    }
}

/// A fault in the input, with its place and its fix.
#[derive(Debug, thiserror::Error)]
pub struct InputError {
    place: Place,
    message: String,
    help: String,
}

impl InputError {
    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What to try.
    pub fn fix(&self) -> &str {
        &self.help
    }

    /// The line of the scene file, counted from 1, if the fault is in one.
    pub fn line(&self) -> Option<usize> {
        self.place.line()
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.place.0 {
            Origin::Code => f.write_str(&self.message),
            _ => write!(f, "{}: {}", self.place, self.message),
        }
    }
}

impl Diagnostic for InputError {
    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        (!self.help.is_empty()).then(|| Box::new(&self.help) as _)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        let Origin::File { source, .. } = &self.place.0 else { return None };
        Some(&**source)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let Origin::File { source, span } = &self.place.0 else { return None };
        let span = span.clone()?;
        // The line is printed with the one before it and the one after.
        let (before, after) = source.inner().split_at(span.start);
        let lines = before.rsplit('\n').take(2).chain(after.split('\n').take(2));
        let fits = lines.map(str::len).sum::<usize>() <= LONGEST_TEXT;
        fits.then(|| Box::new(std::iter::once(LabeledSpan::underline(span))) as _)
    }
}

/// Where a value came from. Cheap to clone; the default is a value made in code.
#[derive(Clone, Default)]
pub(crate) struct Place(Origin);

#[derive(Clone, Default)]
enum Origin {
    #[default]
    Code,
    File {
        source: Arc<NamedSource<String>>,
        span: Option<Range<usize>>,
    },
    Override(Arc<str>),
}

impl Place {
    /// The whole of a file.
    pub(crate) fn file(name: &str, text: String) -> Self {
        Self(Origin::File { source: Arc::new(NamedSource::new(name, text)), span: None })
    }

    /// The override `--set KEY=...`.
    pub(crate) fn setting(key: &str) -> Self {
        Self(Origin::Override(format!("--set {key}").into()))
    }

    /// The option `--NAME` of a command.
    pub(crate) fn option(name: &str) -> Self {
        Self(Origin::Override(format!("--{name}").into()))
    }

    /// These bytes of the same file. Only their first line is kept, so that an error about a long
    /// table does not print all of it.
    pub(crate) fn at(&self, span: Option<Range<usize>>) -> Self {
        let (Origin::File { source, .. }, Some(span)) = (&self.0, span) else {
            return self.clone();
        };
        let text = source.inner();
        let start = text.floor_char_boundary(span.start);
        let end = text.ceil_char_boundary(span.end.max(start));
        let end = text[start..end].find(['\r', '\n']).map_or(end, |length| start + length);
        Self(Origin::File { source: source.clone(), span: Some(start..end) })
    }

    pub(crate) fn is_override(&self) -> bool {
        matches!(self.0, Origin::Override(_))
    }

    /// Bad input here: what is wrong, and what to try.
    pub(crate) fn error(&self, message: impl Into<String>, help: impl Into<String>) -> Error {
        let [message, help] = [message.into(), help.into()].map(|mut text: String| {
            if text.len() > LONGEST_TEXT {
                text.replace_range(text.floor_char_boundary(LONGEST_TEXT).., "...");
            }
            text
        });
        Error::Input(Box::new(InputError { place: self.clone(), message, help }))
    }

    fn line(&self) -> Option<usize> {
        let Origin::File { source, span: Some(span) } = &self.0 else { return None };
        Some(1 + source.inner()[..span.start].matches('\n').count())
    }
}

/// Where a value was written is no part of its meaning, so all places are equal.
impl PartialEq for Place {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.0, self.line()) {
            (Origin::Code, _) => f.write_str("the program"),
            (Origin::File { source, .. }, Some(line)) => write!(f, "{}:{line}", source.name()),
            (Origin::File { source, .. }, None) => f.write_str(source.name()),
            (Origin::Override(option), _) => f.write_str(option),
        }
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use sinew_io::run;

    use super::*;

    #[test]
    fn a_taken_folder_is_bad_input_and_a_full_disk_is_not() {
        let cause = Arc::new(std::io::ErrorKind::StorageFull.into());
        for (error, code, fix) in [
            (run::Error::Occupied("out".into()), 2, "another folder"),
            (run::Error::Write { path: "out".into(), cause }, 1, "free some space"),
        ] {
            let error = Error::from(error);
            assert_eq!(error.exit_code(), code);
            assert!(error.help().unwrap().to_string().contains(fix));
        }
    }
}
