//! Runs calls, many to a submission.

use std::sync::Arc;
use std::time::{Duration, Instant};

use vulkano::instance::debug::DebugUtilsLabel;
use vulkano::query::{QueryPool, QueryPoolCreateInfo, QueryResultFlags, QueryType};

use super::commands::{Between, Commands, Constants, Dispatch, NONE};
use super::gpu::{Explain, Gpu, Words};
use super::program::Linker;
use super::store::Store;
use crate::error::Result;
use crate::graph::{Barrier, Loop, Plan};
use crate::particles::{BodyId, BodyInfo};
use crate::scheduler::{Call, Fault, Report};
use crate::wgsl;

/// How long a submission should take. Desktops reset a GPU that is busy for two seconds.
const BUDGET: Duration = Duration::from_millis(100);
/// What a pass is taken to cost until it has been timed.
const FIRST_GUESS: Duration = Duration::from_millis(10);
/// With the one before the first call, these take 4,096 timestamps: all that Metal allows a pool.
const MOST_CALLS: usize = 4095;
/// The words that one submission has for its signals, and for its samples.
const ROOM: usize = 1 << 16;
/// The words of `struct Status` in the WGSL.
const STATUS: usize = 3;

/// A pass, ready to record.
struct Program {
    dispatches: Vec<Dispatch>,
    label: DebugUtilsLabel,
    /// The grid whose lists it builds.
    grid: Option<usize>,
    /// Whether it writes a buffer that other passes bind without the plan seeing a hazard.
    exclusive: bool,
    /// The longest that a call has taken lately.
    cost: Option<Duration>,
}

pub struct Executor {
    pub store: Store,
    plan: Plan,
    programs: Vec<Program>,
    /// Each pass binds a part of its own, so that passes can overlap.
    status: Words,
    status_stride: usize,
    status_copy: Words,
    signals: Words,
    samples: Words,
    timestamps: Option<(Arc<QueryPool>, u64)>,
}

impl Executor {
    pub fn new(gpu: &mut Gpu, plan: &Plan, bodies: &[BodyInfo]) -> Result<Self> {
        let store = Store::new(gpu, plan, bodies)?;
        let alignment = gpu.limits().min_storage_buffer_offset_alignment.as_devicesize() as usize;
        let status_stride = STATUS.next_multiple_of(alignment.div_ceil(4));
        let programs = plan.passes.iter().map(|pass| {
            let lists = matches!(pass.kind(), Loop::Lists(_));
            let label_name = plan.stages[pass.stage].replace('\0', " ");
            Program {
                dispatches: Vec::new(),
                label: DebugUtilsLabel { label_name, ..Default::default() },
                grid: store.grid_of(&pass.bodies).filter(|_| lists),
                exclusive: lists || pass.kind() == Loop::Bodies || !pass.reductions().is_empty(),
                cost: None,
            }
        });
        let timestamps = gpu.timestamp_mask().map(|mask| {
            let info = QueryPoolCreateInfo::query_type(QueryType::Timestamp);
            let info = QueryPoolCreateInfo { query_count: MOST_CALLS as u32 + 1, ..info };
            QueryPool::new(gpu.device.clone(), info).explain().map(|pool| (pool, mask))
        });
        let mut executor = Self {
            plan: plan.clone(),
            programs: programs.collect(),
            status: gpu.zeros(status_stride * plan.passes.len())?,
            status_stride,
            status_copy: gpu.shared(status_stride * plan.passes.len())?,
            signals: gpu.shared(ROOM)?,
            samples: gpu.shared(ROOM.max(store.rows.len() as usize))?,
            timestamps: timestamps.transpose()?,
            store,
        };
        executor.link(gpu)?;
        Ok(executor)
    }

    /// Binds every pass to the buffers as they now are.
    fn link(&mut self, gpu: &mut Gpu) -> Result<()> {
        let Self { plan, store, signals, .. } = self;
        for (index, (pass, program)) in plan.passes.iter().zip(&mut self.programs).enumerate() {
            let start = (index * self.status_stride) as u64;
            let status = self.status.clone().slice(start..start + STATUS as u64);
            let linker = Linker { gpu, plan, pass, store, signals, status, partials: None };
            program.dispatches = linker.link()?;
        }
        Ok(())
    }

    pub fn run(&mut self, gpu: &mut Gpu, calls: &[Call], report: &mut Report) -> Result<()> {
        let (start, mut on_device, mut first) = (Instant::now(), Duration::ZERO, 0);
        while first < calls.len() && report.failure.is_none() {
            let unknown = self.unknown_grid(&calls[first]);
            if let Some(grid) = unknown {
                // A trial build, of which only the length of the longest list is kept.
                let trial = self.submit(gpu, &calls[first..=first], true)?;
                (on_device, report.wait) = (on_device + trial, report.wait + trial);
                self.make_room(gpu)?;
                self.store.grids[grid].unknown = false;
            }
            let batch = &calls[first..first + self.batch(&calls[first..])];
            let elapsed = self.submit(gpu, batch, unknown.is_some())?;
            on_device += elapsed;
            self.read_times(gpu, batch, elapsed, report)?;
            let words = self.sample_width() * batch.iter().filter(|call| call.sampled).count();
            let samples = self.samples.read().explain()?;
            report.samples.extend(samples[..words].iter().copied().map(f32::from_bits));
            drop(samples);
            self.read_faults(first, report)?;
            self.make_room(gpu)?;
            for call in batch {
                report.dispatches += self.programs[call.pass].dispatches.len() as u64;
                report.bytes += 4 * self.store.words_moved(&self.plan.passes[call.pass]) as u64;
            }
            first += batch.len();
        }
        report.submit += start.elapsed().saturating_sub(on_device);
        Ok(())
    }

    fn unknown_grid(&self, call: &Call) -> Option<usize> {
        self.programs[call.pass].grid.filter(|&grid| self.store.grids[grid].unknown)
    }

    fn sample_width(&self) -> usize {
        self.store.row_width * self.store.ids.len()
    }

    /// How many of the calls go into the next submission: at least one.
    fn batch(&self, calls: &[Call]) -> usize {
        let (mut cost, mut signals, mut samples) = (Duration::ZERO, 0, 0);
        let fits = |call: &&Call| {
            cost += self.programs[call.pass].cost.unwrap_or(FIRST_GUESS);
            signals += call.signals.len();
            samples += if call.sampled { self.sample_width() } else { 0 };
            cost <= BUDGET && signals.max(samples) <= ROOM && self.unknown_grid(call).is_none()
        };
        calls.iter().take(MOST_CALLS).take_while(fits).count().max(1)
    }

    /// Runs calls and waits for them. If `forced`, the first rebuilds its lists in any case.
    fn submit(&self, gpu: &Gpu, calls: &[Call], forced: bool) -> Result<Duration> {
        let mut words = self.signals.write().explain()?;
        let signals = calls.iter().flat_map(|call| &call.signals);
        words.iter_mut().zip(signals).for_each(|(word, signal)| *word = signal.to_bits());
        drop(words);
        gpu.submit(|commands| {
            commands.fill(&self.status, NONE)?;
            if let Some((pool, _)) = &self.timestamps {
                commands.reset_timestamps(pool, calls.len() + 1)?;
            }
            commands.barrier(Between::Anything)?;
            self.record(commands, calls, forced)?;
            commands.barrier(Between::Anything)?;
            commands.copy(&self.status, &self.status_copy)
        })
    }

    fn record<'a>(
        &'a self,
        commands: &mut Commands<'a>,
        calls: &[Call],
        forced: bool,
    ) -> Result<()> {
        let stamp = |commands: &mut Commands<'a>, index| match &self.timestamps {
            Some((pool, _)) => commands.timestamp(pool, index),
            None => Ok(()),
        };
        // The passes since the last barrier.
        let mut running: Vec<usize> = Vec::new();
        let (mut signals, mut samples) = (0, 0);
        stamp(commands, 0)?;
        for (index, call) in calls.iter().enumerate() {
            let program = &self.programs[call.pass];
            let clashes = |&other: &usize| {
                let exclusive = program.exclusive || self.programs[other].exclusive;
                call.barrier != Barrier::None || exclusive || other == call.pass
            };
            let between = if program.grid.is_some() { Between::Anything } else { Between::Shaders };
            if running.iter().any(clashes) {
                commands.barrier(between)?;
                running.clear();
            }
            running.push(call.pass);
            let guard = call.unless.and_then(|done| self.store.row_offsets.get(&done.key).copied());
            commands.labelled(&program.label, |commands| {
                for (position, dispatch) in program.dispatches.iter().enumerate() {
                    if position > 0 {
                        commands.barrier(between)?;
                    }
                    let constants = Constants {
                        time_step: call.time_step as f32,
                        time: call.time as f32,
                        signals,
                        index,
                        guard,
                        forced: forced && index == 0,
                        ..dispatch.constants
                    };
                    commands.dispatch(dispatch, &constants)?;
                }
                Ok(())
            })?;
            signals += call.signals.len();
            if call.sampled {
                commands.barrier(Between::Anything)?;
                let width = self.sample_width();
                commands.copy_range(&self.store.rows, 0..width, &self.samples, samples)?;
                commands.barrier(Between::Anything)?;
                samples += width;
                running.clear();
            }
            stamp(commands, index + 1)?;
        }
        Ok(())
    }

    /// Shares out the time that a submission took. Without timestamps it all counts as waiting.
    fn read_times(
        &mut self,
        gpu: &Gpu,
        calls: &[Call],
        elapsed: Duration,
        report: &mut Report,
    ) -> Result<()> {
        let mut times = vec![Duration::ZERO; calls.len()];
        if let Some((pool, mask)) = &self.timestamps {
            let mut ticks = vec![0_u64; calls.len() + 1];
            pool.get_results(0..ticks.len() as u32, &mut ticks, QueryResultFlags::WAIT)
                .explain()?;
            let (period, mut last) = (f64::from(gpu.limits().timestamp_period), ticks[0]);
            for (time, &tick) in times.iter_mut().zip(&ticks[1..]) {
                // The counter wraps, and a call that overlaps another may be stamped before it.
                let gap = tick.wrapping_sub(last) & mask;
                if gap <= mask / 2 {
                    (*time, last) = (Duration::from_nanos((gap as f64 * period) as u64), tick);
                }
            }
        }
        let wait = elapsed.saturating_sub(times.iter().sum());
        let mut longest = vec![None; self.programs.len()];
        for (call, &time) in calls.iter().zip(&times) {
            longest[call.pass] = longest[call.pass].max(Some(time + wait / calls.len() as u32));
        }
        for (program, longest) in self.programs.iter_mut().zip(longest).filter(|p| p.1.is_some()) {
            // A pass that skipped its work this time may not do so next time, so forget slowly.
            program.cost = longest.max(program.cost.map(|cost| cost * 3 / 4));
        }
        report.wait += wait;
        report.times.extend(times);
        Ok(())
    }

    /// Reports the faults of a submission that began at the call `first`.
    fn read_faults(&self, first: usize, report: &mut Report) -> Result<()> {
        let words = self.status_copy.read().explain()?;
        for (pass, status) in self.plan.passes.iter().zip(words.chunks(self.status_stride)) {
            if status[0] == NONE {
                continue;
            }
            let (call, code) = (first + status[0] as usize, status[1] as usize);
            let faults = wgsl::faults(&pass.recording);
            let fault = pass.recording.faults.get(code % faults).copied();
            let (id, fault) = (code / faults, fault.unwrap_or(Fault::Crowded));
            if pass.kind() == Loop::Bodies {
                report.fail(call, BodyId(id), None, fault);
            } else {
                let body = self.store.ids.partition_point(|ids| ids.end <= id);
                report.fail(call, BodyId(body), Some(id), fault);
            }
        }
        Ok(())
    }

    /// Grows the lists that the last submission found to be more than half full.
    fn make_room(&mut self, gpu: &mut Gpu) -> Result<()> {
        let (words, mut moved) = (self.status_copy.read().explain()?.to_vec(), false);
        for (program, status) in self.programs.iter().zip(words.chunks(self.status_stride)) {
            if let Some(grid) = program.grid {
                moved |= self.store.make_room(gpu, grid, !status[2] as usize)?;
            }
        }
        if moved { self.link(gpu) } else { Ok(()) }
    }
}
