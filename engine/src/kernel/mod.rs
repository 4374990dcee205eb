//! Kernels: what a stage computes, written once for every device.

mod body;
mod lanes;
mod particle;
mod record;
mod scalar;
mod signal;

pub use body::Body;
pub(crate) use lanes::{Backend, Input, Neighbourhood};
pub use lanes::{Lanes, Reduction};
pub use particle::{Bond, Neighbour, Particle};
pub(crate) use record::{Recorded, Recording};
pub use scalar::Memory;
pub use signal::Signal;

use crate::cpu::Sweep;

/// What a stage does to one particle.
///
/// The struct holds the stage's parameters, and `run` is the physics. It is compiled for the CPU's
/// vector units and recorded as a shader for Vulkan, and the recording tells the plan what it
/// reads and writes. So `run` must do the same thing each time: it may branch and loop on its
/// parameters, which must not change. What changes with time comes in as a [`Signal`].
///
/// ```
/// # use sinew_engine::*;
/// const HEAT: Field = Field::new("heat", "J");
///
/// struct Cooling {
///     rate: f64,
/// }
///
/// #[kernel]
/// impl Kernel for Cooling {
///     fn run<L: Lanes>(&self, p: &mut Particle<L>) {
///         p.set(HEAT, p.get(HEAT) * (-self.rate * p.time_step()).exp());
///     }
/// }
///
/// let stage = Stage::new("cooling", Cooling { rate: 2.0 });
/// ```
pub trait Kernel: Send + Sync + 'static {
    #[doc(hidden)]
    const PUT_THE_KERNEL_ATTRIBUTE_ON_THIS_IMPL: ();

    /// Computes one particle.
    fn run<L: Lanes>(&self, p: &mut Particle<L>);
}

/// What a stage does once for each body, usually with sums that an earlier kernel took.
pub trait BodyKernel: Send + Sync + 'static {
    #[doc(hidden)]
    const PUT_THE_KERNEL_ATTRIBUTE_ON_THIS_IMPL: ();

    /// Computes one body.
    fn run<L: Lanes>(&self, body: &mut Body<L>);
}

/// A kernel of either kind with its type erased.
pub(crate) trait Compiled: Send + Sync {
    fn record(&self) -> Recording;
    fn run_scalar(&self, context: scalar::Context);
}

/// A particle kernel, which also has a form for vector registers.
pub(crate) trait CompiledWide: Compiled {
    fn run_wide(&self, sweep: &Sweep);
}

pub(crate) struct ForParticles<K>(pub K);
pub(crate) struct ForBodies<K>(pub K);
pub(crate) use scalar::Context as ScalarContext;

impl<K: Kernel> Compiled for ForParticles<K> {
    fn record(&self) -> Recording {
        record::record(|| self.0.run(&mut Particle::<Recorded>::new(())))
    }

    fn run_scalar(&self, context: scalar::Context) {
        self.0.run(&mut Particle::<f64>::new(context));
    }
}

impl<K: Kernel> CompiledWide for ForParticles<K> {
    fn run_wide(&self, sweep: &Sweep) {
        sweep.run(&self.0);
    }
}

impl<K: BodyKernel> Compiled for ForBodies<K> {
    fn record(&self) -> Recording {
        record::record(|| self.0.run(&mut Body::<Recorded>::new(())))
    }

    fn run_scalar(&self, context: scalar::Context) {
        self.0.run(&mut Body::<f64>::new(context));
    }
}
