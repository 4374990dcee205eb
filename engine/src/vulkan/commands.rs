//! The few commands that the scheduler records.
//!
//! vulkano's raw command buffer checks arguments, but leaves two things to us. What a command uses
//! must outlive its execution: it is borrowed for `'a`, which spans [`Gpu::submit`]. And hazards
//! need barriers, which `execute` places and the tests check under the validation layer.
//!
//! [`Gpu::submit`]: super::gpu::Gpu::submit

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use vulkano::buffer::Subbuffer;
use vulkano::command_buffer::{
    BufferCopy, CommandBuffer, CopyBufferInfo, DispatchIndirectCommand, RecordingCommandBuffer,
};
use vulkano::descriptor_set::DescriptorSet;
use vulkano::device::DeviceOwned;
use vulkano::instance::debug::DebugUtilsLabel;
use vulkano::pipeline::{ComputePipeline, Pipeline, PipelineBindPoint};
use vulkano::query::QueryPool;
use vulkano::sync::{AccessFlags, DependencyInfo, MemoryBarrier, PipelineStage, PipelineStages};

use super::gpu::{Explain, Words};
use crate::error::Result;

/// The shaders' word for "no such thing".
pub const NONE: u32 = u32::MAX;

/// The push constants. `struct Call` in the WGSL says what each is.
#[derive(Clone, Copy, Default)]
pub struct Constants {
    pub first: usize,
    pub count: usize,
    pub stride: usize,
    pub time_step: f32,
    pub time: f32,
    pub row: usize,
    pub signals: usize,
    pub index: usize,
    pub guard: Option<usize>,
    pub group: usize,
    pub forced: bool,
    pub bucket_bits: u32,
}

impl Constants {
    pub fn words(&self) -> [u32; 12] {
        [
            self.first as u32,
            self.count as u32,
            self.stride as u32,
            self.time_step.to_bits(),
            self.time.to_bits(),
            self.row as u32,
            self.signals as u32,
            self.index as u32,
            self.guard.map_or(NONE, |place| place as u32),
            self.group as u32,
            self.forced.into(),
            self.bucket_bits,
        ]
    }
}

/// How many workgroups a dispatch has.
pub enum Groups {
    Fixed(usize),
    /// As many as an earlier shader has written here.
    Indirect(Subbuffer<[DispatchIndirectCommand]>),
}

/// A shader with its buffers, over a range of particles or bodies.
pub struct Dispatch {
    pub pipeline: Arc<ComputePipeline>,
    pub set: Arc<DescriptorSet>,
    pub groups: Groups,
    /// Those that are the same in every call.
    pub constants: Constants,
}

/// What a barrier keeps apart.
#[derive(Clone, Copy, PartialEq)]
pub enum Between {
    Shaders,
    /// Shaders, copies and the reading of indirect workgroup counts.
    Anything,
    AnythingAndHost,
}

pub struct Commands<'a> {
    raw: RecordingCommandBuffer,
    /// Invariant, so that no borrow can be shortened to end before the submission does.
    borrows: PhantomData<&'a mut &'a ()>,
}

impl<'a> Commands<'a> {
    pub fn begin(raw: RecordingCommandBuffer) -> Result<Self> {
        let mut commands = Self { raw, borrows: PhantomData };
        commands.barrier(Between::Anything)?;
        Ok(commands)
    }

    pub fn end(mut self) -> Result<CommandBuffer> {
        self.barrier(Between::AnythingAndHost)?;
        // SAFETY: no query is active, and `labelled` has closed its labels.
        unsafe { self.raw.end() }.explain()
    }

    pub fn barrier(&mut self, between: Between) -> Result<()> {
        let mut stages = PipelineStages::COMPUTE_SHADER;
        let (mut writes, mut reads) = (AccessFlags::SHADER_WRITE, AccessFlags::SHADER_READ);
        if between != Between::Shaders {
            stages |= PipelineStages::ALL_TRANSFER | PipelineStages::DRAW_INDIRECT;
            writes |= AccessFlags::TRANSFER_WRITE;
            reads |= AccessFlags::TRANSFER_READ | AccessFlags::INDIRECT_COMMAND_READ;
        }
        let (dst_stages, dst_access) = match between {
            Between::AnythingAndHost => (PipelineStages::HOST, AccessFlags::HOST_READ),
            _ => (stages, reads | writes),
        };
        let mut info = DependencyInfo::default();
        info.memory_barriers.push(MemoryBarrier {
            src_stages: stages,
            src_access: writes,
            dst_stages,
            dst_access,
            ..Default::default()
        });
        // SAFETY: a global barrier names no resource.
        unsafe { self.raw.pipeline_barrier(&info) }.map(drop).explain()
    }

    pub fn fill(&mut self, buffer: &'a Words, word: u32) -> Result<()> {
        // SAFETY: the buffer is borrowed for `'a`.
        unsafe { self.raw.fill_buffer(buffer, word) }.map(drop).explain()
    }

    /// Copies all of one buffer to the start of another.
    pub fn copy(&mut self, from: &'a Words, to: &'a Words) -> Result<()> {
        self.copy_range(from, 0..from.len() as usize, to, 0)
    }

    pub fn copy_range(
        &mut self,
        from: &'a Words,
        range: Range<usize>,
        to: &'a Words,
        at: usize,
    ) -> Result<()> {
        if range.is_empty() {
            return Ok(());
        }
        let [src_offset, dst_offset, size] = [range.start, at, range.len()].map(|n| 4 * n as u64);
        let mut info = CopyBufferInfo::buffers(from.clone(), to.clone());
        info.regions[0] = BufferCopy { src_offset, dst_offset, size, ..Default::default() };
        // SAFETY: both buffers are borrowed for `'a`, and vulkano checks the ranges.
        unsafe { self.raw.copy_buffer(&info) }.map(drop).explain()
    }

    pub fn dispatch(&mut self, dispatch: &'a Dispatch, constants: &Constants) -> Result<()> {
        let Dispatch { pipeline, set, groups, .. } = dispatch;
        let (raw, layout, point) = (&mut self.raw, pipeline.layout(), PipelineBindPoint::Compute);
        // SAFETY: the dispatch is borrowed for `'a` and owns all that it binds, and its set was
        // made for its pipeline. Our shaders stay within the buffers that `store` sizes for them,
        // and `Spirv::new` has the same promise from its caller.
        unsafe {
            raw.bind_pipeline_compute(pipeline).explain()?;
            raw.bind_descriptor_sets(point, layout, 0, &[set.as_raw()], &[]).explain()?;
            raw.push_constants(layout, 0, &constants.words()).explain()?;
            match groups {
                Groups::Fixed(count) => raw.dispatch([*count as u32, 1, 1]),
                Groups::Indirect(counts) => raw.dispatch_indirect(counts),
            }
        }
        .map(drop)
        .explain()
    }

    pub fn reset_timestamps(&mut self, pool: &'a QueryPool, count: usize) -> Result<()> {
        // SAFETY: the pool is borrowed for `'a`, and earlier submissions have finished with it.
        unsafe { self.raw.reset_query_pool(pool, 0..count as u32) }.map(drop).explain()
    }

    /// Notes when all the commands so far have finished, in a query that has been reset.
    pub fn timestamp(&mut self, pool: &'a QueryPool, index: usize) -> Result<()> {
        // SAFETY: the pool is borrowed for `'a`.
        unsafe { self.raw.write_timestamp(pool, index as u32, PipelineStage::BottomOfPipe) }
            .map(drop)
            .explain()
    }

    /// Names some commands for tools such as RenderDoc and Nsight.
    pub fn labelled(
        &mut self,
        label: &DebugUtilsLabel,
        record: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        if !self.raw.device().instance().enabled_extensions().ext_debug_utils {
            return record(self);
        }
        // SAFETY: the label is copied, and is closed below unless the whole buffer is given up.
        unsafe { self.raw.begin_debug_utils_label(label) }.explain()?;
        record(self)?;
        // SAFETY: this closes the label opened above.
        unsafe { self.raw.end_debug_utils_label() }.map(drop).explain()
    }
}
