//! `sinew sample`.

use std::path::PathBuf;

use clap::Args;
use sinew::{SampleOptions, SampledShape};

use crate::{Result, print, tell};

#[derive(Args)]
pub struct Arguments {
    /// A mesh, a label image or a table of points
    file: PathBuf,
    /// The length that is 1 in the file, as in mm or '270 mm' [default: what the file states]
    #[arg(long)]
    unit: Option<String>,
    /// The number of particles to aim for
    #[arg(long, value_name = "N", conflicts_with = "spacing")]
    particles: Option<u64>,
    /// The distance between particles, as in 2mm
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true)]
    spacing: Option<String>,
    /// The label to take from an image that has several
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    label: Option<i64>,
    /// The table to write
    #[arg(long, value_name = "FILE.parquet", value_parser = parquet_path)]
    out: PathBuf,
}

/// Any other ending would mislead, or be the shape's own file given by mistake.
fn parquet_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    let is_parquet = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("parquet"));
    is_parquet.then_some(path).ok_or("the table is Parquet, so end its name with .parquet")
}

pub fn sample(arguments: Arguments) -> Result {
    let mut options = SampleOptions::default();
    (options.unit, options.label) = (arguments.unit, arguments.label);
    (options.particles, options.spacing) = (arguments.particles, arguments.spacing);
    let sampled = SampledShape::new(&arguments.file, &options)?;
    sampled.warnings().iter().for_each(|warning| tell(format_args!("warning: {warning}")));
    sampled.write(&arguments.out)?;
    print(sampled);
    tell(format_args!("written to {}", arguments.out.display()));
    Ok(())
}
