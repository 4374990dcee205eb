//! Geometry in and run folders out, for Sinew.

pub mod geometry;
pub mod run;
pub mod text;
