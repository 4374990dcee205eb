//! Puts together the shaders of a pass.

use std::fmt::{Display, Write};

use sinew_shaders::template::{self, SCAN_BLOCK};

use crate::error::{Error, Result};
use crate::field::{FieldInfo, Scope};
use crate::graph::{Loop, Pass, Plan};
use crate::kernel::{Neighbourhood, Recording, Reduction};
use crate::search::{DRIFT, LISTED, MAX_NEIGHBOURS, POSITION, Search};

/// What a shader's buffer holds.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "vulkan"), allow(dead_code))]
pub(crate) enum Resource {
    Field(FieldInfo),
    Bodies,
    Signals,
    Status,
    Neighbours,
    Bonds,
    /// Each workgroup's totals of a reduction.
    Partials,
    /// The workgroup counts of a rebuild's indirect dispatches.
    Launches,
    Counts,
    Ranges,
    Sorted,
}

/// The text of a compute shader, and its bindings in order.
pub(crate) struct Shader {
    pub source: String,
    pub resources: Vec<Resource>,
}

impl Shader {
    fn new() -> Self {
        Self { source: format!("{}\n", template::CALL), resources: Vec::new() }
    }

    fn constant(mut self, name: &str, value: impl Display) -> Self {
        let _infallible = writeln!(self.source, "const {name} = {value};");
        self
    }

    fn integer(self, name: &str, value: usize) -> Self {
        self.constant(name, format_args!("{value}u"))
    }

    fn real(self, name: &str, value: f32) -> Self {
        self.constant(name, format_args!("{:e}f", value.min(f32::MAX)))
    }

    fn integers(self, name: &str, values: impl Iterator<Item = usize>) -> Self {
        let values: Vec<_> = values.map(|value| format!("{value}u")).collect();
        self.constant(name, format_args!("array({})", values.join(", ")))
    }

    fn buffer(mut self, resource: Resource, name: &str, contents: &str, written: bool) -> Self {
        let (binding, access) = (self.resources.len(), if written { "read_write" } else { "read" });
        let _infallible = writeln!(
            self.source,
            "@group(0) @binding({binding}) var<storage, {access}> {name}: {contents};"
        );
        self.resources.push(resource);
        self
    }

    fn code(mut self, code: &str) -> Self {
        self.source.extend(["\n", code]);
        self
    }

    fn bodies(self, written: bool) -> Self {
        self.buffer(Resource::Bodies, "bodies", "array<f32>", written)
    }

    fn status(self, faults: usize) -> Self {
        self.integer("FAULTS", faults).buffer(Resource::Status, "status", "Status", true)
    }

    fn reduction(self, recording: &Recording, written: bool) -> Self {
        let each = recording.reductions.iter().flat_map(|(field, by)| vec![*by; field.width()]);
        let maxima: u64 = (0..).zip(each).map(|(n, by)| u64::from(by == Reduction::Max) << n).sum();
        self.integer("SHARES", shares(recording))
            .constant("MAXIMA", format_args!("vec2({}u, {}u)", maxima as u32, maxima >> 32))
            .buffer(Resource::Partials, "partials", "array<f32>", written)
    }
}

/// How many numbers a kernel reduces.
pub(crate) fn shares(recording: &Recording) -> usize {
    recording.reduction_offset(recording.reductions.len())
}

/// What a particle's id is multiplied by to make room for the index of its fault.
pub(crate) fn faults(recording: &Recording) -> usize {
    recording.faults.len().max(1)
}

/// The shader of a kernel for particles or bodies.
pub(crate) fn kernel(plan: &Plan, pass: &Pass) -> Shader {
    let (recording, for_bodies) = (&pass.recording, pass.kind() == Loop::Bodies);
    let mut shader = Shader::new().status(faults(recording)).bodies(for_bodies);
    for (position, field) in recording.fields.iter().enumerate() {
        let name = recording.identifier(position);
        shader = match field.scope() {
            Scope::Body => shader.integer(&name, plan.body_offset(field)),
            _ => shader.buffer(Resource::Field(*field), &name, "array<f32>", recording.sets(field)),
        };
    }
    for over in &recording.sums {
        shader = match over {
            Neighbourhood::Current => {
                shader.buffer(Resource::Neighbours, "neighbours", "array<u32>", false)
            }
            Neighbourhood::Bonded => shader.buffer(Resource::Bonds, "bonds", "array<u32>", false),
        };
    }
    if !recording.signals.is_empty() {
        shader = shader.buffer(Resource::Signals, "signals", "array<f32>", false);
    }
    if !recording.reductions.is_empty() {
        shader = shader.reduction(recording, true);
    }
    let row = if for_bodies { format!("i * {}u", plan.body_width()) } else { "call.row".into() };
    let main = template::kernel(&recording.wgsl, &row, shares(recording));
    shader.code(template::GUARD).code(template::FAIL).code(&main)
}

/// The shader that finishes a kernel's reductions, if it has any.
pub(crate) fn finish(plan: &Plan, pass: &Pass) -> Option<Shader> {
    let places = pass.reductions().iter().flat_map(|(field, _)| {
        let start = plan.body_offset(field);
        start..start + field.width()
    });
    (!pass.reductions().is_empty()).then(|| {
        let shader = Shader::new().integers("PLACES", places).reduction(&pass.recording, false);
        shader.bodies(true).code(template::GUARD).code(&template::finish(shares(&pass.recording)))
    })
}

/// The shaders that keep lists fresh, in order: decide, count, scan, scatter and list. The pass
/// must have a body.
pub(crate) fn lists(plan: &Plan, pass: &Pass, search: Search) -> [Shader; 5] {
    let grid = || {
        let shader = Shader::new().real("CELLS_PER_METRE", search.cell().recip() as f32);
        shader.buffer(Resource::Field(POSITION.0), "position", "array<f32>", false)
    };
    let counts = |to: Shader| to.buffer(Resource::Counts, "counts", "array<atomic<u32>>", true);
    let ranges = |to: Shader, set| to.buffer(Resource::Ranges, "ranges", "array<vec2u>", set);
    let sorted = |to: Shader, set| to.buffer(Resource::Sorted, "sorted", "array<vec4u>", set);
    let (width, drift) = (plan.body_width(), plan.body_offset(&DRIFT.0));
    [
        Shader::new()
            .integer("BODIES", pass.bodies.len())
            .integers("DRIFTS", pass.bodies.iter().map(|body| body.0 * width + drift))
            .real("DRIFT_LIMIT", search.drift_limit())
            .bodies(false)
            .buffer(Resource::Launches, "launches", "array<vec4u>", true)
            .code(template::DECIDE),
        counts(grid())
            .buffer(Resource::Field(LISTED.0), "listed", "array<f32>", true)
            .code(template::GRID)
            .code(template::COUNT),
        ranges(counts(Shader::new()), true)
            .integer("SCAN_BLOCK", SCAN_BLOCK as usize)
            .code(template::SCAN),
        sorted(ranges(counts(grid()), false), true).code(template::GRID).code(template::SCATTER),
        sorted(ranges(grid(), false), false)
            .buffer(Resource::Neighbours, "neighbours", "array<u32>", true)
            .status(1)
            .real("REACH", search.reach() as f32)
            .integer("MAX_NEIGHBOURS", MAX_NEIGHBOURS)
            .code(template::GRID)
            .code(template::FAIL)
            .code(template::LIST),
    ]
}

impl Plan {
    /// The WGSL that the Vulkan scheduler runs for a stage. Each of its shaders is a module of its
    /// own, and starts with a comment line that says what it is.
    pub fn wgsl(&self, stage: &str) -> Result<String> {
        let Some(index) = self.stages.iter().position(|name| name == stage) else {
            return Err(Error::UnknownStage { name: stage.into(), known: self.stages.clone() });
        };
        let mut shaders = Vec::new();
        for pass in self.passes.iter().filter(|pass| pass.stage == index) {
            match pass.kind() {
                Loop::Particles => shaders.push(("kernel for particles", kernel(self, pass))),
                Loop::Bodies => shaders.push(("kernel for bodies", kernel(self, pass))),
                Loop::Lists(search) if !pass.bodies.is_empty() => {
                    let names = ["decide", "count", "scan", "scatter", "list"];
                    shaders.extend(names.into_iter().zip(lists(self, pass, search)));
                }
                _ => {}
            }
            shaders.extend(finish(self, pass).map(|shader| ("end of the reduction", shader)));
        }
        if shaders.is_empty() {
            let problem = "has no WGSL, since it runs on the host or brings its own SPIR-V".into();
            return Err(Error::InvalidStage { stage: stage.into(), problem });
        }
        let text = |(role, shader): (&str, Shader)| {
            format!("// Stage {stage:?}: {role}\n\n{}", shader.source)
        };
        Ok(shaders.into_iter().map(text).collect::<Vec<_>>().join("\n"))
    }
}
