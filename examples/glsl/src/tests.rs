use sinew::Spirv;
use sinew::prelude::*;

use crate::{DRAG, drag, falling, run};

mod fixed_size {
    vulkano_shaders::shader! {
        ty: "compute",
        src: "#version 450\nlayout(local_size_x = 32) in; void main() {}",
    }
}

#[test]
fn runs_on_every_driver() {
    let devices = Vulkan::devices().unwrap();
    assert!(!devices.is_empty());
    devices.iter().for_each(|device| run(Vulkan::validated(&device.name).unwrap()).unwrap());
}

#[test]
fn the_cpu_scheduler_refuses_it() {
    let shader = Spirv::new(drag::load).reads(DRAG).updates(VELOCITY);
    let error = falling(shader, Cpu::new()).err().unwrap().to_string();
    assert!(
        error.contains("stage `drag`") && error.contains("use the Vulkan scheduler"),
        "{error}"
    );
}

#[test]
fn the_fields_must_agree_with_the_code() {
    let shader = || Spirv::new(drag::load);
    for (shader, fix) in [
        (shader().reads(DRAG), "no field is named for binding 1"),
        (shader().reads(DRAG).updates(VELOCITY).reads(MASS), "`mass` is named for binding 2"),
        (shader().updates(VELOCITY).reads(DRAG), "check the order"),
        (shader().reads(DRAG).reads(VELOCITY), "writes it: use"),
        (shader().reads(DRAG).writes(VELOCITY), "reads it too"),
        (Spirv::new(fixed_size::load), "local_size_x_id"),
    ] {
        let error = falling(shader, Vulkan::new().unwrap()).err().unwrap().to_string();
        assert!(error.contains("stage `drag`") && error.contains(fix), "{error}");
    }
}
