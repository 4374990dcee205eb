//! Geometry in and run folders out, for Sinew.

pub mod deck;
mod encode;
pub mod export;
pub mod geometry;
pub mod memory;
pub mod reduced;
pub mod report;
pub mod run;
pub mod skin;
pub mod text;
#[doc(hidden)]
pub mod viewer;
