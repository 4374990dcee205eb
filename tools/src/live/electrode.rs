//! Pulses that clamp the potential around a point at its plateau.
//!
//! A clamp needs no strength to be chosen, and cannot shorten the stable step as a current would.

use std::iter::repeat_n;

use sinew::glam::DVec3;
use sinew::stages::electrics::ACTIVATION_TIME;
use sinew::stages::fields::POTENTIAL;
use sinew::{BodyId, Error, State};

use crate::Result;

/// The length of a pulse, and the period of a train. All are in simulated seconds.
const PULSE: f64 = 2e-3;
const PERIOD: f64 = 20e-3;
/// How often the potential is set again during a pulse.
const RENEWAL: f64 = 0.25e-3;

#[derive(Default)]
pub struct Electrode {
    /// Each body that it touches, with its plateau and the particles in reach.
    targets: Vec<(BodyId, f32, Vec<usize>)>,
    pulse_end: f64,
    /// When the next pulse starts, for as long as it is held to the tissue.
    next_pulse: Option<f64>,
}

impl Electrode {
    /// Holds it to the excitable particles that are now within a radius of a point.
    pub fn touch(
        &mut self,
        state: &mut State,
        plateaus: &[(BodyId, f64)],
        (centre, radius): (DVec3, f64),
    ) -> Result {
        let places = state.positions()?;
        let target = |&(body, plateau): &(BodyId, f64)| {
            let own = &places[state.bodies()[body.index()].ids()];
            let near: Vec<_> =
                (0..own.len()).filter(|&i| own[i].distance(centre) < radius).collect();
            (!near.is_empty()).then_some((body, plateau as f32, near))
        };
        let targets: Vec<_> = plateaus.iter().filter_map(target).collect();
        if targets.is_empty() {
            return Err(Error::input("there is no tissue with electrics at that point", ""));
        }
        self.targets = targets;
        if self.next_pulse.is_none() {
            self.start_pulse(state.time());
        }
        Ok(())
    }

    /// A pulse that has begun still ends in its own time, so a click gives a whole one.
    pub fn lift(&mut self) {
        self.next_pulse = None;
    }

    /// Acts on the tissue, and gives the steps that may pass before it must be called again.
    pub fn act(&mut self, state: &mut State) -> Result<u64> {
        let (now, step) = (state.time(), state.time_step());
        let steps = |seconds: f64| (seconds / step).ceil().max(1.0) as u64;
        if self.next_pulse.is_some_and(|start| now >= start) {
            self.start_pulse(now);
        }
        if now >= self.pulse_end {
            return Ok(self.next_pulse.map_or(u64::MAX, |start| steps(start - now)));
        }
        let fired = state.read(ACTIVATION_TIME)?;
        for (body, plateau, near) in &self.targets {
            state.write_some(*body, POTENTIAL, near, repeat_n(*plateau, near.len()))?;
            // The cells never see the rise that a clamp makes.
            let fired = &fired[state.bodies()[body.index()].ids()];
            let first: Vec<_> = near.iter().copied().filter(|&i| fired[i] < 0.0).collect();
            state.write_some(*body, ACTIVATION_TIME, &first, repeat_n(now as f32, first.len()))?;
        }
        Ok(steps(RENEWAL))
    }

    fn start_pulse(&mut self, now: f64) {
        (self.pulse_end, self.next_pulse) = (now + PULSE, Some(now + PERIOD));
    }
}
