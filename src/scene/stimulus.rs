//! `[[stimulus]]`: a pulse of current through the membrane, or a train of them.

use super::quantity::{CURRENT_DENSITY, FREQUENCY, TIME};
use super::table::Table;
use super::target::Target;
use crate::error::{Place, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stimulus {
    pub(crate) name: String,
    pub(crate) target: Target,
    /// In A per m^2 of membrane.
    pub(crate) current: f64,
    pub(crate) start: f64,
    /// Of one pulse.
    pub(crate) duration: f64,
    /// From the start of one pulse to the start of the next; at least `duration`.
    pub(crate) period: f64,
    /// When the current ends for good: infinite for a train that lasts the run.
    pub(crate) stop: f64,
    pub(crate) place: Place,
}

impl Stimulus {
    pub(super) fn read(table: &mut Table, name: String, target: Target) -> Result<Self> {
        const RATES: &[&str] = &["period", "frequency"];
        let current = table.quantity("current", CURRENT_DENSITY)?;
        let start = table.quantity_or("start", TIME.at_least(0.0), 0.0)?;
        let duration = table.quantity("duration", TIME.positive())?;
        let rate = table.one_of(RATES)?;
        let period = match rate {
            Some(given) if given.key == "period" => given.quantity(TIME.positive())?,
            Some(given) => given.quantity(FREQUENCY.positive())?.recip(),
            None => duration,
        };
        if let Some(given) = rate.filter(|_| period < duration * (1.0 - 1e-12)) {
            return Err(given.error(
                format!("pulses of {duration} s overlap when they come every {period} s"),
                "`duration` is that of one pulse; `pulses` or `stop` ends the train",
            ));
        }
        let period = period.max(duration);
        let stop = match (rate, table.one_of(&["pulses", "stop"])?) {
            (None, None) => start + duration,
            (None, Some(_)) => {
                let help = "a train needs a rate, such as frequency = \"30 Hz\"";
                return Err(table.missing(RATES, help));
            }
            (Some(_), None) => f64::INFINITY,
            (Some(_), Some(end)) if end.key == "stop" => end.quantity(TIME.above(start))?,
            (Some(_), Some(pulses)) => start + (pulses.count()? - 1) as f64 * period + duration,
        };
        Ok(Self { name, target, current, start, duration, period, stop, place: table.place() })
    }

    /// The mean current from `t0` to `t1`, so that a pulse delivers its charge whatever the step.
    /// Zero if the interval is empty.
    pub(crate) fn mean_current(&self, t0: f64, t1: f64) -> f64 {
        if t1 <= t0 {
            return 0.0;
        }
        let ((pulses0, part0), (pulses1, part1)) = (self.progress(t0), self.progress(t1));
        let time_on = (pulses1 - pulses0) * self.duration + (part1 - part0);
        self.current * (time_on / (t1 - t0)).clamp(0.0, 1.0)
    }

    /// The periods completed by `time`, and how long the current has flowed since.
    fn progress(&self, time: f64) -> (f64, f64) {
        let elapsed = (time.min(self.stop) - self.start).max(0.0);
        let periods = (elapsed / self.period).floor();
        (periods, (elapsed - periods * self.period).clamp(0.0, self.duration))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::read_snippet;

    fn stimulus(timing: &str) -> Stimulus {
        read_snippet(
            &format!("current = 2\nstart = '10 ms'\nduration = '1 ms'\n{timing}"),
            |table| {
                let target = Target::read(table, &[])?;
                Stimulus::read(table, String::new(), target)
            },
        )
    }

    #[test]
    fn a_step_gets_its_share_of_a_pulse() {
        let train = stimulus("period = '20 ms'\npulses = 2");
        for (t0, t1, expected) in [
            (0.0, 10.0, 0.0),
            (9.5, 10.5, 1.0),
            (10.2, 10.3, 2.0),
            (12.0, 29.0, 0.0),
            (30.75, 31.75, 0.5),
            (50.0, 51.0, 0.0),
        ] {
            let mean = train.mean_current(t0 * 1e-3, t1 * 1e-3);
            assert!((mean - expected).abs() < 1e-12, "{t0} to {t1} ms: {mean}");
        }
    }

    #[test]
    fn the_charge_does_not_depend_on_the_step() {
        for (timing, pulses) in [
            ("", 1.0),
            ("frequency = '50 Hz'\npulses = 7", 7.0),
            ("period = '20 ms'\nstop = '50.5 ms'", 2.5),
            ("period = '100 ms'", 10.0),
        ] {
            let stimulus = stimulus(timing);
            for steps in [1, 37, 3001] {
                let dt = 1.0 / f64::from(steps);
                let mean = |i| stimulus.mean_current(f64::from(i) * dt, f64::from(i + 1) * dt);
                let charge = (0..steps).map(mean).sum::<f64>() * dt;
                assert!((charge - 0.002 * pulses).abs() < 1e-12, "{timing}, {steps}: {charge}");
            }
        }
    }
}
