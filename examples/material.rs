//! A new material: Demiray's, which stiffens as it stretches. A bar of it is pulled at both ends.

use sinew::prelude::*;
use sinew::stages::materials::{Deformation, Material};
use sinew::stages::solid::{Load, Solid};

/// W = μ / 2b (exp(b (Ī₁ - 3)) - 1) + K / 2 (J - 1)².
#[derive(Clone)]
struct Demiray {
    shear: f64,
    stiffening: f64,
    bulk: f64,
}

#[kernel]
impl Demiray {
    fn growth<L: Lanes>(&self, d: &Deformation<L>) -> Real<L> {
        (2.0 * self.stiffening * d.isochoric_strain().trace()).exp()
    }
}

#[kernel]
impl Material for Demiray {
    fn energy<L: Lanes>(&self, d: &Deformation<L>) -> Real<L> {
        0.5 * self.shear / self.stiffening * (self.growth(d) - 1.0)
            + 0.5 * self.bulk * d.volume_change().squared()
    }

    fn stress<L: Lanes>(&self, d: &Deformation<L>) -> Matrix<L> {
        let scale = 2.0 * self.shear * self.growth(d) * d.isochoric_factor() / d.volume_ratio();
        let shearing = d.finger_strain() * scale;
        shearing.add_diagonal(self.bulk * d.volume_change() - shearing.trace() / 3.0) * d.cofactor()
    }

    fn shear_modulus(&self) -> f64 {
        self.shear
    }

    fn stiffest_modulus(&self) -> f64 {
        self.bulk + 10.0 * self.shear
    }
}

fn main() -> Result<(), sinew::Error> {
    // The force that stretches an incompressible bar of 1 cm² by a fifth.
    let (material, stretch) = (Demiray { shear: 1e3, stiffening: 4.0, bulk: 2e5 }, 1.2_f64);
    let growth = (material.stiffening * (stretch * stretch + 2.0 / stretch - 3.0)).exp();
    let force = 1e-4 * material.shear * growth * (stretch - stretch.powi(-2));

    let shape = Shape::cuboid(DVec3::ZERO, DVec3::new(0.06, 0.01, 0.01))?;
    let bar = Filled::new(&shape, Resolution::Spacing(0.002))?;
    let mut particles = Particles::new();
    let body = bar.add_to(&mut particles, "bar", 1060.0);
    // The two layers at each end have 50 particles.
    let end = |place: &DVec3| f64::from(place.x > 0.056) - f64::from(place.x < 0.004);
    let mut solid = Solid::new(bar.stencil(), material);
    solid.load(Load::dead(DVec3::X * force, bar.places().iter().map(|p| end(p) / 50.0).collect()));
    let graph = Graph::from_iter(solid.relax(&mut particles, body, 1000)?.step);
    let mut simulation = Simulation::new(particles, &graph, 1.0, sinew::gpu_or(Cpu::new()))?;
    simulation.step(8000)?;

    // The first thirty particles are a row along the bar.
    let places = simulation.positions()?;
    let found = (places[20].x - places[10].x) / 0.02;
    println!("the middle has stretched by {found:.4}, and in theory by {stretch}");
    assert!((found - stretch).abs() < 0.02 * (stretch - 1.0));
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
