//! A new stage: heat diffusion along an insulated bar, against the analytic solution.

use std::f64::consts::PI;

use sinew::prelude::*;

const TEMPERATURE: Field = Field::new("temperature", "K");
const WARMING: Field = Field::new("warming", "K/s");

/// dT/dt = α ∇²T, where ∇²T = Σ (Tⱼ - Tᵢ) / r² over the six nearest particles of a lattice.
struct Conduct {
    diffusivity: f64,
}

#[kernel]
impl Kernel for Conduct {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let here = p.get(TEMPERATURE);
        let laplacian = p.sum_neighbours(|q| (q.get(TEMPERATURE) - here) / q.distance_squared());
        p.set(WARMING, self.diffusivity * laplacian);
    }
}

/// A kernel cannot write what it reads from its neighbours, so a second one applies the rate.
struct Warm;

#[kernel]
impl Kernel for Warm {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.set(TEMPERATURE, p.get(TEMPERATURE) + p.time_step() * p.get(WARMING));
    }
}

fn main() -> Result<(), sinew::Error> {
    let (length, diffusivity) = (0.04, 1.4e-7);
    let shape = Shape::cuboid(DVec3::ZERO, DVec3::new(length, 0.005, 0.005))?;
    let bar = Filled::new(&shape, Resolution::Spacing(1e-3))?;
    let wave = || bar.places().iter().map(|place| (PI * place.x / length).cos());
    let mut particles = Particles::new();
    let body = bar.add_to(&mut particles, "bar", 1060.0);
    particles.set(body, TEMPERATURE, wave().map(|wave| (310.0 + 10.0 * wave) as f32));

    let graph = Graph::new()
        .then(Stage::search("grid", Search::new(1.2 * bar.spacing())))
        .then(Stage::new("heat", Conduct { diffusivity }).then(Warm));
    let mut simulation = Simulation::new(particles, &graph, 1.0, sinew::gpu_or(Cpu::new()))?;
    simulation.step(600)?;

    let amplitude = 10.0 * (-diffusivity * (PI / length).powi(2) * simulation.time()).exp();
    let found = simulation.read(TEMPERATURE)?;
    let errors =
        found.iter().zip(wave()).map(|(&t, wave)| (f64::from(t) - 310.0 - amplitude * wave).abs());
    let error = errors.fold(0.0, f64::max);
    println!(
        "the wave has decayed to {amplitude:.3} K, and no particle is off by over {error:.3} K"
    );
    assert!(error < 0.005 * amplitude);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
