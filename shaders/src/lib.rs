//! WGSL templates and primitives for Sinew, and their translation to SPIR-V.

mod reflect;

pub use reflect::{Access, Interface, interface};
