//! Adds contact to a finished graph: its springs depend on the time step and the final masses.

mod area;
mod collisions;
mod tools;

use std::sync::Arc;

use sinew_engine::{Graph, Stage};
use sinew_stages::solid::ELASTIC_VOLUME;
use sinew_stages::touch::{self, Patch, Skin, Tool};

pub(super) use self::area::confine;
pub(super) use self::collisions::may_collide;
pub(super) use self::tools::travel;
use super::assembly::Assembly;
use super::sampled::Sampled;
use super::solid;
use crate::error::{Place, Result};
use crate::scene::tissue::Material;
use crate::scene::{self, Region, Scene};

/// The stage of a solid that turns stress into force, which contact adds to on both sides.
const ELASTIC_FORCE: &str = "elastic-force";
/// The stages before which velocities can still be changed.
const BEFORE_MOTION: &[&str] = &["anchors", "integrate"];

pub(super) fn add(
    assembly: &mut Assembly,
    bodies: &[Sampled],
    graph: &mut Graph,
    time_step: f64,
) -> Result<Vec<Tool>> {
    let (scene, chosen) = (assembly.scene, collisions::choose(assembly, bodies)?);
    let (mut touched, mut colliding) = (Vec::new(), Vec::new());
    for body in bodies {
        let is_fluid = matches!(body.body.tissue.material, Material::ViscoelasticFluid(_));
        let is_touched = is_aimed_at(scene, body) && (is_fluid || has_stress(assembly, body));
        let collides = chosen.contains(&body.id.index());
        if is_touched || collides {
            let skin = Arc::new(skin(assembly, body, time_step)?);
            touched.extend(is_touched.then(|| skin.clone()));
            colliding.extend(collides.then_some(skin));
        }
    }
    if colliding.is_empty() || !collisions::add(assembly, bodies, &colliding, graph)? {
        colliding.clear();
    }
    let (tools, stages) = tools::make(assembly, bodies, &touched, time_step)?;
    let is_solid = |skin: &&Arc<Skin>| bodies[skin.body().index()].is_solid();
    let solids: Vec<_> = touched.iter().chain(&colliding).filter(is_solid).collect();
    let fluids: Vec<_> = touched.iter().filter(|skin| !is_solid(skin)).collect();
    if !fluids.is_empty() {
        insert(graph, BEFORE_MOTION, touch::add_to_velocity(fluids.iter().map(|s| s.body())))?;
    }
    if !solids.is_empty() {
        graph.insert_after(ELASTIC_FORCE, touch::add_to_force(solids.iter().map(|s| s.body())))?;
    }
    if let Some(stages) = stages {
        insert(graph, &[ELASTIC_FORCE, "contact-kick"], stages.contact)?;
        insert(graph, &[], stages.search)?;
        // A step starts with a barrier anyway, so there the tools' motion needs none of its own.
        insert(graph, &[], stages.motion)?;
    }
    area::add(assembly, bodies, (&touched, &tools), graph)?;
    Ok(tools)
}

pub(super) fn is_aimed_at(scene: &Scene, body: &Sampled) -> bool {
    scene.all::<scene::Tool>().any(|tool| tool.body.is_none_or(|index| index == body.id.index()))
}

/// Whether it is a solid with bonds, whose stress contact can add to.
fn has_stress(assembly: &Assembly, body: &Sampled) -> bool {
    assembly.solids.iter().any(|solid| solid.id == body.id)
        && assembly.particles.get(body.id, ELASTIC_VOLUME).is_some()
}

/// Puts a stage before the earliest of some others, or at the start if there are none.
fn insert(graph: &mut Graph, before: &[&str], stage: Stage) -> Result<()> {
    let names = graph.names();
    let next = names.iter().find(|name| before.contains(name)).or(names.first());
    let next = next.copied().unwrap_or_default().to_owned();
    Ok(graph.insert_before(&next, stage)?)
}

fn skin(assembly: &mut Assembly, body: &Sampled, time_step: f64) -> Result<Skin> {
    let Assembly { particles, solids, .. } = assembly;
    let record = solids.iter().find(|solid| solid.id == body.id);
    let (Some(record), Some(volumes)) = (record, particles.get(body.id, ELASTIC_VOLUME)) else {
        return Ok(match body.body.tissue.material {
            Material::Rigid => Skin::rigid(particles, body.id, patches(body), time_step)?,
            _ => Skin::loose(particles, body.id, time_step)?,
        });
    };
    let volumes: Vec<f64> = volumes.into_iter().map(f64::from).collect();
    let stencil = body.stencil().clone().with_volumes(&volumes);
    let stiffness = (&record.shear[..], &record.relaxation_masses[..]);
    Ok(Skin::solid((particles, body.id), &stencil, stiffness, patches(body), time_step)?)
}

fn patches(body: &Sampled) -> Vec<Patch> {
    let patches =
        solid::patches(body, &Region::everything(Place::default())).into_iter().map(|patch| {
            Patch {
                particle: patch.particle,
                offset: patch.centroid - body.places()[patch.particle],
                area_vector: patch.area_vector,
            }
        });
    patches.collect()
}
