//! The parameters of the fluid muscle.

/// The parameters of the fluid muscle, in SI units. The defaults are those under which the paper's
/// experiment is stable and looks as it does there. They are not a calibrated material.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FluidMuscle {
    /// k in [`DensityPressure`](super::DensityPressure), in m²/s².
    pub stiffness: f64,
    /// The pressure for each volt above the resting potential, in Pa/V.
    pub coupling: f64,
    /// μ in [`Forces`](super::Forces), in Pa s.
    pub viscosity: f64,
    /// ω in [`ShapeMatching`](super::ShapeMatching), in 1/s.
    pub shape_frequency: f64,
    /// The share of the linear fit in the goal shape, from 0 to 1.
    pub shape_linear: f64,
    /// The rate at which velocity is damped, in 1/s.
    pub damping: f64,
    /// The rate in [`Xsph`](super::Xsph), in 1/s.
    pub xsph: f64,
    /// s in [`FibreSteering`](super::FibreSteering), in 1/s.
    pub steering: f64,
}

impl Default for FluidMuscle {
    fn default() -> Self {
        Self {
            stiffness: 10.0,
            coupling: 4000.0,
            viscosity: 15.0,
            shape_frequency: 30.0,
            shape_linear: 0.0,
            damping: 60.0,
            xsph: 330.0,
            steering: 3000.0,
        }
    }
}

impl FluidMuscle {
    /// The usual support, in spacings.
    pub const SUPPORT: f64 = 2.1;

    /// The longest step that sound allows, in seconds, for a support in metres. It comes from the
    /// support and not from the closest pair, which in a cloud may be arbitrarily close.
    pub fn sound_step(&self, support: f64) -> f64 {
        0.2 * support / self.stiffness.sqrt()
    }

    /// The longest step that resolves shape matching, its damping and XSPH, in seconds.
    pub fn rate_step(&self) -> f64 {
        1.0 / (5.0 * self.shape_frequency).max(5.0 * self.damping).max(self.xsph)
    }
}
