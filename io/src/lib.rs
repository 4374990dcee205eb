//! Geometry in and run folders out, for Sinew.
