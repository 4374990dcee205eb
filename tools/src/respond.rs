//! `sinew respond`.

use std::path::PathBuf;
use std::time::Instant;

use clap::{ArgGroup, Args};
use serde_json::json;
use sinew::glam::{DVec3, Vec3};
use sinew::reduced::ReducedModel;
use sinew::{parse_force, parse_length, parse_position};

use crate::{Result, print};

#[derive(Args)]
#[command(group(ArgGroup::new("load").required(true)))]
pub struct Arguments {
    /// A file that `sinew reduce` wrote
    model: PathBuf,
    /// The place of the load on the surface at rest, as in '70 80 160 mm'
    #[arg(long, value_name = "POINT", allow_hyphen_values = true)]
    at: String,
    /// The force on the tissue, as in '0 20 0 N'
    #[arg(long, group = "load", allow_hyphen_values = true)]
    force: Option<String>,
    /// Or the displacement to find the force for, as in '0 2 0 mm'
    #[arg(long, group = "load", value_name = "DISPLACEMENT", allow_hyphen_values = true)]
    indentation: Option<String>,
    /// Or how far to press along the normal, without friction, as in '2 mm'
    #[arg(long, group = "load", value_name = "LENGTH", allow_hyphen_values = true)]
    depth: Option<String>,
}

/// `seconds` is the median of this many evaluations.
const TIMINGS: usize = 15;

pub fn respond(arguments: &Arguments) -> Result {
    let point = parse_position(&arguments.at).map_err(of_option("at"))?;
    let model = ReducedModel::open(&arguments.model)?;
    let contact = model.contact(point)?;
    let force = if let Some(text) = &arguments.indentation {
        contact.force(parse_position(text).map_err(of_option("indentation"))?)?
    } else if let Some(text) = &arguments.depth {
        contact.force_along(-contact.normal(), parse_length(text).map_err(of_option("depth"))?)?
    } else {
        parse_force(arguments.force.as_deref().unwrap_or_default()).map_err(of_option("force"))?
    };
    let displacement = contact.displacement(force)?;

    let (mut moved, mut times) = (vec![Vec3::ZERO; model.vertices().len()], [0.0; TIMINGS]);
    for time in &mut times {
        let start = Instant::now();
        model.contact(point)?.deform(force, &mut moved)?;
        *time = start.elapsed().as_secs_f64();
    }
    times.sort_by(f64::total_cmp);
    let volume = |share: f64| {
        let place = |vertex: u32| -> DVec3 {
            model.vertices()[vertex as usize] - point + moved[vertex as usize].as_dvec3() * share
        };
        let corners = model.triangles().iter().map(|triangle| triangle.map(place));
        corners.map(|[a, b, c]| a.cross(b).dot(c)).sum::<f64>()
    };
    print(json!({
        "displacement": displacement.to_array(),
        "force": force.to_array(),
        "at": contact.place().to_array(),
        "normal": contact.normal().to_array(),
        "volume_ratio": volume(1.0) / volume(0.0),
        "seconds": times[TIMINGS / 2],
    }));
    Ok(())
}

fn of_option(name: &str) -> impl Fn(sinew::Error) -> sinew::Error {
    move |error| match error {
        sinew::Error::Input(fault) => {
            sinew::Error::input(format!("--{name}: {fault}"), fault.fix())
        }
        other => other,
    }
}
