//! The physics of Sinew, as stages that run on every scheduler.

pub mod fields;
pub mod materials;
