//! What only Vulkan has: devices, limits and stages that bring their own SPIR-V.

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
    // Most GPUs allow more buffers than a kernel can have fields. SwiftShader allows 30.
    for vulkan in vulkans().into_iter().filter(|v| v.device().name.contains("SwiftShader")) {
        let fields = (0..60).map(|n| Field::named(&format!("field {n}"), "1"));
        refuses(Stage::new("big", Wide(fields.collect())), vulkan, "62 buffers");
    }
}
