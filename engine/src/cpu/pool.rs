//! Persistent workers.
//!
//! A round ends when its chunks are done, not when every thread has arrived. A worker that the
//! system has put aside therefore delays nobody unless it holds a chunk, and its share is taken over.
//!
//! A chunk that changes cores takes its data along, which can cost more than computing it. So a
//! thread waits a little before it takes another's, and the shares follow the threads' speeds slowly.

use std::any::Any;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam::sync::{Parker, Unparker};
use crossbeam::utils::{Backoff, CachePadded};

use super::isa::FlushDenormals;

/// How long a worker looks out for the next round before it sleeps.
const PATIENCE: Duration = Duration::from_micros(500);

/// The longest that a thread with nothing to do leaves the others' chunks alone.
const GRACE: Duration = Duration::from_micros(40);
/// The rounds after which the shares may change, by a chunk.
const BALANCE_PERIOD: u64 = 64;

/// Takes the chunk and the thread, of which the first is the one that started the round.
type Job<'a> = &'a (dyn Fn(usize, usize) + Sync);

#[derive(Default)]
struct Start {
    round: AtomicU64,
    job: AtomicPtr<Job<'static>>,
}

/// What a thread has done of its own share since the shares were last balanced.
#[derive(Default)]
struct Effort {
    chunks: AtomicU64,
    nanoseconds: AtomicU64,
}

struct Shared {
    start: CachePadded<Start>,
    /// The last round in which each chunk was taken.
    claims: Vec<CachePadded<AtomicU64>>,
    done: CachePadded<AtomicUsize>,
    /// Where each thread's share starts, and where the last one ends.
    bounds: Vec<AtomicUsize>,
    efforts: Vec<CachePadded<Effort>>,
    stop: AtomicBool,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

pub struct Pool {
    shared: Arc<Shared>,
    workers: Vec<(Unparker, JoinHandle<()>)>,
}

impl Pool {
    /// Workers for a fixed number of chunks. The caller's thread is one of `threads`.
    pub fn new(threads: usize, chunks: usize) -> Self {
        let threads = threads.min(chunks / 2).max(1);
        let shared = Arc::new(Shared {
            start: Default::default(),
            claims: (0..chunks).map(|_| Default::default()).collect(),
            done: Default::default(),
            bounds: (0..=threads).map(|thread| (thread * chunks / threads).into()).collect(),
            efforts: (0..threads).map(|_| Default::default()).collect(),
            stop: Default::default(),
            panic: Default::default(),
        });
        // A worker that cannot be started is one whose share is always taken over.
        let start = |index: usize| {
            let (shared, parker) = (Arc::clone(&shared), Parker::new());
            let unparker = parker.unparker().clone();
            let builder = std::thread::Builder::new().name(format!("sinew-{index}"));
            Some((unparker, builder.spawn(move || shared.serve(index, &parker)).ok()?))
        };
        let workers = (1..threads).filter_map(start).collect();
        Self { shared, workers }
    }

    /// Calls `job` once for each chunk, and returns when all are done.
    pub fn run(&mut self, job: Job) {
        let shared = &*self.shared;
        if self.workers.is_empty() {
            return (0..shared.claims.len()).for_each(|chunk| job(chunk, 0));
        }
        shared.done.store(0, Relaxed);
        shared.start.job.store((&raw const job).cast_mut().cast(), Relaxed);
        let round = shared.start.round.fetch_add(1, SeqCst) + 1;
        self.workers.iter().for_each(|(unparker, _)| unparker.unpark());
        let (mut deadline, backoff) = (Some(shared.do_share(0, round)), Backoff::new());
        while shared.done.load(Acquire) < shared.claims.len() {
            if deadline.take_if(|deadline| Instant::now() > *deadline).is_some() {
                shared.steal(0, round);
                // Thieves stop at each other's claims, which can leave a gap in a share.
                if self.workers.len() > 1 {
                    let all =
                        (0..shared.claims.len()).filter(|&chunk| shared.take(chunk, 0, round));
                    shared.done.fetch_add(all.count(), Release);
                }
            }
            pause(&backoff, deadline);
        }
        if round.is_multiple_of(BALANCE_PERIOD) {
            shared.balance();
        }
        if let Some(panic) = shared.panic.lock().unwrap_or_else(PoisonError::into_inner).take() {
            resume_unwind(panic);
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.shared.stop.store(true, SeqCst);
        for (unparker, handle) in self.workers.drain(..) {
            unparker.unpark();
            let _panics_were_passed_on = handle.join();
        }
    }
}

/// Spins while a thread is about to steal, and otherwise lets others have the core.
fn pause(backoff: &Backoff, deadline: Option<Instant>) {
    if deadline.is_some() { std::hint::spin_loop() } else { backoff.snooze() }
}

impl Shared {
    fn serve(&self, index: usize, parker: &Parker) {
        let _mode = FlushDenormals::new();
        let (mut seen, backoff, mut idle, mut deadline) = (0, Backoff::new(), None, None);
        while !self.stop.load(Relaxed) {
            let round = self.start.round.load(Acquire);
            if round != seen {
                (seen, idle, deadline) = (round, None, Some(self.do_share(index, round)));
                backoff.reset();
            } else if deadline.take_if(|deadline| Instant::now() > *deadline).is_some() {
                self.steal(index, round);
            } else if backoff.is_completed()
                && idle.get_or_insert_with(Instant::now).elapsed() > PATIENCE
            {
                parker.park();
            } else {
                pause(&backoff, deadline);
            }
        }
    }

    fn share(&self, thread: usize) -> Range<usize> {
        self.bounds[thread].load(Relaxed)..self.bounds[thread + 1].load(Relaxed)
    }

    /// Does the thread's own share from the front, and returns when it may start on the others'.
    fn do_share(&self, thread: usize, round: u64) -> Instant {
        let start = Instant::now();
        let count = self.share(thread).filter(|&chunk| self.take(chunk, thread, round)).count();
        self.done.fetch_add(count, Release);
        let (end, effort) = (Instant::now(), &self.efforts[thread]);
        effort.chunks.fetch_add(count as u64, Relaxed);
        effort.nanoseconds.fetch_add((end - start).as_nanos() as u64, Relaxed);
        end + GRACE.min((end - start) / 2 + GRACE / 16)
    }

    /// Does what is left of the others' shares, from the back.
    fn steal(&self, thread: usize, round: u64) {
        let threads = self.efforts.len();
        for other in (1..threads).map(|offset| (thread + offset) % threads) {
            let taken = self.share(other).rev().take_while(|&c| self.take(c, thread, round));
            if let count @ 1.. = taken.count() {
                self.done.fetch_add(count, Release);
            }
        }
    }

    /// Runs a chunk, unless another thread has claimed it in this round.
    fn take(&self, chunk: usize, thread: usize, round: u64) -> bool {
        let claim = &self.claims[chunk];
        if claim.load(Relaxed) >= round || claim.fetch_max(round, AcqRel) >= round {
            return false;
        }
        // SAFETY: the claim shows that this round is not over, so `run` has not returned and the job
        // that it published for this round is alive.
        let job = unsafe { *self.start.job.load(Relaxed) };
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| job(chunk, thread))) {
            *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(panic);
        }
        true
    }

    /// Moves a chunk to a neighbouring share, where that would let the slower of the two end sooner.
    fn balance(&self) {
        let pace = |effort: &CachePadded<Effort>| {
            effort.nanoseconds.swap(0, Relaxed) as f64 / effort.chunks.swap(0, Relaxed) as f64
        };
        let paces: Vec<f64> = self.efforts.iter().map(pace).collect();
        for (left, pace) in paces.windows(2).enumerate() {
            let [a, b] = [left, left + 1].map(|thread| self.share(thread).len() as f64);
            // The margin of half a chunk keeps noise from moving one back and forth.
            if a > 1.0 && a * pace[0] > (b + 1.5) * pace[1] {
                self.bounds[left + 1].fetch_sub(1, Relaxed);
            } else if b > 1.0 && b * pace[1] > (a + 1.5) * pace[0] {
                self.bounds[left + 1].fetch_add(1, Relaxed);
            }
        }
    }
}
