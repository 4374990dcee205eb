//! What a body is made of: its `material` and `electrics`.

use super::quantity::CONDUCTIVITY;
use super::table::Table;
use crate::error::Result;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tissue {
    pub(crate) material: Material,
    pub(crate) electrics: Option<Electrics>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Material {
    ViscoelasticFluid,
    Rigid,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Electrics {
    pub(crate) cell: Cell,
    pub(crate) conductivity: Conductivity,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell {
    FitzHughNagumo,
}

/// In S/m, relative to the fibres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Conductivity {
    pub(crate) along: f64,
    pub(crate) across: f64,
}

/// Reads the keys of a `[[body]]` that describe its tissue.
pub(super) fn read(body: &mut Table) -> Result<Tissue> {
    const MODELS: &[(&str, Material)] =
        &[("viscoelastic-fluid", Material::ViscoelasticFluid), ("rigid", Material::Rigid)];
    let help = "write it as in material = { model = \"viscoelastic-fluid\" }";
    Ok(Tissue {
        material: body.table("material", help, |material| material.choice("model", MODELS))?,
        electrics: body.optional_table("electrics", |electrics| {
            let cell = electrics.choice("cell", &[("fitzhugh-nagumo", Cell::FitzHughNagumo)])?;
            Ok(Electrics { cell, conductivity: read_conductivity(electrics)? })
        })?,
    })
}

fn read_conductivity(electrics: &mut Table) -> Result<Conductivity> {
    let dimension = CONDUCTIVITY.at_least(0.0);
    match electrics.get("conductivity") {
        Some(value) if value.is_table() => electrics.nested(value, |table| {
            let along = table.quantity("along", dimension)?;
            Ok(Conductivity { along, across: table.quantity("across", dimension)? })
        }),
        _ => {
            let both = electrics.quantity_or("conductivity", dimension, 0.3828)?;
            Ok(Conductivity { along: both, across: both })
        }
    }
}
