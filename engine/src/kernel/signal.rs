//! Numbers that change with time.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

/// A number that the host works out for each step and a kernel reads: a load curve, a pulse train,
/// the position of a tool. Keep it in the kernel's struct.
///
/// ```
/// # use sinew_engine::Signal;
/// let ramp = Signal::new(|time, _step| (time / 0.5).min(1.0));
/// assert_eq!(ramp.at(0.25, 0.001), 0.5);
/// ```
#[derive(Clone)]
pub struct Signal {
    pub(crate) key: u32,
    function: Arc<dyn Fn(f64, f64) -> f64 + Send + Sync>,
}

impl Signal {
    /// A signal from a function of the time at the start of a step and of the step's length, both
    /// in seconds. It may be called some steps ahead of the simulation.
    pub fn new(function: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(1);
        Self { key: NEXT.fetch_add(1, Ordering::Relaxed), function: Arc::new(function) }
    }

    /// The value for the step that starts at `time`.
    pub fn at(&self, time: f64, time_step: f64) -> f64 {
        (self.function)(time, time_step)
    }
}

impl std::fmt::Debug for Signal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Signal")
    }
}
