//! The engine as a user sees it, on every scheduler that this machine has.

/// Declares a kernel without parameters.
macro_rules! particle_kernel {
    ($name:ident, |$p:ident| $body:expr) => {
        struct $name;

        #[kernel]
        impl Kernel for $name {
            fn run<L: Lanes>(&self, $p: &mut Particle<L>) {
                $body
            }
        }
    };
}

/// Declares a body kernel without parameters.
macro_rules! body_kernel {
    ($name:ident, |$body:ident| $work:expr) => {
        struct $name;

        #[kernel]
        impl BodyKernel for $name {
            fn run<L: Lanes>(&self, $body: &mut Body<L>) {
                $work
            }
        }
    };
}

mod arithmetic;
mod bonds;
mod compile;
mod faults;
mod neighbours;
mod reductions;
mod replace;
mod rules;
mod support;
#[cfg(feature = "vulkan")]
mod vulkan;
