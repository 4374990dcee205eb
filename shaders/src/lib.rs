//! WGSL templates and primitives for Sinew, and their translation to SPIR-V.
