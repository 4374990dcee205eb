//! The stages of a solid with `method = "remeshed-sph"`.

use glam::{BVec3, DVec3};
use rstar::RTree;
use rstar::primitives::GeomWithData;
use sinew_stages::remesh::Remesh;
use sinew_stages::solid::Law;
use sinew_stages::sph::{Clamp, RemeshedSolid};
use sinew_stages::stencil::Stencil;

use super::{SolidRecord, Spread, patches, signal, thinness};
use crate::error::{Place, Result};
use crate::model::assembly::{Assembly, Phase};
use crate::model::gauge::{anchor_force, probe_weight};
use crate::model::sampled::Sampled;
use crate::model::step::Limit;
use crate::scene::cut::Cut;
use crate::scene::solid::{Drive, Solid};
use crate::scene::{Anchor, Body, End, Probe, Region, Scene, Tool};

/// The steps between looks at the distortion.
const WATCH_PERIOD: u64 = 16;
/// The supports that the kernel works with, in spacings.
const SUPPORTS: std::ops::RangeInclusive<f64> = 1.8..=4.0;

/// Refuses what needs particles that last, in a scene with a remeshed body.
pub(in crate::model) fn check(scene: &Scene, cuttable: bool) -> Result<()> {
    for (index, body) in scene.all::<Body>().enumerate() {
        let Some(remeshing) = body.tissue.material.remeshing() else { continue };
        let refuse = |place: &Place, problem: &str, help: &str| {
            let name = &body.name;
            Err(place.error(
                format!("body `{name}` has method = \"remeshed-sph\", which {problem}"),
                format!("{help}leave `method` out"),
            ))
        };
        let reaches = |target: Option<usize>| target.is_none_or(|target| target == index);
        if matches!(scene.run.end, End::Equilibrium { .. }) {
            let help = "give `duration` or `steps` instead of `until`, or ";
            return refuse(&remeshing.place, "runs only in time", help);
        }
        if let Some(tool) = scene.all::<Tool>().find(|tool| reaches(tool.body)) {
            let help = "press with a [[load]] or an [[anchor]], give the tool another `body`, or ";
            return refuse(&tool.place, &format!("cannot feel tool `{}`", tool.name), help);
        }
        if let Some(cut) = scene.all::<Cut>().find(|cut| reaches(cut.body)) {
            let help = "give the cut another `body`, or ";
            return refuse(&cut.place, &format!("cannot take cut `{}`", cut.name), help);
        }
        if cuttable {
            return refuse(&remeshing.place, "cannot be touched or cut", "");
        }
    }
    Ok(())
}

pub(super) fn add(
    assembly: &mut Assembly,
    body: &Sampled,
    stencil: &Stencil,
    settings: &Solid,
    spread: &Spread,
) -> Result<()> {
    let (scene, name, material) = (assembly.scene, &body.body.name, &settings.material);
    let (Some(lattice), Some(remeshing)) = (body.filling.lattice(), &settings.remeshing) else {
        return Err(body.body.shape_place.error(
            format!("body `{name}` is a table of points, and `remeshed-sph` needs a surface"),
            "give it a shape to fill, or leave `method` out",
        ));
    };
    let support = body.support / body.spacing;
    if !SUPPORTS.contains(&((support * 1e6).round() / 1e6)) {
        return Err(body.body.support_place.error(
            format!("a support of {support:.2} spacings does not suit `remeshed-sph`"),
            format!(
                "give {} to {} spacings; the paper has 3.125",
                SUPPORTS.start(),
                SUPPORTS.end()
            ),
        ));
    }
    let cell = lattice.cell_size();
    let mut remesh = Remesh::new(lattice.origin() + cell / 2.0, cell);
    if let Some(steps) = remeshing.every {
        remesh = remesh.every(steps);
    }
    if let Some(limit) = remeshing.distortion {
        remesh = remesh.on_distortion(limit, WATCH_PERIOD);
    }
    let law = Law::stock(material.stock, material.tension);
    let mut solid = RemeshedSolid::new(law, remesh, level_set(body));
    solid.support(support);
    solid.damp(material.relaxation_time);
    for (number, anchor) in scene.all::<Anchor>().enumerate() {
        let (region, axis) = (anchor.target.region.clone(), body.axis);
        if !anchor.target.includes_body(body.id.index()) || !body.members(&region).contains(&true) {
            continue;
        }
        let distance = move |place| region.signed_distance(place, &axis);
        let mut clamp = Clamp::new(anchor_force(number), distance).along(BVec3::from(anchor.axes));
        if !anchor.path.is_constant() || anchor.path.last() != DVec3::ZERO {
            let path = anchor.path.clone();
            clamp = clamp.moving(move |time| path.at(time));
        }
        solid.clamp(clamp);
    }
    spread.on(scene, body, stencil).into_iter().for_each(|load| solid.load(load));
    if scene.run.gravity != DVec3::ZERO {
        solid.gravity(scene.run.gravity, signal(&scene.run.gravity_curve));
    }
    if let Drive::Prescribed(curve) = &settings.drive {
        solid.activate(signal(curve));
    }
    (0..scene.all::<Probe>().count()).for_each(|number| solid.tie(probe_weight(number)));
    assembly.warnings.extend(thinness(body, stencil.degenerate()));

    let seconds = solid.time_step(&assembly.particles, body.id)?;
    let is_viscous = material.relaxation_time > 0.0;
    let cause = if is_viscous { "viscosity and vibration" } else { "the fastest vibration" };
    assembly.limits.push(Limit::new(seconds, cause, name));
    let stages = solid.dynamics(&mut assembly.particles, body.id)?;
    stages.step.into_iter().for_each(|stage| assembly.add(Phase::Move, body, stage));
    assembly.solids.push(SolidRecord {
        id: body.id,
        size: body.shape_size.length(),
        ramp: 0,
        muscle: Vec::new(),
        shear: Vec::new(),
        relaxation_masses: Vec::new(),
        has_fibres: body.fibres.is_some(),
        reactions: stages.reactions,
        outputs: stages.outputs,
    });
    Ok(())
}

/// Each particle's distance to the surface, negated.
fn level_set(body: &Sampled) -> Vec<f64> {
    let patches = patches(body, &Region::everything(Place::default())).into_iter();
    let patches = patches.map(|p| GeomWithData::new(p.centroid.to_array(), p.area_vector));
    let tree = RTree::bulk_load(patches.collect());
    // A patch is taken for a disc that covers a quarter of a cell's side squared.
    let radius = 0.18 * body.spacing;
    let level = |place: &DVec3| {
        let Some(patch) = tree.nearest_neighbor(place.to_array()) else { return -body.spacing };
        let offset = DVec3::from(*patch.geom()) - place;
        let across = offset.project_onto(patch.data);
        -across.length().hypot((offset.distance(across) - radius).max(0.0))
    };
    body.places().iter().map(level).collect()
}
