//! Mass scaling: how much inertia a solid is given, to lengthen its time step.

use sinew_stages::fields::MASS;
use sinew_stages::solid::Solid;

use crate::error::Result;
use crate::model::assembly::Assembly;
use crate::model::sampled::Sampled;
use crate::scene::solid::Drive;
use crate::scene::{self, Scene};

/// A body that is touched gets up to this share of its mass, which halves the speed of its waves.
const MOST_ADDED: f64 = 3.0;
/// It gets no more than it needs for this step, four to each tick of a haptic device.
const WANTED_STEP: f64 = 0.25e-3;
/// It gets none if a scripted tool is faster than this share of its slowest wave.
const SLOW: f64 = 0.01;

/// The masses with which the body moves. They are installed, and the run is told of what was added.
pub(super) fn masses(
    assembly: &mut Assembly,
    body: &Sampled,
    solid: &mut Solid,
    drive: &Drive,
) -> Result<Vec<f64>> {
    let (scene, own): (_, Vec<f64>) = (assembly.scene, body.masses().collect());
    let (share, step) = match scene.run.added_mass {
        Some(share) => (share, f64::INFINITY),
        None if matches!(drive, Drive::Passive) && is_touched_slowly(scene, body, solid) => {
            (MOST_ADDED, WANTED_STEP)
        }
        None => (0.0, 0.0),
    };
    if share == 0.0 {
        return Ok(own);
    }
    let masses = solid.add_mass(&own, share, step)?;
    if masses != own {
        let free = |masses: &[f64]| -> f64 {
            let volumes = solid.stencil().volumes();
            masses.iter().zip(volumes).filter(|&(_, &volume)| volume > 0.0).map(|m| m.0).sum()
        };
        assembly.particles.set(body.id, MASS, masses.iter().map(|&mass| mass as f32));
        assembly.warnings.push(format!(
            "mass scaling adds {:.1} % to the inertia of `{}` to lengthen the time step, which slows \
             its vibrations; added_mass = 0 under [run] turns it off",
            100.0 * (free(&masses) / free(&own) - 1.0),
            body.body.name
        ));
    }
    Ok(masses)
}

/// Whether tools are what moves the body, so slowly that its inertia hardly shows.
fn is_touched_slowly(scene: &Scene, body: &Sampled, solid: &Solid) -> bool {
    let softest = solid.shear_moduli().into_iter().fold(f64::INFINITY, f64::min);
    let limit = SLOW * (softest / body.body.density).sqrt();
    let is_slow = |tool: &scene::Tool| {
        let arm = tool.shape.reach().unwrap_or(body.shape_size.length());
        let mut legs = tool.course.iter().flat_map(|course| course.legs(arm));
        legs.all(|([from, until], way)| way <= limit * (until - from))
    };
    let aims = |tool: &scene::Tool| tool.body.is_none_or(|index| index == body.id.index());
    let tools: Vec<_> = scene.all::<scene::Tool>().filter(|tool| aims(tool)).collect();
    scene.run.time_step.is_none()
        && body.body.velocity.length() <= limit
        && !tools.is_empty()
        && tools.iter().all(|tool| is_slow(tool))
}
