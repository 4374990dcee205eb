//! Smoothed particle hydrodynamics, and the fluid muscle of Navarro-Hinojosa and
//! Alencastre-Miranda (2020). Equation numbers are that paper's.

mod density;
mod forces;
mod muscle;
mod shape_matching;
pub mod smoothing;
mod steering;
mod xsph;

use glam::Vec3;
use sinew_engine::Field;

pub use density::{DensityPressure, RestDensity};
pub use forces::Forces;
pub use muscle::FluidMuscle;
pub use shape_matching::ShapeMatching;
pub use steering::FibreSteering;
pub use xsph::Xsph;

/// Mass over summed density: the volume that a particle stands for in a sum over neighbours.
pub const SUMMED_VOLUME: Field = Field::new("summed_volume", "m^3");
/// The summed density at which a particle's pressure is zero.
pub const REST_DENSITY: Field = Field::new("rest_density", "kg/m^3");
/// The velocity after [`Xsph`], to which [`Forces`] adds the push of pressure.
pub const SMOOTHED_VELOCITY: Field<Vec3> = Field::new("smoothed_velocity", "m/s");
/// The unit vector along the fibre that points toward the muscle's belly.
pub const TOWARD_BELLY: Field<Vec3> = Field::new("toward_belly", "1");
