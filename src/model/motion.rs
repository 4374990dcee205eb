//! Gravity, anchors and integration for fluid and rigid bodies.

use glam::{BVec3, DVec3};
use sinew_engine::{Field, Signal, Stage};
use sinew_stages::motion::{Gravity, Hold, Integrate};

use super::assembly::{Assembly, Phase};
use super::gauge::anchor_force;
use super::sampled::Sampled;
use crate::error::Result;
use crate::scene::tissue::Material;
use crate::scene::{Anchor, Load};

/// How many spacings a fluid particle may move in one step before the run counts as unstable.
const LEAP: f64 = 4.0;

pub(super) fn add(assembly: &mut Assembly, body: &Sampled) -> Result<()> {
    let (scene, index) = (assembly.scene, body.id.index());
    let rigid = body.body.tissue.material == Material::Rigid;
    for load in scene.all::<Load>().filter(|load| load.target.includes_body(index)) {
        if body.members(&load.target.region).contains(&true) {
            return Err(load.place.error(
                format!("`{}` is not a solid, so it takes no loads", body.body.name),
                "give it a solid material, or name another `body` in the load",
            ));
        }
    }
    let mut moves = !rigid || body.body.velocity != DVec3::ZERO || super::touch::may_collide(scene);
    if scene.run.gravity != DVec3::ZERO {
        let curve = scene.run.gravity_curve.clone();
        let gravity =
            Gravity::new(scene.run.gravity).scaled(Signal::new(move |time, _| curve.at(time)));
        assembly.add(Phase::Gravity, body, Stage::new("gravity", gravity));
        moves = true;
    }
    for (number, anchor) in scene.all::<Anchor>().enumerate() {
        let members = body.members(&anchor.target.region);
        if !anchor.target.includes_body(index) || !members.contains(&true) {
            continue;
        }
        // A rigid body that is held anywhere is held everywhere.
        let held = Field::named(&format!("anchor{number}:held"), "1");
        assembly.particles.set(
            body.id,
            held,
            members.iter().map(|&member| f32::from(member || rigid)),
        );
        let mut hold = Hold::new(held, anchor_force(number)).along(BVec3::from(anchor.axes));
        if !anchor.path.is_constant() || anchor.path.last() != DVec3::ZERO {
            let path = anchor.path.clone();
            hold = hold.moving(move |time| path.at(time));
        }
        assembly.add(Phase::Hold, body, Stage::new("anchors", hold));
        moves = true;
    }
    if moves {
        let integrate =
            if rigid { Integrate::new() } else { Integrate::new().at_most(LEAP * body.spacing) };
        assembly.add(Phase::Move, body, Stage::new("integrate", integrate));
    }
    Ok(())
}
