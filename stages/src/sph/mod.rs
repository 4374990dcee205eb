//! A viscoelastic solid in rate form, on current positions (Hieber, Walther and Koumoutsakos 2004).
//!
//! ```text
//! dx/dt = v        dF/dt = L F        dρ/dt = -ρ tr L        ρ dv/dt = div σ + f
//! σ = P(F) Fᵀ / J + T (2 μ D + λ tr D I)        D = (L + Lᵀ) / 2
//! ```
//!
//! `L` is the gradient of the velocity on present positions, `P` the [`Material`](crate::materials::Material)'s stress
//! and `T` the relaxation time. [`RemeshedSolid`] puts the stages together.

mod body;
mod conditions;
mod level_set;
mod momentum;
mod rates;
mod smoothing;
mod step;
mod ties;

pub use body::RemeshedSolid;
pub use conditions::Clamp;
use glam::Vec3;
use sinew_engine::Field;
pub use smoothing::quartic_slope;

/// The distance to the surface at rest, negative inside. Particles carry it.
pub const LEVEL_SET: Field = Field::new("level_set", "m");
/// The direction in which the [`LEVEL_SET`] now rises: at the surface, its outward normal.
pub const NORMAL: Field<Vec3> = Field::new("normal", "1").starting_at(0.0);
