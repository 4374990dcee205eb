//! What the parts of a scene add their stages, fields and limits to.

use sinew_engine::{Graph, Particles, Stage};

use super::cuts::Cuts;
use super::gauge::Gauge;
use super::sampled::Sampled;
use super::solid::SolidRecord;
use super::step::Limit;
use crate::error::Result;
use crate::scene::{Region, Scene, Target};

/// The part of a step that a stage belongs to. Within one, stages keep the order in which they came.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Phase {
    Search,
    Gravity,
    Prepare,
    Electrics,
    Forces,
    Hold,
    Move,
}

pub(crate) struct Assembly<'a> {
    pub(crate) scene: &'a Scene,
    pub(crate) particles: Particles,
    pub(crate) cuts: Cuts,
    pub(crate) gauges: Vec<Gauge>,
    /// What bounds the step of the mechanics.
    pub(crate) limits: Vec<Limit>,
    pub(crate) solids: Vec<SolidRecord>,
    pub(crate) warnings: Vec<String>,
    stages: Vec<(Phase, Stage)>,
}

impl<'a> Assembly<'a> {
    pub(crate) fn new(scene: &'a Scene, particles: Particles) -> Self {
        let (gauges, limits, solids, warnings, stages) = Default::default();
        Self { scene, particles, cuts: Cuts::default(), gauges, limits, solids, warnings, stages }
    }

    /// Adds a stage for one body. Stages of one name become one, with a kernel for each body.
    pub(crate) fn add(&mut self, phase: Phase, body: &Sampled, stage: Stage) {
        let stage = stage.on([body.id]);
        match self.stages.iter().position(|(_, known)| known.name() == stage.name()) {
            Some(at) => {
                let (phase, known) = self.stages.remove(at);
                self.stages.insert(at, (phase, known.and(stage)));
            }
            None => self.stages.push((phase, stage)),
        }
    }

    /// The stages so far, with those of the electrics in a group that `rule` gives its own step.
    pub(crate) fn graph(&mut self, rule: impl FnOnce(Stage) -> Stage) -> Graph {
        self.stages.retain(|(_, stage)| !stage.is_empty());
        let (electrics, mut stages): (Vec<_>, Vec<_>) =
            self.stages.drain(..).partition(|&(phase, _)| phase == Phase::Electrics);
        if !electrics.is_empty() {
            let inner = electrics.into_iter().map(|(_, stage)| stage).collect();
            stages.push((Phase::Electrics, rule(Stage::group("electrics", inner))));
        }
        stages.sort_by_key(|&(phase, _)| phase);
        stages.into_iter().map(|(_, stage)| stage).collect()
    }
}

/// Each body that a target reaches, with the share of each of its particles.
pub(crate) fn select<'b>(
    what: &str,
    target: &Target,
    bodies: impl IntoIterator<Item = &'b Sampled>,
) -> Result<Vec<(&'b Sampled, Vec<f64>)>> {
    let bodies: Vec<_> =
        bodies.into_iter().filter(|b| target.includes_body(b.id.index())).collect();
    let shares = bodies.iter().map(|&body| (body, body.shares(&target.region)));
    let selected: Vec<_> = shares.filter(|(_, shares)| shares.iter().any(|&s| s > 0.0)).collect();
    if selected.is_empty() {
        return Err(empty_region(what, &target.region, &bodies));
    }
    Ok(selected)
}

/// The error for a region that misses all these bodies, which says where they are.
pub(crate) fn empty_region(what: &str, region: &Region, bodies: &[&Sampled]) -> crate::Error {
    let extents = bodies.iter().map(|body| {
        let places = body.places().iter().map(|place| place * 1e3);
        let low = places.clone().reduce(glam::DVec3::min).unwrap_or_default();
        let high = places.fold(low, glam::DVec3::max);
        format!(
            "the particles of `{}` lie at x {:.1} to {:.1}, y {:.1} to {:.1} and z {:.1} to {:.1} mm",
            body.body.name, low.x, high.x, low.y, high.y, low.z, high.z
        )
    });
    region.place.error(
        format!("the region of {what} selects nothing"),
        format!("move or widen it: {}", extents.collect::<Vec<_>>().join("; ")),
    )
}
