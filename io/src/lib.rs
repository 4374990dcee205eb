//! Geometry in and run folders out, for Sinew.

pub mod export;
pub mod geometry;
pub mod run;
pub mod text;
