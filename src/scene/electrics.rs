//! The `electrics` of a body.

use sinew_stages::electrics::{AlievPanfilov, Electrics as Tissue, FitzHughNagumo, Membrane};

use super::quantity::{
    CONDUCTIVITY, CURRENT_DENSITY, Dimension, FREQUENCY, NUMBER, TIME, VELOCITY, VOLTAGE,
};
use super::table::{Reader, Table};
use crate::error::{Place, Result};

const CAPACITANCE: Dimension = Dimension::new("a capacitance per area", "F/m^2", "0.01 uF/mm^2");
const PER_LENGTH: Dimension = Dimension::new("an area per volume", "/m", "50 /mm");

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Electrics {
    pub(crate) cell: Cell,
    /// Along and across the fibres, in S/m.
    pub(crate) conductivity: (f64, f64),
    pub(crate) surface_to_volume: f64,
    pub(crate) conduction_velocity: Option<f64>,
    pub(crate) place: Place,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    FitzHughNagumo(FitzHughNagumo),
    AlievPanfilov(AlievPanfilov),
}

impl Electrics {
    pub(super) fn read(table: &mut Table) -> Result<Self> {
        let cells: [(_, Reader<Cell>); 2] =
            [("fitzhugh-nagumo", read_fitzhugh_nagumo), ("aliev-panfilov", read_aliev_panfilov)];
        let usual = Tissue::new(FitzHughNagumo::default());
        Ok(Self {
            cell: table.choice("cell", &cells)?(table)?,
            conductivity: read_conductivity(table, usual.conductivity_along)?,
            surface_to_volume: table.quantity_or(
                "surface_to_volume",
                PER_LENGTH.positive(),
                usual.surface_to_volume,
            )?,
            conduction_velocity: table
                .optional_quantity("conduction_velocity", VELOCITY.positive())?,
            place: table.place(),
        })
    }

    /// The potential from rest to the plateau, in volts.
    pub(crate) fn swing(&self) -> f64 {
        let membrane = match &self.cell {
            Cell::FitzHughNagumo(cell) => cell.membrane,
            Cell::AlievPanfilov(cell) => cell.membrane,
        };
        membrane.plateau_potential - membrane.resting_potential
    }
}

fn read_membrane(table: &mut Table, membrane: &mut Membrane) -> Result<()> {
    table.update("resting_potential", VOLTAGE, &mut membrane.resting_potential)?;
    let above_rest = VOLTAGE.above(membrane.resting_potential);
    table.update("plateau_potential", above_rest, &mut membrane.plateau_potential)?;
    table.update("capacitance", CAPACITANCE.positive(), &mut membrane.capacitance)
}

fn read_fitzhugh_nagumo(table: &mut Table) -> Result<Cell> {
    let mut cell = FitzHughNagumo::default();
    read_membrane(table, &mut cell.membrane)?;
    let between =
        VOLTAGE.above(cell.membrane.resting_potential).below(cell.membrane.plateau_potential);
    table.update("threshold_potential", between, &mut cell.threshold_potential)?;
    table.update(
        "excitation_current",
        CURRENT_DENSITY.at_least(0.0),
        &mut cell.excitation_current,
    )?;
    table.update("recovery_current", CURRENT_DENSITY.at_least(0.0), &mut cell.recovery_current)?;
    table.update("recovery_rate", FREQUENCY.at_least(0.0), &mut cell.recovery_rate)?;
    table.update("recovery_decay", NUMBER.at_least(0.0), &mut cell.recovery_decay)?;
    Ok(Cell::FitzHughNagumo(cell))
}

fn read_aliev_panfilov(table: &mut Table) -> Result<Cell> {
    let mut cell = AlievPanfilov::default();
    read_membrane(table, &mut cell.membrane)?;
    table.update("time_unit", TIME.positive(), &mut cell.time_unit)?;
    table.update("gain", NUMBER.positive(), &mut cell.gain)?;
    table.update("threshold", NUMBER.at_least(0.0).below(1.0), &mut cell.threshold)?;
    table.update("recovery_offset", NUMBER.at_least(0.0), &mut cell.recovery_offset)?;
    table.update("recovery_rate", NUMBER.at_least(0.0), &mut cell.recovery_rate)?;
    table.update("restitution_gain", NUMBER.at_least(0.0), &mut cell.restitution_gain)?;
    table.update("restitution_offset", NUMBER.positive(), &mut cell.restitution_offset)?;
    Ok(Cell::AlievPanfilov(cell))
}

fn read_conductivity(table: &mut Table, default: f64) -> Result<(f64, f64)> {
    let dimension = CONDUCTIVITY.at_least(0.0);
    match table.get("conductivity") {
        Some(value) if value.is_table() => table.nested(value, |table| {
            Ok((table.quantity("along", dimension)?, table.quantity("across", dimension)?))
        }),
        _ => table.quantity_or("conductivity", dimension, default).map(|both| (both, both)),
    }
}
