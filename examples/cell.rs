//! A new cell model: Nagumo's bistable equation, whose front has a known speed.

use sinew::prelude::*;
use sinew::stages::electrics::{ACTIVATION_TIME, Cell, Electrics, FitzHughNagumo, Membrane};

/// du/dt = k u (1 - u)(u - a), with no variable besides the potential.
#[derive(Clone)]
struct Nagumo {
    rate: f64,
    threshold: f64,
}

#[kernel]
impl Cell<0> for Nagumo {
    fn membrane(&self) -> Membrane {
        FitzHughNagumo::default().membrane
    }

    fn variables(&self) -> [(Field, f64); 0] {
        []
    }

    fn rates<L: Lanes>(&self, u: Real<L>, _: [Real<L>; 0]) -> (Real<L>, [Real<L>; 0]) {
        (self.rate * u * (1.0 - u) * (u - self.threshold), [])
    }

    fn time_step_limit(&self) -> f64 {
        0.1 / self.rate
    }
}

fn main() -> Result<(), sinew::Error> {
    let shape = Shape::cuboid(DVec3::ZERO, DVec3::new(0.1, 0.003, 0.003))?;
    let strip = Filled::new(&shape, Resolution::Spacing(1e-3))?;
    let mut particles = Particles::new();
    let body = strip.add_to(&mut particles, "strip", 1060.0);
    let stencil = strip.stencil();
    stencil.install(&mut particles, body);

    let tissue = Electrics::new(Nagumo { rate: 200.0, threshold: 0.2 });
    let stages = tissue.install(&mut particles, body, &stencil, None)?;
    particles.set(
        body,
        POTENTIAL,
        strip.places().iter().map(|p| if p.x < 0.015 { 0.015 } else { -0.085 }),
    );
    let graph = Graph::new().then(stages.monodomain).then(stages.cell);
    let mut simulation = Simulation::new(particles, &graph, stages.time_step_limit, Cpu::new())?;
    simulation.step((0.6 / stages.time_step_limit) as u64)?;

    // The first hundred particles are a row along x, a millimetre apart.
    let fired = simulation.read(ACTIVATION_TIME)?;
    let speed = 0.04 / f64::from(fired[80] - fired[40]);
    let diffusivity =
        tissue.conductivity_along / (tissue.surface_to_volume * tissue.cell.membrane().capacitance);
    let exact = (diffusivity * 200.0 / 2.0).sqrt() * (1.0 - 2.0 * 0.2);
    println!("the front moves at {speed:.4} m/s, and in theory at {exact:.4} m/s");
    assert!((speed / exact - 1.0).abs() < 0.02);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
