//! `sinew run`.

use std::path::PathBuf;

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use sinew::{Model, ProbeValue, Run, Summary};

use crate::arguments::{DeviceArguments, SceneArguments};
use crate::table::{Table, figure};
use crate::{Result, print, signals, tell};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// The run folder [default: a new one under runs/, or with --resume the scene's latest]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace a run that the folder already holds
    #[arg(long, requires = "out")]
    overwrite: bool,
    /// Continue a run that was stopped, or extend one to a longer duration
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    #[command(flatten)]
    device: DeviceArguments,
}

/// The length of the progress bar, in its own units.
const TICKS: u64 = 10_000;

pub fn run(arguments: &Arguments) -> Result {
    let model = arguments.scene.model()?;
    let scheduler = arguments.device.scheduler()?;
    let folder = arguments.out.clone().unwrap_or_else(|| default_folder(arguments, &model));
    let (count, device, warned) =
        (model.particles().count(), scheduler.device(), model.warnings().len());
    tell(format_args!("{count} particles on {}: {device}", device.scheduler));

    // The bar hides itself when standard error is not a terminal.
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left");
    let bar =
        ProgressBar::new(TICKS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let stop = signals::stop_flag();
    let run = Run::new(&folder).stop_on(&stop).on_notice(|notice| {
        bar.suspend(|| tell(format_args!("{}: {notice}", folder.display())));
    });
    let run = run.on_progress(|progress| {
        bar.set_message(format!("step {}, {:.1} ms", progress.steps, progress.time * 1e3));
        bar.set_position((progress.fraction * TICKS as f64) as u64);
    });
    let run = match (arguments.overwrite, arguments.resume) {
        (true, _) => run.overwrite(),
        (_, true) => run.resume(),
        _ => run,
    };
    let outcome = run.execute(model, scheduler);
    bar.finish_and_clear();
    let summary = outcome?;
    summary
        .warnings
        .iter()
        .skip(warned)
        .for_each(|warning| tell(format_args!("warning: {warning}")));
    report(&summary);
    tell(format_args!("\nwritten to {}", folder.display()));
    tell(format_args!("open {} to see it", folder.join("report.html").display()));
    Ok(())
}

/// To resume, the latest run of this very scene. Failing that it is the latest of its name, whose
/// refusal says what differs.
fn default_folder(arguments: &Arguments, model: &Model) -> PathBuf {
    let used = if arguments.resume { arguments.scene.used_folders() } else { Vec::new() };
    let found = used.iter().find(|folder| Run::new(folder).can_resume(model)).or(used.first());
    found.cloned().unwrap_or_else(|| arguments.scene.free_folder(""))
}

fn report(summary: &Summary) {
    let (steps, wall) = (summary.steps as f64, summary.wall_time);
    let mut stages = Table::new(&["stage", "seconds", "share", "ns/particle/step"], 1);
    let times = summary.stages.iter().map(|stage| (stage.name.as_str(), stage.seconds));
    for (name, seconds) in times.chain([("all stepping", wall)]) {
        let each = seconds * 1e9 / (steps * summary.particles as f64);
        let share = format!("{:.1}%", 100.0 * seconds / wall);
        stages.row([name.into(), format!("{seconds:.3}"), share, format!("{each:.1}")]);
    }
    // Steps towards equilibrium have no length in time.
    let span = match summary.residual {
        Some(residual) => format!("to equilibrium, with a residual of {}", figure(residual)),
        None => format!("of {} ms", figure(summary.time_step * 1e3)),
    };
    print(format_args!("\n{} steps {span}\n\n{stages}", summary.steps));

    let mut probes = Table::new(&["probe", "unit", "final", "peak", "at (s)"], 2);
    let optional = |value: Option<f64>| value.map_or("-".into(), figure);
    for (name, probe) in &summary.probes {
        let last = match &probe.last {
            Some(ProbeValue::Vector(values)) => {
                values.iter().map(|&v| figure(v)).collect::<Vec<_>>().join(" ")
            }
            Some(ProbeValue::Number(value)) => figure(*value),
            None => "-".into(),
        };
        probes.row([
            name.clone(),
            probe.unit.clone(),
            last,
            optional(probe.peak),
            optional(probe.peak_time),
        ]);
    }
    if !summary.probes.is_empty() {
        print(format_args!("\n{probes}"));
    }
}
