//! The stages of a fluid muscle.

use sinew_engine::{MAX_NEIGHBOURS, Search, Stage};
use sinew_stages::fluid::{
    DensityPressure, FibreSteering, FluidMuscle, Forces, RestDensity, ShapeMatching, TOWARD_BELLY,
    Xsph,
};

use super::assembly::{Assembly, Phase};
use super::sampled::Sampled;
use super::step::{COURANT, Limit};
use crate::error::Result;
use crate::scene::Anchor;

pub(super) fn add(assembly: &mut Assembly, body: &Sampled, muscle: &FluidMuscle) -> Result<()> {
    let (name, support, electrics) = (&body.body.name, body.support, &body.body.tissue.electrics);
    check_support(body)?;
    let held = assembly.scene.all::<Anchor>().any(|anchor| {
        anchor.target.includes_body(body.id.index())
            && body.members(&anchor.target.region).contains(&true)
    });
    let matching = ShapeMatching::new(muscle.shape_frequency, muscle.damping);
    let swing = electrics.as_ref().map_or(0.0, |electrics| electrics.swing());
    let pressure =
        DensityPressure::new(support, muscle.stiffness).active_pressure(muscle.coupling * swing);
    let search = Search::new(support).cell_size(body.body.cell_size.unwrap_or(0.0));

    assembly.add(Phase::Search, body, Stage::search("grid", search));
    for stage in [
        Stage::new("rest-density", RestDensity::new(support)).once(),
        ShapeMatching::rest_stage(),
        matching.linear(muscle.shape_linear).free(!held).stage(),
        Stage::new("xsph", Xsph::new(support, muscle.xsph)),
        Stage::new("density", pressure),
    ] {
        assembly.add(Phase::Prepare, body, stage);
    }
    assembly.add(Phase::Forces, body, Forces::new(support, muscle.viscosity).stage());
    if let (Some(fibres), Some(_)) = (&body.fibres, electrics) {
        let belly = body.axis.origin + body.axis.direction * (0.5 * body.axis.length);
        let toward = body.places().iter().zip(fibres).map(|(&place, &fibre)| {
            let ahead = (belly - place).dot(body.axis.direction) * fibre.dot(body.axis.direction);
            (fibre * ahead.signum()).as_vec3()
        });
        assembly.particles.set(body.id, TOWARD_BELLY, toward);
        assembly.add(
            Phase::Forces,
            body,
            Stage::new("steering", FibreSteering::new(muscle.steering)),
        );
    }
    assembly.limits.extend([
        Limit::new(muscle.sound_step(support), "the speed of sound", name),
        Limit::new(muscle.rate_step(), "smoothing and damping", name),
        Limit::new(
            COURANT * body.spacing / body.body.velocity.length(),
            "the starting velocity",
            name,
        ),
    ]);
    Ok(())
}

fn check_support(body: &Sampled) -> Result<()> {
    let ratio = body.support / body.spacing;
    let problem = if ratio <= 1.0 {
        "reaches no neighbours".into()
    } else if 4.2 * (1.07 * ratio).powi(3) > MAX_NEIGHBOURS as f64 {
        format!("holds more than {MAX_NEIGHBOURS} neighbours")
    } else {
        return Ok(());
    };
    Err(body.body.support_place.error(
        format!("a support of {:.3} mm {problem}", body.support * 1e3),
        format!("give 1.5 to 5 times the spacing, which is {:.3} mm", body.spacing * 1e3),
    ))
}
