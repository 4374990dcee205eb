//! A sweep's folder: a run folder for each case, and one table of them all.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int64Array, StringArray};
use arrow_schema::{DataType, Field};
use serde::{Deserialize, Serialize};

use super::FORMAT_VERSION;
use super::atomic::{self, Draft};
use super::error::{Error, Result};
use super::folder::SUMMARY;
use super::summary::{ProbeValue, Status, Summary};
use super::table::{self, TableFile};

const MANIFEST: &str = "sweep.json";
const TABLE: &str = "sweep.parquet";
/// Not a run's `.sinew`, or the folder would be taken for a run.
const SCRATCH: &str = ".sweep";

/// A key of the scene, and the values that a sweep gives it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Varied {
    /// As in `body.0.particles`.
    pub key: String,
    /// As they were typed.
    pub values: Vec<String>,
}

impl Varied {
    /// A key with its values.
    pub fn new(key: impl Into<String>, values: Vec<String>) -> Self {
        Self { key: key.into(), values }
    }

    /// The number of combinations, if it can be counted.
    pub fn cases(all: &[Self]) -> Option<usize> {
        all.iter().try_fold(1_usize, |cases, varied| cases.checked_mul(varied.values.len()))
    }

    /// The key and value of each of `all` in one case. The last key changes fastest.
    pub fn case(all: &[Self], mut index: usize) -> Vec<(&str, &str)> {
        let mut case = Vec::new();
        for Self { key, values } in all.iter().rev().filter(|varied| !varied.values.is_empty()) {
            case.insert(0, (key.as_str(), values[index % values.len()].as_str()));
            index /= values.len();
        }
        case
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Manifest {
    version: u32,
    cases: usize,
    vary: Vec<Varied>,
    /// The scene of the first case.
    scene: String,
}

/// The folder of a sweep, which any number of processes may have open.
#[derive(Debug)]
pub struct Sweep {
    path: PathBuf,
    manifest: Manifest,
}

impl Sweep {
    /// Starts a sweep in an empty folder, or joins the same sweep in its own. `scene` is the text of
    /// the first case, and stands for all that is not varied.
    pub fn open(path: impl Into<PathBuf>, vary: Vec<Varied>, scene: String) -> Result<Self> {
        let path = path.into();
        let cases = Varied::cases(&vary).ok_or(Error::Columns("too many cases".into()))?;
        let sweep =
            Self { path, manifest: Manifest { version: FORMAT_VERSION, cases, vary, scene } };
        let (path, file) = (&sweep.path, sweep.path.join(MANIFEST));
        let is_used = |name: &String| !name.starts_with('.');
        // The manifest is the first thing to appear, so it is looked for last.
        if path.is_file() || (atomic::names(path)?.iter().any(is_used) && !file.exists()) {
            return Err(Error::OtherSweep { path: path.clone(), holds: "other things" });
        }
        let _lock = sweep.lock()?;
        if file.exists() {
            sweep.check_is(&file)?;
        } else {
            let (draft, mut out) = Draft::create(file, &path.join(SCRATCH))?;
            (serde_json::to_writer_pretty(&out, &sweep.manifest).map_err(Into::into))
                .and_then(|()| writeln!(out))
                .map_err(|cause| Error::write(&draft.path, cause))?;
            draft.commit(&out)?;
        }
        Ok(sweep)
    }

    fn check_is(&self, file: &Path) -> Result<()> {
        let bytes = fs::read(file).map_err(|cause| Error::unusable(file, cause))?;
        let json: serde_json::Value =
            serde_json::from_slice(&bytes).map_err(|cause| Error::unusable(file, cause))?;
        if let Some(version) = json["version"].as_u64().filter(|&v| v > FORMAT_VERSION.into()) {
            return Err(Error::Newer { path: file.to_owned(), version });
        }
        let earlier: Manifest =
            serde_json::from_value(json).map_err(|cause| Error::unusable(file, cause))?;
        let holds = match earlier {
            _ if earlier.vary != self.manifest.vary => "a sweep over other keys or values",
            _ if earlier.scene != self.manifest.scene => "a sweep of another scene",
            _ => return Ok(()),
        };
        Err(Error::OtherSweep { path: self.path.clone(), holds })
    }

    /// The run folder of a case.
    pub fn folder(&self, case: usize) -> PathBuf {
        self.path.join(self.name(case))
    }

    fn name(&self, case: usize) -> String {
        let width = self.manifest.cases.saturating_sub(1).to_string().len().max(3);
        format!("case-{case:0width$}")
    }

    /// How a case ended, unless it has not started, is going or was killed.
    pub fn summary(&self, case: usize) -> Option<Summary> {
        let folder = self.folder(case);
        folder.join(SUMMARY).exists().then(|| Summary::read(folder).ok()).flatten()
    }

    /// Writes `sweep.parquet` from the cases as they are now, and gives its path.
    pub fn collect(&self) -> Result<PathBuf> {
        // Held while reading too, so that an older view cannot replace a newer one.
        let _lock = self.lock()?;
        let cases = 0..self.manifest.cases;
        let ended: Vec<_> = cases.clone().map(|case| self.summary(case)).collect();
        let status = |case: usize| match ended[case].as_ref().map(|summary| summary.status) {
            Some(Status::Finished) => "finished",
            Some(Status::Failed) => "failed",
            Some(Status::Interrupted) => "interrupted",
            None if self.folder(case).exists() => "unfinished",
            None => "pending",
        };
        let mut columns = vec![
            integers("case", cases.clone().map(|case| Some(case as u64))),
            texts("folder", cases.clone().map(|case| Some(self.name(case)))),
        ];
        for (at, varied) in self.manifest.vary.iter().enumerate() {
            let values = cases.clone().map(|case| Varied::case(&self.manifest.vary, case)[at].1);
            columns.push(typed(&varied.key, &values.collect::<Vec<_>>()));
        }
        // A case that could not be built has a summary only for its error.
        let ran = || ended.iter().map(|ended| ended.as_ref().filter(|s| s.particles > 0));
        columns.extend([
            texts("status", cases.map(|case| Some(status(case)))),
            texts("error", ended.iter().map(|ended| ended.as_ref()?.error.as_ref())),
            integers("particles", ran().map(|summary| Some(summary?.particles))),
            integers("steps", ran().map(|summary| Some(summary?.steps))),
            texts("scheduler", ran().map(|summary| Some(&summary?.scheduler))),
            texts("device", ran().map(|summary| Some(&summary?.device))),
        ]);
        columns.extend(measurements(&ran().collect::<Vec<_>>()));

        let (fields, arrays) = columns.into_iter().unzip();
        let schema = table::schema("the sweep's table", fields)?;
        let mut file = TableFile::create(self.path.join(TABLE), &self.path.join(SCRATCH), &schema)?;
        file.write(&table::batch(&schema, arrays)?)?;
        file.commit()?;
        Ok(self.path.join(TABLE))
    }

    /// Waits for the folder's lock, which ends when the file is dropped.
    fn lock(&self) -> Result<File> {
        atomic::create_folder(&self.path.join(SCRATCH))?;
        let path = self.path.join(SCRATCH).join("lock");
        let file = File::options().create(true).truncate(false).write(true).open(&path);
        let file = file.map_err(|cause| Error::write(&path, cause))?;
        // Some cluster file systems have no locks. There the table may lag until the next command.
        let _ = file.lock();
        Ok(file)
    }
}

type Named = (Field, ArrayRef);

fn integers(name: &str, values: impl Iterator<Item = Option<u64>>) -> Named {
    let values: Int64Array = values.map(|value| value.map(u64::cast_signed)).collect();
    (Field::new(name, DataType::Int64, true), Arc::new(values))
}

fn texts(name: &str, values: impl Iterator<Item = Option<impl AsRef<str>>>) -> Named {
    (Field::new(name, DataType::Utf8, true), Arc::new(values.collect::<StringArray>()))
}

/// A column of numbers if all its values are, and otherwise of the text as it was typed.
fn typed(name: &str, values: &[&str]) -> Named {
    let whole: Option<Vec<i64>> = values.iter().map(|value| value.parse().ok()).collect();
    let number = |value: &&str| value.parse().ok().filter(|number: &f64| number.is_finite());
    let array: ArrayRef = match (whole, values.iter().map(number).collect::<Option<Vec<_>>>()) {
        (Some(whole), _) => Arc::new(Int64Array::from(whole)),
        (_, Some(numbers)) => table::doubles(numbers),
        _ => return texts(name, values.iter().map(Some)),
    };
    (Field::new(name, array.data_type().clone(), true), array)
}

/// A column for each number that any case has.
fn measurements(cases: &[Option<&Summary>]) -> Vec<Named> {
    let mut columns: Vec<(Field, Vec<Option<f64>>)> = Vec::new();
    let blank = Summary::default();
    for (case, summary) in cases.iter().enumerate() {
        for (name, unit, value) in numbers(summary.unwrap_or(&blank)) {
            let is_same = |field: &Field| field.name().to_lowercase() == name.to_lowercase();
            let at = columns.iter().position(|(field, _)| is_same(field)).unwrap_or(columns.len());
            if at == columns.len() {
                let field = table::measured(&name, DataType::Float64, unit).with_nullable(true);
                columns.push((field, vec![None; cases.len()]));
            }
            columns[at].1[case] = summary.and(value);
        }
    }
    let column = |(field, values)| (field, Arc::new(Float64Array::from(values)) as ArrayRef);
    columns.into_iter().map(column).collect()
}

fn numbers(summary: &Summary) -> Vec<(String, &str, Option<f64>)> {
    let mut numbers = vec![
        ("time_step".to_owned(), "s", Some(summary.time_step)),
        ("simulated_time".to_owned(), "s", Some(summary.simulated_time)),
        ("wall_time".to_owned(), "s", Some(summary.wall_time)),
        ("residual".to_owned(), "1", summary.residual),
    ];
    for (name, probe) in &summary.probes {
        let mut push = |suffix: &str, value| {
            numbers.push((format!("{name}_{suffix}"), probe.unit.as_str(), value));
        };
        match &probe.last {
            Some(ProbeValue::Vector(parts)) => {
                for (at, &part) in parts.iter().enumerate() {
                    let axis = ["x", "y", "z"].get(at).filter(|_| parts.len() == 3);
                    let component = axis.map_or_else(|| at.to_string(), |&axis| axis.into());
                    push(&format!("final_{component}"), Some(part));
                }
            }
            Some(ProbeValue::Number(number)) => push("final", Some(*number)),
            None => push("final", None),
        }
        push("peak", probe.peak);
        numbers.push((format!("{name}_peak_time"), "s", probe.peak_time));
    }
    let stages = summary.stages.iter();
    numbers.extend(
        stages.map(|s| (format!("{}_seconds", s.name.replace('-', "_")), "s", Some(s.seconds))),
    );
    numbers
}
