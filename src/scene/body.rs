//! `[[body]]`: a shape, the particles that fill it, and its fibres.

use glam::{DAffine3, DVec3};
use sinew_stages::fluid::FluidMuscle;

use super::quantity::{DENSITY, LENGTH, NUMBER, VELOCITY};
use super::region::Region;
use super::shape::{Shape, read_placement};
use super::spelling;
use super::table::Table;
use super::tissue::{self, Tissue};
use crate::error::{Place, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Body {
    pub(crate) name: String,
    pub(crate) shape: Shape,
    pub(crate) shape_place: Place,
    /// From the shape's coordinates to the scene's. Regions, fibres and the spacing are in the latter.
    pub(crate) placement: DAffine3,
    /// `None` for points, and only for them.
    pub(crate) resolution: Option<Resolution>,
    pub(crate) resolution_place: Place,
    pub(crate) support: Option<f64>,
    /// The support where no length is given.
    pub(crate) support_spacings: f64,
    pub(crate) support_place: Place,
    pub(crate) cell_size: Option<f64>,
    pub(crate) density: f64,
    pub(crate) velocity: DVec3,
    pub(crate) fibres: Option<Fibres>,
    pub(crate) tissue: Tissue,
    pub(crate) place: Place,
}

/// How finely a shape is filled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Resolution {
    Particles(u64),
    Spacing(f64),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Fibres {
    /// Of length 1.
    Direction(DVec3),
    /// The principal axis.
    LineOfAction,
    /// Along a Laplace flow through the body.
    Flow { from: Region, to: Region },
}

impl Body {
    pub(super) fn read(table: &mut Table, name: String) -> Result<Self> {
        let shape = table.table("shape", Shape::HELP, Shape::read)?;
        let tissue = tissue::read(table)?;
        let (support, support_spacings) = if table.peek("support").is_some_and(|v| v.is_table()) {
            (None, table.table("support", "", |t| t.quantity("spacings", NUMBER.positive()))?)
        } else {
            (table.quantity_or_auto("support", LENGTH.positive())?, FluidMuscle::SUPPORT)
        };
        Ok(Self {
            name,
            shape_place: table.place_of("shape"),
            placement: read_placement(table)?,
            resolution: read_resolution(table, &shape)?,
            resolution_place: (table.peek("particles").or(table.peek("spacing")))
                .map_or_else(|| table.place_of("shape"), |value| value.place()),
            shape,
            support,
            support_spacings,
            support_place: table.place_of("support"),
            cell_size: table.quantity_or_auto("cell_size", LENGTH.positive())?,
            density: table.quantity_or(
                "density",
                DENSITY.positive(),
                tissue.material.usual_density(),
            )?,
            velocity: table.vector_or("velocity", VELOCITY, DVec3::ZERO)?,
            fibres: read_fibres(table)?,
            tissue,
            place: table.place(),
        })
    }
}

fn read_resolution(table: &mut Table, shape: &Shape) -> Result<Option<Resolution>> {
    const KEYS: &[&str] = &["particles", "spacing"];
    match (table.one_of(KEYS)?, matches!(shape, Shape::Points { .. })) {
        (None, true) => Ok(None),
        (Some(given), true) => Err(given.error(
            "a body of points has one particle a point",
            "remove it; `support` sets how far each particle reaches",
        )),
        (None, false) => Err(table.missing(KEYS, "add particles = 5000 or spacing = \"2 mm\"")),
        (Some(given), false) => Ok(Some(match given.key {
            "particles" => Resolution::Particles(given.count()?),
            _ => Resolution::Spacing(given.quantity(LENGTH.positive())?),
        })),
    }
}

fn read_fibres(table: &mut Table) -> Result<Option<Fibres>> {
    let Some(value) = table.get("fibres") else { return Ok(None) };
    let word = value.as_text().filter(|text| text.starts_with(char::is_alphabetic));
    Ok(Some(if value.is_table() {
        table.nested(value, |flow| {
            let from = Region::require(flow, "from")?;
            Ok(Fibres::Flow { from, to: Region::require(flow, "to")? })
        })?
    } else if value.is_word("line-of-action") {
        Fibres::LineOfAction
    } else if value.is_word("laplace") {
        let from = Region::along(0.0, 0.05, value.place());
        Fibres::Flow { from, to: Region::along(0.95, 1.0, value.place()) }
    } else if let Some(word) = word {
        let keywords = spelling::suggest(word, "keywords", &["line-of-action", "laplace"]);
        return Err(value.mismatch("a direction, a keyword or `from` and `to`", keywords));
    } else {
        Fibres::Direction(value.direction()?)
    }))
}
