//! Excitable tissue: the monodomain equation, cell models and muscle activation.
//!
//! ```text
//! dV/dt = div(sigma grad V) / (chi Cm) + (I_stimulus - I_ion) / Cm
//! ```
//!
//! [`Electrics`] sets this up for a body, and [`Activation`] turns it into a muscle's drive.

mod activation;
mod aliev_panfilov;
mod cable;
mod cell;
mod fitzhugh_nagumo;
mod monodomain;
mod refit;
mod tissue;

pub use activation::Activation;
pub use aliev_panfilov::AlievPanfilov;
pub use cell::{ACTIVATION_TIME, Cell, Membrane, RECOVERY, Stimulus};
pub use fitzhugh_nagumo::FitzHughNagumo;
pub use monodomain::DIFFUSION_RATE;
pub use refit::Refit;
pub use tissue::{ElectricStages, Electrics};
