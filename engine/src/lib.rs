//! Fields, kernels, stage graphs and schedulers for Sinew.
