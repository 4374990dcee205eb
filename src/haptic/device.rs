//! What a driver implements, and the thread that calls it.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use sinew_stages::touch::Wrench;

use super::{Hand, HapticTiming, Servo};

/// A force-feedback device. Both methods are called once in every tick, and should not block.
pub trait HapticDevice: Send + 'static {
    /// Where the hand is, in the scene's coordinates and in metres.
    fn read(&mut self) -> io::Result<Hand>;

    /// Exerts a force and a torque on the hand, until the next call.
    fn exert(&mut self, wrench: Wrench) -> io::Result<()>;
}

/// A [`Servo`] on a thread of its own. When it stops or the device fails, the last force is zero.
#[derive(Debug)]
pub struct HapticThread<D> {
    stop: Arc<AtomicBool>,
    /// `None` once it has been joined.
    handle: Option<JoinHandle<io::Result<(D, HapticTiming)>>>,
}

impl Servo {
    /// Serves a device `rate` times a second, which may be from 1 to 100,000.
    pub fn spawn<D: HapticDevice>(self, mut device: D, rate: f64) -> io::Result<HapticThread<D>> {
        if !(1.0..=1e5).contains(&rate) {
            let problem = format!("a haptic loop runs at 1 to 100,000 Hz, not at {rate}");
            return Err(io::Error::new(io::ErrorKind::InvalidInput, problem));
        }
        let (stop, period) = (Arc::<AtomicBool>::default(), Duration::from_secs_f64(1.0 / rate));
        let stopped = stop.clone();
        let handle = std::thread::Builder::new().name("sinew-haptic".into()).spawn(move || {
            let timing = self.serve(&mut device, period, &stopped);
            let released = device.exert(Wrench::default());
            timing.and_then(|timing| released.map(|()| (device, timing)))
        })?;
        Ok(HapticThread { stop, handle: Some(handle) })
    }

    fn serve(
        mut self,
        device: &mut impl HapticDevice,
        period: Duration,
        stop: &AtomicBool,
    ) -> io::Result<HapticTiming> {
        let (mut timing, begun) = (HapticTiming::new(period), Instant::now());
        let mut due = begun;
        while !stop.load(Ordering::Relaxed) {
            std::thread::sleep(due.saturating_duration_since(Instant::now()));
            let wrench = self.tick(device.read()?);
            device.exert(wrench)?;
            // This tick stands in for any others that have fallen due, and is late for them too.
            let now = Instant::now();
            while due <= now {
                timing.serve(now - due);
                due += period;
            }
            timing.tick(due - begun, self.age());
        }
        Ok(timing)
    }
}

impl<D> HapticThread<D> {
    /// Whether it still runs. It ends by itself only if the device fails.
    pub fn is_running(&self) -> bool {
        self.handle.as_ref().is_some_and(|handle| !handle.is_finished())
    }

    /// Ends it, and gives the device back with the loop's timing, or else the device's error.
    pub fn stop(mut self) -> io::Result<(D, HapticTiming)> {
        self.join().unwrap_or_else(|| Err(io::Error::other("the haptic device's driver panicked")))
    }

    fn join(&mut self) -> Option<io::Result<(D, HapticTiming)>> {
        self.stop.store(true, Ordering::Relaxed);
        self.handle.take()?.join().ok()
    }
}

impl<D> Drop for HapticThread<D> {
    fn drop(&mut self) {
        self.join();
    }
}
