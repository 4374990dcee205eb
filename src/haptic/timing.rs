//! How punctual a haptic loop was.

use std::time::Duration;

/// Latencies are counted in steps of this.
const RESOLUTION: Duration = Duration::from_micros(5);
const BINS: usize = 4000;

/// The rate and the delays of a [`HapticThread`](super::HapticThread).
#[derive(Clone, Debug)]
pub struct HapticTiming {
    period: Duration,
    elapsed: Duration,
    latencies: Histogram,
    ages: Histogram,
}

impl HapticTiming {
    pub(super) fn new(period: Duration) -> Self {
        let empty = Histogram { counts: vec![0; BINS], largest: 0 };
        Self { period, elapsed: Duration::ZERO, latencies: empty.clone(), ages: empty }
    }

    pub(super) fn serve(&mut self, latency: Duration) {
        self.latencies.add(latency.div_duration_f64(RESOLUTION).ceil() as u64);
    }

    pub(super) fn tick(&mut self, elapsed: Duration, age: u64) {
        self.elapsed = elapsed;
        self.ages.add(age);
    }

    /// The forces sent in a second.
    pub fn rate(&self) -> f64 {
        self.ages.total() as f64 / self.elapsed.max(self.period).as_secs_f64()
    }

    /// The time from when a tick was due until a force was sent, which a share of them kept within:
    /// 0.99 for the 99th percentile. Ticks that were missed count too.
    pub fn latency(&self, share: f64) -> Duration {
        RESOLUTION.mul_f64(self.latencies.quantile(share) as f64)
    }

    /// The same for the [age](super::Servo::age) of the solver's answer.
    pub fn age(&self, share: f64) -> Duration {
        self.period.mul_f64(self.ages.quantile(share) as f64)
    }
}

/// Counts of whole numbers, in which the last bin stands for the largest of all.
#[derive(Clone)]
struct Histogram {
    counts: Vec<u64>,
    largest: u64,
}

impl Histogram {
    fn add(&mut self, value: u64) {
        self.counts[value.min(BINS as u64 - 1) as usize] += 1;
        self.largest = self.largest.max(value);
    }

    fn total(&self) -> u64 {
        self.counts.iter().sum()
    }

    fn quantile(&self, share: f64) -> u64 {
        let (wanted, mut seen) = (share * self.total() as f64, 0);
        let bin = self.counts[..BINS - 1].iter().position(|count| {
            seen += count;
            seen as f64 >= wanted
        });
        bin.map_or(self.largest, |bin| bin as u64)
    }
}

impl std::fmt::Debug for Histogram {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} values up to {}", self.total(), self.largest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_those_of_the_latencies() {
        let mut timing = HapticTiming::new(Duration::from_millis(1));
        for n in 1..=100 {
            timing.serve(Duration::from_micros(if n < 100 { 10 * n - 1 } else { 999_999 }));
            timing.tick(Duration::from_millis(2 * n), n);
        }
        let micros = [0.5, 0.99, 1.0].map(|share| timing.latency(share).as_secs_f64() * 1e6);
        assert_eq!(micros.map(f64::round), [500.0, 990.0, 1e6]);
        assert_eq!((timing.rate(), timing.age(0.5).as_millis()), (500.0, 50));
    }
}
