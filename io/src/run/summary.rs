//! `summary.json`: how a run ended, and its results in brief.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::FORMAT_VERSION;
use super::error::{Error, Result};
use super::folder::SUMMARY;

/// The contents of `summary.json`, in SI units. Start from the default and set the fields.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    version: Version,
    /// How the run ended.
    pub status: Status,
    /// Why it failed, if it did.
    pub error: Option<String>,
    /// What the user was warned of.
    pub warnings: Vec<String>,
    /// The number of particles in all bodies.
    pub particles: u64,
    /// The number of steps taken.
    pub steps: u64,
    /// The length of a step.
    pub time_step: f64,
    /// The time reached.
    pub simulated_time: f64,
    /// The wall time spent stepping, without set-up.
    pub wall_time: f64,
    /// The scheduler's name.
    pub scheduler: String,
    /// The device that it ran on.
    pub device: String,
    /// The residual that a run to equilibrium reached.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub residual: Option<f64>,
    /// The time spent in each stage.
    pub stages: Vec<StageSummary>,
    /// Each probe with its name. In the file this is an object, in the same order.
    #[serde(with = "by_name")]
    pub probes: Vec<(String, ProbeSummary)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Version(u32);

impl Default for Version {
    fn default() -> Self {
        Self(FORMAT_VERSION)
    }
}

impl Summary {
    /// Reads the summary of the run in `folder`. One in a newer format is refused.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self> {
        let path = folder.as_ref().join(SUMMARY);
        let bytes = std::fs::read(&path).map_err(|cause| Error::unusable(&path, cause))?;
        let json: serde_json::Value =
            serde_json::from_slice(&bytes).map_err(|cause| Error::unusable(&path, cause))?;
        if let Some(newer) = json["version"].as_u64().filter(|&v| v > FORMAT_VERSION.into()) {
            return Err(Error::Newer { path, version: newer });
        }
        serde_json::from_value(json).map_err(|cause| Error::unusable(&path, cause))
    }
}

/// How a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It reached its end.
    #[default]
    Finished,
    /// An error stopped it.
    Failed,
    /// It was asked to stop.
    Interrupted,
}

/// The time that a run spent in one stage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StageSummary {
    /// The stage's name.
    pub name: String,
    /// Its time over all steps.
    pub seconds: f64,
}

impl StageSummary {
    /// A stage with its total time.
    pub fn new(name: impl Into<String>, seconds: f64) -> Self {
        Self { name: name.into(), seconds }
    }
}

/// A probe over a whole run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProbeSummary {
    /// Its value at the end, if it had one. In the file this is `final`.
    #[serde(rename = "final")]
    pub last: Option<ProbeValue>,
    /// Its largest magnitude, if it ever had a value.
    pub peak: Option<f64>,
    /// When it reached that.
    pub peak_time: Option<f64>,
    /// Its SI unit.
    pub unit: String,
}

impl ProbeSummary {
    /// From the components of the `last` sample and the `peak` as magnitude and time. A sample with
    /// a component that is not finite is no value.
    pub fn new(unit: impl Into<String>, last: &[f64], peak: Option<(f64, f64)>) -> Self {
        let last = match last {
            _ if last.is_empty() || !last.iter().all(|part| part.is_finite()) => None,
            &[number] => Some(ProbeValue::Number(number)),
            parts => Some(ProbeValue::Vector(parts.to_vec())),
        };
        let (peak, peak_time) = peak.filter(|(magnitude, _)| magnitude.is_finite()).unzip();
        Self { last, peak, peak_time, unit: unit.into() }
    }
}

/// One sample of a probe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum ProbeValue {
    /// Of a scalar field.
    Number(f64),
    /// The components of a vector or a tensor.
    Vector(Vec<f64>),
}

mod by_name {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    use super::ProbeSummary;

    pub(super) fn serialize<S: Serializer>(
        probes: &[(String, ProbeSummary)],
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.collect_map(probes.iter().map(|(name, probe)| (name, probe)))
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Vec<(String, ProbeSummary)>, D::Error> {
        (serde_json::Map::deserialize(deserializer)?.into_iter())
            .map(|(name, probe)| Ok((name, serde_json::from_value(probe).map_err(Error::custom)?)))
            .collect()
    }
}
