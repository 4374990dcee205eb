//! `sinew sweep`.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use clap::Args;
use sinew::{Error, Model, Run, Scene, Status, Summary};
use sinew_io::run::{Existing, Folder, Sweep, Varied};

use crate::arguments::{DeviceArguments, SceneArguments};
use crate::table::{Table, figure};
use crate::{Result, print, signals, tell};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// A key and its values, as in 'run.gravity=0 0 0 m/s^2,[0, 0, -9.81]'. Commas within brackets
    /// or quotes belong to a value. Repeat it to run every combination
    #[arg(long, required = true, value_name = "KEY=A,B,C", value_parser = parse_varied)]
    vary: Vec<Varied>,
    /// The sweep's folder. If it holds this sweep already, the sweep goes on from where it stopped
    #[arg(long, value_name = "DIR", required_unless_present = "list")]
    out: Option<PathBuf>,
    /// Run only this case, counted from 0. Several cases may run at once
    #[arg(long, value_name = "N")]
    index: Option<usize>,
    /// Check the cases and list them, without running any
    #[arg(long)]
    list: bool,
    /// A sweep always resumes; this is accepted because `run` needs it
    #[arg(long, hide = true)]
    resume: bool,
    #[command(flatten)]
    device: DeviceArguments,
}

/// Every case is read before any runs, and has a folder.
const MOST_CASES: usize = 100_000;

/// The least time between two writes of the table, each of which reads every case's summary.
const COLLECT_EVERY: Duration = Duration::from_secs(10);

fn parse_varied(text: &str) -> Result<Varied, String> {
    let (key, list) = text.split_once('=').ok_or("write it as in body.0.particles=2000,5000")?;
    let (mut values, mut start) = (Vec::new(), 0);
    let (mut depth, mut quote, mut escaped) = (0_usize, None, false);
    for (at, letter) in list.char_indices() {
        match (quote, letter) {
            _ if escaped => escaped = false,
            (Some('"'), '\\') => escaped = true,
            (Some(open), _) => quote = quote.filter(|_| letter != open),
            // An apostrophe within a bare word opens nothing.
            (_, '"' | '\'') if depth > 0 || list[start..at].trim().is_empty() => {
                quote = Some(letter)
            }
            (_, '[' | '{') => depth += 1,
            (_, ']' | '}') => depth = depth.saturating_sub(1),
            (_, ',') if depth == 0 => {
                values.push(&list[start..at]);
                start = at + 1;
            }
            _ => {}
        }
    }
    values.push(&list[start..]);
    if depth > 0 || quote.is_some() {
        return Err("a bracket or a quote is not closed".into());
    }
    if values.iter().any(|value| value.trim().is_empty()) {
        return Err("a value is empty; look for a comma too many".into());
    }
    Ok(Varied::new(key.trim(), values.iter().map(|value| value.trim().to_owned()).collect()))
}

impl Arguments {
    fn settings(&self, case: usize) -> Vec<String> {
        Varied::case(&self.vary, case).iter().map(|(key, value)| format!("{key}={value}")).collect()
    }

    fn scene(&self, case: usize) -> Result<Scene> {
        let set = [self.scene.set.clone(), self.settings(case)].concat();
        SceneArguments { scene: self.scene.scene.clone(), set }.scene()
    }

    /// Reads the scene of every case, and gives their number.
    fn check(&self) -> Result<usize> {
        let cases = Varied::cases(&self.vary).filter(|&cases| cases <= MOST_CASES);
        let cases = cases.ok_or_else(|| {
            Error::input(format!("a sweep has at most {MOST_CASES} cases"), "vary fewer values")
        })?;
        for (at, Varied { key, .. }) in self.vary.iter().enumerate() {
            if self.vary[..at].iter().any(|earlier| earlier.key.eq_ignore_ascii_case(key)) {
                let help = "give all its values to one --vary";
                return Err(Error::input(format!("`{key}` is varied twice"), help));
            }
        }
        if let Some(index) = self.index.filter(|&index| index >= cases) {
            let help = format!("the indices run from 0 to {}; --list shows them", cases - 1);
            return Err(Error::input(format!("there is no case {index}"), help));
        }
        for case in 0..cases {
            self.scene(case).inspect_err(|_| tell(format_args!("in {}:", self.title(case))))?;
        }
        Ok(cases)
    }

    fn title(&self, case: usize) -> String {
        format!("case {case} ({})", self.settings(case).join(", ").replace(char::is_control, " "))
    }

    /// A row for each case: its values, then what `more` says under `headings`.
    fn table(
        &self,
        cases: &[usize],
        headings: &[&str],
        more: impl Fn(usize) -> Vec<String>,
    ) -> Table {
        let keys = self.vary.iter().map(|varied| varied.key.as_str());
        let all: Vec<_> =
            ["case"].into_iter().chain(keys).chain(headings.iter().copied()).collect();
        let mut table = Table::new(&all, 2 + self.vary.len());
        for &case in cases {
            let values = Varied::case(&self.vary, case).into_iter().map(|(_, value)| value.into());
            table.row([case.to_string()].into_iter().chain(values).chain(more(case)));
        }
        table
    }
}

pub fn sweep(arguments: &Arguments) -> Result {
    let count = arguments.check()?;
    let cases: Vec<_> = arguments.index.map_or_else(|| (0..count).collect(), |index| vec![index]);
    let Some(out) = arguments.out.as_ref().filter(|_| !arguments.list) else {
        print(arguments.table(&cases, &[], |_| Vec::new()));
        return Ok(());
    };
    // A fault that every case has, such as a missing mesh, should leave no folder to clear away.
    if !out.exists()
        && let Err(error) = model(&arguments.scene(0)?)
        && !(1..count).any(|case| arguments.scene(case).and_then(|scene| model(&scene)).is_ok())
    {
        return Err(error);
    }
    let sweep = Sweep::open(out, arguments.vary.clone(), arguments.scene(0)?.to_toml())?;
    let outcome = run_cases(arguments, &sweep, &cases);
    let collected = sweep.collect();
    let failures = outcome?;
    print(arguments.table(&cases, &["status", "particles", "steps", "seconds"], |case| {
        match sweep.summary(case) {
            Some(Summary { status: Status::Finished, particles, steps, wall_time, .. }) => {
                vec!["finished".into(), particles.to_string(), steps.to_string(), figure(wall_time)]
            }
            Some(Summary { status: Status::Failed, .. }) => vec!["failed".into()],
            _ => vec!["unfinished".into()],
        }
    }));
    tell(format_args!("\nwritten to {}", collected?.display()));
    let Some((case, first)) = failures.first() else { return Ok(()) };
    let (failed, all) = (failures.len(), cases.len());
    let message =
        format!("{failed} of {all} cases did not finish; the first is case {case}: {first}");
    let help = "the table has each case's `status` and `error`; the same command tries them again";
    let broke_down = failures.iter().any(|(_, error)| error.exit_code() == 3);
    Err(if broke_down { Error::simulation(message, help) } else { Error::input(message, help) })
}

/// Gives the cases that failed. A full disk, a lost device or a signal ends the sweep instead.
fn run_cases(arguments: &Arguments, sweep: &Sweep, cases: &[usize]) -> Result<Vec<(usize, Error)>> {
    let (stop, mut collected, mut failures) = (signals::stop_flag(), Instant::now(), Vec::new());
    for &case in cases {
        if sweep.summary(case).is_some_and(|summary| summary.status == Status::Finished) {
            continue;
        }
        tell(arguments.title(case));
        match run_case(arguments, case, &sweep.folder(case), &stop) {
            Err(error) if error.exit_code() == 1 => return Err(error),
            Err(error) => {
                tell(format_args!("  failed: {error}"));
                failures.push((case, error));
            }
            Ok(()) => {}
        }
        // The flag itself ends the sweep, at the first step of the next case that can run.
        if collected.elapsed() > COLLECT_EVERY && !stop.load(Ordering::Relaxed) {
            sweep.collect()?;
            collected = Instant::now();
        }
    }
    Ok(failures)
}

/// The model, once all the names in its scene are known to exist.
fn model(scene: &Scene) -> Result<Model> {
    Model::new(scene).and_then(|model| model.plan().map(|_| model))
}

fn run_case(arguments: &Arguments, case: usize, folder: &Path, stop: &AtomicBool) -> Result {
    let scene = arguments.scene(case)?;
    let has_begun = folder.join("particles.parquet").exists();
    let model = match model(&scene) {
        Ok(model) => model,
        // A mesh that has gone missing must not cost a case its checkpoints.
        Err(error) if has_begun => return Err(error),
        Err(error) => {
            let (folder, mut summary) =
                (Folder::open(folder, Existing::Overwrite)?, Summary::default());
            (summary.status, summary.error) = (Status::Failed, Some(error.to_string()));
            folder.write_scene(&scene.to_toml())?;
            folder.write_summary(&summary)?;
            return Err(error);
        }
    };
    let run = Run::new(folder).stop_on(stop).on_notice(|notice| tell(format_args!("  {notice}")));
    let run = if has_begun { run.resume() } else { run.overwrite() };
    let summary = run.execute(model, arguments.device.scheduler()?)?;
    summary.warnings.iter().for_each(|warning| tell(format_args!("  warning: {warning}")));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::parse_varied;

    #[test]
    fn only_commas_outside_brackets_and_quotes_part_values() {
        let values =
            [r#""a,\"b""#, "0 0 1 N", "[0, [1, 2]]", "{ a = '}', b = 1 }", "it's", "'c,d'"];
        assert_eq!(parse_varied(&format!("key={}", values.join(", "))).unwrap().values, values);
        for wrong in ["key", "key=", "key=1,,2", "key=[1,2", "key='a"] {
            assert!(parse_varied(wrong).is_err(), "{wrong}");
        }
    }
}
