//! `sinew profile`.

use std::num::{NonZeroU16, NonZeroU32};
use std::path::PathBuf;

use clap::Args;
use sinew::{Profile, Profiler};

use crate::arguments::{Choice, DeviceArguments, SceneArguments};
use crate::table::{Table, figure};
use crate::{Result, print, tell};

#[derive(Args)]
pub struct Arguments {
    /// A scene file, or the name of a built-in example
    #[arg(required_unless_present = "compare")]
    scene: Option<PathBuf>,
    /// Change a key of the scene, as in body.0.particles=5000
    #[arg(long, value_name = "KEY=VALUE", requires = "scene")]
    set: Vec<String>,
    /// What to run on; `cpu,vulkan` sets the two side by side
    #[arg(long, value_enum, value_delimiter = ',', default_value = "auto")]
    scheduler: Vec<Choice>,
    /// The CPU scheduler's threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroU16>,
    /// The steps measured
    #[arg(long, value_name = "N", default_value = "500")]
    steps: NonZeroU32,
    /// The steps taken first, and not measured
    #[arg(long, value_name = "N", default_value = "50")]
    warm_up: u64,
    /// The folder for timings.parquet and trace.json; with several schedulers, for a folder each
    /// [default: a new one under runs/]
    #[arg(long, value_name = "DIR", requires = "scene")]
    out: Option<PathBuf>,
    /// Saved profiles to set beside this one, or beside each other
    #[arg(long, value_name = "DIR", num_args = 1..)]
    compare: Vec<PathBuf>,
}

pub fn profile(arguments: &Arguments) -> Result {
    let mut profiles = Vec::new();
    for folder in &arguments.compare {
        profiles.push((folder.display().to_string(), Profile::load(folder)?));
    }
    if let Some(scene) = arguments.scene.clone() {
        let scene = SceneArguments { scene, set: arguments.set.clone() };
        let model = scene.model()?;
        let folder = arguments.out.clone().unwrap_or_else(|| scene.free_folder("-profile"));
        let devices = arguments
            .scheduler
            .iter()
            .map(|&scheduler| DeviceArguments { scheduler, threads: arguments.threads });
        let schedulers = devices.map(|device| device.scheduler()).collect::<Result<Vec<_>>>()?;
        let profiler =
            Profiler::new().warm_up(arguments.warm_up).steps(arguments.steps.get().into());
        for scheduler in schedulers {
            let profile = profiler.model(model.clone(), scheduler)?;
            let several = arguments.scheduler.len() > 1;
            let folder = if several { folder.join(&profile.scheduler) } else { folder.clone() };
            print(format_args!("\n{}\n\n{}", heading(&profile), alone(&profile)));
            profile.save(&folder)?;
            tell(format_args!("\nwritten to {}", folder.display()));
            profiles.push((profile.scheduler.clone(), profile));
        }
    } else if let [(_, profile)] = &profiles[..] {
        print(format_args!("{}\n\n{}", heading(profile), alone(profile)));
    }
    if profiles.len() > 1 {
        print("");
        profiles
            .iter()
            .for_each(|(name, profile)| print(format_args!("{name}: {}", heading(profile))));
        print(format_args!("\n{}", side_by_side(&profiles)));
    }
    Ok(())
}

fn heading(profile: &Profile) -> String {
    let Profile { steps, particles, scheduler, device, .. } = profile;
    let software = if profile.software { " [software driver, not a GPU]" } else { "" };
    let clock = if scheduler == "vulkan" { "device timestamps" } else { "the wall clock" };
    format!("{steps} steps of {particles} particles on {device}{software}, timed by {clock}")
}

/// The parts of the wall time, in seconds.
fn parts(profile: &Profile) -> [(&'static str, f64); 5] {
    let stages = profile.stages.iter().map(|stage| stage.total).sum();
    let Profile { submit, wait, transfer, writer, .. } = *profile;
    [
        ("all stages", stages),
        ("submit", submit),
        ("wait", wait),
        ("transfer", transfer),
        ("writer", writer),
    ]
}

fn alone(profile: &Profile) -> String {
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    let each = |seconds: f64| format!("{:.2}", profile.per_particle(seconds));
    let mut stages =
        Table::new(&["stage", "calls", "median us", "p95 us", "of step", "ns/particle"], 1);
    for stage in &profile.stages {
        let [median, p95] = [stage.median, stage.p95].map(|seconds| figure(seconds * 1e6));
        let share = percent(profile.share(stage));
        stages.row([
            stage.name.clone(),
            stage.calls.to_string(),
            median,
            p95,
            share,
            each(stage.total),
        ]);
    }
    let mut whole = Table::new(&["part", "ms", "of wall", "ns/particle"], 1);
    let sum = parts(profile).iter().map(|(_, seconds)| seconds).sum();
    let totals = [
        ("sum", sum),
        ("wall", profile.wall),
        ("writer's thread, alongside", profile.writer_thread),
    ];
    for (name, seconds) in parts(profile).into_iter().chain(totals) {
        whole.row([
            name.into(),
            format!("{:.2}", seconds * 1e3),
            percent(seconds / profile.wall),
            each(seconds),
        ]);
    }
    format!("{stages}\n\n{whole}")
}

/// Each profile's time for a particle and step, with the later ones' ratios to the first.
fn side_by_side(profiles: &[(String, Profile)]) -> Table {
    let mut headings = vec!["ns/particle", &profiles[0].0];
    headings.extend(profiles[1..].iter().flat_map(|(name, _)| [name, "ratio"]));
    let mut table = Table::new(&headings, 1);
    let mut row = |name: &str, seconds: &dyn Fn(&Profile) -> Option<f64>| {
        let time = |(_, profile): &(String, Profile)| Some(profile.per_particle(seconds(profile)?));
        let show = |value: Option<f64>| {
            value.filter(|v| v.is_finite()).map_or("-".into(), |v| format!("{v:.2}"))
        };
        let first = time(&profiles[0]);
        let others = profiles[1..]
            .iter()
            .map(time)
            .flat_map(|t| [show(t), show(t.zip(first).map(|(t, f)| t / f))]);
        table.row([name.into(), show(first)].into_iter().chain(others));
    };
    let mut seen = Vec::new();
    for name in profiles.iter().flat_map(|(_, profile)| &profile.stages).map(|stage| &stage.name) {
        if !seen.contains(&name) {
            seen.push(name);
            row(name, &|profile| profile.stages.iter().find(|s| &s.name == name).map(|s| s.total));
        }
    }
    for (at, (name, _)) in parts(&profiles[0].1).into_iter().enumerate() {
        row(name, &|profile| Some(parts(profile)[at].1));
    }
    row("wall", &|profile| Some(profile.wall));
    table
}
