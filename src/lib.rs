//! Particle simulation of muscle and soft tissue.

mod error;
#[allow(dead_code)]
mod scene;

pub use error::{Error, InputError};
pub use scene::{Example, Scene};
