//! The stages of a solid body, with its anchors and loads.

mod cells;
mod clamps;
mod inertia;
mod loads;
pub(super) mod remeshed;
mod skin;

use glam::{BVec3, DVec3};
use sinew_engine::{BodyId, Bonds, FieldInfo, Graph, Signal, Stage};
use sinew_stages::solid::{self, FIBRE_STRETCH, Law, OUTPUTS, Outputs, Solid};
use sinew_stages::stencil::Stencil;

use self::cells::{Cells, Distance};
use self::clamps::Grip;
pub(super) use self::loads::{Spread, point_moments, point_weights};
use super::assembly::{Assembly, Phase, empty_region};
use super::gauge::anchor_force;
use super::ready::FRAME_OUTPUTS;
use super::sampled::Sampled;
use crate::error::Result;
use crate::model::step::Limit;
use crate::scene::solid::{Drive, Elastic};
use crate::scene::tissue::Material;
use crate::scene::{self, Anchor, Curve, End, Region, Scene};

/// What a model keeps of a solid body.
#[derive(Clone, Debug)]
pub(crate) struct SolidRecord {
    pub(crate) id: BodyId,
    /// The diagonal of its bounds.
    pub(crate) size: f64,
    /// The steps in which the loads of a run to equilibrium rise.
    pub(crate) ramp: u64,
    /// The volume of free muscle that each particle stands for; empty if the body has none.
    pub(crate) muscle: Vec<f32>,
    /// Each particle's shear modulus.
    pub(super) shear: Vec<f64>,
    /// Only in a body that tools touch as it moves through time.
    pub(super) relaxation_masses: Vec<f64>,
    has_fibres: bool,
    reactions: Stage,
    outputs: Outputs,
}

/// Refuses a run to equilibrium with anything that has none.
pub(super) fn check_equilibrium(scene: &Scene) -> Result<()> {
    let changes = |body: &scene::Body| {
        !matches!(body.tissue.material, Material::Solid(_)) || body.tissue.electrics.is_some()
    };
    match scene.all::<scene::Body>().find(|body| changes(body)) {
        Some(body) if matches!(scene.run.end, End::Equilibrium { .. }) => {
            Err(scene.run.place.error(
                format!(
                    "only solids without electrics come to equilibrium, and `{}` is not one",
                    body.name
                ),
                "give `duration` or `steps` instead of `until`",
            ))
        }
        _ => Ok(()),
    }
}

pub(super) fn add(
    assembly: &mut Assembly,
    body: &Sampled,
    stencil: Stencil,
    settings: &scene::solid::Solid,
    spread: &Spread,
) -> Result<()> {
    let scene = assembly.scene;
    if let Some(material) = settings.materials().find(|m| m.needs_fibres() && body.fibres.is_none())
    {
        return Err(material.place.error(
            format!("`{}` has no fibres, which its material or its tension needs", body.body.name),
            "give the body fibres = \"laplace\", \"line-of-action\" or a direction such as [1, 0, 0]",
        ));
    }
    if settings.remeshing.is_some() {
        return remeshed::add(assembly, body, &stencil, settings, spread);
    }
    let (volumes, anchors) = anchors(assembly, body, stencil.bonds());
    let law = |material: &Elastic| Law::stock(material.stock, material.tension);
    let mut solid = Solid::new(stencil.with_volumes(&volumes), law(&settings.material));
    solid.damp(settings.material.relaxation_time);
    let mut is_muscle = vec![settings.material.is_muscle(); volumes.len()];
    for (region, material) in &settings.parts {
        let members = body.members(region);
        if !members.contains(&true) {
            return Err(empty_region("a part", region, &[body]));
        }
        solid.part(law(material), |i| members[i]);
        solid.damp(material.relaxation_time);
        (0..members.len())
            .filter(|&i| members[i])
            .for_each(|i| is_muscle[i] = material.is_muscle());
    }
    anchors.into_iter().for_each(|anchor| solid.anchor(anchor));
    spread.apply(scene, body, &mut solid);
    match &settings.drive {
        Drive::Passive => {}
        Drive::Prescribed(curve) => solid.activate(signal(curve)),
        Drive::Potential(lag) => assembly.add(Phase::Electrics, body, lag.stage()),
    }
    assembly.warnings.extend(thinness(body, solid.stencil().degenerate()));

    let low = body.places().iter().copied().reduce(DVec3::min).unwrap_or_default();
    let size = body.places().iter().copied().fold(low, DVec3::max).distance(low) + body.spacing;
    // A shear wave crosses the body about twice while the loads rise, and more often the further
    // an anchor moves, so that no place is strained much more on the way than in the end.
    let travel = scene.all::<Anchor>().map(|a| a.path.last().length()).fold(0.0, f64::max);
    let (travel, shear) = (travel.max(super::touch::travel(scene, size)), solid.shear_moduli());
    let ramp = (2.0 * size.max(5.0 * travel) / body.spacing * solid.wave_speed_ratio()) as u64;
    let cuttable = assembly.cuts.of(body).is_some();
    let mut relaxation_masses = Vec::new();
    let stages = if matches!(scene.run.end, End::Equilibrium { .. }) {
        if cuttable {
            solid.allow_cuts(&body.masses().collect::<Vec<_>>(), None)?;
        }
        solid.relax(&mut assembly.particles, body.id, ramp)?
    } else {
        let masses = inertia::masses(assembly, body, &mut solid, &settings.drive)?;
        let mut seconds = solid.time_step(&masses)?;
        if cuttable {
            seconds = solid.allow_cuts(&masses, Some(seconds))?;
        }
        drop(masses);
        if super::touch::is_aimed_at(scene, body) {
            relaxation_masses = solid.relaxation_masses()?;
        }
        assembly.limits.push(Limit::new(seconds, "the fastest vibration", &body.body.name));
        solid.dynamics(&mut assembly.particles, body.id)?
    };
    if let Some(parts) = assembly.cuts.of(body) {
        parts.set_solid(stages.refit);
    }
    for stage in stages.step {
        let phase = match stage.name() {
            "anchors" => Phase::Hold,
            "integrate" => Phase::Move,
            _ => Phase::Forces,
        };
        assembly.add(phase, body, super::touch::confine(scene, body, stage));
    }
    let muscle = volumes.iter().zip(&is_muscle).map(|(&v, &is)| if is { v as f32 } else { 0.0 });
    assembly.solids.push(SolidRecord {
        id: body.id,
        size: size + travel,
        ramp,
        muscle: if is_muscle.contains(&true) { muscle.collect() } else { Vec::new() },
        shear,
        relaxation_masses,
        has_fibres: body.fibres.is_some(),
        reactions: stages.reactions,
        outputs: stages.outputs,
    });
    Ok(())
}

/// The fields that these solids can compute for frames and probes.
pub(super) fn offered(solids: &[SolidRecord]) -> impl Iterator<Item = FieldInfo> {
    let fibres = solids.iter().any(|solid| solid.has_fibres);
    let possible = move |field: &FieldInfo| fibres || *field != FIBRE_STRETCH.info();
    OUTPUTS.into_iter().filter(move |field| !solids.is_empty() && possible(field))
}

/// A stage that computes those of the `wanted` fields that solids offer.
pub(super) fn outputs(solids: &[SolidRecord], wanted: &[FieldInfo]) -> Stage {
    let stages = solids.iter().map(|solid| solid.outputs.stage(wanted));
    stages.fold(Stage::group(FRAME_OUTPUTS, Graph::new()), Stage::and)
}

/// A stage that sums the force of each anchor.
pub(super) fn reactions(solids: &[SolidRecord]) -> Stage {
    let stages = solids.iter().map(|solid| solid.reactions.clone());
    stages.fold(Stage::group("reactions", Graph::new()), Stage::and)
}

fn signal(curve: &Curve) -> Signal {
    let curve = curve.clone();
    Signal::new(move |time, _| curve.at(time))
}

fn cells(body: &Sampled) -> Cells<'_> {
    Cells { places: body.places(), volumes: &body.volumes, lattice: body.filling.lattice() }
}

fn distance<'a>(body: &'a Sampled, region: &'a Region) -> impl Fn(DVec3) -> f64 + 'a {
    |point| region.signed_distance(point, &body.axis)
}

/// The body's surface within a region. A body of points has none.
pub(super) fn patches(body: &Sampled, region: &Region) -> Vec<skin::Patch> {
    match (&body.surface, body.filling.lattice()) {
        (Some(surface), Some(lattice)) => skin::patches(surface, lattice, &distance(body, region)),
        _ => Vec::new(),
    }
}

/// The volume that each particle has free to strain, and the anchors that reach the body.
fn anchors(assembly: &Assembly, body: &Sampled, bonds: &Bonds) -> (Vec<f64>, Vec<solid::Anchor>) {
    let all = assembly.scene.all::<Anchor>().enumerate();
    let all: Vec<_> = all.filter(|(_, a)| a.target.includes_body(body.id.index())).collect();
    let fixed = all.iter().filter(|(_, anchor)| anchor.axes == [true; 3]);
    let regions: Vec<_> = fixed.map(|(_, anchor)| distance(body, &anchor.target.region)).collect();
    let regions: Vec<Distance> = regions.iter().map(|region| region as Distance).collect();
    let (mut volumes, clamps) = clamps::clamp(cells(body), bonds, &regions);
    let (mut clamps, mut anchors) = (clamps.into_iter(), Vec::new());
    let grips = all.iter().map(|(_, anchor)| match anchor.axes {
        [true, true, true] => clamps.next().unwrap_or_default(),
        _ => {
            clamps::guide(cells(body), bonds, &distance(body, &anchor.target.region), &mut volumes)
        }
    });
    let grips: Vec<Grip> = grips.collect();
    for ((number, anchor), mut grip) in all.iter().zip(grips) {
        let region = &anchor.target.region;
        // A face of the shape need not lie on a face of the lattice's pieces.
        let inside = |&place: &DVec3| region.signed_distance(place, &body.axis) <= 0.0;
        if grip.is_empty() && !body.places().iter().any(inside) {
            grip.cover(cells(body), &patches(body, region));
        }
        let contacts = grip.contacts(&volumes);
        let mut made = solid::Anchor::new(anchor_force(*number), grip.carried, contacts)
            .along(BVec3::from(anchor.axes));
        if !anchor.path.is_constant() || anchor.path.last() != DVec3::ZERO {
            let path = anchor.path.clone();
            made = made.moving(move |time| path.at(time));
        }
        anchors.push(made);
    }
    (volumes, anchors)
}

/// Warns of a body with too few particles across it to bend truly.
fn thinness(body: &Sampled, degenerate: usize) -> Option<String> {
    let (name, count) = (&body.body.name, body.volumes.len());
    // This is the thickness of a sheet, and half the side of a bar.
    let thickness =
        body.surface.as_ref().map(|s| 2.0 * body.volumes.iter().sum::<f64>() / s.area());
    match thickness {
        Some(thickness) if thickness < 1.5 * body.spacing => Some(format!(
            "body `{name}` is too thin for a spacing of {:.3} mm, and will not bend truly; a spacing \
             of {:.3} mm would do",
            body.spacing * 1e3,
            thickness / 3.0 * 1e3
        )),
        _ => (degenerate * 100 > count).then(|| {
            format!(
                "{degenerate} particles of body `{name}` lie in sheets or strands one particle \
                 thick, which stretch but neither bend truly nor contract; a spacing of {:.3} mm \
                 would do",
                body.spacing / 3.0 * 1e3
            )
        }),
    }
}
