//! A run in other programs' formats. Each export holds one frame in memory at a time.

mod csv;

pub use csv::csv;

use crate::run::{Error, Frame, Logged, Reader};

/// The frames and fields of a run that an export takes.
#[derive(Clone, Debug)]
pub struct Selection<'a> {
    run: &'a Reader,
    frames: Vec<usize>,
    fields: Vec<Logged>,
}

impl<'a> Selection<'a> {
    /// Every frame and field. A run without frames is refused.
    pub fn all(run: &'a Reader) -> Result<Self, Error> {
        let all = Self { run, frames: Vec::new(), fields: run.fields().to_vec() };
        all.frames(0..run.times().len())
    }

    /// Only these frames, counted from 0.
    pub fn frames(self, frames: impl IntoIterator<Item = usize>) -> Result<Self, Error> {
        let mut frames: Vec<_> = frames.into_iter().collect();
        frames.sort_unstable();
        frames.dedup();
        let count = self.run.times().len();
        if frames.last().is_none_or(|&last| last >= count) {
            return Err(Error::NoFrame { path: self.run.path().to_owned(), frames: count });
        }
        Ok(Self { frames, ..self })
    }

    /// Only these fields, or components of fields. Positions always come along.
    pub fn fields(self, names: &[impl AsRef<str>]) -> Result<Self, Error> {
        let mut fields: Vec<Logged> = Vec::new();
        for name in names {
            let field = self.run.field(name.as_ref())?;
            let within = |a: &Logged, b: &Logged| a.columns.iter().all(|c| b.columns.contains(c));
            if !fields.iter().any(|known| within(&field, known)) {
                fields.retain(|known| !within(known, &field));
                fields.push(field);
            }
        }
        Ok(Self { fields, ..self })
    }

    /// The number of frames.
    pub fn count(&self) -> usize {
        self.frames.len()
    }

    fn read(&self) -> impl Iterator<Item = Result<Frame, Error>> {
        self.frames.iter().map(|&number| self.run.frame(number, &self.fields))
    }
}
