//! `sinew compare`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use sinew::Compare;

use crate::table::{Table, figure};
use crate::{Result, print, tell};

#[derive(Args)]
pub struct Arguments {
    /// A run folder
    run: PathBuf,
    /// The reference: a run folder, a CalculiX .frd file, or a .vtu, .vtp, .vtk or .pvd file
    other: PathBuf,
    /// When to compare, as in '250 ms' [default: the last time that both reach]
    #[arg(long, value_parser = sinew::parse_time)]
    time: Option<f64>,
    /// What to compare [default: displacement, and pressure if both have it]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    fields: Option<Vec<String>>,
    /// The unit of length of a result file
    #[arg(long, value_enum, default_value = "m")]
    unit: Length,
    /// The unit of stress of a result file
    #[arg(long, value_enum, default_value = "Pa")]
    stress_unit: Stress,
    /// The points of the VTK file are where the body moved to, not where it was at rest
    #[arg(long)]
    displaced: bool,
    /// Print JSON in place of the table
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Length {
    M = 0,
    Cm = -2,
    Mm = -3,
}

#[derive(Clone, Copy, ValueEnum)]
enum Stress {
    #[value(name = "Pa")]
    Pascal = 0,
    #[value(name = "kPa")]
    Kilopascal = 3,
    #[value(name = "MPa")]
    Megapascal = 6,
}

pub fn compare(arguments: &Arguments) -> Result {
    let [length, stress] =
        [arguments.unit as i32, arguments.stress_unit as i32].map(|n| 10_f64.powi(n));
    let mut compare = Compare::new(&arguments.run, &arguments.other).units(length, stress);
    if let Some(time) = arguments.time {
        compare = compare.at(time);
    }
    if let Some(fields) = &arguments.fields {
        compare = compare.fields(fields.clone());
    }
    let comparison = if arguments.displaced { compare.displaced() } else { compare }.execute()?;
    comparison.warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
    if arguments.json {
        print(format_args!("{:#}", serde_json::json!(comparison)));
        return Ok(());
    }
    let headings =
        ["field", "region", "component", "unit", "RMSE", "relative", "mean", "reference mean"];
    let mut table = Table::new(&headings, 4);
    for error in comparison.errors {
        let relative = error.relative.map_or("-".into(), |share| format!("{:.2}%", 100.0 * share));
        let [rmse, mean, reference] = [error.rmse, error.mean, error.reference_mean].map(figure);
        let region = error.region.into();
        table.row([
            error.field,
            region,
            error.component,
            error.unit,
            rmse,
            relative,
            mean,
            reference,
        ]);
    }
    if let Some(time) = comparison.time {
        print(format_args!("at {} ms\n", figure(time * 1e3)));
    }
    print(table);
    Ok(())
}
