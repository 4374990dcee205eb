//! The five-part pipeline of Navarro-Hinojosa and Alencastre-Miranda (2020), put together by hand.

use sinew::prelude::*;
use sinew::stages::electrics::{Electrics, FitzHughNagumo, Stimulus};
use sinew::stages::fluid::*;
use sinew::stages::motion::{Hold, Integrate};

const STIMULATED: Field = Field::new("stimulated", "1");
const HELD: Field = Field::new("held", "1");
const REACTION: BodyField<Vec3> = BodyField::new("reaction", "N");

fn main() -> Result<(), sinew::Error> {
    let shape = Shape::spindle(DVec3::ZERO, DVec3::X, 0.27, 133e-6)?;
    let muscle = Filled::new(&shape, Resolution::Particles(2231))?;
    let along = || muscle.places().iter().map(|place| (place.x / 0.135) as f32);
    let mut particles = Particles::new();
    let body = muscle.add_to(&mut particles, "muscle", 1112.0);
    particles.set(body, HELD, along().map(|x| f32::from(x.abs() > 0.8)));
    particles.set(body, STIMULATED, along().map(|x| f32::from(x.abs() > 0.4)));
    particles.set(body, TOWARD_BELLY, along().map(|x| Vec3::X * -x.signum()));

    let stencil = muscle.stencil();
    stencil.install(&mut particles, body);
    let current = Signal::new(|time, _| if time < 0.25 { 0.05 } else { 0.0 });
    let electrics = Electrics::new(FitzHughNagumo::default())
        .with_stimulus(Stimulus::new(STIMULATED, current, 0.05))
        .install(&mut particles, body, &stencil, None)?;

    let (fluid, support) = (FluidMuscle::default(), 2.1 * muscle.spacing());
    let pressure = DensityPressure::new(support, fluid.stiffness).active_pressure(400.0);
    let graph = Graph::new()
        // 1. Grid build
        .then(Stage::search("grid", Search::new(support)))
        .then(Stage::new("rest-density", RestDensity::new(support)).once())
        // 2. Shape matching
        .then(ShapeMatching::rest_stage())
        .then(ShapeMatching::new(fluid.shape_frequency, fluid.damping).stage())
        .then(Stage::new("xsph", Xsph::new(support, fluid.xsph)))
        // 3. Density and pressure
        .then(Stage::new("density", pressure))
        // 4. Forces and potential
        .then(electrics.monodomain)
        .then(electrics.cell)
        .then(Forces::new(support, fluid.viscosity).stage())
        .then(Stage::new("steering", FibreSteering::new(fluid.steering)))
        // 5. Integrate
        .then(Stage::new("anchors", Hold::new(HELD, REACTION)))
        .then(Stage::new("integrate", Integrate::new()));

    let time_step = fluid.sound_step(support).min(electrics.time_step_limit);
    let mut simulation = Simulation::new(particles, &graph, time_step, sinew::gpu_or(Cpu::new()))?;
    let mut inward = Vec::new();
    for time in [0.25, 0.9] {
        simulation.step(((time - simulation.time()) / time_step) as u64)?;
        let moved = simulation.read(DISPLACEMENT)?;
        let mean = moved.iter().zip(along()).map(|(u, x)| -u.x * x.signum()).sum::<f32>()
            / moved.len() as f32;
        println!("after {time} s the muscle has moved {:.3} mm toward its belly", mean * 1e3);
        inward.push(mean);
    }
    assert!(inward[0] > 2e-4 && inward[1].abs() < 0.25 * inward[0], "it contracts, then relaxes");
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
