//! A device without hardware.

use std::io;
use std::time::Instant;

use sinew_stages::touch::{Pose, Wrench};

use super::{Hand, HapticDevice};

/// A hand that goes its way whatever it feels, and keeps what that was. Its time is that of the wall
/// clock, in seconds since it was first read.
pub struct ScriptedHand {
    script: Box<dyn FnMut(f64) -> Hand + Send>,
    begun: Option<Instant>,
    time: f64,
    felt: Vec<(f64, Wrench)>,
}

impl ScriptedHand {
    /// From a function of time.
    pub fn new(script: impl FnMut(f64) -> Hand + Send + 'static) -> Self {
        Self { script: Box::new(script), begun: None, time: 0.0, felt: Vec::new() }
    }

    /// From samples, each with its time. It moves evenly between them, and is still before the first
    /// and after the last.
    pub fn recorded(mut samples: Vec<(f64, Hand)>) -> Self {
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self::new(move |time| {
            let (past, future) = samples.split_at(samples.partition_point(|(at, _)| *at <= time));
            let (Some(&(from, a)), Some(&(until, b))) = (past.last(), future.first()) else {
                return past.last().or(future.first()).map(|(_, hand)| *hand).unwrap_or_default();
            };
            let share = (time - from) / (until - from);
            let position = a.pose.position.lerp(b.pose.position, share);
            Hand {
                pose: Pose { position, rotation: a.pose.rotation.slerp(b.pose.rotation, share) },
                ..a
            }
        })
    }

    /// The time and the force of every tick.
    pub fn felt(&self) -> &[(f64, Wrench)] {
        &self.felt
    }
}

impl HapticDevice for ScriptedHand {
    fn read(&mut self) -> io::Result<Hand> {
        self.time = self.begun.get_or_insert_with(Instant::now).elapsed().as_secs_f64();
        Ok((self.script)(self.time))
    }

    fn exert(&mut self, wrench: Wrench) -> io::Result<()> {
        self.felt.push((self.time, wrench));
        Ok(())
    }
}

impl std::fmt::Debug for ScriptedHand {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ScriptedHand").field("time", &self.time).finish_non_exhaustive()
    }
}
