//! An open device: its memory, its pipelines and its queue.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use vulkano::buffer::{Buffer, BufferCreateInfo, BufferUsage, Subbuffer};
use vulkano::command_buffer::allocator::StandardCommandBufferAllocator;
use vulkano::command_buffer::{
    CommandBufferBeginInfo, CommandBufferLevel, CommandBufferUsage, RecordingCommandBuffer,
};
use vulkano::descriptor_set::allocator::StandardDescriptorSetAllocator;
use vulkano::descriptor_set::layout::{
    DescriptorSetLayout, DescriptorSetLayoutBinding, DescriptorSetLayoutCreateInfo, DescriptorType,
};
use vulkano::descriptor_set::{DescriptorSet, WriteDescriptorSet};
use vulkano::device::physical::PhysicalDevice;
use vulkano::device::{Device, DeviceCreateInfo, DeviceProperties, Queue, QueueCreateInfo};
use vulkano::memory::MemoryPropertyFlags;
use vulkano::memory::allocator::{
    AllocationCreateInfo, GenericMemoryAllocatorCreateInfo, MemoryTypeFilter,
    StandardMemoryAllocator,
};
use vulkano::pipeline::compute::ComputePipelineCreateInfo;
use vulkano::pipeline::layout::{PipelineLayoutCreateInfo, PushConstantRange};
use vulkano::pipeline::{ComputePipeline, Pipeline, PipelineLayout, PipelineShaderStageCreateInfo};
use vulkano::shader::{EntryPoint, ShaderModule, ShaderModuleCreateInfo, ShaderStages};
use vulkano::sync::fence::Fence;
use vulkano::{VulkanError, VulkanObject};

use super::commands::{Commands, Constants};
use super::driver;
use crate::error::{Error, Result};
use crate::wgsl::Shader;

/// A buffer, or a part of one. Floats are kept as their bits.
pub type Words = Subbuffer<[u32]>;

/// Small buffers share blocks of this many bytes. vulkano's own 256 MiB would dwarf most scenes.
const BLOCK: u64 = 16 << 20;

/// Puts vulkano's errors into words.
pub trait Explain<T> {
    fn explain(self) -> Result<T>;
}

impl<T, E: std::error::Error + 'static> Explain<T> for Result<T, E> {
    fn explain(self) -> Result<T> {
        self.map_err(|error| {
            let mut cause: &(dyn std::error::Error + 'static) = &error;
            while let Some(deeper) = cause.source() {
                cause = deeper;
            }
            Error::Device(match cause.downcast_ref() {
                Some(VulkanError::DeviceLost) => "the Vulkan device was lost: its driver was \
                     reset, or a SPIR-V stage ran too long or outside its buffers. Run again, or \
                     use the CPU scheduler"
                    .into(),
                Some(VulkanError::OutOfDeviceMemory | VulkanError::OutOfHostMemory) => {
                    "Vulkan is out of memory: use fewer particles, or the CPU scheduler".into()
                }
                _ => format!("Vulkan: {cause}"),
            })
        })
    }
}

pub struct Gpu {
    pub device: Arc<Device>,
    queue: Arc<Queue>,
    memory: Arc<StandardMemoryAllocator>,
    sets: Arc<StandardDescriptorSetAllocator>,
    commands: Arc<StandardCommandBufferAllocator>,
    pipelines: HashMap<String, Arc<ComputePipeline>>,
    validated: bool,
}

impl Gpu {
    pub fn new(physical: Arc<PhysicalDevice>, validated: bool) -> Result<Self> {
        let no_queue = || Error::NoDevice("the Vulkan device has no compute queue".into());
        let queue_family_index = driver::queue_family(&physical).ok_or_else(no_queue)?;
        let queue = QueueCreateInfo { queue_family_index, ..Default::default() };
        let mut info = DeviceCreateInfo { queue_create_infos: vec![queue], ..Default::default() };
        info.enabled_extensions.khr_portability_subset =
            physical.supported_extensions().khr_portability_subset;
        let (device, mut queues) = Device::new(physical.clone(), info).explain()?;

        let types = &physical.memory_properties().memory_types;
        let special = MemoryPropertyFlags::LAZILY_ALLOCATED
            | MemoryPropertyFlags::PROTECTED
            | MemoryPropertyFlags::DEVICE_COHERENT
            | MemoryPropertyFlags::RDMA_CAPABLE;
        let plain = (0..).zip(types).filter(|(_, kind)| !kind.property_flags.intersects(special));
        let memory = GenericMemoryAllocatorCreateInfo {
            block_sizes: &vec![BLOCK; types.len()],
            memory_type_bits: plain.map(|(index, _)| 1_u32 << index).sum(),
            ..Default::default()
        };
        Ok(Self {
            queue: queues.next().ok_or_else(no_queue)?,
            memory: StandardMemoryAllocator::new(device.clone(), memory).into(),
            sets: StandardDescriptorSetAllocator::new(device.clone(), Default::default()).into(),
            commands: StandardCommandBufferAllocator::new(device.clone(), Default::default())
                .into(),
            pipelines: HashMap::new(),
            validated,
            device,
        })
    }

    pub fn limits(&self) -> &DeviceProperties {
        self.device.physical_device().properties()
    }

    /// The most words that a shader can see of one buffer.
    pub fn most_words(&self) -> usize {
        self.limits().max_storage_buffer_range as usize / 4
    }

    /// The bits of a timestamp that count, if the queue has timestamps.
    pub fn timestamp_mask(&self) -> Option<u64> {
        let families = self.device.physical_device().queue_family_properties();
        let bits = families[self.queue.queue_family_index() as usize].timestamp_valid_bits?;
        u64::MAX.checked_shr(64_u32.saturating_sub(bits))
    }

    fn allocate(&self, words: usize, memory_type_filter: MemoryTypeFilter) -> Result<Words> {
        let usage = BufferUsage::STORAGE_BUFFER
            | BufferUsage::INDIRECT_BUFFER
            | BufferUsage::TRANSFER_SRC
            | BufferUsage::TRANSFER_DST;
        let buffer = BufferCreateInfo { usage, ..Default::default() };
        let memory = AllocationCreateInfo { memory_type_filter, ..Default::default() };
        Buffer::new_slice(self.memory.clone(), buffer, memory, words.max(1) as u64).explain()
    }

    /// A buffer that the host can read and write.
    pub fn shared(&self, words: usize) -> Result<Words> {
        // Cached memory is much faster to read, but a device need not have any.
        let allocate = |access| self.allocate(words, MemoryTypeFilter::PREFER_HOST | access);
        allocate(MemoryTypeFilter::HOST_RANDOM_ACCESS)
            .or_else(|_| allocate(MemoryTypeFilter::HOST_SEQUENTIAL_WRITE))
    }

    /// A buffer in the device's own memory, all zero.
    pub fn zeros(&self, words: usize) -> Result<Words> {
        let buffer = self.allocate(words, MemoryTypeFilter::PREFER_DEVICE)?;
        self.submit(|commands| commands.fill(&buffer, 0))?;
        Ok(buffer)
    }

    /// A buffer in the device's own memory, with these contents.
    pub fn upload(&self, words: &[u32]) -> Result<Words> {
        let staging = self.shared(words.len())?;
        staging.write().explain()?[..words.len()].copy_from_slice(words);
        let buffer = self.allocate(words.len(), MemoryTypeFilter::PREFER_DEVICE)?;
        self.submit(|commands| commands.copy(&staging, &buffer))?;
        Ok(buffer)
    }

    /// The pipeline of one of the engine's shaders, compiled on first use.
    pub fn pipeline(&mut self, shader: &Shader) -> Result<Arc<ComputePipeline>> {
        if let Some(pipeline) = self.pipelines.get(&shader.source) {
            return Ok(pipeline.clone());
        }
        let words = sinew_shaders::to_spirv(&shader.source).map_err(Error::Device)?;
        // SAFETY: naga has validated the module.
        let module =
            unsafe { ShaderModule::new(self.device.clone(), ShaderModuleCreateInfo::new(&words)) };
        let main = module.explain()?.entry_point("main");
        let main = main.ok_or_else(|| Error::Device("the shader has no `main`".into()))?;
        let pipeline = self.link(main, shader.resources.len())?;
        self.pipelines.insert(shader.source.clone(), pipeline.clone());
        Ok(pipeline)
    }

    /// A pipeline with this many storage buffers.
    pub fn link(&self, main: EntryPoint, buffers: usize) -> Result<Arc<ComputePipeline>> {
        let limits = self.limits();
        let most = (limits.max_per_stage_descriptor_storage_buffers)
            .min(limits.max_descriptor_set_storage_buffers)
            .min(limits.max_per_stage_resources);
        if buffers > most as usize {
            return Err(Error::Device(format!(
                "a kernel needs {buffers} buffers (one for each field, and a few more), and the \
                 limit is {most}: split it with `Stage::then`"
            )));
        }
        let (device, stages) = (|| self.device.clone(), ShaderStages::COMPUTE);
        let storage = DescriptorSetLayoutBinding::descriptor_type(DescriptorType::StorageBuffer);
        let storage = DescriptorSetLayoutBinding { stages, ..storage };
        let bindings = (0..buffers as u32).map(|binding| (binding, storage.clone())).collect();
        let set = DescriptorSetLayoutCreateInfo { bindings, ..Default::default() };
        let size = size_of_val(&Constants::default().words()) as u32;
        let layout = PipelineLayoutCreateInfo {
            set_layouts: vec![DescriptorSetLayout::new(device(), set).explain()?],
            push_constant_ranges: vec![PushConstantRange { stages, offset: 0, size }],
            ..Default::default()
        };
        let layout = PipelineLayout::new(device(), layout).explain()?;
        let stage = PipelineShaderStageCreateInfo::new(main);
        ComputePipeline::new(device(), None, ComputePipelineCreateInfo::stage_layout(stage, layout))
            .explain()
    }

    /// Buffers for a pipeline's bindings, in order. The set keeps them alive.
    pub fn bind(&self, to: &ComputePipeline, buffers: Vec<Words>) -> Result<Arc<DescriptorSet>> {
        let writes = (0..).zip(buffers).map(|(at, buffer)| WriteDescriptorSet::buffer(at, buffer));
        let layout = to.layout().set_layouts()[0].clone();
        DescriptorSet::new(self.sets.clone(), layout, writes, []).explain()
    }

    /// Records commands, runs them after all earlier ones, and waits until the host can see their
    /// results. Returns the time from handing them over to then.
    pub fn submit<'a>(
        &self,
        record: impl FnOnce(&mut Commands<'a>) -> Result<()>,
    ) -> Result<Duration> {
        let usage = CommandBufferUsage::OneTimeSubmit;
        let raw = RecordingCommandBuffer::new(
            self.commands.clone(),
            self.queue.queue_family_index(),
            CommandBufferLevel::Primary,
            CommandBufferBeginInfo { usage, ..Default::default() },
        );
        let mut commands = Commands::begin(raw.explain()?)?;
        record(&mut commands)?;
        let buffer = commands.end()?;
        let fence = Fence::new(self.device.clone(), Default::default()).explain()?;
        let handles = [buffer.handle()];
        let info = ash::vk::SubmitInfo::default().command_buffers(&handles);
        let submit = self.device.fns().v1_0.queue_submit;
        let start = Instant::now();
        // SAFETY: `with` locks the queue. The fence is new, and it and the commands outlive the
        // wait below, as does all that the commands borrow for `'a`. vulkano's own `submit` takes
        // only command buffers whose barriers it has placed itself.
        let result = self
            .queue
            .with(|_lock| unsafe { submit(self.queue.handle(), 1, &info, fence.handle()) });
        result.result().map_err(VulkanError::from).explain()?;
        fence.wait(None).explain()?;
        let elapsed = start.elapsed();
        if self.validated {
            driver::check_validation()?;
        }
        Ok(elapsed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vulkan::commands::Between;

    /// Silence from the layer means something only if it would speak up.
    #[test]
    fn validation_notices_a_missing_barrier() -> Result<()> {
        let gpu = match driver::find("", true) {
            Err(error) if std::env::var_os("CI").is_none() => {
                eprintln!("not run: {error}");
                return Ok(());
            }
            device => Gpu::new(device?, true)?,
        };
        let (from, to) = (gpu.zeros(4)?, gpu.zeros(4)?);
        let fill_and_copy = |barrier: bool| {
            gpu.submit(|commands| {
                commands.fill(&from, 1)?;
                if barrier {
                    commands.barrier(Between::Anything)?;
                }
                commands.copy(&from, &to)
            })
        };
        fill_and_copy(true)?;
        assert!(fill_and_copy(false).is_err_and(|e| e.to_string().contains("SYNC-HAZARD")));
        Ok(())
    }
}
