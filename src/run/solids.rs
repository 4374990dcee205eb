//! What a run watches in its solids: whether they have come to equilibrium, and how much muscle swells.

use glam::Mat3;
use serde::{Deserialize, Serialize};
use sinew_engine::Simulation;
use sinew_stages::solid::{Balance, DISPLACEMENT_GRADIENT};

use crate::error::{Error, Result};
use crate::model::{Model, SolidRecord};
use crate::scene::End;

/// A body that has moved by this many times its size is not coming to rest.
const RUNAWAY: f64 = 20.0;
/// The residual must be small in this many windows in a row, so that a swing through zero is not
/// taken for rest.
const CALM_WINDOWS: u32 = 3;
/// Real muscle keeps its volume, so more swelling than this is an error of the model.
const MOST_SWELLING: f64 = 0.05;
/// The steps between looks at the swelling.
const SWELLING_PERIOD: u64 = 512;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Watch {
    #[serde(skip)]
    solids: Vec<SolidRecord>,
    end: End,
    calm_windows: u32,
    /// The largest relative residual of the bodies, in a run to equilibrium.
    pub(super) residual: Option<f64>,
    /// The most that each body's muscle has swollen.
    swelling: Vec<f64>,
}

impl Watch {
    pub(super) fn new(model: &Model) -> Self {
        let (solids, swelling) = (model.solids.clone(), vec![0.0; model.solids.len()]);
        Self { solids, end: model.run.end, calm_windows: 0, residual: None, swelling }
    }

    /// Goes on from what a checkpoint holds.
    pub(super) fn resume(self, saved: Self) -> Self {
        Self { solids: self.solids, end: self.end, ..saved }
    }

    pub(super) fn is_settled(&self) -> bool {
        self.calm_windows >= CALM_WINDOWS
    }

    /// How far a run to equilibrium has come: its residual falls about exponentially.
    pub(super) fn fraction(&self) -> Option<f64> {
        let End::Equilibrium { tolerance, .. } = self.end else { return None };
        Some(self.residual.map_or(0.0, |residual| residual.ln() / tolerance.ln()).clamp(0.0, 1.0))
    }

    /// Looks at the solids after some steps. In a run to equilibrium those are a whole window.
    pub(super) fn observe(&mut self, simulation: &mut Simulation) -> Result<()> {
        if simulation.steps().is_multiple_of(SWELLING_PERIOD) {
            self.measure_swelling(simulation)?;
        }
        let End::Equilibrium { tolerance, max_steps } = self.end else { return Ok(()) };
        let (steps, mut worst) = (simulation.steps(), 0.0_f64);
        for solid in &self.solids {
            let balance = Balance::read(simulation, solid.id)?;
            if balance.reach > RUNAWAY * solid.size {
                let name = simulation.bodies()[solid.id.index()].name();
                return Err(Error::Simulation {
                    message: format!(
                        "step {steps}: there is no equilibrium, since body `{name}` moves away \
                         without limit under {:.3e} N that nothing balances",
                        balance.residual
                    ),
                    help: "add an [[anchor]] that holds it, and each of its separate parts, along \
                           the load; or give a `duration` to watch it move"
                        .into(),
                });
            }
            worst = worst.max(if steps > solid.ramp { balance.relative_residual() } else { 1.0 });
        }
        self.residual = Some(worst);
        self.calm_windows = if worst <= tolerance { self.calm_windows + 1 } else { 0 };
        if steps >= max_steps && !self.is_settled() {
            return Err(Error::Simulation {
                message: format!(
                    "no equilibrium after {steps} steps: the residual is {worst:.1e}, and the \
                     tolerance {tolerance:.1e}"
                ),
                help: "check that the anchors stop every motion, turning included, and that the \
                       body can bear its load; or raise `max_steps` or `tolerance` under [run]"
                    .into(),
            });
        }
        Ok(())
    }

    pub(super) fn measure_swelling(&mut self, simulation: &mut Simulation) -> Result<()> {
        if self.solids.iter().all(|solid| solid.muscle.is_empty()) {
            return Ok(());
        }
        let gradients = simulation.read(DISPLACEMENT_GRADIENT)?;
        for (solid, most) in self.solids.iter().zip(&mut self.swelling) {
            let gradients = &gradients[simulation.bodies()[solid.id.index()].ids()];
            let (mut before, mut after) = (0.0, 0.0);
            for (&volume, gradient) in solid.muscle.iter().zip(gradients) {
                before += f64::from(volume);
                after += f64::from(volume * (Mat3::IDENTITY + *gradient).determinant());
            }
            *most = most.max(after / before - 1.0);
        }
        Ok(())
    }

    pub(super) fn warnings(&self, simulation: &Simulation) -> Vec<String> {
        let swollen = self.solids.iter().zip(&self.swelling).filter(|(_, s)| **s > MOST_SWELLING);
        let warn = |(solid, swelling): (&SolidRecord, &f64)| {
            format!(
                "the muscle of `{}` swelled by {:.0} %, which real muscle does not; raise its \
                 `bulk_modulus`",
                simulation.bodies()[solid.id.index()].name(),
                100.0 * swelling
            )
        };
        swollen.map(warn).collect()
    }
}
