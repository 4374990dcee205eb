//! Shapes, read from files or generated, and the particles that fill them.
//!
//! Everything is in SI units. Every solid, whatever its source, becomes a closed [`Surface`], and
//! [`fill`] samples that surface on a [`Lattice`]. Point tables pass through as they are.
//!
//! ```
//! use glam::DVec3;
//! use sinew_io::geometry::{Resolution, Shape, fill};
//!
//! let block = Shape::cuboid(DVec3::ZERO, DVec3::new(0.22, 0.29, 0.29))?;
//! let filling = fill(&block, Resolution::Spacing(0.01))?;
//! assert_eq!(filling.positions().len(), 22 * 29 * 29);
//! # Ok::<(), sinew_io::geometry::Error>(())
//! ```

mod error;
mod fill;
mod formats;
mod groups;
pub mod limits;
mod points;
mod primitives;
mod repair;
mod scan;
mod shape;
mod surface;
mod winding;

pub use error::{Error, Place};
pub use fill::{Filling, Lattice, Resolution, fill};
pub use formats::solution::{Solution, SolutionState};
pub use shape::{ReadOptions, Shape};
pub use surface::Surface;
