//! Total-Lagrangian particles with a least-squares gradient (Aras, Shen and Audette).
//!
//! ```text
//! U = sum_i [ V_i W(H_i) + c_i/2 sum_j w_ij |u_ij - H_i X_ij|^2 ]
//! ```
//!
//! `H_i` is the [`stencil`](crate::stencil)'s gradient of the displacement `u`, and `W` is the
//! [`Material`](crate::materials::Material). The second term resists the zigzags that the gradient
//! cannot see. Forces are the derivative of `U`, so they conserve momentum and angular momentum.
//! [`Solid`] puts the stages together.

mod anchor;
mod body;
mod equilibrium;
mod force;
mod gradient;
mod guide;
mod load;
mod outputs;
mod parts;
mod refit;
mod slabs;
mod spectrum;
mod stress;
pub(crate) mod unbonded;
mod viscosity;

pub use anchor::{Anchor, CARRIER, Contact};
pub use body::{Solid, SolidStages};
pub(crate) use equilibrium::add_relaxation_mass;
pub use equilibrium::{Balance, WINDOW};
use glam::{Mat3, Vec3};
pub use load::Load;
pub use outputs::{
    ENERGY, FIBRE_STRETCH, OUTPUTS, Outputs, STRAIN, STRESS, VOLUME_RATIO, VON_MISES,
};
pub use refit::Refit;
use sinew_engine::{BondField, Field, Symmetric};
pub use stress::Law;

/// H = F - I.
pub const DISPLACEMENT_GRADIENT: Field<Mat3> = Field::new("displacement_gradient", "1");
/// The first Piola-Kirchhoff stress. Stages between `stress` and `elastic-force` may add to it.
pub const PIOLA_STRESS: Field<Mat3> = Field::new("piola_stress", "Pa");
/// The force on a particle. Stages after `elastic-force` may add to it.
pub const FORCE: Field<Vec3> = Field::new("force", "N");
/// The weight of a bond in the solid. It is zero for anchored material, which still conducts.
pub const ELASTIC_WEIGHT: BondField = BondField::new("solid:elastic_weight", "1");
/// The inverse moment matrix of those weights.
pub const ELASTIC_INVERSE_MOMENT: Field<Symmetric> =
    Field::new("solid:elastic_inverse_moment", "1/m^2");
/// The volume of the material that a particle stands for and that is free to strain.
pub const ELASTIC_VOLUME: Field = Field::new("solid:elastic_volume", "m^3");

/// The modulus that hourglass control, anchors and viscosity scale with.
const MODULUS: Field = Field::new("solid:shear_modulus", "Pa");
