//! What a run is of, and whether a model may continue it.

use std::path::Path;

use serde::{Deserialize, Serialize};
use sinew_io::run::fingerprint;

use crate::error::{Place, Result};
use crate::model::{BodyRecord, Model};
use crate::scene::{End, Scene};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Identity {
    pub(super) scene: String,
    pub(super) end: End,
    /// Each body's name, and the fingerprint of what was read from its shape.
    bodies: Vec<(String, u64)>,
    /// A program may have changed the graph that the scene gave.
    stages: Vec<String>,
}

impl Identity {
    pub(super) fn new(model: &Model) -> Result<Self> {
        let body = |body: &BodyRecord| {
            let vectors = body.places.iter().chain(body.fibres.iter().flatten());
            let numbers = vectors.flat_map(|v| v.to_array()).chain(body.volumes.iter().copied());
            (body.name.clone(), fingerprint(numbers.chain(body.shape_volume)))
        };
        Ok(Self {
            scene: model.scene.clone(),
            end: model.run.end,
            bodies: model.bodies.iter().map(body).collect(),
            stages: model.plan()?.stages().to_vec(),
        })
    }

    /// Fails unless this is the `earlier` run in `folder`, or a longer one.
    pub(super) fn check_continues(&self, earlier: &Self, folder: &Path) -> Result<()> {
        let Some(change) = self.change(earlier)? else { return Ok(()) };
        Err(Place::default().error(
            format!("cannot resume the run in {}: {change}", folder.display()),
            "resume with the scene and the --set options that it started with, or with the \
             scene.toml in its folder; only the duration may grow. Or start a new run elsewhere",
        ))
    }

    fn change(&self, earlier: &Self) -> Result<Option<String>> {
        let reshaped = self.bodies.iter().find(|body| !earlier.bodies.contains(body));
        Ok(if !is_as_long(self.end, earlier.end) {
            Some("the scene has changed: it ends sooner, or by another rule".into())
        } else if !Scene::parse(&self.scene)?.is_same_physics(Scene::parse(&earlier.scene)?) {
            Some(format!("the scene has changed{}", first_difference(&earlier.scene, &self.scene)))
        } else if let Some((name, _)) = reshaped {
            Some(format!("the scene has changed: the shape of body `{name}` is not the same"))
        } else {
            (self.stages != earlier.stages).then(|| "the stages of a step have changed".into())
        })
    }
}

fn is_as_long(now: End, before: End) -> bool {
    match (now, before) {
        (End::Duration(now), End::Duration(before)) => now >= before,
        (End::Steps(now), End::Steps(before)) => now >= before,
        (End::Equilibrium { tolerance, .. }, End::Equilibrium { tolerance: before, .. }) => {
            tolerance == before
        }
        _ => false,
    }
}

/// The first line that one scene has and the other lacks, apart from those that may change.
fn first_difference(before: &str, now: &str) -> String {
    fn lines(text: &str) -> Vec<&str> {
        const FREE: [&str; 4] = ["duration =", "steps =", "max_steps =", "checkpoint_every ="];
        let mut is_settings = false;
        let binds = |line: &&str| {
            if line.starts_with('[') {
                is_settings = ["[run]", "[output]"].contains(line);
            }
            !(is_settings && FREE.iter().any(|key| line.starts_with(key)))
        };
        text.lines().filter(binds).collect()
    }
    let (before, now) = (lines(before), lines(now));
    let short = |line: &str| line.chars().take(200).collect::<String>();
    match before.iter().zip(&now).find(|(before, now)| before != now) {
        Some((before, now)) => {
            format!(": it had `{}`, and now has `{}`", short(before), short(now))
        }
        None => ": it has more or fewer tables".into(),
    }
}
