//! Ctrl-C and other signals.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::tell;

/// A flag that Ctrl-C or SIGTERM sets, in place of ending the process.
///
/// A second signal does no more than the first: `timeout` and job schedulers send one to the process
/// and one to its group.
pub fn stop_flag() -> Arc<AtomicBool> {
    let stop = Arc::default();
    for signal in [SIGINT, SIGTERM] {
        if let Err(error) = flag::register(signal, Arc::clone(&stop)) {
            tell(format_args!("warning: a signal will end the run without a checkpoint: {error}"));
        }
    }
    // Once this is caught, a write past `ulimit -f` fails as it does on a full disk.
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    stop
}
