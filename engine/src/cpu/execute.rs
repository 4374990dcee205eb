//! Runs calls on the CPU.
//!
//! Particle kernels that need no barrier over all particles between them are fused into a round:
//! a thread takes a chunk through all of them while it is in its cache. The thread that called does
//! the little that is serial between rounds.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crossbeam::utils::CachePadded;

use super::ahead::{self, Needs};
use super::awake::Awake;
use super::grid::{Grid, Listing};
use super::isa::{FlushDenormals, InstructionSet, dispatch};
use super::layout::STRIDE;
use super::lists::Lists;
use super::passing::{self, FieldSet, Use};
use super::pool::Pool;
use super::reduce;
use super::store::{Store, WIDEST};
use super::sweep::{Line, Sweep, View};
use super::table::Table;
use crate::error::Result;
use crate::field::FieldInfo;
use crate::graph::{Barrier, Pass, Plan, Work};
use crate::kernel::Memory;
use crate::particles::{BodyId, BodyInfo};
use crate::scheduler::{Call, Fault, Report};
use crate::search::{DRIFT, LISTED, POSITION, Search};

/// What the thread that holds a chunk may change besides its columns.
#[derive(Default)]
struct Scratch {
    neighbours: Lists,
    shares: Vec<Line>,
    awake: Awake,
}

pub struct Executor {
    pub store: Store,
    /// Whether each body's lists have been built since it was loaded.
    pub listed: Vec<bool>,
    set: InstructionSet,
    plan: Plan,
    tables: Vec<Table>,
    needs: Vec<Needs>,
    uses: Vec<Use>,
    scratch: Vec<CachePadded<Mutex<Scratch>>>,
    /// The bits of each group's part of each number that the round reduces, call after call.
    parts: Vec<AtomicU64>,
    grid: Grid,
    pool: Pool,
}

/// The columns, as the threads of a round share them.
struct Arena(*mut f32);

// SAFETY: each chunk is written by the one thread that claimed it, and a round holds no pass that
// reads from other chunks what another of its passes writes.
unsafe impl Sync for Arena {}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn applies(store: &Store, pass: &Pass, call: &Call, body: BodyId) -> bool {
    pass.bodies.binary_search(&body).is_ok()
        && call.unless.is_none_or(|done| store.rows[store.row_index(body, &done)] == 0.0)
}

impl Executor {
    pub fn new(
        plan: &Plan,
        bodies: &[BodyInfo],
        set: InstructionSet,
        threads: usize,
    ) -> Result<Self> {
        let store = Store::new(plan, bodies, set.lanes(), threads)?;
        let table = |pass: &Pass| Table::new(plan, &pass.recording, |field| store.offset(field));
        let chunks = store.layout.chunks.len();
        Ok(Self {
            listed: vec![false; bodies.len()],
            set,
            plan: plan.clone(),
            tables: plan.passes().iter().map(table).collect(),
            needs: Needs::of_passes(plan, &store),
            uses: plan.passes().iter().map(|pass| Use::new(plan, pass)).collect(),
            scratch: (0..chunks).map(|_| Default::default()).collect(),
            parts: Vec::new(),
            grid: Grid::default(),
            pool: Pool::new(threads, chunks),
            store,
        })
    }

    pub fn run(&mut self, calls: &[Call], timed: bool, report: &mut Report) {
        let _mode = FlushDenormals::new();
        let (mut start, rounds, bodies) = (Instant::now(), self.rounds(calls), self.listed.len());
        let passing = passing::find(&self.plan, &self.uses, (calls, &rounds), bodies);
        for (Range { start: first, end }, passing) in rounds.into_iter().zip(passing.chunks(bodies))
        {
            if report.failure.is_some() {
                break;
            }
            let mut weights = vec![1];
            match self.plan.passes[calls[first].pass].work {
                Work::Particles(_) => {
                    weights = self.round((&calls[first..end], first), passing, timed, report);
                }
                Work::Lists(search) => self.list(search, &calls[first], first, report),
                _ => self.bodies(&calls[first], first, report),
            }
            if calls[end - 1].sampled {
                report.samples.extend(&self.store.rows[..self.listed.len() * self.store.row_width]);
            }
            if !timed {
                continue;
            }
            let before = std::mem::replace(&mut start, Instant::now());
            let each = (start - before).as_secs_f64() / weights.iter().sum::<u64>() as f64;
            report.times.extend(weights.iter().map(|&w| Duration::from_secs_f64(each * w as f64)));
        }
    }

    /// The calls that run together: as many kernels on particles as can be fused, or one other call.
    fn rounds(&self, calls: &[Call]) -> Vec<Range<usize>> {
        let is_kernel =
            |call: &Call| matches!(self.plan.passes[call.pass].work, Work::Particles(_));
        let fuses = |call: &Call, next: &Call| {
            is_kernel(call) && is_kernel(next) && next.barrier != Barrier::All && !call.sampled
        };
        let mut end = 0;
        let range = |round: &[Call]| {
            end += round.len();
            end - round.len()..end
        };
        calls.chunk_by(fuses).map(range).collect()
    }

    /// Runs a round, given with the position of its first call, and returns each call's part of the
    /// time.
    fn round(
        &mut self,
        (calls, first): (&[Call], usize),
        passing: &[FieldSet],
        timed: bool,
        report: &mut Report,
    ) -> Vec<u64> {
        let arena = &Arena(self.store.arena.get_mut().as_mut_ptr());
        let Self { store, plan, tables, needs, scratch, parts, set, .. } = self;
        let width =
            calls.iter().map(|call| reduce::numbers(&plan.passes[call.pass])).sum::<usize>();
        let groups = store.layout.chunks.last().map_or(0, |chunk| chunk.groups.end);
        parts.resize_with(parts.len().max(width * groups), Default::default);
        let weights: Vec<_> = calls.iter().map(|_| AtomicU64::new(1)).collect();
        let (layout, failures) = (&store.layout, Mutex::new(&mut *report));
        let needs: Vec<_> = calls.iter().filter_map(|call| needs.get(call.pass)).collect();
        let requests = ahead::share_out(&needs, passing.iter().fold(!0, |all, own| all & own));

        self.pool.run(&|index, thread| {
            let chunk = &layout.chunks[index];
            let spare = (layout.blocks() + thread) * layout.block_size;
            let Scratch { neighbours, shares, awake } = &mut *lock(&scratch[index]);
            let (mut offset, fault) = (0, Cell::new(None));
            shares.resize(shares.len().max(width + WIDEST), Line::default());
            awake.forget();
            // Reading the clock costs as much as a light kernel on a few tiles, so only some chunks
            // are timed, and not the same ones in every step.
            let chosen = index == 0 || (index as u64 + calls[0].step).is_multiple_of(4);
            let mut clock = (timed && thread == 0 && chosen && calls.len() > 1).then(Instant::now);
            for (position, call) in calls.iter().enumerate() {
                let pass = &plan.passes[call.pass];
                let Work::Particles(kernel) = &pass.work else { continue };
                let mut work: &[_] = &[];
                if applies(store, pass, call, chunk.body) {
                    // SAFETY: these are the store's columns, and this thread has claimed the chunk.
                    work = unsafe { awake.tiles(store, arena.0, chunk, pass) };
                }
                let ahead =
                    requests.get(position).map(|r| r.in_chunk(store, index, neighbours.view()));
                let sweep = |work, shares: &mut [Line]| {
                    let view = View {
                        body: store.rows[chunk.body.0 * store.row_width..].as_ptr(),
                        neighbours: neighbours.view(),
                        bonded: store.bonds[index].lists.view(),
                        bonds: &store.bonds[index].values,
                        lattice: &store.lattices[chunk.body.0],
                        time: call.time as f32,
                        time_step: call.time_step as f32,
                        signals: &call.signals,
                        shares: shares.as_mut_ptr(),
                        fault: &fault,
                        ids: &layout.ids[chunk.tiles.start * layout.lanes..],
                    };
                    kernel.run_wide(&Sweep {
                        set: *set,
                        table: &tables[call.pass],
                        ahead: ahead.as_ref(),
                        view,
                        arena: arena.0,
                        first_place: layout.place(chunk.tiles.start),
                        passing: (passing[chunk.body.0], spare),
                        work,
                    });
                };
                if !pass.reductions().is_empty() {
                    for (number, group) in (1..).zip(chunk.groups.clone()) {
                        let end = work
                            .partition_point(|&(at, _)| usize::from(at) < number * layout.group);
                        let own = work.split_off(..end).unwrap_or_default();
                        let parts = &parts[group * width + offset..];
                        reduce::group(pass, (shares, layout.lanes), parts, |shares| {
                            if !own.is_empty() {
                                sweep(own, shares);
                            }
                        });
                    }
                    offset += reduce::numbers(pass);
                } else if !work.is_empty() {
                    sweep(work, shares);
                }
                if let Some((id, fault)) = fault.take() {
                    lock(&failures).fail(first + position, chunk.body, Some(id as usize), fault);
                }
                if let Some(before) = &mut clock {
                    let now = Instant::now();
                    weights[position].fetch_add((now - *before).as_nanos() as u64, Relaxed);
                    *before = now;
                }
            }
        });
        let mut offset = 0;
        for call in calls {
            let pass = &plan.passes[call.pass];
            for &body in pass.bodies.iter().filter(|_| !pass.reductions().is_empty()) {
                if applies(store, pass, call, body) {
                    reduce::finish(store, (pass, body), &parts[offset..], width);
                }
            }
            offset += reduce::numbers(pass);
        }
        weights.into_iter().map(AtomicU64::into_inner).collect()
    }

    fn bodies(&mut self, call: &Call, position: usize, report: &mut Report) {
        let pass = &self.plan.passes[call.pass];
        for &body in &pass.bodies {
            if applies(&self.store, pass, call, body)
                && let Some(fault) = pass.evaluate(call, &mut Row(&mut self.store, body))
            {
                report.fail(position, body, None, fault);
            }
        }
    }

    fn list(&mut self, search: Search, call: &Call, position: usize, report: &mut Report) {
        let Self { store, scratch, grid, set, listed, .. } = self;
        let bodies = &self.plan.passes[call.pass].bodies;
        let drift = |body| store.rows[store.row_index(body, &DRIFT.0)];
        if bodies.iter().all(|&body| listed[body.0] && drift(body) <= search.drift_limit()) {
            return;
        }
        bodies.iter().for_each(|body| listed[body.0] = true);
        let (from, to) = (store.offset(&POSITION.0), store.offset(&LISTED.0));
        let layout = &store.layout;
        let chunks = layout.chunks.iter().filter(|chunk| bodies.contains(&chunk.body));
        for chunk in chunks.clone() {
            for start in (0..3).map(|axis| axis * STRIDE + layout.place(chunk.tiles.start)) {
                let source = from + start..from + start + chunk.tiles.len() * layout.lanes;
                store.arena.get_mut().copy_within(source, to + start);
            }
        }
        let positions = [0, 1, 2].map(|axis| &store.arena.get()[from + axis * STRIDE..]);
        let tiles = chunks.flat_map(|chunk| chunk.tiles.clone());
        grid.build(
            search,
            tiles.flat_map(|tile| layout.members(tile).map(|(_, place)| place)),
            positions,
        );
        let report = Mutex::new(report);
        self.pool.run(&|index, _| {
            let (chunk, mut crowded) = (&layout.chunks[index], None);
            if !bodies.contains(&chunk.body) {
                return;
            }
            let lists = &mut lock(&scratch[index]).neighbours;
            if lock(&report).failure.is_none() {
                dispatch(
                    *set,
                    Listing { grid, layout, chunk, positions, lists, crowded: &mut crowded },
                );
            }
            if let Some(id) = crowded.map(|place| layout.id(place)) {
                lock(&report).fail(position, chunk.body, Some(id), Fault::Crowded);
            }
        });
    }
}

/// A body's numbers, for its kernels.
struct Row<'a>(&'a mut Store, BodyId);

impl Memory for Row<'_> {
    fn get(&self, field: &FieldInfo, component: usize) -> f32 {
        self.0.rows[self.0.row_index(self.1, field) + component]
    }

    fn set(&mut self, field: &FieldInfo, component: usize, value: f32) {
        let index = self.0.row_index(self.1, field) + component;
        self.0.rows[index] = value;
    }
}
