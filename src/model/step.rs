//! The choice of the time step.

use sinew_engine::Stage;

use crate::error::Result;
use crate::scene::{End, Every, Scene};

/// The share of a spacing that a particle may move in one step.
pub(crate) const COURANT: f64 = 0.4;

/// A bound on the time step.
#[derive(Clone, Debug)]
pub(crate) struct Limit {
    pub(crate) seconds: f64,
    /// What sets it, worded to follow "limited by".
    pub(crate) cause: String,
}

impl Limit {
    pub(crate) fn new(seconds: f64, what: &str, body: &str) -> Self {
        Self { seconds, cause: format!("{what} in `{body}`") }
    }
}

pub(crate) fn tightest(limits: &[Limit]) -> Option<&Limit> {
    limits.iter().filter(|l| l.seconds.is_finite()).min_by(|a, b| a.seconds.total_cmp(&b.seconds))
}

/// The limit on a step of mechanics and electrics. Where the electrics fall only a little short, a
/// shorter step costs less than a second one of theirs.
pub(crate) fn shared<'a>(
    mechanical: Option<&'a Limit>,
    electrical: Option<&'a Limit>,
) -> Option<&'a Limit> {
    let is_near = |own: &&Limit| {
        mechanical.is_none_or(|other| (0.85..1.0).contains(&(own.seconds / other.seconds)))
    };
    electrical.filter(is_near).or(mechanical)
}

/// The step of a run: the one asked for, or the longest that is stable and lands on the frames.
pub(crate) fn choose(
    scene: &Scene,
    limit: Option<&Limit>,
    warnings: &mut Vec<String>,
) -> Result<Limit> {
    let run = &scene.run;
    if let End::Equilibrium { .. } = run.end {
        let cause = "nothing: on the way to equilibrium, time only counts the steps".into();
        return Ok(Limit { seconds: 1.0, cause });
    }
    if let Some(seconds) = run.time_step {
        if let Some(limit) = limit.filter(|limit| seconds > 1.25 * limit.seconds) {
            warnings.push(format!(
                "the time step of {:.3} ms is longer than the {:.3} ms that {} allows, and may be \
                 unstable; leave `time_step` out to have it chosen",
                seconds * 1e3,
                limit.seconds * 1e3,
                limit.cause
            ));
        }
        return Ok(Limit { seconds, cause: "`time_step` in the scene".into() });
    }
    let duration = if let End::Duration(duration) = run.end { Some(duration) } else { None };
    // A run has at least a hundred steps, for its frames; a rigid body's has no other limit.
    let length = Limit {
        seconds: duration.map_or(1e-3, |d| d / 100.0),
        cause: "the length of the run".into(),
    };
    let mut step = match limit {
        Some(limit) if duration.is_none() || limit.seconds < length.seconds => limit.clone(),
        _ => length,
    };
    let period = match (scene.output.every, duration) {
        (Every::Time(every), _) if duration.is_none_or(|duration| every < duration) => Some(every),
        _ => duration,
    };
    if let Some(period) = period {
        step.seconds = period / (period / step.seconds - 1e-9).ceil().max(1.0);
    }
    if duration.is_some_and(|duration| duration / step.seconds > 1e12) || step.seconds < 1e-30 {
        return Err(run.place.error(
            format!(
                "the run would never end: {} limits a step to {:.1e} s",
                step.cause, step.seconds
            ),
            "check the units of sizes, stiffnesses and times",
        ));
    }
    Ok(step)
}

/// Gives a stage a step of its own, as near its limit as a whole ratio to the run's step allows.
pub(crate) fn own_step(stage: Stage, limit: f64, time_step: f64) -> Stage {
    if limit < time_step * (1.0 - 1e-9) {
        stage.substeps((time_step / limit).ceil() as u32)
    } else {
        stage.every(((limit / time_step) as u64).clamp(1, 10_000))
    }
}
