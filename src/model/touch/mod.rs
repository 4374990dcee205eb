//! Adds contact to a finished graph: its springs depend on the time step and the final masses.

mod tools;

use std::sync::Arc;

use sinew_engine::{Graph, Stage};
use sinew_stages::solid::ELASTIC_VOLUME;
use sinew_stages::touch::{self, Patch, Skin, Tool};

pub(super) use self::tools::travel;
use super::assembly::Assembly;
use super::sampled::Sampled;
use super::solid;
use crate::error::{Place, Result};
use crate::scene::tissue::Material;
use crate::scene::{self, Region};

/// The stage of a solid that turns stress into force, which contact adds to on both sides.
const ELASTIC_FORCE: &str = "elastic-force";

pub(super) fn add(
    assembly: &mut Assembly,
    bodies: &[Sampled],
    graph: &mut Graph,
    time_step: f64,
) -> Result<Vec<Tool>> {
    let scene = assembly.scene;
    let mut skins = Vec::new();
    for body in bodies {
        let aims = |tool: &scene::Tool| tool.body.is_none_or(|index| index == body.id.index());
        if scene.all::<scene::Tool>().any(|tool| aims(&tool)) {
            skins.extend(skin(assembly, body, time_step)?.map(Arc::new));
        }
    }
    let (tools, motion, contact) = tools::make(assembly, bodies, &skins, time_step)?;
    let (solids, fluids): (Vec<_>, Vec<_>) =
        skins.iter().map(|skin| skin.body()).partition(|id| bodies[id.index()].is_solid());
    if !fluids.is_empty() {
        insert(graph, &["anchors", "integrate"], touch::add_to_velocity(fluids))?;
    }
    if !solids.is_empty() {
        graph.insert_after(ELASTIC_FORCE, touch::add_to_force(solids))?;
    }
    if !tools.is_empty() {
        insert(graph, &[ELASTIC_FORCE, "contact-kick"], contact)?;
        // A step starts with a barrier anyway, so there the tools' motion needs none of its own.
        insert(graph, &[], motion)?;
    }
    Ok(tools)
}

/// Puts a stage before the earliest of some others, or at the start if there are none.
fn insert(graph: &mut Graph, before: &[&str], stage: Stage) -> Result<()> {
    let names = graph.names();
    let next = names.iter().find(|name| before.contains(name)).or(names.first());
    let next = next.copied().unwrap_or_default().to_owned();
    Ok(graph.insert_before(&next, stage)?)
}

/// Gives a body its skin, unless nothing can push it.
fn skin(assembly: &mut Assembly, body: &Sampled, time_step: f64) -> Result<Option<Skin>> {
    let Assembly { particles, solids, .. } = assembly;
    if let Material::ViscoelasticFluid(_) = body.body.tissue.material {
        return Ok(Some(Skin::loose(particles, body.id, time_step)?));
    }
    let record = solids.iter().find(|solid| solid.id == body.id);
    let (Some(record), Some(volumes)) = (record, particles.get(body.id, ELASTIC_VOLUME)) else {
        return Ok(None);
    };
    let volumes: Vec<f64> = volumes.into_iter().map(f64::from).collect();
    let stencil = body.stencil().clone().with_volumes(&volumes);
    let body_in = (particles, body.id);
    Ok(Some(Skin::solid(body_in, &stencil, &record.shear, patches(body), time_step)?))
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
