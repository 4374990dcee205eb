//! WGSL templates and primitives for Sinew, and their translation to SPIR-V.

pub mod template;
#[cfg(feature = "spirv")]
mod translate;

#[cfg(feature = "spirv")]
pub use translate::to_spirv;
