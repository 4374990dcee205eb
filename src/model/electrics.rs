//! The stages of excitable tissue, and its stimuli.

use sinew_engine::{Field, Signal};
use sinew_stages::electrics::{self, Cell, Electrics};

use super::assembly::{Assembly, Phase, select};
use super::sampled::Sampled;
use super::step::Limit;
use crate::error::Result;
use crate::scene::{self, Stimulus};

/// Adds the electrics of every body that has some, and returns the limits on their step.
pub(super) fn add(assembly: &mut Assembly, bodies: &[Sampled]) -> Result<Vec<Limit>> {
    let excitable = || bodies.iter().filter(|body| body.body.tissue.electrics.is_some());
    let mut stimuli = vec![Vec::new(); bodies.len()];
    for (number, stimulus) in assembly.scene.all::<Stimulus>().enumerate() {
        if !excitable().any(|body| stimulus.target.includes_body(body.id.index())) {
            return Err(stimulus.place.error(
                format!("stimulus `{}` has no body with electrics to act on", stimulus.name),
                "give the body electrics = { cell = \"fitzhugh-nagumo\" }",
            ));
        }
        let (share, pulses) =
            (Field::named(&format!("stimulus{number}:share"), "1"), (*stimulus).clone());
        let current = Signal::new(move |time, step| pulses.mean_current(time, time + step));
        for (body, shares) in
            select(&format!("stimulus `{}`", stimulus.name), &stimulus.target, excitable())?
        {
            assembly.particles.set(body.id, share, shares.iter().map(|&share| share as f32));
            stimuli[body.id.index()].push(electrics::Stimulus::new(
                share,
                current.clone(),
                stimulus.current,
            ));
        }
    }
    let mut limits = Vec::new();
    for (body, stimuli) in bodies.iter().zip(stimuli) {
        let Some(settings) = &body.body.tissue.electrics else { continue };
        limits.push(match settings.cell {
            scene::Cell::FitzHughNagumo(cell) => {
                add_tissue(assembly, body, settings, cell, stimuli)?
            }
            scene::Cell::AlievPanfilov(cell) => {
                add_tissue(assembly, body, settings, cell, stimuli)?
            }
        });
    }
    Ok(limits)
}

fn add_tissue(
    assembly: &mut Assembly,
    body: &Sampled,
    settings: &scene::Electrics,
    cell: impl Cell,
    stimuli: Vec<electrics::Stimulus>,
) -> Result<Limit> {
    let (along, across) = settings.conductivity;
    if along != across && body.fibres.is_none() {
        return Err(settings.place.error(
            "a conductivity along and across needs fibres",
            "give the body fibres = \"line-of-action\" or a direction, or give one conductivity",
        ));
    }
    let mut tissue = Electrics::new(cell).with_conductivity(along, across);
    (tissue.surface_to_volume, tissue.stimuli) = (settings.surface_to_volume, stimuli);
    if let Some(velocity) = settings.conduction_velocity {
        tissue = tissue.with_conduction_velocity(velocity).ok_or_else(|| {
            settings.place.error(
                "this tissue carries no wave, so it has no speed to scale",
                "check the cell's parameters and the conductivity, or leave out `conduction_velocity`",
            )
        })?;
    }
    assembly.warnings.extend(coarse_front(body, &tissue));
    let stages =
        tissue.install(&mut assembly.particles, body.id, body.stencil(), body.fibres.as_deref());
    let stages = stages.map_err(|error| settings.place.error(error.to_string(), ""))?;
    assembly.add(Phase::Electrics, body, stages.monodomain);
    assembly.add(Phase::Electrics, body, stages.cell);
    let mut seconds = stages.time_step_limit;
    if let Some(parts) = assembly.cuts.of(body) {
        let fibres = body.fibres.as_deref();
        let refit = electrics::Refit::new(&tissue, body.id, body.stencil(), fibres, seconds);
        seconds = parts.electrics.insert(refit).time_step_limit();
    }
    Ok(Limit::new(seconds, "diffusion and the cell", &body.body.name))
}

/// A front is about D / c wide, with D the diffusivity and c its speed, and narrowest in the
/// direction that conducts least.
fn coarse_front(body: &Sampled, tissue: &Electrics<impl Cell>) -> Option<String> {
    let (along, across) = (tissue.conductivity_along, tissue.conductivity_across);
    let least = if across > 0.0 { along.min(across) } else { along };
    let per_conductivity =
        tissue.rate_scale / (tissue.surface_to_volume * tissue.cell.membrane().capacitance);
    let width = per_conductivity * (along * least).sqrt() / tissue.conduction_velocity()?;
    (body.spacing > width).then(|| {
        format!(
            "body `{}`: waves of potential may be slow or stall at a spacing of {:.2} mm; {:.2} mm or \
             less would resolve their front",
            body.body.name,
            body.spacing * 1e3,
            width * 1e3
        )
    })
}
