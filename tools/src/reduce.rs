//! `sinew reduce`.

use std::num::NonZeroU16;
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use sinew::reduced::{Check, Reduce};
use sinew_io::run::Destination;

use crate::arguments::SceneArguments;
use crate::table::Table;
use crate::{Result, print, tell};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// The model file
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Replace what is there
    #[arg(long)]
    overwrite: bool,
    /// The random loads under which it is compared with the full model
    #[arg(long, value_name = "N", default_value_t = 24)]
    checks: u16,
    /// The threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroU16>,
}

/// The length of the progress bar, in its own units.
const TICKS: u64 = 1000;
/// An error above this gets a warning.
const DOUBTFUL: f64 = 0.1;

pub fn reduce(arguments: &Arguments) -> Result {
    let scene = arguments.scene.scene()?;
    // A path that cannot be written should not cost the minutes of work.
    Destination::new(&arguments.out, arguments.overwrite)?.try_out()?;

    // The bar hides itself when standard error is not a terminal, so each task gets a line too.
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}");
    let bar =
        ProgressBar::new(TICKS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let (start, mut shown) = (Instant::now(), ("", 0));
    let reduce = Reduce::new().checks(arguments.checks.into()).on_progress(|progress| {
        let (task, modes) = (progress.task, progress.modes);
        let quarter = if bar.is_hidden() { (4.0 * progress.fraction) as u8 % 4 } else { 0 };
        if task != shown.0 || quarter > shown.1 {
            let seconds = start.elapsed().as_secs();
            let done =
                if task == shown.0 { format!(", {} %", 25 * quarter) } else { String::new() };
            let modes = if modes > 0 { format!(", {modes} modes") } else { String::new() };
            bar.suspend(|| tell(format_args!("{seconds:>4} s  {task}{done}{modes}")));
            shown = (task, quarter);
        }
        bar.set_message(format!("{modes} modes"));
        bar.set_position((progress.fraction * TICKS as f64) as u64);
    });
    let reduce = reduce.on_warning(|text| bar.suspend(|| tell(format_args!("warning: {text}"))));
    let outcome = match arguments.threads {
        Some(threads) => reduce.threads(threads.get().into()).build(&scene),
        None => reduce.build(&scene),
    };
    bar.finish_and_clear();
    let model = outcome?;
    model.save(&arguments.out, arguments.overwrite)?;

    report(model.checks());
    let path = arguments.out.display();
    let megabytes = arguments.out.metadata().map_or(0.0, |file| file.len() as f64 / 1e6);
    tell(format_args!(
        "\n{} modes, {} MB, written to {path} after {} s\n\
         `sinew respond {path}` evaluates it, and `sinew export {path} --to page` shows it",
        model.modes(),
        short(megabytes),
        start.elapsed().as_secs()
    ));
    Ok(())
}

fn report(checks: &[Check]) {
    if checks.is_empty() {
        return;
    }
    let mut table = Table::new(&["at (mm)", "force (N)", "dent (mm)", "error", "surface error"], 2);
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    for check in checks {
        table.row([
            check.at.map(|part| format!("{:.1}", part * 1e3)).join(" "),
            check.force.map(short).join(" "),
            short(check.dent * 1e3),
            percent(check.error),
            percent(check.surface_error),
        ]);
    }
    let worst = checks.iter().map(|check| check.error).fold(0.0, f64::max);
    let mean = checks.iter().map(|check| check.error).sum::<f64>() / checks.len() as f64;
    print(format_args!(
        "\n{table}\n\nerror of the dent against the full model, under {} unused loads: mean {}, worst {}",
        checks.len(),
        percent(mean),
        percent(worst)
    ));
    if let Some(first) = checks.iter().find(|check| check.error > DOUBTFUL) {
        tell(format_args!(
            "warning: the error passes {} at a dent of {} mm; for a smaller one, lower `max_force`, \
             or raise `sites` under [reduce]",
            percent(DOUBTFUL),
            short(first.dent * 1e3)
        ));
    }
}

/// Three significant figures, and no exponent.
fn short(value: f64) -> String {
    format!("{value:.0$}", (2.0 - value.abs().log10().floor()).clamp(0.0, 9.0) as usize)
}
