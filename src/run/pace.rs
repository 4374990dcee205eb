//! When a run stops for a frame, when it shortens its step, and when it ends.
//!
//! All of it follows from the step count and the fields, never from the wall clock, so that a run
//! gives the same bits each time.

use serde::{Deserialize, Serialize};
use sinew_engine::{BodyId, Simulation};
use sinew_stages::fields::VELOCITY;
use sinew_stages::motion::TOP_SPEED;

use super::solids::Watch;
use crate::error::{Error, Result};
use crate::model::{COURANT, Model};
use crate::scene::End;

/// The speed and the balance of forces are checked at every multiple of this many steps.
const BATCH: u64 = sinew_stages::solid::WINDOW;

/// A step that has been halved this often has collapsed.
const MAX_HALVINGS: u32 = 10;

/// The share of a step by which a time may be early and still count as reached.
const SLACK: f64 = 1e-3;

/// A checkpoint holds all of it, and [`Pace::resume`] names what comes from the model instead.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Pace {
    /// The step in use, apart from a last one that is cut short to end on time.
    pub(super) time_step: f64,
    end: End,
    /// The time between frames, if there are any.
    period: Option<f64>,
    /// The next frame is due at this multiple of the period.
    next_frame: u64,
    /// The bodies whose speed limits the step, with their spacing.
    #[serde(skip)]
    flowing: Vec<(BodyId, f64)>,
    halvings: u32,
    pub(super) solids: Watch,
}

impl Pace {
    pub(super) fn new(model: &Model) -> Self {
        let (time_step, period) = (model.time_step(), model.frame_period());
        let adapts = model.run.time_step.is_none();
        let flowing = model.bodies.iter().filter(|b| b.flows && adapts).map(|b| (b.id, b.spacing));
        Self {
            time_step,
            end: model.run.end,
            period,
            next_frame: 0,
            flowing: flowing.collect(),
            halvings: 0,
            solids: Watch::new(model),
        }
    }

    /// Goes on from what a checkpoint holds. A longer run may have another step and frame period.
    pub(super) fn resume(self, saved: Self, simulation: &mut Simulation) -> Result<Self> {
        let time_step = self.time_step / f64::from(saved.halvings).exp2();
        if time_step != simulation.time_step() {
            simulation.set_time_step(time_step)?;
        }
        let Self { end, period, flowing, solids, .. } = self;
        let solids = solids.resume(saved.solids);
        let mut pace = Self { time_step, end, period, flowing, solids, ..saved };
        // Any frame that was due at the checkpoint has been written.
        pace.take_frame(simulation, false);
        Ok(pace)
    }

    /// The step before any halving.
    pub(super) fn first_step(&self) -> f64 {
        self.time_step * f64::from(self.halvings).exp2()
    }

    /// Whether the run has ended, or has only a step left that will be cut short.
    pub(super) fn has_no_whole_step(&self, simulation: &Simulation) -> bool {
        self.steps_left(simulation) < 1.0 - SLACK
    }

    /// The number of steps, perhaps not whole, from now until a time.
    fn steps_until(&self, time: f64, simulation: &Simulation) -> f64 {
        (time - simulation.time()) / self.time_step
    }

    fn steps_left(&self, simulation: &Simulation) -> f64 {
        match self.end {
            End::Duration(duration) => self.steps_until(duration, simulation),
            End::Steps(steps) => steps.saturating_sub(simulation.steps()) as f64,
            End::Equilibrium { .. } if self.solids.is_settled() => 0.0,
            End::Equilibrium { .. } => f64::INFINITY,
        }
    }

    pub(super) fn is_finished(&self, simulation: &Simulation) -> bool {
        simulation.steps() > 0 && self.steps_left(simulation) < SLACK
    }

    pub(super) fn fraction(&self, simulation: &Simulation) -> f64 {
        let done = simulation.time() / self.time_step;
        self.solids.fraction().unwrap_or(done / (done + self.steps_left(simulation).max(0.0)))
    }

    /// Whether a frame is due now. It then counts as taken.
    pub(super) fn take_frame(&mut self, simulation: &Simulation, last: bool) -> bool {
        let Some(period) = self.period else { return false };
        let next = ((simulation.time() + SLACK * self.time_step) / period) as u64 + 1;
        std::mem::replace(&mut self.next_frame, next) < next || last
    }

    /// Steps until something is due.
    pub(super) fn advance(&mut self, simulation: &mut Simulation) -> Result<()> {
        self.advance_by(simulation, |simulation, steps| Ok(simulation.step(steps)?))
    }

    /// The same, with a function that takes those steps, or at least one of them.
    pub(super) fn advance_by(
        &mut self,
        simulation: &mut Simulation,
        step: impl FnOnce(&mut Simulation, u64) -> Result<()>,
    ) -> Result<()> {
        let left = self.steps_left(simulation);
        if self.has_no_whole_step(simulation) {
            simulation.set_time_step(left * self.time_step)?;
            return step(simulation, 1);
        }
        let frame = self.period.map_or(f64::INFINITY, |period| self.next_frame as f64 * period);
        let to_frame = (self.steps_until(frame, simulation) - SLACK).ceil().max(1.0) as u64;
        let to_check = BATCH - simulation.steps() % BATCH;
        step(simulation, to_check.min(to_frame).min((left + SLACK) as u64))?;
        if simulation.steps().is_multiple_of(BATCH) {
            self.solids.observe(simulation)?;
            self.follow_motion(simulation)
        } else {
            Ok(())
        }
    }

    /// Halves the step until it meets the Courant condition, which keeps frames on their times.
    fn follow_motion(&mut self, simulation: &mut Simulation) -> Result<()> {
        // A program may have replaced the stage that measures the speed.
        if simulation.field(TOP_SPEED.info().name()).is_err() {
            return Ok(());
        }
        for &(body, spacing) in &self.flowing {
            let speed = f64::from(simulation.read_body(body, TOP_SPEED)?);
            while speed * self.time_step > COURANT * spacing {
                if self.halvings == MAX_HALVINGS {
                    return Err(collapse(simulation, body, speed)?);
                }
                (self.time_step, self.halvings) = (self.time_step / 2.0, self.halvings + 1);
                simulation.set_time_step(self.time_step)?;
            }
        }
        Ok(())
    }

    pub(super) fn warning(&self) -> Option<String> {
        let (step, times) = (self.time_step * 1e3, 1 << self.halvings);
        (times > 1)
            .then(|| format!("the motion made the time step {times} times shorter, {step:.4} ms"))
    }
}

fn collapse(simulation: &mut Simulation, body: BodyId, speed: f64) -> Result<Error> {
    let velocities = simulation.read(VELOCITY)?;
    let body = &simulation.bodies()[body.index()];
    let faster = |&a: &usize, &b: &usize| velocities[a].length().total_cmp(&velocities[b].length());
    let id = body.ids().max_by(faster).unwrap_or(body.ids().start);
    let at = (body.origin() + body.rest()[id - body.ids().start].as_dvec3()) * 1e3;
    Ok(Error::Simulation {
        message: format!(
            "step {} (t = {:.6} s), stage `integrate`, body `{}`, particle {id} (at rest at {:.2} \
             {:.2} {:.2} mm): the time step has collapsed, since it moves at {speed:.3e} m/s",
            simulation.steps(),
            simulation.time(),
            body.name(),
            at.x,
            at.y,
            at.z
        ),
        help: "look for a load, a stimulus or a velocity that is far too large".into(),
    })
}
