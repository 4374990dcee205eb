//! The kernel attribute of Sinew.
