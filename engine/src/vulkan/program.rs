//! Turns a pass into dispatches.

use std::ops::Range;
use std::sync::Arc;

use vulkano::pipeline::ComputePipeline;

use super::commands::{Constants, Dispatch, Groups};
use super::gpu::{Gpu, Words};
use super::store::{Grid, Segment, Store, groups};
use crate::error::{Error, Result};
use crate::graph::{Pass, Plan, Work};
use crate::search::Search;
use crate::spirv::Spirv;
use crate::wgsl::{self, Resource, Shader};

/// A pipeline, and what its bindings hold.
type Compiled = (Arc<ComputePipeline>, Vec<Resource>);

/// The buffers that one pass can bind.
pub struct Linker<'a> {
    pub gpu: &'a mut Gpu,
    pub plan: &'a Plan,
    pub pass: &'a Pass,
    pub store: &'a Store,
    pub signals: &'a Words,
    pub status: Words,
    pub partials: Option<Words>,
}

impl<'a> Linker<'a> {
    /// The dispatches of the pass. Each must finish before the next starts.
    pub fn link(mut self) -> Result<Vec<Dispatch>> {
        let Self { plan, pass, .. } = self;
        let dispatches = match &pass.work {
            _ if pass.bodies.is_empty() => Ok(Vec::new()),
            Work::Particles(_) => self.particles(),
            Work::Bodies(_) => self.bodies(),
            Work::Lists(search) => self.lists(*search),
            Work::Spirv(shader) => self.spirv(shader),
            Work::Host(_) => Ok(Vec::new()),
        };
        dispatches.map_err(|error| Error::InvalidStage {
            stage: plan.stages[pass.stage].clone(),
            problem: format!("cannot run on {}: {error}", self.gpu.limits().device_name),
        })
    }

    fn compile(&mut self, shader: Shader) -> Result<Compiled> {
        Ok((self.gpu.pipeline(&shader)?, shader.resources))
    }

    fn segments(&self) -> impl Iterator<Item = &'a Segment> + use<'a> {
        let bodies = &self.pass.bodies;
        self.store.segments.iter().filter(|segment| bodies.binary_search(&segment.body).is_ok())
    }

    fn grid(&self) -> Option<&'a Grid> {
        self.store.grid_of(&self.pass.bodies).map(|at| &self.store.grids[at])
    }

    fn buffer(&self, resource: Resource, segment: Option<&Segment>) -> Option<Words> {
        let buffer = match resource {
            Resource::Field(field) => self
                .store
                .columns
                .get(&field.key)
                .or_else(|| segment?.bond_values.get(&field.key))?,
            Resource::Bodies => &self.store.rows,
            Resource::Signals => self.signals,
            Resource::Status => &self.status,
            Resource::Neighbours => segment?.neighbours.as_ref()?,
            Resource::Bonds => segment?.bonds.as_ref()?,
            Resource::Partials => self.partials.as_ref()?,
            Resource::Launches => &self.grid()?.launches,
            Resource::Counts => &self.grid()?.counts,
            Resource::Ranges => &self.grid()?.ranges,
            Resource::Sorted => &self.grid()?.sorted,
        };
        Some(buffer.clone())
    }

    fn dispatch(
        &self,
        (pipeline, resources): &Compiled,
        segment: Option<&Segment>,
        range: Range<usize>,
        groups: Groups,
    ) -> Result<Dispatch> {
        let buffer = |&resource: &Resource| {
            let name = || match resource {
                Resource::Field(field) => format!("`{}`", field.name()),
                other => format!("the buffer {other:?}"),
            };
            let buffer = self.buffer(resource, segment);
            let buffer = buffer.ok_or_else(|| Error::Device(format!("{} is missing", name())))?;
            let (needed, most) = (buffer.size().div_ceil(1 << 20), self.gpu.most_words() >> 18);
            if buffer.len() as usize > self.gpu.most_words() {
                return Err(Error::Device(format!(
                    "{} takes {needed} MiB, and the limit for a buffer is {most} MiB: use fewer \
                     particles, or the CPU scheduler",
                    name()
                )));
            }
            Ok(buffer)
        };
        let set = self.gpu.bind(pipeline, resources.iter().map(buffer).collect::<Result<_>>()?)?;
        let constants = Constants {
            first: range.start,
            count: range.len(),
            stride: self.store.stride,
            row: segment.map_or(0, |segment| segment.body.0 * self.store.row_width),
            bucket_bits: self.grid().map_or(0, |grid| grid.bucket_bits),
            ..Constants::default()
        };
        Ok(Dispatch { pipeline: pipeline.clone(), set, groups, constants })
    }

    fn particles(&mut self) -> Result<Vec<Dispatch>> {
        let Self { plan, pass, store, .. } = *self;
        if u32::try_from(store.stride * wgsl::faults(&pass.recording)).is_err() {
            return Err(Error::Device(
                "its checks and writes, times the particles, pass 2^32: split the kernel".into(),
            ));
        }
        let kernel = self.compile(wgsl::kernel(plan, pass))?;
        let finish = wgsl::finish(plan, pass).map(|shader| self.compile(shader)).transpose()?;
        if finish.is_some() {
            let largest = pass.bodies.iter().map(|body| store.ids[body.0].len()).max();
            let words = groups(largest.unwrap_or(0)) * wgsl::shares(&pass.recording);
            self.partials = Some(self.gpu.zeros(words)?);
        }
        let mut dispatches = Vec::new();
        for segment in self.segments() {
            let (ids, body) = (segment.ids.clone(), &store.ids[segment.body.0]);
            let size = Groups::Fixed(groups(ids.len()));
            let mut dispatch = self.dispatch(&kernel, Some(segment), ids, size)?;
            dispatch.constants.group = groups(segment.ids.start - body.start);
            dispatches.push(dispatch);
            if let Some(finish) = finish.as_ref().filter(|_| segment.ids.end == body.end) {
                let totals = 0..groups(body.len());
                dispatches.push(self.dispatch(finish, Some(segment), totals, Groups::Fixed(1))?);
            }
        }
        Ok(dispatches)
    }

    fn bodies(&mut self) -> Result<Vec<Dispatch>> {
        let kernel = self.compile(wgsl::kernel(self.plan, self.pass))?;
        let runs = self.pass.bodies.chunk_by(|a, b| a.0 + 1 == b.0);
        runs.map(|run| {
            let bodies = run[0].0..run[0].0 + run.len();
            self.dispatch(&kernel, None, bodies, Groups::Fixed(groups(run.len())))
        })
        .collect()
    }

    fn lists(&mut self, search: Search) -> Result<Vec<Dispatch>> {
        let Some(grid) = self.grid() else { return Ok(Vec::new()) };
        let [decide, count, scan, scatter, list] =
            wgsl::lists(self.plan, self.pass, search).map(|shader| self.compile(shader));
        let launch = |at: usize| {
            let at = 4 * at as u64;
            Groups::Indirect(grid.launches.clone().slice(at..at + 3).reinterpret())
        };
        let sweep = |shader: Result<Compiled>| {
            let shader = shader?;
            let each = |(at, segment): (usize, &Segment)| {
                self.dispatch(&shader, Some(segment), segment.ids.clone(), launch(at))
            };
            self.segments().enumerate().map(each).collect::<Result<Vec<_>>>()
        };
        let mut dispatches = vec![self.dispatch(&decide?, None, 0..0, Groups::Fixed(1))?];
        dispatches.extend(sweep(count)?);
        dispatches.push(self.dispatch(&scan?, None, 0..0, launch(self.segments().count()))?);
        dispatches.extend(sweep(scatter)?);
        dispatches.extend(sweep(list)?);
        Ok(dispatches)
    }

    fn spirv(&mut self, shader: &Spirv) -> Result<Vec<Dispatch>> {
        let (limits, fields) = (self.gpu.limits(), &self.pass.recording.fields);
        if self.pass.guard.is_some() {
            return Err(Error::Device(
                "SPIR-V cannot see when a `repeat_until` is done: use `repeat`, or a `Kernel`"
                    .into(),
            ));
        }
        let main = shader.entry_point(self.gpu.device.clone()).map_err(Error::Device)?;
        let pipeline = self.gpu.link(main, fields.len())?;
        let compiled = (pipeline, fields.iter().copied().map(Resource::Field).collect());
        let (size, mut dispatches) = (crate::spirv::WORKGROUP as usize, Vec::new());
        let span = size.saturating_mul(limits.max_compute_work_group_count[0] as usize);
        for ids in self.pass.bodies.iter().map(|body| &self.store.ids[body.0]) {
            for first in ids.clone().step_by(span) {
                let count = span.min(ids.end - first);
                let groups = Groups::Fixed(count.div_ceil(size));
                dispatches.push(self.dispatch(&compiled, None, first..first + count, groups)?);
            }
        }
        Ok(dispatches)
    }
}
