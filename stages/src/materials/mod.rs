//! Hyperelastic materials: an energy of the [`Deformation`], and its derivative.

mod criscione;
mod deformation;
mod fibrous;
mod guccione;
mod linear;
mod muscle;
mod neo_hookean;
pub mod presets;
mod st_venant_kirchhoff;
mod stock;
mod tendon;
mod tension;

pub use deformation::Deformation;
pub use guccione::Guccione;
pub use linear::Linear;
pub use muscle::Muscle;
pub use neo_hookean::NeoHookean;
use sinew_engine::{Lanes, Matrix, Real};
pub use st_venant_kirchhoff::StVenantKirchhoff;
pub use stock::Stock;
pub use tendon::Tendon;
pub use tension::WithTension;

/// How stress follows from deformation. Put `#[kernel]` on the `impl`.
///
/// ```
/// # use sinew_engine::*;
/// # use sinew_stages::materials::{Deformation, Material};
/// /// W = k E:E
/// #[derive(Clone)]
/// struct Foam {
///     k: f64,
/// }
///
/// #[kernel]
/// impl Material for Foam {
///     fn energy<L: Lanes>(&self, d: &Deformation<L>) -> Real<L> {
///         self.k * d.green_strain().contract(d.green_strain())
///     }
///     fn stress<L: Lanes>(&self, d: &Deformation<L>) -> Matrix<L> {
///         d.gradient() * d.green_strain() * (2.0 * self.k)
///     }
///     fn shear_modulus(&self) -> f64 {
///         self.k
///     }
///     fn stiffest_modulus(&self) -> f64 {
///         2.0 * self.k
///     }
/// }
/// ```
pub trait Material: Clone + Send + Sync + 'static {
    #[doc(hidden)]
    const PUT_THE_KERNEL_ATTRIBUTE_ON_THIS_IMPL: ();

    /// Whether it reads [`Deformation::fibre`], which is zero otherwise.
    const FIBROUS: bool = false;

    /// Whether it reads [`Deformation::activation`], which is zero otherwise.
    const ACTIVE: bool = false;

    /// The energy W in a unit of rest volume, in Pa.
    fn energy<L: Lanes>(&self, deformation: &Deformation<L>) -> Real<L>;

    /// The first Piola-Kirchhoff stress dW/dF, in Pa.
    fn stress<L: Lanes>(&self, deformation: &Deformation<L>) -> Matrix<L>;

    /// The shear modulus at rest, in Pa. It scales hourglass control and viscosity.
    fn shear_modulus(&self) -> f64;

    /// The modulus of the fastest wave in ordinary use, full activation included, in Pa. It sets
    /// the time step. For an isotropic material it is K + 4/3 mu.
    fn stiffest_modulus(&self) -> f64;

    /// The stress along the fibres at full activation, in Pa. Hourglass control grows with it.
    fn active_stress(&self) -> f64 {
        0.0
    }
}

/// Lame's lambda and mu, from Young's modulus and Poisson's ratio.
fn lame(young: f64, poisson: f64) -> (f64, f64) {
    let mu = young / (2.0 * (1.0 + poisson));
    (2.0 * mu * poisson / (1.0 - 2.0 * poisson), mu)
}
