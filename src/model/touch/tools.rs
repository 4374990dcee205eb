//! The tools of a scene, and what is wrong with them.

use std::sync::Arc;

use glam::{DQuat, DVec3};
use sinew_stages::touch::{Pose, Script, Skin, Tool, ToolSettings, ToolShape, ToolStages};

use crate::error::Result;
use crate::model::assembly::Assembly;
use crate::model::gauge::Gauge;
use crate::model::sampled::Sampled;
use crate::scene::{self, Course, End, Scene};

/// A script that moves further than this many spacings in a step jumps.
const JUMP: f64 = 0.25;
/// A tool with a radius below this many spacings can slip between the balls of a skin.
const THINNEST: f64 = 0.5;

/// The longest way that a tool's script takes, for the ramp of a run to equilibrium.
pub(in crate::model) fn travel(scene: &Scene, body_size: f64) -> f64 {
    let way = |tool: &scene::Tool| -> f64 {
        let arm = tool.shape.reach().unwrap_or(body_size);
        tool.course.iter().flat_map(|course| course.legs(arm)).map(|(_, way)| way).sum()
    };
    scene.all::<scene::Tool>().map(|tool| way(&tool)).fold(0.0, f64::max)
}

/// The tools, with the stages that move them and that find their forces.
pub(super) fn make(
    assembly: &mut Assembly,
    bodies: &[Sampled],
    skins: &[Arc<Skin>],
    time_step: f64,
) -> Result<(Vec<Tool>, Option<ToolStages>)> {
    let scene = assembly.scene;
    let relaxes = matches!(scene.run.end, End::Equilibrium { .. });
    let ramp = assembly.solids.iter().map(|solid| solid.ramp).max().filter(|_| relaxes);
    let (mut tools, mut all) = (Vec::new(), Vec::new());
    for (number, given) in scene.all::<scene::Tool>().enumerate() {
        let aimed_at =
            |skin: &&Arc<Skin>| given.body.is_none_or(|body| body == skin.body().index());
        let skins: Vec<_> = skins.iter().filter(aimed_at).cloned().collect();
        if skins.is_empty() {
            return Err(given.place.error(
                format!("tool `{}` has no body that it can push", given.name),
                "aim it at a solid or a fluid: rigid and remeshed bodies do not feel tools",
            ));
        }
        let mut settings = ToolSettings::new(&given.name, given.shape);
        (settings.friction, settings.grasp_reach) = (given.friction, given.grasp_reach);
        settings.script = given.course.clone().map(|course| script(course, ramp));
        let made = Tool::new(number, settings, skins.clone(), &mut assembly.particles);
        let (tool, stages) = made.map_err(|error| {
            let help = "start it outside the tissue, and let its path take it in";
            given.course_place.error(error.to_string(), help)
        })?;
        for body in skins.iter().map(|skin| &bodies[skin.body().index()]) {
            // A run to equilibrium gives the whole path its time, so only a true jump is one there.
            check_jumps(&given, tool.arm(), body, if relaxes { 0.0 } else { time_step })?;
            assembly.warnings.extend(thinness(&given, body));
        }
        let names = [given.name.clone(), scene::Tool::torque_name(&given.name)];
        let gauges = names.into_iter().zip(tool.wrench_fields());
        assembly.gauges.extend(gauges.map(|(name, field)| Gauge::total(name, field.info())));
        all.push(stages);
        tools.push(tool);
    }
    Ok((tools, all.into_iter().reduce(ToolStages::and)))
}

/// On the way to equilibrium, time counts steps. The tool then takes its whole path in `ramp` of
/// them, at a speed that starts and ends smoothly and does not depend on the path's times.
fn script(course: Course, ramp: Option<u64>) -> Script {
    let Some(ramp) = ramp else { return Script::new(move |time| course.at(time)) };
    let legs: Vec<_> = course.legs(0.0).collect();
    let length: f64 = legs.iter().map(|(_, way)| way).sum();
    // A leg that only waits or turns still needs some steps.
    let least = if length > 0.0 { 0.2 * length / legs.len() as f64 } else { 1.0 };
    let total = length + least * legs.len() as f64;
    Script::new(move |steps| {
        let share = (steps / ramp.max(1) as f64).min(1.0);
        let mut left = total * share * share * (3.0 - 2.0 * share);
        for &([from, until], way) in &legs {
            if left < way + least {
                return course.at(from + (until - from) * left / (way + least));
            }
            left -= way + least;
        }
        course.at(course.duration())
    })
}

/// Refuses a path that passes through the body's place at rest too fast for contact to follow.
fn check_jumps(tool: &scene::Tool, arm: f64, body: &Sampled, time_step: f64) -> Result<()> {
    let Some(course) = &tool.course else { return Ok(()) };
    for (leg, ([from, until], way)) in course.legs(arm).enumerate() {
        let steps = if until > from { (until - from) / time_step } else { 0.0 };
        if way <= JUMP * body.spacing * steps.max(1.0) {
            continue;
        }
        let pose = |share: f64| {
            let between = |points: &[(f64, DVec3)]| points[leg].1.lerp(points[leg + 1].1, share);
            let rotation = DQuat::from_scaled_axis(between(course.rotation.points()));
            Pose { position: between(course.position.points()), rotation }
        };
        // No point of the tool can meet tissue before it has gone as far as they are apart.
        let mut share = 0.0;
        while share <= 1.0 {
            let at = pose(share);
            let apart = body.places().iter().map(|&place| tool.shape.distance(at, place));
            let apart = apart.fold(f64::INFINITY, f64::min);
            if apart < 0.4 * body.spacing {
                return Err(tool.course_place.error(
                    format!(
                        "tool `{}` jumps through body `{}`: it moves {:.1} mm between {from} s and \
                         {until} s",
                        tool.name,
                        body.body.name,
                        way * 1e3
                    ),
                    format!(
                        "give that part of the path more time: in a step, a tool may move {:.3} mm",
                        JUMP * body.spacing * 1e3
                    ),
                ));
            }
            share += (0.5 * apart / way).max(1e-4);
        }
    }
    Ok(())
}

fn thinness(tool: &scene::Tool, body: &Sampled) -> Option<String> {
    let (ToolShape::Sphere { radius } | ToolShape::Capsule { radius, .. }) = tool.shape else {
        return None;
    };
    (radius < THINNEST * body.spacing).then(|| {
        format!(
            "tool `{}` is thinner than the {:.3} mm between the particles of `{}`, and may slip \
             between them; a spacing of {:.3} mm would do",
            tool.name,
            body.spacing * 1e3,
            body.body.name,
            radius * 1e3
        )
    })
}
