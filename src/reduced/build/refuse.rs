//! Which scenes can be reduced.

use glam::DVec3;

use crate::error::{Error, Place, Result};
use crate::scene::cut::Cut;
use crate::scene::solid::Drive;
use crate::scene::tissue::Material;
use crate::scene::{Anchor, Body, Load, ReduceSettings, Scene, Tool};

/// The scene's settings and its only body, if that is a passive solid whose anchors stand still.
pub(super) fn accept(scene: &Scene) -> Result<(&ReduceSettings, Body)> {
    let bodies: Vec<Body> = scene.all::<Body>().map(|body| (*body).clone()).collect();
    for body in &bodies {
        let (name, place) = (&body.name, &body.shape_place);
        let solid = "give it a solid material, such as model = \"neo-hookean\"";
        let (what, help) = match &body.tissue.material {
            Material::ViscoelasticFluid(_) => ("is a fluid, which has no equilibrium", solid),
            Material::Rigid => ("is rigid", "remove it, and hold the tissue with an [[anchor]]"),
            Material::Solid(solid) if solid.remeshing.is_some() => {
                ("has method = \"remeshed-sph\", which runs only in time", "leave `method` out")
            }
            Material::Solid(_) if body.tissue.electrics.is_some() => {
                ("has electrics, which change with time", "remove `electrics`")
            }
            Material::Solid(solid) if solid.drive != Drive::Passive => {
                ("is active, and a model starts from rest", "remove `active`")
            }
            Material::Solid(_) => continue,
        };
        return Err(refusal(place, format!("body `{name}` {what}"), help));
    }
    let [body] = &bodies[..] else {
        let what = format!("it has {} bodies, and a model is of one", bodies.len());
        return Err(refusal(&scene.place, what, "reduce each in a scene of its own"));
    };
    if let Some(cut) = scene.all::<Cut>().next() {
        let what = format!("it has cut `{}`, and a model is of a whole body", cut.name);
        return Err(refusal(&cut.place, what, "remove the [[cut]]"));
    }
    if scene.all::<Anchor>().next().is_none() {
        let what = format!("body `{}` has no anchor, so a force would carry it away", body.name);
        return Err(refusal(&scene.place, what, "add an [[anchor]] that holds it"));
    }
    let moves = |anchor: &Anchor| anchor.path.points().iter().any(|point| point.1 != DVec3::ZERO);
    if let Some(anchor) = scene.all::<Anchor>().find(|anchor| moves(anchor)) {
        let what = format!("anchor `{}` moves, and a model starts from rest", anchor.name);
        return Err(refusal(&anchor.place, what, "remove its `displacement` or `path`"));
    }
    let help =
        "add [reduce] with surface = { ... }, load_radius = \"10 mm\" and max_force = \"5 N\"";
    let missing = || refusal(&scene.place, "it has no [reduce] table".into(), help);
    Ok((scene.reduce.as_ref().ok_or_else(missing)?, body.clone()))
}

pub(super) fn refusal(place: &Place, why: String, help: &str) -> Error {
    place.error(format!("the scene cannot be reduced: {why}"), help)
}

/// What the scene has and its model will not.
pub(super) fn left_out(scene: &Scene) -> Option<String> {
    let parts = [
        ("loads", scene.all::<Load>().next().is_some()),
        ("tools", scene.all::<Tool>().next().is_some()),
        ("gravity", scene.run.gravity != DVec3::ZERO),
    ];
    let names: Vec<_> = parts.into_iter().filter_map(|(name, has)| has.then_some(name)).collect();
    (!names.is_empty()).then(|| format!("the model leaves out the scene's {}", names.join(" and ")))
}
