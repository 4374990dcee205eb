//! Keeps a simulation up with the wall clock, as far as it can be.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// The wall time of a batch of steps, in seconds, and so the longest that a command waits for one.
const BATCH: f64 = 0.008;
/// A solver that is later than this, in seconds, does not hurry to make up for it.
const MOST_LAG: f64 = 0.1;
/// The real-time factor is the mean over this time.
const WINDOW: Duration = Duration::from_secs(1);

pub struct Clock {
    /// The simulated seconds that are wanted in a second.
    pub speed: f64,
    /// The simulated time that is due.
    owed: f64,
    looked: Instant,
    /// The steps that fit in a batch.
    batch: u64,
    /// The simulated time at the ends of recent batches.
    history: VecDeque<(Instant, f64)>,
}

impl Clock {
    pub fn new() -> Self {
        Self { speed: 1.0, owed: 0.0, looked: Instant::now(), batch: 1, history: VecDeque::new() }
    }

    /// Lets wall time pass while the simulation stands.
    pub fn hold(&mut self) {
        (self.owed, self.looked) = (0.0, Instant::now());
        self.history.clear();
    }

    /// The steps to take now.
    pub fn due(&mut self, time_step: f64) -> u64 {
        let passed = std::mem::replace(&mut self.looked, Instant::now()).elapsed().as_secs_f64();
        self.owed = (self.owed + passed * self.speed).min(MOST_LAG * self.speed + time_step);
        let steps = ((self.owed / time_step) as u64).min(self.batch);
        self.owed -= steps as f64 * time_step;
        steps
    }

    /// Notes that the steps which were due have been taken, and have reached a time.
    pub fn reached(&mut self, steps: u64, time: f64) {
        let now = Instant::now();
        let fit = steps as f64 * BATCH / (now - self.looked).as_secs_f64();
        self.batch = (fit as u64).clamp(1, 2 * self.batch.min(1 << 20));
        self.history.push_back((now, time));
        while self.history.get(1).is_some_and(|&(then, _)| now - then > WINDOW) {
            self.history.pop_front();
        }
    }

    /// Simulated time over wall time, lately. It is `None` until there is something to go by.
    pub fn real_time_factor(&self) -> Option<f64> {
        let ((start, from), (end, to)) = (self.history.front()?, self.history.back()?);
        (*end - *start > WINDOW / 8).then(|| (to - from) / (*end - *start).as_secs_f64())
    }
}
