//! Each stage against an independent answer, a module to a topic.

mod bodies;
mod cells;
mod enrichment;
mod fibres;
mod fluid;
mod materials;
mod monodomain;
mod solid;
mod stencil;
