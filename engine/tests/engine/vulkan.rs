//! What only Vulkan has: devices, limits and stages that bring their own SPIR-V.

use glam::Vec3;
use sinew_engine::*;

use crate::support::*;

#[test]
fn devices_are_found_by_any_part_of_their_name() {
    for device in vulkans().iter().map(Scheduler::device) {
        assert_eq!(Vulkan::named(&device.name[1..].to_uppercase()).unwrap().device(), device);
        let imitation = ["llvmpipe", "SwiftShader"].iter().any(|name| device.name.contains(name));
        assert!(device.software || !imitation);
        let error = Vulkan::named("abacus").unwrap_err().to_string();
        assert!(error.contains("`abacus`") && error.contains(&device.name), "{error}");
    }
}

/// Sets `b` to the y of `velocity` times the time step, plus the time.
#[allow(unsafe_code)]
fn shader(workgroup: u32) -> Spirv {
    let source = format!(
        "struct Call {{ first: u32, count: u32, stride: u32, time_step: f32, time: f32 }}
        var<immediate> call: Call;
        @group(0) @binding(0) var<storage, read> velocity: array<f32>;
        @group(0) @binding(1) var<storage, read_write> b: array<f32>;
        @compute @workgroup_size({workgroup})
        fn main(@builtin(global_invocation_id) id: vec3u) {{
            let i = call.first + id.x;
            if id.x < call.count {{ b[i] = velocity[call.stride + i] * call.time_step + call.time; }}
        }}"
    );
    // SAFETY: naga validates the code, and it stays within the particles of its dispatch.
    unsafe { Spirv::new(sinew_shaders::to_spirv(&source).unwrap()) }
}

particle_kernel!(Add, |p| p.set(A, p.get(A) + p.get(B)));

#[test]
fn a_spirv_stage_runs_among_kernels() {
    let (mut particles, [_, body]) = rows([7, 100]);
    particles.set(body, VELOCITY, (0..100).map(|k| Vec3::Y * k as f32));
    let own = Stage::spirv("own", shader(48).reads(VELOCITY).writes(B)).on([body]);
    let graph = Graph::new().then(own).then(Stage::new("add", Add));
    let expected: Vec<_> = [0.0; 7].into_iter().chain((0..100).map(|k| k as f32 + 0.5)).collect();
    for vulkan in vulkans() {
        let mut simulation = Simulation::new(particles.clone(), &graph, 0.5, vulkan).unwrap();
        simulation.step(2).unwrap();
        assert_eq!(simulation.read(A).unwrap(), expected);
    }
    let error = Simulation::new(particles, &graph, 0.5, Cpu::new()).err().unwrap().to_string();
    assert!(error.contains("`own`") && error.contains("Vulkan scheduler"), "{error}");
}

#[test]
#[allow(unsafe_code)]
fn bindings_must_agree_with_the_spirv() {
    // SAFETY: this never reaches a driver, since the graph is only compiled.
    let garbage = unsafe { Spirv::new([1, 2, 3]) };
    let cases = [
        (garbage, "not SPIR-V"),
        (shader(64).reads(VELOCITY), "no field for binding 1"),
        (shader(64).reads(VELOCITY).writes(B).reads(A), "`a` for binding 2"),
        (shader(64).updates(VELOCITY).writes(B), "has it `readonly`"),
        (shader(64).reads(VELOCITY).reads(B), "may write it"),
    ];
    for (shader, words) in cases {
        let graph = Graph::new().then(Stage::spirv("own", shader));
        let error = graph.compile(&rows([1]).0).unwrap_err().to_string();
        assert!(error.contains("`own`") && error.contains(words), "{error}");
    }
}

struct Wide(Vec<Field>);

#[kernel]
impl Kernel for Wide {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        for &field in &self.0 {
            p.set(field, Real::new(1.0));
        }
    }
}

#[test]
fn a_limit_of_the_device_names_the_stage() {
    let refuses = |stage: Stage, vulkan: Vulkan, words: &str| {
        let result = Simulation::new(rows([1]).0, &Graph::new().then(stage), 1.0, vulkan);
        let error = result.err().unwrap().to_string();
        assert!(error.contains("stage `big`") && error.contains(words), "{error}");
    };
    for vulkan in vulkans() {
        let stage = Stage::spirv("big", shader(8192).reads(VELOCITY).writes(B));
        refuses(stage, vulkan, "8192 invocations");
    }
    // Most GPUs allow more buffers than a kernel can have fields. SwiftShader allows 30.
    for vulkan in vulkans().into_iter().filter(|v| v.device().name.contains("SwiftShader")) {
        let fields = (0..60).map(|n| Field::named(&format!("field {n}"), "1"));
        refuses(Stage::new("big", Wide(fields.collect())), vulkan, "62 buffers");
    }
}
