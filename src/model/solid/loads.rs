//! Shares a scene's loads, and the weights of its probes, among the particles of solids.

use glam::{DMat3, DVec3};
use sinew_stages::solid::{self, Solid};
use sinew_stages::stencil::Stencil;

use super::cells::Moments;
use super::skin::Patch;
use super::{cells, distance, patches, signal};
use crate::error::Result;
use crate::model::assembly::empty_region;
use crate::model::sampled::Sampled;
use crate::scene::{Load, LoadKind, Region, Scene};

/// What a load acts on in one body.
enum Footprint {
    Material(Moments),
    Surface(Vec<Patch>),
}

/// For each load and each body, what the load acts on there.
pub(in crate::model) struct Spread(Vec<Vec<Option<Footprint>>>);

impl Spread {
    /// Fails if a load finds nothing to act on.
    pub(in crate::model) fn new(scene: &Scene, bodies: &[Sampled]) -> Result<Self> {
        let spread = |load: &Load| {
            let reached = |body: &Sampled| load.target.includes_body(body.id.index());
            let find = |body: &Sampled| {
                (reached(body) && body.is_solid()).then(|| footprint(load, body)).flatten()
            };
            let footprints: Vec<_> = bodies.iter().map(find).collect();
            let reached: Vec<_> = bodies.iter().filter(|body| reached(body)).collect();
            // A load on a body that is no solid is refused where that body is added.
            let other =
                |b: &&Sampled| !b.is_solid() && b.members(&load.target.region).contains(&true);
            if footprints.iter().any(Option::is_some) || reached.iter().any(other) {
                return Ok(footprints);
            }
            let on_surface = !matches!(load.kind, LoadKind::Force(_));
            if on_surface && reached.iter().any(|b| b.members(&load.target.region).contains(&true))
            {
                return Err(load.place.error(
                    format!("the region of load `{}` holds none of the surface", load.name),
                    "widen it, or use `force`, which acts inside a body and on a body of points",
                ));
            }
            Err(empty_region(&format!("load `{}`", load.name), &load.target.region, &reached))
        };
        Ok(Self(scene.all::<Load>().map(|load| spread(&load)).collect::<Result<_>>()?))
    }

    /// The loads on a body.
    pub(super) fn on(&self, scene: &Scene, body: &Sampled, stencil: &Stencil) -> Vec<solid::Load> {
        let mut loads = Vec::new();
        for (load, footprints) in scene.all::<Load>().zip(&self.0) {
            let Some(footprint) = &footprints[body.id.index()] else { continue };
            let made = match (load.kind, footprint) {
                (LoadKind::Pressure(pressure), Footprint::Surface(patches)) => {
                    solid::Load::pressure(pressure, area_moments(body, patches))
                }
                (LoadKind::Traction(traction), Footprint::Surface(patches)) => {
                    let areas = areas(body, patches);
                    solid::Load::dead(traction, areas.fold(stencil)).with_moments(areas.firsts(1.0))
                }
                (LoadKind::Force(force), Footprint::Material(moments)) => {
                    let amount = |footprint: &Footprint| match footprint {
                        Footprint::Material(moments) => moments.total(),
                        Footprint::Surface(_) => 0.0,
                    };
                    let total: f64 = footprints.iter().flatten().map(amount).sum();
                    let shares = moments.fold(stencil).into_iter().map(|s| s / total);
                    solid::Load::dead(force, shares.collect()).with_moments(moments.firsts(total))
                }
                _ => continue,
            };
            loads.push(made.scaled(signal(&load.curve)));
        }
        loads
    }

    /// Gives a body its loads and its weight.
    pub(super) fn apply(&self, scene: &Scene, body: &Sampled, solid: &mut Solid) {
        self.on(scene, body, solid.stencil()).into_iter().for_each(|load| solid.load(load));
        if scene.run.gravity != DVec3::ZERO {
            let weight = solid::Load::dead(scene.run.gravity, body.masses().collect());
            solid.load(weight.scaled(signal(&scene.run.gravity_curve)));
        }
    }
}

fn footprint(load: &Load, body: &Sampled) -> Option<Footprint> {
    match load.kind {
        LoadKind::Force(_) => material(body, &load.target.region).map(Footprint::Material),
        _ => Some(patches(body, &load.target.region))
            .filter(|patches| !patches.is_empty())
            .map(Footprint::Surface),
    }
}

/// The volume in a region. A region that is only a face counts as a very thin layer.
fn material(body: &Sampled, region: &Region) -> Option<Moments> {
    let volume = cells(body).volume_in(&distance(body, region));
    let piece = (body.spacing / 4.0).powi(3);
    let thickness = 1e-4 * body.spacing;
    if volume.total() > piece {
        return Some(volume);
    }
    let mut layer = areas(body, &patches(body, region));
    layer.0.iter_mut().for_each(|m| *m = (m.0 * thickness, m.1 * thickness));
    [layer, volume].into_iter().find(|moments| moments.total() > 0.0)
}

/// Weights in m^3 that integrate a smooth field over a region, if the region holds anything.
pub(in crate::model) fn point_weights(body: &Sampled, region: &Region) -> Option<Vec<f64>> {
    material(body, region).map(|moments| moments.fold(body.stencil()))
}

/// The first moments that those weights hold, once they are divided by `total`.
pub(in crate::model) fn point_moments(
    body: &Sampled,
    region: &Region,
    total: f64,
) -> Vec<(usize, DVec3)> {
    material(body, region).map_or(Vec::new(), |moments| moments.firsts(total))
}

fn areas(body: &Sampled, patches: &[Patch]) -> Moments {
    let mut moments = vec![(0.0, DVec3::ZERO); body.volumes.len()];
    for &Patch { particle, centroid, area_vector } in patches {
        moments[particle].0 += area_vector.length();
        moments[particle].1 += area_vector.length() * (centroid - body.places()[particle]);
    }
    Moments(moments)
}

fn area_moments(body: &Sampled, patches: &[Patch]) -> Vec<(DVec3, DMat3)> {
    let mut moments = vec![(DVec3::ZERO, DMat3::ZERO); body.volumes.len()];
    for &Patch { particle, centroid, area_vector: a } in patches {
        let offset = centroid - body.places()[particle];
        moments[particle].0 += a;
        moments[particle].1 += DMat3::from_cols(a * offset.x, a * offset.y, a * offset.z);
    }
    moments
}
