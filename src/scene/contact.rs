//! `[collisions]` and `[local_area]`.

use super::quantity::{Dimension, LENGTH, NUMBER};
use super::table::Table;
use super::tree::Data;
use crate::error::{Place, Result};

const GROWTH: Dimension = Dimension::new("a length per force", "m/N", "2 mm/N");

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Collisions {
    /// Indices into the scene's bodies, or `None` for all that can collide.
    pub(crate) bodies: Option<Vec<usize>>,
    pub(crate) friction: f64,
    pub(crate) place: Place,
}

impl Collisions {
    pub(super) fn read(table: &mut Table, bodies: &[&str]) -> Result<Self> {
        let named = table.unless_auto("bodies").map(|list| {
            let names = list.elements().into_iter();
            names.map(|name| name.named()?.find("body", "bodies", bodies)).collect()
        });
        Ok(Self {
            bodies: named.transpose()?,
            friction: table.quantity_or("friction", NUMBER.at_least(0.0), 0.0)?,
            place: table.place_of("bodies"),
        })
    }
}

/// `None` leaves a size to each body's spacing, size and stiffness.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LocalArea {
    pub(crate) radius: Option<f64>,
    pub(crate) growth: Option<f64>,
    pub(crate) layers: u32,
    pub(crate) place: Place,
}

impl LocalArea {
    pub(super) fn read(table: &mut Table) -> Result<Self> {
        let radius = table.quantity_or_auto("radius", LENGTH.positive())?;
        let growth = table.quantity_or_auto("growth", GROWTH.at_least(0.0))?;
        let layers = table.get("layers").map_or(Ok(2), |layers| layers.integer(0..=16))?;
        table.record("layers", Data::Integer(layers));
        Ok(Self { radius, growth, layers: layers as u32, place: table.place() })
    }
}
