//! Which bodies of a scene may be cut, and what is kept of them for that.

use glam::DVec3;
use sinew_engine::Field;
use sinew_stages::cut::{Cuttable, Enrichment};
use sinew_stages::{electrics, solid};

use super::sampled::Sampled;
use crate::cut::{Scripted, check_reach};
use crate::error::Result;
use crate::scene::cut::{Cut, CutKind};
use crate::scene::tissue::Material;
use crate::scene::{End, Scene};

/// A scene without cuts keeps nothing here.
#[derive(Default)]
pub(crate) struct Cuts {
    /// For each body.
    parts: Vec<Option<Parts>>,
    /// The cuts that reach a body.
    script: Vec<Scripted>,
}

/// What follows the cuts of one body.
pub(super) struct Parts {
    uncut: Enrichment,
    solid: Option<solid::Refit>,
    /// The weights of each probe with the first moments that they hold, until there is a solid.
    pub(super) probes: Vec<(Field, Vec<(usize, DVec3)>)>,
    pub(super) electrics: Option<electrics::Refit>,
}

impl Cuts {
    /// Chooses the bodies that the scene's cuts come near, or `all` that can be cut.
    pub(super) fn new(
        scene: &Scene,
        bodies: &[Sampled],
        all: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let parts = bodies.iter().map(|body| (all && can_be_cut(body)).then(|| Parts::new(body)));
        let mut cuts = Self { parts: parts.collect(), script: Vec::new() };
        let mut is_reached = vec![all; bodies.len()];
        for cut in scene.all::<Cut>() {
            let reached = cuts.reached(&cut, bodies, warnings)?;
            let mut kind = cut.kind.clone();
            match (&mut kind, scene.run.end) {
                (CutKind::Polygon { start, .. }, End::Equilibrium { .. }) => *start = 0.0,
                (CutKind::Blade(_), End::Equilibrium { .. }) => {
                    return Err(cut.place.error(
                        "a blade moves in time, and a run to equilibrium has none",
                        "give the cut `corners`, or give the run a `duration`",
                    ));
                }
                _ => {}
            }
            reached.iter().for_each(|&body| is_reached[body] = true);
            cuts.script.extend((!reached.is_empty()).then(|| Scripted::new(kind, reached)));
        }
        for (parts, is_reached) in cuts.parts.iter_mut().zip(is_reached) {
            parts.take_if(|_| !is_reached);
        }
        Ok(cuts)
    }

    /// The bodies that a cut may change.
    fn reached(
        &mut self,
        cut: &Cut,
        bodies: &[Sampled],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<usize>> {
        let named =
            bodies.iter().filter(|body| cut.body.is_none_or(|index| index == body.id.index()));
        let targets: Vec<_> = named.filter(|body| can_be_cut(body)).collect();
        if targets.is_empty() {
            return Err(cut.place.error(
            format!("cut `{}` has no body that it could cut", cut.name),
            "a cut parts solids and blocks potential: give the body a solid material or electrics",
        ));
        }
        let (mut reached, mut severs) = (Vec::new(), false);
        for body in targets {
            let parts = self.parts[body.id.index()].get_or_insert_with(|| Parts::new(body));
            match &cut.kind {
                CutKind::Polygon { triangles, .. } => {
                    let Some(would) = parts.uncut.would_sever(triangles) else { continue };
                    severs |= would;
                }
                CutKind::Blade(poses) => {
                    let from = poses.iter().take(1).chain(poses);
                    (from.zip(poses).try_for_each(|(a, b)| check_reach(a.1, b.1, body.spacing)))
                        .map_err(|problem| {
                            cut.place.error(problem, "check the units of its poses")
                        })?;
                    severs = true;
                }
            }
            if matches!(body.body.tissue.material, Material::ViscoelasticFluid(_)) {
                warnings.push(format!(
                "cut `{}` blocks potential in body `{}` but does not part it, since it is a fluid",
                cut.name, body.body.name
            ));
            }
            reached.push(body.id.index());
        }
        if !severs {
            warnings.push(format!(
            "cut `{}` passes between no two neighbouring particles; check its corners and their unit",
            cut.name
        ));
        }
        Ok(reached)
    }

    /// Where a body's stages leave what cuts need, if it may be cut.
    pub(super) fn of(&mut self, body: &Sampled) -> Option<&mut Parts> {
        self.parts.get_mut(body.id.index())?.as_mut()
    }

    /// Each body if it may be cut, and the script.
    pub(super) fn finish(self, bodies: &[Sampled]) -> (Vec<Option<Cuttable>>, Vec<Scripted>) {
        let tissue = |(parts, body): (Option<Parts>, &Sampled)| {
            parts.map(|parts| Cuttable::new(body.id, parts.uncut, parts.solid, parts.electrics))
        };
        (self.parts.into_iter().zip(bodies).map(tissue).collect(), self.script)
    }
}

impl Parts {
    fn new(body: &Sampled) -> Self {
        Self {
            uncut: Enrichment::new(body.stencil()),
            solid: None,
            probes: Vec::new(),
            electrics: None,
        }
    }

    pub(super) fn set_solid(&mut self, refit: Option<solid::Refit>) {
        self.solid = refit;
        if let Some(solid) = &mut self.solid {
            self.probes.drain(..).for_each(|(weight, moments)| solid.follow(weight, moments));
        }
    }
}

fn can_be_cut(body: &Sampled) -> bool {
    body.is_solid() || body.body.tissue.electrics.is_some()
}
