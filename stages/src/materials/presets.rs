//! Tissues as the papers give them.

use super::{Linear, Muscle, StVenantKirchhoff};

/// A published material, with what else its source says of the tissue.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Preset<M> {
    /// The elastic law.
    pub material: M,
    /// The density, in kg/m^3, if the source gives one.
    pub density: Option<f64>,
    /// The Kelvin-Voigt relaxation time, in seconds, if the source gives one.
    pub relaxation_time: Option<f64>,
    /// Where the values are from.
    pub source: &'static str,
}

fn hieber(young: f64) -> Preset<Linear> {
    Preset {
        material: Linear::new(young, 0.3),
        density: Some(1000.0),
        relaxation_time: Some(0.2),
        source: "Hieber, Walther and Koumoutsakos (2004), section 5.1",
    }
}

/// Human cadaver liver after long relaxation: E = 100 kPa and nu = 0.3, for small strain.
pub fn hieber_liver() -> Preset<Linear> {
    hieber(1e5)
}

/// Human cadaver kidney after long relaxation: E = 10 kPa and nu = 0.3, for small strain.
pub fn hieber_kidney() -> Preset<Linear> {
    hieber(1e4)
}

/// Nearly incompressible liver: E = 160 kPa and nu = 0.48.
pub fn niroomandi_liver() -> Preset<StVenantKirchhoff> {
    Preset {
        material: StVenantKirchhoff::new(1.6e5, 0.48),
        density: None,
        relaxation_time: None,
        source: "Niroomandi et al. (2013), section 4.3",
    }
}

/// Blemker's muscle with K = 100 kPa. At full activation it nearly doubles in volume, so prefer
/// [`Muscle::default`], which differs only in K, unless you are repeating that paper.
pub fn navarro_muscle() -> Preset<Muscle> {
    Preset {
        material: Muscle { bulk_modulus: 1e5, ..Muscle::default() },
        density: Some(1112.0),
        relaxation_time: None,
        source: "Navarro-Hinojosa and Alencastre-Miranda (2020), Table 3",
    }
}
