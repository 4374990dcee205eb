//! The physics of Sinew, as stages that run on every scheduler.

pub mod cut;
pub mod electrics;
pub mod fibres;
pub mod fields;
pub mod fluid;
pub mod materials;
pub mod motion;
pub mod probe;
pub mod remesh;
pub mod solid;
pub mod sph;
pub mod stencil;
pub mod touch;
