//! The tables that a scene has once: `[run]`, `[output]` and `[reduce]`.

use glam::DVec3;
use serde::{Deserialize, Serialize};
use sinew_io::reduced::MOST_INCREMENTS;

use super::curve::Curve;
use super::quantity::{ACCELERATION, Dimension, FORCE, LENGTH, NUMBER, TIME};
use super::region::Region;
use super::table::Table;
use super::value::{Named, Value};
use crate::error::{Place, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RunSettings {
    pub(crate) end: End,
    /// `None` leaves the choice to Sinew.
    pub(crate) time_step: Option<f64>,
    pub(crate) time_step_place: Place,
    /// The share of a solid's mass that may be added to lengthen the step. `None` leaves the choice
    /// to Sinew.
    pub(crate) added_mass: Option<f64>,
    pub(crate) gravity: DVec3,
    pub(crate) gravity_curve: Curve,
    pub(crate) place: Place,
}

/// When a run stops.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum End {
    Duration(f64),
    Steps(u64),
    Equilibrium { tolerance: f64, max_steps: u64 },
}

impl RunSettings {
    pub(super) const HELP: &str =
        "say when to stop under [run]: duration = \"1 s\", steps = 1000 or until = \"equilibrium\"";

    pub(super) fn read(table: &mut Table) -> Result<Self> {
        const ENDS: &[&str] = &["duration", "steps", "until"];
        let given = table.one_of(ENDS)?.ok_or_else(|| table.missing(ENDS, Self::HELP))?;
        let end = match given.key {
            "duration" => End::Duration(given.quantity(TIME.positive())?),
            "steps" => End::Steps(given.count()?),
            _ => {
                table.choice("until", &[("equilibrium", ())])?;
                End::Equilibrium {
                    tolerance: table.quantity_or(
                        "tolerance",
                        NUMBER.positive().below(1.0),
                        1e-4,
                    )?,
                    max_steps: table.count_or("max_steps", 2_000_000)?,
                }
            }
        };
        if given.key != "until" {
            for key in ["tolerance", "max_steps"] {
                table.forbid(key, "only applies to until = \"equilibrium\"", "remove it")?;
            }
        }
        Ok(Self {
            end,
            time_step: table.quantity_or_auto("time_step", TIME.positive())?,
            time_step_place: table.place_of("time_step"),
            added_mass: table.quantity_or_auto("added_mass", NUMBER.at_least(0.0))?,
            gravity: table.vector_or("gravity", ACCELERATION, DVec3::ZERO)?,
            gravity_curve: Curve::read(table, "gravity_curve")?,
            place: table.place(),
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct OutputSettings {
    pub(crate) every: Every,
    /// `None` leaves the choice to the bodies' models.
    pub(crate) fields: Option<Vec<Named>>,
    /// Seconds of wall time, or `None` for never.
    pub(crate) checkpoint_every: Option<f64>,
}

/// How often the trajectory gets a frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Every {
    Never,
    /// A hundredth of the run, however long that turns out to be.
    Auto,
    Time(f64),
}

impl OutputSettings {
    pub(super) fn read(table: &mut Table) -> Result<Self> {
        let every = match table.unless_auto("every") {
            None => Every::Auto,
            Some(value) => time_or_never(value)?.map_or(Every::Never, Every::Time),
        };
        let fields = table.unless_auto("fields").map(read_fields).transpose()?;
        let checkpoint_every = match table.get("checkpoint_every") {
            Some(value) => time_or_never(value)?,
            None => Some(table.quantity_or("checkpoint_every", TIME, 60.0)?),
        };
        Ok(Self { every, fields, checkpoint_every })
    }
}

fn time_or_never(value: Value) -> Result<Option<f64>> {
    if value.is_word("never") {
        Ok(None)
    } else if value.as_text().is_some_and(|text| text.starts_with(char::is_alphabetic)) {
        Err(value.mismatch("a time or \"never\"", TIME.advice(1)))
    } else {
        value.quantity(TIME.positive()).map(Some)
    }
}

fn read_fields(list: Value) -> Result<Vec<Named>> {
    let mut fields: Vec<Named> = Vec::new();
    for value in list.elements() {
        let field = value.named()?;
        if fields.iter().any(|earlier| earlier.name.eq_ignore_ascii_case(&field.name)) {
            return Err(value.error(format!("`{}` is listed twice", field.name), "remove one"));
        }
        fields.push(field);
    }
    Ok(fields)
}

/// The loads that a reduced model must cover.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ReduceSettings {
    pub(crate) surface: Region,
    pub(crate) load_radius: f64,
    pub(crate) max_force: f64,
    /// The share of its energy that the modes may miss under any load.
    pub(crate) tolerance: f64,
    pub(crate) increments: usize,
    /// The most places that the nonlinear part is solved at.
    pub(crate) sites: usize,
    pub(crate) place: Place,
}

impl ReduceSettings {
    pub(super) fn read(table: &mut Table) -> Result<Self> {
        const TOLERANCE: Dimension = NUMBER.at_least(1e-4).at_most(0.5);
        let increments = table.count_or("increments", 3)? as usize;
        if increments > MOST_INCREMENTS {
            let message = format!("a model holds at most {MOST_INCREMENTS} increments");
            let help = "use fewer: each is iterated to equilibrium, so a few will do";
            return Err(table.place_of("increments").error(message, help));
        }
        Ok(Self {
            surface: Region::read(table, "surface")?,
            load_radius: table.quantity("load_radius", LENGTH.positive())?,
            max_force: table.quantity("max_force", FORCE.positive())?,
            tolerance: table.quantity_or("tolerance", TOLERANCE, 0.01)?,
            increments,
            sites: table.count_or("sites", 96)? as usize,
            place: table.place(),
        })
    }
}
