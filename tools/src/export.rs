//! `sinew export`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use sinew_io::export::{self, Selection};
use sinew_io::run::{Destination, Reader};

use crate::{Result, tell};

#[derive(Args)]
pub struct Arguments {
    /// A run folder, finished or not
    run: PathBuf,
    /// What to make
    #[arg(long, value_enum, value_name = "KIND")]
    to: Kind,
    /// Where to write it
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
    /// Replace what is there
    #[arg(long)]
    overwrite: bool,
    /// Only these fields [default: all that were logged]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    fields: Option<Vec<String>>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    /// The trajectory as text
    Csv,
}

pub fn export(arguments: &Arguments) -> Result {
    let run = Reader::open(&arguments.run)?;
    let to = Destination::new(&arguments.out, arguments.overwrite)?;
    match arguments.to {
        Kind::Csv => export::csv(&select(arguments, &run)?, &to)?,
    }
    tell(format_args!("written to {}", to.path().display()));
    Ok(())
}

fn select<'a>(arguments: &Arguments, run: &'a Reader) -> Result<Selection<'a>> {
    let mut selection = Selection::all(run)?;
    if let Some(fields) = &arguments.fields {
        selection = selection.fields(fields)?;
    }
    if run.summary().is_none() {
        tell(format_args!("the run has not finished; it has {} frames", run.times().len()));
    }
    Ok(selection)
}
