//! A run in other programs' formats. Each export holds one frame in memory at a time.

mod arrow;
mod csv;
mod gltf;
mod mesh;
mod vtk;

use glam::DVec3;

pub use self::arrow::arrow;
pub use self::csv::csv;
pub use self::mesh::surface;
pub use self::vtk::vtk;
use crate::run::{Column, Error, Frame, Logged, Reader};
use crate::skin::Skin;

/// The frames and fields of a run that an export takes.
#[derive(Clone, Debug)]
pub struct Selection<'a> {
    run: &'a Reader,
    frames: Vec<usize>,
    fields: Vec<Logged>,
    /// A format may leave out what was not asked for by name, and nothing else.
    frames_chosen: bool,
    fields_chosen: bool,
}

impl<'a> Selection<'a> {
    /// Every frame and field. A run without frames is refused.
    pub fn all(run: &'a Reader) -> Result<Self, Error> {
        if run.times().is_empty() {
            return Err(Error::NoFrame { path: run.path().to_owned(), frames: 0 });
        }
        let (frames, fields) = ((0..run.times().len()).collect(), run.fields().to_vec());
        Ok(Self { run, frames, fields, frames_chosen: false, fields_chosen: false })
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
        Ok(Self { frames, frames_chosen: true, ..self })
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
        Ok(Self { fields, fields_chosen: true, ..self })
    }

    fn count(&self) -> usize {
        self.frames.len()
    }

    fn columns(&self) -> impl Iterator<Item = &Column> {
        self.fields.iter().flat_map(|field| &field.columns)
    }

    fn vertices(&self, skin: &Skin, frame: &Frame) -> Vec<DVec3> {
        skin.moved(|id| frame.positions()[id] - self.run.particles().positions[id])
    }

    fn read(&self) -> impl Iterator<Item = Result<Frame, Error>> {
        self.frames.iter().map(|&number| self.run.stored_frame(number, &self.fields))
    }
}

/// A frame's columns at the vertices.
fn on_surface(skin: &Skin, frame: &Frame) -> Vec<Vec<f32>> {
    frame.fields().iter().map(|column| skin.sample(|id| column[id])).collect()
}
