//! Graphs of stages, and the plans that they compile to.

mod compile;
mod draw;
mod hazard;
mod plan;
mod stage;
mod unroll;

pub use hazard::Barrier;
pub use plan::{Loop, Pass, Plan};
pub use stage::Stage;
pub(crate) use stage::Work;
pub(crate) use unroll::Unroller;

use crate::error::{Error, Result};

/// The stages of a step, in the order in which they take effect.
///
/// A stage that reads a field before the step's first write to it sees the step before. Stages are
/// found by name, within groups too.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub(crate) stages: Vec<Stage>,
}

impl Graph {
    /// A graph with no stages.
    pub fn new() -> Self {
        Self::default()
    }

    /// The graph with one more stage at its end.
    pub fn then(mut self, stage: Stage) -> Self {
        self.push(stage);
        self
    }

    /// Adds a stage at the end.
    pub fn push(&mut self, stage: Stage) {
        self.stages.push(stage);
    }

    /// The names of the stages in order, each group before its members.
    pub fn names(&self) -> Vec<&str> {
        self.stages.iter().flat_map(|s| [s.name()].into_iter().chain(s.inner.names())).collect()
    }

    /// Adds a stage just before another.
    pub fn insert_before(&mut self, name: &str, stage: Stage) -> Result<()> {
        let (stages, position) = self.find(name)?;
        stages.insert(position, stage);
        Ok(())
    }

    /// Adds a stage just after another.
    pub fn insert_after(&mut self, name: &str, stage: Stage) -> Result<()> {
        let (stages, position) = self.find(name)?;
        stages.insert(position + 1, stage);
        Ok(())
    }

    /// Puts a stage in the place of another, which is returned.
    pub fn replace(&mut self, name: &str, stage: Stage) -> Result<Stage> {
        let (stages, position) = self.find(name)?;
        Ok(std::mem::replace(&mut stages[position], stage))
    }

    /// Takes a stage out.
    pub fn remove(&mut self, name: &str) -> Result<Stage> {
        let (stages, position) = self.find(name)?;
        Ok(stages.remove(position))
    }

    /// Changes a stage in its place: `graph.edit("cell", |stage| stage.substeps(4))`.
    pub fn edit(&mut self, name: &str, change: impl FnOnce(Stage) -> Stage) -> Result<()> {
        let (stages, position) = self.find(name)?;
        let stage = stages.remove(position);
        stages.insert(position, change(stage));
        Ok(())
    }

    fn find(&mut self, name: &str) -> Result<(&mut Vec<Stage>, usize)> {
        let known = self.names().into_iter().map(String::from).collect();
        self.locate(name).ok_or_else(|| Error::UnknownStage { name: name.into(), known })
    }

    fn locate(&mut self, name: &str) -> Option<(&mut Vec<Stage>, usize)> {
        match self.stages.iter().position(|stage| stage.name == name) {
            Some(position) => Some((&mut self.stages, position)),
            None => self.stages.iter_mut().find_map(|stage| stage.inner.locate(name)),
        }
    }
}

impl FromIterator<Stage> for Graph {
    fn from_iter<I: IntoIterator<Item = Stage>>(stages: I) -> Self {
        Self { stages: stages.into_iter().collect() }
    }
}
