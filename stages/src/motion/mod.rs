//! What moves particles and what holds them, whatever they are made of.

mod gravity;
mod hold;
mod integrate;
mod runge_kutta;
mod wall;

pub use gravity::Gravity;
pub use hold::Hold;
pub use integrate::{Integrate, TOP_SPEED};
pub use runge_kutta::RungeKutta;
pub use wall::Wall;
