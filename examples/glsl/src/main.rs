//! A stage written in GLSL, among stock stages: a ball falls against linear drag.
//!
//! It needs shaderc: `cargo run --release -p sinew-glsl-example --features glsl`. On Debian 12,
//! set `SHADERC_LIB_DIR` as the `test` script does.

#[cfg(test)]
mod tests;

use sinew::Spirv;
use sinew::prelude::*;
use sinew::stages::motion::{Gravity, Integrate};

const DRAG: Field = Field::new("drag", "1/s");

mod drag {
    vulkano_shaders::shader! {
        ty: "compute",
        generate_structs: false,
        src: r"
            #version 450
            layout(local_size_x_id = 0) in;
            layout(push_constant) uniform Call { uint first, count, stride; float time_step, time; };
            layout(binding = 0) readonly buffer Drag { float drag[]; };
            layout(binding = 1) buffer Velocity { float velocity[]; };

            void main() {
                if (gl_GlobalInvocationID.x >= count) return;
                uint i = first + gl_GlobalInvocationID.x;
                for (uint c = 0; c < 3; c++) {
                    velocity[c * stride + i] /= 1.0 + drag[i] * time_step;
                }
            }
        ",
    }
}

fn falling(shader: Spirv, scheduler: impl Scheduler + 'static) -> Result<Simulation, sinew::Error> {
    let ball = Filled::new(&Shape::sphere(DVec3::ZERO, 0.01)?, Resolution::Particles(500))?;
    let mut particles = Particles::new();
    let body = ball.add_to(&mut particles, "ball", 1000.0);
    particles.fill(body, DRAG, 20.0);
    let graph = Graph::new()
        .then(Stage::new("gravity", Gravity::new(DVec3::NEG_Z * 9.81)))
        .then(Stage::spirv("drag", shader))
        .then(Stage::new("integrate", Integrate::new()));
    Ok(Simulation::new(particles, &graph, 0.01, scheduler)?)
}

fn run(vulkan: Vulkan) -> Result<(), sinew::Error> {
    let mut simulation = falling(Spirv::new(drag::load).reads(DRAG).updates(VELOCITY), vulkan)?;
    simulation.step(100)?;
    let velocities = simulation.read(VELOCITY)?;
    println!("{}: it falls at {} m/s", simulation.device(), -velocities[0].z);
    assert!(
        velocities.iter().all(|v| (v.z + 9.81 / 20.0).abs() < 1e-5),
        "terminal velocity is g / drag"
    );
    Ok(())
}

fn main() -> Result<(), sinew::Error> {
    run(Vulkan::new()?)
}
