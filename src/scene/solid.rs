//! The keys of a solid body: its `material`, `active` and `[[body.part]]`.

use sinew_stages::electrics::Activation;
use sinew_stages::materials::presets::{self, Preset};
use sinew_stages::materials::{
    Guccione, Linear, Muscle, NeoHookean, StVenantKirchhoff, Stock, Tendon,
};

use super::curve::Curve;
use super::method::{self, Remeshing};
use super::quantity::{Dimension, NUMBER, PRESSURE, TIME};
use super::region::Region;
use super::table::{Reader, Table};
use crate::error::{Place, Result};

const MODULUS: Dimension = PRESSURE.positive();

/// The models that a `material` can name, each with the reader of its parameters.
pub(super) const MODELS: [(&str, Reader<Stock>); 6] = [
    ("linear", |table| isotropic(table, Linear::new).map(Stock::Linear)),
    ("st-venant-kirchhoff", |table| {
        isotropic(table, StVenantKirchhoff::new).map(Stock::StVenantKirchhoff)
    }),
    ("neo-hookean", |table| isotropic(table, NeoHookean::new).map(Stock::NeoHookean)),
    ("guccione", read_guccione),
    ("muscle", read_muscle),
    ("tendon", read_tendon),
];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Solid {
    pub(crate) material: Elastic,
    /// Where they overlap, the last holds.
    pub(crate) parts: Vec<(Region, Elastic)>,
    pub(crate) drive: Drive,
    pub(crate) remeshing: Option<Remeshing>,
}

/// One material.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Elastic {
    pub(crate) stock: Stock,
    pub(crate) relaxation_time: f64,
    pub(crate) tension: Option<f64>,
    /// The density of a preset, which is the body's default.
    pub(crate) density: Option<f64>,
    pub(crate) place: Place,
}

/// Where activation comes from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Drive {
    Passive,
    Prescribed(Curve),
    Potential(Activation),
}

impl Elastic {
    /// Reads the rest of a `material` whose `model` has been read.
    pub(super) fn read_model(table: &mut Table, model: Reader<Stock>) -> Result<Self> {
        let stock = model(table)?;
        Self::finish(table, stock, None, None)
    }

    /// Reads a `material` that has a `preset`.
    pub(super) fn read_preset(table: &mut Table) -> Result<Self> {
        fn erase<M>(preset: Preset<M>, wrap: fn(M) -> Stock) -> (Stock, Option<f64>, Option<f64>) {
            (wrap(preset.material), preset.relaxation_time, preset.density)
        }
        table.forbid("model", "a preset has its own model", "give `preset` or `model`")?;
        let known = [
            ("hieber-liver", erase(presets::hieber_liver(), Stock::Linear)),
            ("hieber-kidney", erase(presets::hieber_kidney(), Stock::Linear)),
            ("niroomandi-liver", erase(presets::niroomandi_liver(), Stock::StVenantKirchhoff)),
            ("navarro-muscle", erase(presets::navarro_muscle(), Stock::Muscle)),
        ];
        let (stock, relaxation_time, density) = table.choice("preset", &known)?;
        Self::finish(table, stock, relaxation_time, density)
    }

    fn finish(
        table: &mut Table,
        stock: Stock,
        time: Option<f64>,
        density: Option<f64>,
    ) -> Result<Self> {
        let relaxation_time =
            table.quantity_or("relaxation_time", TIME.at_least(0.0), time.unwrap_or(0.0))?;
        Ok(Self { stock, relaxation_time, tension: None, density, place: table.place() })
    }

    pub(crate) fn is_muscle(&self) -> bool {
        matches!(self.stock, Stock::Muscle(_))
    }

    fn contracts(&self) -> bool {
        self.tension.is_some() || self.is_muscle()
    }

    pub(crate) fn needs_fibres(&self) -> bool {
        self.contracts() || matches!(self.stock, Stock::Guccione(_) | Stock::Tendon(_))
    }
}

impl Solid {
    pub(super) fn new(material: Elastic) -> Self {
        Self { material, parts: Vec::new(), drive: Drive::Passive, remeshing: None }
    }

    /// Reads the keys of a `[[body]]` that go with a solid `material`.
    pub(super) fn read(&mut self, body: &mut Table, excitable: bool) -> Result<()> {
        self.remeshing = method::read(body)?;
        self.parts = body.tables("part", |part, _| read_part(part))?;
        let drive = body.optional_table("active", |active| {
            self.material.tension = active.optional_quantity("tension", PRESSURE.at_least(0.0))?;
            if !self.materials().any(Elastic::contracts) {
                let help = "only a `muscle` has a tension of its own; add tension = \"10 kPa\"";
                return Err(active.missing(&["tension"], help));
            }
            read_drive(active, excitable)
        })?;
        let excited = excitable && self.materials().any(Elastic::contracts);
        let usual = if excited { Drive::Potential(Activation::default()) } else { Drive::Passive };
        self.drive = drive.unwrap_or(usual);
        Ok(())
    }

    pub(crate) fn materials(&self) -> impl Iterator<Item = &Elastic> {
        std::iter::once(&self.material).chain(self.parts.iter().map(|(_, part)| part))
    }
}

fn read_part(part: &mut Table) -> Result<(Region, Elastic)> {
    let region = Region::require(part, "region")?;
    let help = "write it as in material = { model = \"tendon\" }";
    let mut material = part.table("material", help, |table| {
        if table.get("preset").is_some() {
            return Elastic::read_preset(table);
        }
        let model = table.choice("model", &MODELS)?;
        Elastic::read_model(table, model)
    })?;
    material.tension =
        part.optional_table("active", |active| active.quantity("tension", PRESSURE.at_least(0.0)))?;
    Ok((region, material))
}

fn read_drive(active: &mut Table, excitable: bool) -> Result<Drive> {
    if excitable && active.get("activation").or(active.get("curve")).is_none() {
        let mut lag = Activation::default();
        active.update("rise_time", TIME.positive(), &mut lag.rise_time)?;
        active.update("fall_time", TIME.positive(), &mut lag.fall_time)?;
        return Ok(Drive::Potential(lag));
    }
    let level = active.quantity_or("activation", NUMBER.at_least(0.0).at_most(1.0), 1.0)?;
    let curve = Curve::read(active, "curve")?.times(level);
    if curve.points().iter().any(|(_, activation)| !(0.0..=1.0).contains(activation)) {
        let help = "keep `activation` times each value of `curve` from 0 to 1";
        return Err(active.place_of("curve").error("the activation leaves its range", help));
    }
    Ok(Drive::Prescribed(curve))
}

fn isotropic<M>(table: &mut Table, new: fn(f64, f64) -> M) -> Result<M> {
    let young = table.quantity("young", MODULUS)?;
    Ok(new(young, table.quantity("poisson", NUMBER.above(-1.0).below(0.5))?))
}

fn read_guccione(table: &mut Table) -> Result<Stock> {
    let mut m = Guccione::default();
    let incompressibility = m.bulk_modulus / m.stiffness;
    table.update("stiffness", MODULUS, &mut m.stiffness)?;
    table.update("fibre_exponent", NUMBER.positive(), &mut m.fibre_exponent)?;
    table.update("transverse_exponent", NUMBER.positive(), &mut m.transverse_exponent)?;
    table.update("shear_exponent", NUMBER.positive(), &mut m.shear_exponent)?;
    m.bulk_modulus = table.quantity_or("bulk_modulus", MODULUS, incompressibility * m.stiffness)?;
    Ok(Stock::Guccione(m))
}

fn read_muscle(table: &mut Table) -> Result<Stock> {
    let mut m = Muscle::default();
    table.update("along_shear_modulus", MODULUS, &mut m.along_shear_modulus)?;
    table.update("cross_shear_modulus", MODULUS, &mut m.cross_shear_modulus)?;
    table.update("bulk_modulus", MODULUS, &mut m.bulk_modulus)?;
    table.update("max_stress", MODULUS, &mut m.max_stress)?;
    table.update("optimal_stretch", NUMBER.positive(), &mut m.optimal_stretch)?;
    table.update("passive_scale", NUMBER.at_least(0.0), &mut m.passive_scale)?;
    table.update("passive_exponent", NUMBER.positive(), &mut m.passive_exponent)?;
    table.update("linear_stretch", NUMBER.above(1.0), &mut m.linear_stretch)?;
    Ok(Stock::Muscle(m))
}

fn read_tendon(table: &mut Table) -> Result<Stock> {
    let mut m = Tendon::default();
    table.update("along_shear_modulus", MODULUS, &mut m.along_shear_modulus)?;
    table.update("cross_shear_modulus", MODULUS, &mut m.cross_shear_modulus)?;
    table.update("bulk_modulus", MODULUS, &mut m.bulk_modulus)?;
    table.update("fibre_stress", MODULUS, &mut m.fibre_stress)?;
    table.update("fibre_exponent", NUMBER.positive(), &mut m.fibre_exponent)?;
    table.update("linear_stretch", NUMBER.above(1.0), &mut m.linear_stretch)?;
    Ok(Stock::Tendon(m))
}
