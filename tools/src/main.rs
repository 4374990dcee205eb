//! The `sinew` command.

mod arguments;
mod bench;
mod compare;
mod deck;
mod export;
mod graph;
mod inspect;
mod live;
mod profile;
mod reduce;
mod respond;
mod run;
mod sample;
mod signals;
mod sweep;
mod table;
mod validate;

use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use miette::{GraphicalReportHandler, GraphicalTheme};

use self::arguments::SceneArguments;

type Result<T = (), E = sinew::Error> = std::result::Result<T, E>;

/// Particle simulation of muscle and soft tissue.
#[derive(Parser)]
#[command(name = "sinew", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "Start with `sinew run triceps`.\n\
    Exit codes: 0 done, 2 bad input, 3 the simulation failed, 1 anything else.";

#[derive(Subcommand)]
enum Command {
    /// Run a scene and write its folder
    Run(run::Arguments),
    /// Touch and cut the tissue in a browser
    Live(live::Arguments),
    /// List the built-in scenes, or print one to start from
    Examples {
        /// The scene to print
        name: Option<String>,
    },
    /// Validate a scene, and print its size, time step, memory and plan
    Check(SceneArguments),
    /// Convert a run for other programs
    Export(export::Arguments),
    /// Fill a shape with particles, and write them as a table
    Sample(sample::Arguments),
    /// Measure a run's error against another run or a finite-element result
    Compare(compare::Arguments),
    /// Run every combination of some values, and collect the results in one table
    Sweep(sweep::Arguments),
    /// Solve a solid once for every place where a tool might push
    Reduce(reduce::Arguments),
    /// Evaluate a reduced model: the displacement for a force, or the force for an indentation
    Respond(respond::Arguments),
    /// Run the cases with known answers, and print each error
    Validate(validate::Arguments),
    /// Time each stage, and write timings.parquet and trace.json
    Profile(profile::Arguments),
    /// Time two built-in scenes on each device, and check them against the CPU
    Bench(bench::Arguments),
    /// Print the compiled plan, or a stage's WGSL
    Graph(graph::Arguments),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// List the schedulers and devices found
    Devices,
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Live(arguments) => live::live(&arguments),
        Command::Examples { name } => inspect::examples(name.as_deref()),
        Command::Check(scene) => inspect::check(&scene),
        Command::Export(arguments) => export::export(&arguments),
        Command::Compare(arguments) => compare::compare(&arguments),
        Command::Sweep(arguments) => sweep::sweep(&arguments),
        Command::Reduce(arguments) => reduce::reduce(&arguments),
        Command::Respond(arguments) => respond::respond(&arguments),
        Command::Validate(arguments) => validate::validate(&arguments),
        Command::Sample(arguments) => sample::sample(arguments),
        Command::Profile(arguments) => profile::profile(&arguments),
        Command::Bench(arguments) => bench::bench(&arguments),
        Command::Graph(arguments) => graph::graph(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "sinew", &mut script);
            print(String::from_utf8_lossy(&script));
            Ok(())
        }
        Command::Devices => inspect::devices(),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    let colour = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let theme = if colour { GraphicalTheme::unicode() } else { GraphicalTheme::none() };
    let mut text = String::new();
    // Wrapping would break paths and names that people search for.
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false);
    match handler.without_cause_chain().render_report(&mut text, &error) {
        Ok(()) => tell(text.trim_end()),
        Err(_) => tell(&error),
    }
    ExitCode::from(error.exit_code())
}

/// Prints a result. A reader that has gone away, as `head` does, is no error.
fn print(text: impl std::fmt::Display) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

/// Prints a message on standard error.
fn tell(text: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{text}");
}
