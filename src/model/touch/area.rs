//! The local interaction area of a scene's solids.

use std::f64::consts::PI;
use std::sync::Arc;

use glam::DVec3;
use sinew_engine::{Graph, Stage};
use sinew_stages::touch::{AWAKE, LocalArea, Skin, Tool};

use super::{BEFORE_MOTION, insert, is_aimed_at};
use crate::error::Result;
use crate::model::assembly::Assembly;
use crate::model::sampled::Sampled;
use crate::scene::solid::Drive;
use crate::scene::tissue::Material;
use crate::scene::{self, Anchor, End, Load, Scene};

/// The radius without a load, and the least that there may be, in spacings.
const RADIUS: f64 = 2.0;
const LEAST_RADIUS: f64 = 1.0;
/// The area grows to where a point load would move a half-space by this share of the side of a
/// cube of the body's volume.
const NEGLIGIBLE: f64 = 1.0 / 80.0;

/// Limits a stage of a solid to its local area, if it has one.
pub(in crate::model) fn confine(scene: &Scene, body: &Sampled, stage: Stage) -> Stage {
    if is_local(scene, body) { stage.only_where(AWAKE) } else { stage }
}

fn is_local(scene: &Scene, body: &Sampled) -> bool {
    scene.all::<scene::LocalArea>().next().is_some() && body.is_solid() && is_aimed_at(scene, body)
}

/// Adds the stages of the area to a graph that has those of the tools.
pub(super) fn add(
    assembly: &mut Assembly,
    bodies: &[Sampled],
    (skins, tools): (&[Arc<Skin>], &[Tool]),
    graph: &mut Graph,
) -> Result<()> {
    let scene = assembly.scene;
    let Some(given) = scene.all::<scene::LocalArea>().next() else { return Ok(()) };
    if let End::Equilibrium { .. } = scene.run.end {
        return Err(given.place.error(
            "a local area follows a tool through time, and a run to equilibrium has none",
            "give the run a `duration`, or remove [local_area]",
        ));
    }
    let mut all: Option<[Stage; 3]> = None;
    for skin in skins.iter().filter(|skin| is_local(scene, &bodies[skin.body().index()])) {
        let body = &bodies[skin.body().index()];
        let radius = given.radius.unwrap_or(RADIUS * body.spacing);
        if radius < LEAST_RADIUS * body.spacing {
            return Err(given.place.error(
                format!("the local area is smaller than a particle of `{}`", body.body.name),
                format!("give it a `radius` of {:.3} mm or more", 1.001e3 * body.spacing),
            ));
        }
        let solids = assembly.solids.iter().filter(|solid| solid.id == body.id);
        let shear = solids.flat_map(|solid| &solid.shear).copied().fold(f64::INFINITY, f64::min);
        let side = body.volumes.iter().sum::<f64>().cbrt();
        let growth = given.growth.unwrap_or(1.0 / (4.0 * PI * shear * NEGLIGIBLE * side));
        let area = LocalArea::new(radius, growth, given.layers);
        let own = area.stages(skin, tools, &mut assembly.particles);
        all = Some(match all {
            Some([a, b, c]) => [a.and(own.update), b.and(own.transmission), c.and(own.far)],
            None => [own.update, own.transmission, own.far],
        });
        assembly.warnings.extend(other_cause(scene, body).map(|cause| {
            format!(
                "body `{}` has a local area, so {cause} moves only the tissue near a tool",
                body.body.name
            )
        }));
    }
    let Some([update, transmission, far]) = all else {
        return Err(given.place.error(
            "a local area lies around a tool, and no tool touches a solid",
            "add a [[tool]], or remove [local_area]",
        ));
    };
    graph.insert_after("tools", update)?;
    insert(graph, &["collisions", "contact"], transmission)?;
    insert(graph, BEFORE_MOTION, far)
}

/// What would move the body besides its tools.
fn other_cause(scene: &Scene, body: &Sampled) -> Option<&'static str> {
    let index = body.id.index();
    let moves = |anchor: &Anchor| !anchor.path.is_constant() || anchor.path.last() != DVec3::ZERO;
    let is_active = matches!(&body.body.tissue.material,
        Material::Solid(solid) if !matches!(solid.drive, Drive::Passive));
    let causes = [
        (scene.run.gravity != DVec3::ZERO, "gravity"),
        (scene.all::<Load>().any(|load| load.target.includes_body(index)), "a load"),
        (scene.all::<Anchor>().any(|a| a.target.includes_body(index) && moves(&a)), "an anchor"),
        (is_active, "its contraction"),
        (body.body.velocity != DVec3::ZERO, "its velocity"),
    ];
    causes.into_iter().find(|(holds, _)| *holds).map(|(_, cause)| cause)
}
