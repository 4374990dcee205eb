//! The fields that stages of several topics share.

use glam::Vec3;
use sinew_engine::Field;

/// A particle's mass.
pub const MASS: Field = Field::new("mass", "kg");
/// A particle's volume at rest.
pub const VOLUME: Field = Field::new("volume", "m^3");
/// The velocity, half a step behind the displacement.
pub const VELOCITY: Field<Vec3> = Field::new("velocity", "m/s").starting_at(0.0);
/// The mass in a unit of present volume.
pub const DENSITY: Field = Field::new("density", "kg/m^3");
/// The pressure, positive in compression.
pub const PRESSURE: Field = Field::new("pressure", "Pa").starting_at(0.0);
/// The unit vector along the fibres, at rest.
pub const FIBRE: Field<Vec3> = Field::new("fibre", "1");
/// The potential across the cell membrane.
pub const POTENTIAL: Field = Field::new("potential", "V");
/// The potential on a scale from 0 at rest to 1 at the plateau. It can overshoot both.
pub const EXCITATION: Field = Field::new("excitation", "1").starting_at(0.0);
/// The share of its full tension that a muscle develops, from 0 to 1.
pub const ACTIVATION: Field = Field::new("activation", "1").starting_at(0.0);
