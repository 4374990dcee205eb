//! Scenes: what to simulate, read from TOML with units.
//!
//! Text becomes a `tree` whose values know their places, `overrides` edit the tree, and the `table`
//! reader turns it into components in SI units. The reader is the only place that validates.

mod anchor;
mod body;
mod contact;
mod curve;
pub(crate) mod cut;
mod electrics;
mod examples;
mod file;
mod load;
mod lone;
mod method;
mod overrides;
mod probe;
mod quantity;
mod read;
mod region;
mod settings;
mod shape;
pub(crate) mod solid;
mod spelling;
mod stimulus;
mod table;
mod target;
pub(crate) mod tissue;
mod tool;
mod tree;
mod unit;
mod value;

use std::fmt;
use std::path::Path;

pub use self::examples::Example;
pub use self::quantity::{parse_force, parse_length, parse_position, parse_time};
use self::tree::Node;
#[allow(unused_imports)]
pub(crate) use self::{
    anchor::Anchor,
    body::{Body, Fibres, Resolution},
    contact::{Collisions, LocalArea},
    curve::Curve,
    electrics::{Cell, Electrics},
    load::{Load, LoadKind},
    probe::Probe,
    region::{Axis, Region},
    settings::{End, Every, OutputSettings, ReduceSettings, RunSettings},
    shape::Shape,
    stimulus::Stimulus,
    target::Target,
    tool::{Course, Tool},
    value::Named,
};
use crate::error::{Error, Place};

const NO_OVERRIDES: &[&str] = &[];

/// Bodies, what acts on them and what to measure, checked and in SI units.
///
/// Two scenes are equal if they mean the same, however they were written.
///
/// ```
/// let scene = sinew::Scene::example_with("triceps", &["body.muscle.particles=5000"])?;
/// assert!(scene.to_toml().contains("particles = 5000"));
/// # Ok::<(), sinew::Error>(())
/// ```
pub struct Scene {
    pub(crate) run: RunSettings,
    pub(crate) output: OutputSettings,
    pub(crate) reduce: Option<ReduceSettings>,
    /// The file as a whole.
    pub(crate) place: Place,
    world: hecs::World,
    /// The entities as the file lists them: a world has no order of its own.
    order: Vec<hecs::Entity>,
    /// The scene as written, with its defaults filled in.
    filled: Node,
}

impl Scene {
    /// Reads a scene file. The files that it names are opened later, when particles are made.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load_with(path, NO_OVERRIDES)
    }

    /// Reads a scene file with `overrides` such as `"run.duration=50 ms"`, applied in order.
    pub fn load_with(path: impl AsRef<Path>, overrides: &[impl AsRef<str>]) -> Result<Self, Error> {
        Self::parse_with(&file::read_text(path.as_ref())?, path, overrides)
    }

    /// Reads a scene from text. Paths in it are relative to the working folder.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::parse_with(text, "scene", NO_OVERRIDES)
    }

    /// Reads text as if it were the file at `path`, with `overrides` as for [`Scene::load_with`].
    pub fn parse_with(
        text: &str,
        path: impl AsRef<Path>,
        overrides: &[impl AsRef<str>],
    ) -> Result<Self, Error> {
        let path = path.as_ref();
        let mut tree = Node::parse(&path.display().to_string(), text)?;
        for setting in overrides {
            overrides::apply(&mut tree, setting.as_ref())?;
        }
        Self::from_tree(&tree, path.parent().unwrap_or(Path::new("")))
    }

    /// The built-in scenes.
    pub fn examples() -> &'static [Example] {
        examples::EXAMPLES
    }

    /// The built-in scene called `name`.
    pub fn example(name: &str) -> Result<Self, Error> {
        Self::example_with(name, NO_OVERRIDES)
    }

    /// A built-in scene, with `overrides` as for [`Scene::load_with`].
    pub fn example_with(name: &str, overrides: &[impl AsRef<str>]) -> Result<Self, Error> {
        let example = Example::find(name)?;
        Self::parse_with(example.text(), example.name(), overrides)
    }

    /// The scene as a file, with every default filled in and every path absolute. It loads to an
    /// equal scene from any folder.
    pub fn to_toml(&self) -> String {
        self.filled.to_document()
    }

    /// Every [`Body`], [`Anchor`], [`Load`], [`Stimulus`] or [`Probe`], in the order of the file.
    pub(crate) fn all<T: hecs::Component>(&self) -> impl Iterator<Item = hecs::Ref<'_, T>> {
        self.order.iter().filter_map(|&entity| self.world.get::<&T>(entity).ok())
    }

    /// Whether the scenes are equal, apart from when they end, how often they are saved and where
    /// their files lie.
    pub(crate) fn is_same_physics(&self, mut other: Self) -> bool {
        other.run.end = self.run.end;
        other.output.checkpoint_every = self.output.checkpoint_every;
        let bodies = other.order.iter().filter_map(|&id| other.world.get::<&mut Body>(id).ok());
        for (mut theirs, ours) in bodies.zip(self.all::<Body>()) {
            if let Shape::Mesh { path, .. } | Shape::Points { path, .. } = &mut theirs.shape
                && let Shape::Mesh { path: own, .. } | Shape::Points { path: own, .. } = &ours.shape
            {
                path.clone_from(own);
            }
        }
        *self == other
    }

    fn spawn<T: hecs::Component>(&mut self, components: Vec<T>) {
        self.order.extend(components.into_iter().map(|component| self.world.spawn((component,))));
    }

    fn has_same<T: hecs::Component + PartialEq>(&self, other: &Self) -> bool {
        self.all::<T>().count() == other.all::<T>().count()
            && self.all::<T>().zip(other.all::<T>()).all(|(ours, theirs)| *ours == *theirs)
    }
}

impl PartialEq for Scene {
    fn eq(&self, other: &Self) -> bool {
        (&self.run, &self.output, &self.reduce) == (&other.run, &other.output, &other.reduce)
            && self.has_same::<Body>(other)
            && self.has_same::<Anchor>(other)
            && self.has_same::<cut::Cut>(other)
            && self.has_same::<Load>(other)
            && self.has_same::<Stimulus>(other)
            && self.has_same::<Probe>(other)
            && self.has_same::<Tool>(other)
            && self.has_same::<Collisions>(other)
            && self.has_same::<LocalArea>(other)
    }
}

impl fmt::Debug for Scene {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Scene from {}:\n{}", self.place, self.to_toml())
    }
}

/// Reads `text` as one table, which must be valid.
#[cfg(test)]
fn read_snippet<T>(text: &str, read: impl FnOnce(&mut table::Table) -> Result<T, Error>) -> T {
    let tree = Node::parse("snippet", text).unwrap();
    table::Table::read_root(&tree, Path::new(""), read).unwrap().0
}
