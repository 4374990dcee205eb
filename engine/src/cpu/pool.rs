//! Persistent workers.
//!
//! A round ends when its chunks are done, not when every thread has arrived. A worker that the
//! system has put aside therefore delays nobody unless it holds a chunk, and its share is taken over.

use std::any::Any;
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

/// Takes the chunk and the thread, of which the first is the one that started the round.
type Job<'a> = &'a (dyn Fn(usize, usize) + Sync);

struct Shared {
    round: CachePadded<AtomicU64>,
    job: AtomicPtr<Job<'static>>,
    /// The last round in which each chunk was taken.
    claims: Vec<CachePadded<AtomicU64>>,
    done: CachePadded<AtomicUsize>,
    threads: usize,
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
        let shared = Arc::new(Shared {
            round: Default::default(),
            job: Default::default(),
            claims: (0..chunks).map(|_| Default::default()).collect(),
            done: Default::default(),
            threads: threads.min(chunks / 2).max(1),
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
        let workers = (1..shared.threads).filter_map(start).collect();
        Self { shared, workers }
    }

    /// Calls `job` once for each chunk, and returns when all are done.
    pub fn run(&mut self, job: Job) {
        let shared = &*self.shared;
        if self.workers.is_empty() {
            return (0..shared.claims.len()).for_each(|chunk| job(chunk, 0));
        }
        shared.job.store((&raw const job).cast_mut().cast(), Relaxed);
        shared.done.store(0, Relaxed);
        let round = shared.round.fetch_add(1, SeqCst) + 1;
        self.workers.iter().for_each(|(unparker, _)| unparker.unpark());
        shared.work(0, round);
        let backoff = Backoff::new();
        while shared.done.load(Acquire) < shared.claims.len() {
            backoff.snooze();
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

impl Shared {
    fn serve(&self, index: usize, parker: &Parker) {
        let _mode = FlushDenormals::new();
        let (mut seen, backoff, mut idle) = (0, Backoff::new(), None);
        while !self.stop.load(Relaxed) {
            let round = self.round.load(Acquire);
            if round != seen {
                self.work(index, round);
                (seen, idle) = (round, None);
                backoff.reset();
            } else if backoff.is_completed()
                && idle.get_or_insert_with(Instant::now).elapsed() > PATIENCE
            {
                parker.park();
            } else {
                backoff.snooze();
            }
        }
    }

    /// Does the thread's own share from the front, which keeps it in that core's cache from round
    /// to round, and then the others' from the back.
    fn work(&self, index: usize, round: u64) {
        let chunks = self.claims.len();
        let share = |t: usize| t * chunks / self.threads..(t + 1) * chunks / self.threads;
        let take = |&chunk: &usize| {
            let claim = &self.claims[chunk];
            if claim.load(Relaxed) >= round || claim.fetch_max(round, AcqRel) >= round {
                return false;
            }
            // SAFETY: the claim shows that this round is not over, so `run` has not returned and
            // the job that it published for this round is alive.
            let job = unsafe { *self.job.load(Relaxed) };
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| job(chunk, index))) {
                *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(panic);
            }
            true
        };
        let mut count = share(index).filter(take).count();
        for other in (1..self.threads).map(|offset| (index + offset) % self.threads) {
            count += share(other).rev().take_while(take).count();
        }
        self.done.fetch_add(count, Release);
        // Thieves stop at each other's claims, which could leave a gap in an absent worker's share.
        if index == 0 && self.threads > 2 && self.done.load(Relaxed) < chunks {
            self.done.fetch_add((0..chunks).filter(take).count(), Release);
        }
    }
}
