//! Cuts, as changes to the weights of bonds (Aras, Shen and Audette).
//!
//! A cut is a set of triangles in a body's rest shape. An [`Enrichment`] turns them into a factor on
//! each bond near them. [`Cuttable::cut`] then fits the solid and the electrics to what is left, and
//! writes the few particles that changed into a running simulation. No particle is added or removed.
//! A [`Stroke`] finds the triangles that a blade sweeps in the moving body.

mod budget;
mod chart;
mod cuttable;
mod enrichment;
mod facet;
mod stroke;

pub(crate) use budget::{Budget, Demands, gradient_bound};
pub use cuttable::Cuttable;
pub use enrichment::Enrichment;
pub use stroke::Stroke;
