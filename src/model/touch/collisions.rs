//! Which bodies of a scene collide.

use std::sync::Arc;

use sinew_engine::Graph;
use sinew_stages::touch::{Collisions, Skin};

use super::{BEFORE_MOTION, ELASTIC_FORCE, has_stress, insert};
use crate::error::Result;
use crate::model::assembly::Assembly;
use crate::model::sampled::Sampled;
use crate::scene::tissue::Material;
use crate::scene::{self, Scene};

fn settings(scene: &Scene) -> scene::Collisions {
    scene.all::<scene::Collisions>().next().map(|given| (*given).clone()).unwrap_or_default()
}

/// Whether a solid may push a rigid body, which then needs to be integrated.
pub(in crate::model) fn may_collide(scene: &Scene) -> bool {
    scene.all::<scene::Body>().any(|body| matches!(body.tissue.material, Material::Solid(_)))
}

/// The indices of the bodies that collide: none, or two or more with a solid among them.
pub(super) fn choose(assembly: &mut Assembly, bodies: &[Sampled]) -> Result<Vec<usize>> {
    let given = settings(assembly.scene);
    let is_solid = |index: &usize| has_stress(assembly, &bodies[*index]);
    let can =
        |index: &usize| is_solid(index) || bodies[*index].body.tissue.material == Material::Rigid;
    if let Some(&index) = given.bodies.iter().flatten().find(|index| !can(index)) {
        return Err(given.place.error(
            format!("body `{}` cannot collide", bodies[index].body.name),
            "list only solid and rigid bodies: fluid and remeshed ones pass through others",
        ));
    }
    let is_listed = |index: &usize| given.bodies.as_ref().is_none_or(|list| list.contains(index));
    let all: Vec<usize> = (0..bodies.len()).filter(can).filter(is_listed).collect();
    let finest = all.iter().map(|&index| bodies[index].spacing).fold(f64::INFINITY, f64::min);
    let coarsest = Collisions::MOST_RATIO * finest;
    let (chosen, coarse): (Vec<_>, Vec<_>) =
        all.iter().partition(|&&index| bodies[index].spacing <= 1.001 * coarsest);
    if !all.iter().any(is_solid) {
        return Ok(Vec::new());
    }
    let collide = chosen.len() > 1 && chosen.iter().any(is_solid);
    assembly.warnings.extend(coarse.into_iter().map(|index| {
        format!(
            "body `{}` passes through the others, since it is much coarser than the finest; a \
             spacing of {:.3} mm would do",
            bodies[index].body.name,
            coarsest * 1e3
        )
    }));
    Ok(if collide { chosen } else { Vec::new() })
}

/// Adds the stages, and says whether there are any.
pub(super) fn add(
    assembly: &mut Assembly,
    bodies: &[Sampled],
    skins: &[Arc<Skin>],
    graph: &mut Graph,
) -> Result<bool> {
    let skins: Vec<&Skin> = skins.iter().map(Arc::as_ref).collect();
    let made = Collisions::new(&skins, settings(assembly.scene).friction, &mut assembly.particles);
    assembly.warnings.extend(made.overlapping.iter().map(|pair| {
        let [a, b] = pair.map(|skin| &bodies[skins[skin].body().index()].body.name);
        format!(
            "bodies `{a}` and `{b}` start inside each other, so they do not collide; move them \
             apart, or leave one out of `bodies` under [collisions]"
        )
    }));
    if made.contact.is_empty() {
        return Ok(false);
    }
    insert(graph, &[], made.search)?;
    graph.insert_before(ELASTIC_FORCE, made.contact)?;
    if !made.kick.is_empty() {
        insert(graph, BEFORE_MOTION, made.kick)?;
    }
    Ok(true)
}
