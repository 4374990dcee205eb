//! A body's materials as a solver has them, or the reason why it cannot.

use sinew_io::deck::Law;
use sinew_stages::materials::{Material as Elasticity, Stock};

use super::Solver;
use crate::error::{Error, Place, Result};
use crate::scene::solid::{Elastic, Solid};
use crate::scene::tissue::Material;
use crate::scene::{Body, Shape};

impl Solver {
    pub(super) fn refuse(self, place: &Place, what: &str, help: &str) -> Error {
        let name = match self {
            Self::Calculix => "CalculiX",
            Self::Febio => "FEBio",
        };
        place.error(format!("{name} cannot express {what}"), help)
    }

    /// The body's settings as a solid, if the solver has all that they need.
    pub(super) fn solid(self, body: &Body, is_dynamic: bool) -> Result<&Solid> {
        let refuse = |place, what: &str, help| {
            Err(self.refuse(place, &format!("{what} of body `{}`", body.name), help))
        };
        let solid = match &body.tissue.material {
            Material::Solid(solid) => solid,
            Material::Rigid => {
                return refuse(&body.place, "the `rigid` material", "make it a stiff solid");
            }
            Material::ViscoelasticFluid(_) => {
                return refuse(
                    &body.place,
                    "the `viscoelastic-fluid` material",
                    "choose a solid material",
                );
            }
        };
        if matches!(body.shape, Shape::Points { .. }) {
            return refuse(&body.shape_place, "the `points`", "give a shape that has a surface");
        }
        if body.tissue.electrics.is_some() {
            let help = "remove them and the stimuli, and prescribe `active = { curve = ... }`";
            return refuse(&body.place, "the `electrics`", help);
        }
        for material in solid.materials() {
            let (name, _) = law(material)?;
            let (what, help) = match (self, name) {
                (Self::Calculix, "guccione" | "muscle" | "tendon") => {
                    (format!("the `{name}` material"), "export to febio")
                }
                (Self::Calculix, _) if material.tension.is_some() => {
                    ("the `active` tension".into(), "export to febio")
                }
                (Self::Febio, "linear") => (
                    "the `linear` material".into(),
                    "choose `st-venant-kirchhoff`, which is the same at small strain",
                ),
                _ if is_dynamic && material.relaxation_time > 0.0 => (
                    "the `relaxation_time`".into(),
                    "set it to 0, or run until = \"equilibrium\", where damping plays no part",
                ),
                _ => continue,
            };
            return refuse(&material.place, &what, help);
        }
        Ok(solid)
    }
}

/// A material's name in a scene, and its law in a deck.
pub(super) fn law(material: &Elastic) -> Result<(&'static str, Law)> {
    /// Young's modulus and Poisson's ratio.
    fn moduli(material: &impl Elasticity) -> (f64, f64) {
        let mu = material.shear_modulus();
        let lambda = material.stiffest_modulus() - 2.0 * mu;
        let poisson = lambda / (2.0 * (lambda + mu));
        (2.0 * mu * (1.0 + poisson), poisson)
    }
    Ok(match &material.stock {
        Stock::Linear(m) => {
            let (young, poisson) = moduli(m);
            ("linear", Law::Linear { young, poisson })
        }
        Stock::StVenantKirchhoff(m) => {
            let (young, poisson) = moduli(m);
            ("st-venant-kirchhoff", Law::StVenantKirchhoff { young, poisson })
        }
        Stock::NeoHookean(m) => {
            let mu = m.shear_modulus();
            ("neo-hookean", Law::NeoHookean { mu, k: m.stiffest_modulus() - 4.0 / 3.0 * mu })
        }
        Stock::Guccione(m) => {
            let (bf, bt, bfs) = (m.fibre_exponent, m.transverse_exponent, m.shear_exponent);
            ("guccione", Law::Guccione { c: m.stiffness, bf, bt, bfs, k: m.bulk_modulus })
        }
        Stock::Muscle(m) => {
            let (g, p) = (
                [m.along_shear_modulus, m.cross_shear_modulus],
                [m.passive_scale, m.passive_exponent],
            );
            let (sigma_max, optimal, linear) = (m.max_stress, m.optimal_stretch, m.linear_stretch);
            ("muscle", Law::Muscle { g, p, sigma_max, optimal, linear, k: m.bulk_modulus })
        }
        Stock::Tendon(m) => {
            let (g, l) = (
                [m.along_shear_modulus, m.cross_shear_modulus],
                [m.fibre_stress, m.fibre_exponent],
            );
            ("tendon", Law::Tendon { g, l, linear: m.linear_stretch, k: m.bulk_modulus })
        }
        _ => return Err(material.place.error("no deck has this material", "choose another")),
    })
}
