//! Each stage against an independent answer, a module to a topic.

mod bodies;
mod cells;
mod fibres;
mod materials;
mod fluid;
mod monodomain;
mod stencil;
