//! WGSL templates and primitives for Sinew, and their translation to SPIR-V.

mod reflect;
pub mod template;
#[cfg(feature = "spirv")]
mod translate;

pub use reflect::{Access, Interface, interface};
#[cfg(feature = "spirv")]
pub use translate::to_spirv;
