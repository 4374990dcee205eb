//! `trace.json`: a profile in Chrome's trace event format, with its figures under `otherData`.

use std::path::Path;

use serde::Deserialize;
use serde_json::{Value, json};

use super::Profile;
use crate::error::{Place, Result};

pub(super) const FILE: &str = "trace.json";
const VERSION: u64 = 1;
const HOST: u32 = 1;
const STAGES: u32 = 2;

/// A complete event. Whole nanoseconds keep one's end from passing the start of the next.
fn slice(name: &str, track: u32, [start, end]: [f64; 2], arguments: Value) -> Value {
    let [start, end] = [start, end].map(|seconds| (seconds * 1e9).round());
    let (ts, dur) = (start / 1e3, (end - start - 1.0).max(0.0) / 1e3);
    json!({ "name": name, "ph": "X", "pid": 1, "tid": track, "ts": ts, "dur": dur, "args": arguments })
}

/// A scheduler reports how long each stage took and not when, so the stages of a batch are laid end
/// to end, finishing when it did.
pub(super) fn write(profile: &Profile) -> String {
    let software = if profile.software { " [software driver, not a GPU]" } else { "" };
    let device = format!("{}: {}{software}", profile.scheduler, profile.device);
    let label = |kind: &str, track: u32, name: &str| json!({ "name": kind, "ph": "M", "pid": 1, "tid": track, "args": { "name": name } });
    let mut events = vec![
        label("process_name", HOST, "sinew"),
        label("thread_name", HOST, "host"),
        label("thread_name", STAGES, &device),
    ];
    let mut clock = 0.0_f64;
    for batch in &profile.batches {
        events.push(slice("steps", HOST, [batch.start, batch.stepped], json!({})));
        events
            .extend(batch.logged.map(|end| slice("frame", HOST, [batch.stepped, end], json!({}))));
        let busy: f64 = batch.times.iter().map(|time| time.duration.as_secs_f64()).sum();
        clock = clock.max(batch.stepped - busy);
        for time in &batch.times {
            let span = [clock, clock + time.duration.as_secs_f64()];
            events.push(slice(
                &profile.stages[time.stage].name,
                STAGES,
                span,
                json!({ "step": time.step }),
            ));
            clock = span[1];
        }
    }
    let about = json!({ "version": VERSION, "profile": profile });
    json!({ "traceEvents": events, "displayTimeUnit": "ns", "otherData": about }).to_string()
}

pub(super) fn read(path: &Path) -> Result<Profile> {
    #[derive(Deserialize)]
    struct Trace {
        #[serde(rename = "otherData")]
        about: About,
    }
    #[derive(Deserialize)]
    struct About {
        version: u64,
        profile: Value,
    }
    let path = if path.is_dir() { path.join(FILE) } else { path.to_owned() };
    let unreadable = |cause: &dyn std::fmt::Display| {
        let message = format!("{} is not a saved profile: {cause}", path.display());
        Place::default().error(message, "give a folder that `sinew profile --out` wrote")
    };
    let bytes = std::fs::read(&path).map_err(|error| unreadable(&error))?;
    let Trace { about } = serde_json::from_slice(&bytes).map_err(|error| unreadable(&error))?;
    if about.version > VERSION {
        let message =
            format!("{} has format version {}, from a newer Sinew", path.display(), about.version);
        return Err(Place::default().error(message, "update Sinew"));
    }
    serde_json::from_value(about.profile).map_err(|error| unreadable(&error))
}
