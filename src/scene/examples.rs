//! The built-in scenes.

use super::value::Named;
use crate::error::{Error, Place};

/// A built-in scene. It needs no outside file.
#[derive(Clone, Copy, Debug)]
pub struct Example {
    name: &'static str,
    text: &'static str,
}

pub(super) const EXAMPLES: &[Example] = &[
    Example { name: "triceps", text: include_str!("examples/triceps.toml") },
    Example { name: "twitch", text: include_str!("examples/twitch.toml") },
    Example { name: "liver", text: include_str!("examples/liver.toml") },
    Example { name: "palpation", text: include_str!("examples/palpation.toml") },
    Example { name: "incision", text: include_str!("examples/incision.toml") },
    Example { name: "tensile", text: include_str!("examples/tensile.toml") },
    Example { name: "liver-strain", text: include_str!("examples/liver-strain.toml") },
];

impl Example {
    /// The example called `name`. The error suggests the nearest name.
    pub fn find(name: &str) -> Result<Self, Error> {
        let names: Vec<&str> = EXAMPLES.iter().map(Self::name).collect();
        let named = Named { name: name.to_owned(), place: Place::default() };
        Ok(EXAMPLES[named.find("example", "examples", &names)?])
    }

    /// The name that [`Scene::example`](crate::Scene::example) takes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it shows, in one line: the comment that opens its file.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches(['#', ' '])
    }

    /// Its scene file.
    pub fn text(&self) -> &'static str {
        self.text
    }
}
