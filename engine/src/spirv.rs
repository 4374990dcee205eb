//! Stages that bring their own compute shader.

use std::sync::Arc;

use vulkano::descriptor_set::layout::DescriptorType;
use vulkano::device::Device;
use vulkano::shader::{EntryPoint, ShaderModule, SpecializationConstant};
use vulkano::{Validated, VulkanError};

use crate::field::{Field, FieldInfo};
use crate::kernel::Recording;
use crate::value::Value;

type Loaded = Result<Arc<ShaderModule>, Validated<VulkanError>>;

/// The invocations in a workgroup, which the scheduler sets.
pub(crate) const WORKGROUP: u32 = 64;

/// A compute shader, with the field behind each of its buffers.
///
/// Its storage buffers are bindings 0, 1, 2 and so on of set 0, in the order in which fields are
/// named here. Each is an array of `float`, with component `c` of particle `i` at `c * stride + i`.
/// A dispatch covers `count` particles from `first`, along x. The shader starts like this:
///
/// ```glsl
/// layout(local_size_x_id = 0) in;
/// layout(push_constant) uniform Call { uint first, count, stride; float time_step, time; };
/// ```
///
/// The fields are checked against what the code reads and writes when the simulation is made. What
/// it writes is not checked for being finite. `examples/glsl` is a whole program.
#[derive(Clone)]
pub struct Spirv {
    load: Arc<dyn Fn(Arc<Device>) -> Loaded + Send + Sync>,
    bindings: Vec<(FieldInfo, Use)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Use {
    Reads,
    ReadsOthers,
    Writes,
    Updates,
}

impl Spirv {
    /// A shader from the `load` function that `vulkano_shaders::shader!` 0.35 generates, or from
    /// one like it.
    pub fn new(load: impl Fn(Arc<Device>) -> Loaded + Send + Sync + 'static) -> Self {
        Self { load: Arc::new(load), bindings: Vec::new() }
    }

    /// The next binding is a field that each particle reads for itself.
    pub fn reads<V: Value>(self, field: Field<V>) -> Self {
        self.bind(field.0, Use::Reads)
    }

    /// The next binding is a field that each particle may read from any other.
    pub fn reads_others<V: Value>(self, field: Field<V>) -> Self {
        self.bind(field.0, Use::ReadsOthers)
    }

    /// The next binding is a field that each particle sets without reading it.
    pub fn writes<V: Value>(self, field: Field<V>) -> Self {
        self.bind(field.0, Use::Writes)
    }

    /// The next binding is a field that each particle reads and sets.
    pub fn updates<V: Value>(self, field: Field<V>) -> Self {
        self.bind(field.0, Use::Updates)
    }

    fn bind(mut self, field: FieldInfo, usage: Use) -> Self {
        self.bindings.push((field, usage));
        self
    }

    /// What the shader is said to touch.
    pub(crate) fn recording(&self) -> Recording {
        let with = |uses: &[Use]| {
            self.bindings.iter().filter(|(_, usage)| uses.contains(usage)).map(|b| b.0).collect()
        };
        Recording {
            fields: self.bindings.iter().map(|&(field, _)| field).collect(),
            reads: with(&[Use::Reads, Use::Updates]),
            neighbour_reads: with(&[Use::ReadsOthers]),
            writes: with(&[Use::Writes, Use::Updates]),
            ..Recording::default()
        }
    }

    /// The shader on a device, or how it disagrees with what it is said to touch.
    pub(crate) fn entry_point(&self, device: Arc<Device>) -> Result<EntryPoint, String> {
        let module =
            (self.load)(device).map_err(|error| format!("its SPIR-V did not load: {error:?}"))?;
        let unsized_group =
            "its workgroup size is not left open: declare `layout(local_size_x_id = 0) in;`";
        let size = match module.specialization_constants().get(&0).ok_or(unsized_group)? {
            SpecializationConstant::I32(_) => SpecializationConstant::I32(WORKGROUP.cast_signed()),
            _ => SpecializationConstant::U32(WORKGROUP),
        };
        let module =
            module.specialize([(0, size)].into_iter().collect()).map_err(|_| unsized_group)?;
        let main = module.entry_point("main").ok_or("its SPIR-V has no entry point `main`")?;
        self.check(&main)?;
        Ok(main)
    }

    fn check(&self, main: &EntryPoint) -> Result<(), String> {
        let found = &main.info().descriptor_binding_requirements;
        let named =
            |&&(set, binding): &&(u32, u32)| set == 0 && (binding as usize) < self.bindings.len();
        if let Some((set, binding)) = found.keys().filter(|key| !named(key)).min() {
            return Err(format!(
                "no field is named for binding {binding} of set {set}: keep to set 0, and add `reads`, \
                 `writes` or `updates`"
            ));
        }
        for (binding, &(field, usage)) in (0..).zip(&self.bindings) {
            let buffer = found.get(&(0, binding));
            let buffer =
                buffer.filter(|b| b.descriptor_types.contains(&DescriptorType::StorageBuffer));
            let uses = || buffer.into_iter().flat_map(|buffer| buffer.descriptors.values());
            let reads = uses().any(|used| !used.memory_read.is_empty());
            let writes = uses().any(|used| !used.memory_write.is_empty());
            let fix = match (usage, reads, writes) {
                _ if buffer.is_none() => {
                    "uses no `buffer` there: name one field for each, in order"
                }
                (Use::Reads | Use::ReadsOthers, _, true) => "writes it: use `writes` or `updates`",
                (Use::Writes | Use::Updates, _, false) => {
                    "does not write it: use `reads`, or check the order"
                }
                (Use::Writes, true, _) => "reads it too: use `updates`",
                _ => continue,
            };
            return Err(format!(
                "`{}` is named for binding {binding}, but the SPIR-V {fix}",
                field.name()
            ));
        }
        Ok(())
    }
}
