//! What a body is made of.

use sinew_stages::fluid::FluidMuscle;
use sinew_stages::materials::Stock;

use super::electrics::Electrics;
use super::method::Remeshing;
use super::quantity::{Dimension, FREQUENCY, NUMBER, VISCOSITY};
use super::solid::{self, Elastic, Solid};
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
    Solid(Box<Solid>),
}

impl Material {
    /// The settings of a solid that is remeshed.
    pub(crate) fn remeshing(&self) -> Option<&Remeshing> {
        if let Self::Solid(solid) = self { solid.remeshing.as_ref() } else { None }
    }

    /// The density that a body has unless it gives one, in kg/m^3.
    pub(super) fn usual_density(&self) -> f64 {
        let preset = if let Self::Solid(solid) = self { solid.material.density } else { None };
        preset.unwrap_or(1000.0)
    }
}

/// How the rest of a `material` is read, once its `model` is known.
#[derive(Clone, Copy)]
enum Kind {
    Solid(Reader<Stock>),
    Other(Reader<Material>),
}

/// Reads the keys of a `[[body]]` that describe its tissue.
pub(super) fn read(body: &mut Table) -> Result<Tissue> {
    let mut models: Vec<_> = solid::MODELS.map(|(name, read)| (name, Kind::Solid(read))).into();
    models.push(("viscoelastic-fluid", Kind::Other(read_fluid)));
    models.push(("rigid", Kind::Other(|_| Ok(Material::Rigid))));
    let help =
        "write it as in material = { model = \"neo-hookean\", young = \"30 kPa\", poisson = 0.45 }";
    let mut material = body.table("material", help, |table| {
        let elastic = match table.get("preset") {
            Some(_) => Elastic::read_preset(table)?,
            None => match table.choice("model", &models)? {
                Kind::Solid(model) => Elastic::read_model(table, model)?,
                Kind::Other(read) => return read(table),
            },
        };
        Ok(Material::Solid(Box::new(Solid::new(elastic))))
    })?;
    let electrics = body.optional_table("electrics", Electrics::read)?;
    if let Material::Solid(solid) = &mut material {
        solid.read(body, electrics.is_some())?;
    } else {
        for key in ["active", "part", "method", "remesh"] {
            body.forbid(key, "only a solid has this", "remove it, or choose a solid material")?;
        }
    }
    Ok(Tissue { material, electrics })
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
