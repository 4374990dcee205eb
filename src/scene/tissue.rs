//! What a body is made of.

use sinew_stages::fluid::FluidMuscle;

use super::electrics::Electrics;
use super::quantity::{Dimension, FREQUENCY, NUMBER, VISCOSITY};
use super::table::{Reader, Table};
use crate::error::Result;

const SPEED_SQUARED: Dimension = Dimension::new("a pressure per density", "m^2/s^2", "10 m^2/s^2");
const COUPLING: Dimension = Dimension::new("a pressure per voltage", "Pa/V", "4 Pa/mV");

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tissue {
    pub(crate) material: Material,
    pub(crate) electrics: Option<Electrics>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Material {
    ViscoelasticFluid(FluidMuscle),
    Rigid,
}

/// Reads the keys of a `[[body]]` that describe its tissue.
pub(super) fn read(body: &mut Table) -> Result<Tissue> {
    let models: [(_, Reader<Material>); 2] =
        [("viscoelastic-fluid", read_fluid), ("rigid", |_| Ok(Material::Rigid))];
    let help = "write it as in material = { model = \"viscoelastic-fluid\" }";
    Ok(Tissue {
        material: body.table("material", help, |table| table.choice("model", &models)?(table))?,
        electrics: body.optional_table("electrics", Electrics::read)?,
    })
}

fn read_fluid(table: &mut Table) -> Result<Material> {
    let (mut fluid, rate) = (FluidMuscle::default(), FREQUENCY.at_least(0.0));
    table.update("stiffness", SPEED_SQUARED.positive(), &mut fluid.stiffness)?;
    table.update("coupling", COUPLING.at_least(0.0), &mut fluid.coupling)?;
    table.update("viscosity", VISCOSITY.at_least(0.0), &mut fluid.viscosity)?;
    table.update("shape_frequency", rate, &mut fluid.shape_frequency)?;
    table.update("shape_linear", NUMBER.at_least(0.0).at_most(1.0), &mut fluid.shape_linear)?;
    table.update("damping", rate, &mut fluid.damping)?;
    table.update("xsph", rate, &mut fluid.xsph)?;
    table.update("steering", rate, &mut fluid.steering)?;
    Ok(Material::ViscoelasticFluid(fluid))
}
