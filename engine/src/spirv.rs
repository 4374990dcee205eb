//! Stages that bring their own compute shader.

use std::collections::BTreeMap;

use crate::field::{Field, FieldInfo};
use crate::kernel::Recording;
use crate::value::Value;

/// A compute shader, with the field behind each of its buffers.
///
/// The shader's entry point is `main`, and its storage buffers are bindings 0, 1, 2 and so on of
/// set 0, in the order in which fields are named here. Each is an array of `float`, with component
/// `c` of particle `i` at `c * stride + i`. A dispatch covers `count` particles from `first` along
/// x, and these push constants describe it:
///
/// ```glsl
/// layout(push_constant) uniform Call { uint first, count, stride; float time_step, time; };
/// ```
///
/// The plan checks the fields against the shader's bindings. Those that it only reads must be
/// `readonly`. Its writes are not checked for being finite.
#[derive(Clone, Debug)]
pub struct Spirv {
    pub(crate) words: Vec<u32>,
    bindings: Vec<(FieldInfo, Use)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Use {
    Reads,
    ReadsOthers,
    Writes,
    Updates,
}

impl Spirv {
    /// A shader from its SPIR-V.
    ///
    /// # Safety
    /// The code must be valid SPIR-V for Vulkan 1.1 that stays within its buffers. Drivers trust
    /// what they are given.
    #[allow(unsafe_code, reason = "the Vulkan scheduler relies on this promise")]
    pub unsafe fn new(words: impl Into<Vec<u32>>) -> Self {
        Self { words: words.into(), bindings: Vec::new() }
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

    /// What the shader touches, or how that disagrees with its code.
    pub(crate) fn recording(&self) -> Result<Recording, String> {
        let mut found: BTreeMap<_, _> = sinew_shaders::interface(&self.words)?.buffers;
        let mut recording = Recording::default();
        for (binding, &(field, usage)) in (0..).zip(&self.bindings) {
            let name = field.name();
            let Some(access) = found.remove(&binding) else {
                return Err(format!(
                    "names `{name}` for binding {binding}, which its SPIR-V lacks: name one field \
                     for each buffer, in order"
                ));
            };
            let (reads, writes) =
                (usage != Use::Writes, matches!(usage, Use::Writes | Use::Updates));
            if (access.writable, access.readable || !reads) != (writes, true) {
                let fix = match (access.writable, writes) {
                    (true, false) => "may write it: make the buffer `readonly`, or use `updates`",
                    (false, _) => {
                        "has it `readonly`: use `reads`, or check the order of the fields"
                    }
                    (true, true) => "has it `writeonly`: use `writes`",
                };
                return Err(format!("binds `{name}` at {binding}, but its SPIR-V {fix}"));
            }
            recording.fields.push(field);
            match usage {
                Use::Reads | Use::Updates => recording.reads.push(field),
                Use::ReadsOthers => recording.neighbour_reads.push(field),
                Use::Writes => {}
            }
            recording.writes.extend(writes.then_some(field));
        }
        match found.into_keys().next() {
            Some(binding) => Err(format!(
                "names no field for binding {binding} of its SPIR-V: add `reads`, `writes` or `updates`"
            )),
            None => Ok(recording),
        }
    }
}
