//! The solid's stages: what holds exactly, and what is conserved.

use glam::{DMat3, DVec3, Vec3};
use sinew_engine::{Cpu, DISPLACEMENT, Graph, Particles, Simulation};
use sinew_stages::fields::{FIBRE, MASS, VELOCITY, VOLUME};
use sinew_stages::materials::{Guccione, Linear, Muscle, NeoHookean, StVenantKirchhoff, Stock};
use sinew_stages::solid::{DISPLACEMENT_GRADIENT, FORCE, Law, PIOLA_STRESS, Solid};
use sinew_stages::stencil::Stencil;

use crate::bodies::{cloud, jittered, lattice};

const SPACING: f64 = 0.01;
const YOUNG: f64 = 1e4;

fn rubber() -> Stock {
    Stock::NeoHookean(NeoHookean::new(YOUNG, 0.45))
}

/// A lattice, uneven points, a sheet and a strand.
fn shapes() -> [Stencil; 4] {
    let uneven = cloud(&jittered([6, 5, 4], SPACING, 0.3), SPACING.powi(3));
    [lattice([6, 5, 4], SPACING), uneven, lattice([6, 5, 1], SPACING), lattice([8, 1, 1], SPACING)]
}

fn start(stencil: &Stencil, material: Stock, relaxation_time: f64) -> Simulation {
    let mut solid = Solid::new(stencil.clone(), Law::stock(material, None));
    solid.damp(relaxation_time);
    let masses: Vec<f64> = stencil.volumes().iter().map(|volume| 1e3 * volume).collect();
    let mut particles = Particles::new();
    let body = particles.add_body("body", stencil.places());
    particles.set(body, MASS, masses.iter().map(|&mass| mass as f32));
    particles.fill(body, VOLUME, SPACING.powi(3) as f32);
    particles.fill(body, FIBRE, Vec3::new(0.6, 0.0, 0.8));
    let time_step = solid.time_step(&masses).unwrap();
    let graph = Graph::from_iter(solid.dynamics(&mut particles, body).unwrap().step);
    Simulation::new(particles, &graph, time_step, Cpu::new().threads(1)).unwrap()
}

/// Displaces the body by `gradient * X`, and takes the step that computes its forces.
fn deform(simulation: &mut Simulation, stencil: &Stencil, gradient: DMat3) {
    let moved: Vec<_> = stencil.places().iter().map(|&x| (gradient * x).as_vec3()).collect();
    simulation.write(DISPLACEMENT, &moved).unwrap();
    simulation.step(1).unwrap();
}

/// Sets the body spinning, drifting and shaking.
fn shake(simulation: &mut Simulation, stencil: &Stencil) {
    let velocity = |(i, x): (usize, &DVec3)| {
        let jitter = DVec3::new(1.3, 2.9, 4.7).map(|rate| (rate * (i * i) as f64).sin());
        (DVec3::new(1.0, 2.0, 3.0).cross(*x) + 0.03 * jitter).as_vec3()
    };
    let velocities: Vec<_> = stencil.places().iter().enumerate().map(velocity).collect();
    simulation.write(VELOCITY, &velocities).unwrap();
}

/// Momentum, angular momentum and twice the kinetic energy, over a particle's mass.
fn totals(simulation: &mut Simulation) -> (DVec3, DVec3, f64) {
    let velocities: Vec<_> =
        simulation.read(VELOCITY).unwrap().iter().map(|v| v.as_dvec3()).collect();
    let places = simulation.positions().unwrap();
    (
        velocities.iter().sum(),
        places.iter().zip(&velocities).map(|(x, &v)| x.cross(v)).sum(),
        velocities.iter().map(|v| v.length_squared()).sum(),
    )
}

#[test]
fn an_affine_displacement_gives_its_gradient_at_every_particle() {
    let gradient = DMat3::from_cols_array(&[0.1, -0.2, 0.05, 0.3, -0.1, 0.02, 0.0, 0.15, 0.2]);
    for stencil in &shapes()[..2] {
        let mut simulation = start(stencil, rubber(), 0.0);
        deform(&mut simulation, stencil, gradient);
        for found in simulation.read(DISPLACEMENT_GRADIENT).unwrap() {
            assert!(found.as_dmat3().abs_diff_eq(gradient, 2e-6), "{found}");
        }
    }
}

#[test]
fn a_rigid_turn_gives_no_stress_and_no_force() {
    let turn = DMat3::from_axis_angle(DVec3::new(2.0, 3.0, 6.0) / 7.0, 2.0) - DMat3::IDENTITY;
    let mut muscle = Muscle::default();
    muscle.bulk_modulus = YOUNG;
    let mut myocardium = Guccione::default();
    myocardium.bulk_modulus = YOUNG;
    let green = Stock::StVenantKirchhoff(StVenantKirchhoff::new(YOUNG, 0.3));
    for material in [rubber(), green, Stock::Guccione(myocardium), Stock::Muscle(muscle)] {
        for stencil in &shapes() {
            let mut simulation = start(stencil, material, 0.01);
            deform(&mut simulation, stencil, turn);
            // Rounding is a strain of about 1e-6, and the viscous branch is 20 times as stiff.
            let least = (1e-4 * YOUNG) as f32;
            for stress in simulation.read(PIOLA_STRESS).unwrap() {
                assert!(stress.abs_diff_eq(glam::Mat3::ZERO, least), "{material:?}: {stress}");
            }
            for force in simulation.read(FORCE).unwrap() {
                assert!(force.length() < least * SPACING.powi(2) as f32, "{material:?}: {force}");
            }
        }
    }
}

#[test]
fn momentum_and_angular_momentum_are_conserved() {
    let linear = Stock::Linear(Linear::new(YOUNG, 0.3));
    for (material, relaxation_time) in [(rubber(), 0.0), (rubber(), 0.005), (linear, 0.0)] {
        for stencil in &shapes() {
            let mut simulation = start(stencil, material, relaxation_time);
            shake(&mut simulation, stencil);
            let (momentum, spin, _) = totals(&mut simulation);
            simulation.step(300).unwrap();
            let after = totals(&mut simulation);
            let drift = after.0.distance(momentum) / momentum.length();
            assert!(drift < 5e-5, "{material:?}: {drift}");
            assert!(material == linear || after.1.distance(spin) < 1e-4 * spin.length());
        }
    }
}

/// The body starts unstrained, so its kinetic energy can never be more than at first, but for the
/// swing of leap-frog. Without viscosity about half of that of the shaking stays kinetic.
#[test]
fn the_step_is_stable_and_only_viscosity_takes_energy() {
    for stencil in &shapes() {
        let kept = [0.0, 1e-5, 0.005, 10.0].map(|relaxation_time| {
            let mut simulation = start(stencil, rubber(), relaxation_time);
            shake(&mut simulation, stencil);
            let before = totals(&mut simulation).2;
            simulation.step(5000).unwrap();
            totals(&mut simulation).2 / before
        });
        assert!(kept.iter().all(|&share| share < 1.05), "{kept:?}");
        assert!(kept[0] > 0.8 && kept[2] < kept[0], "{kept:?}");
    }
}

#[test]
fn the_step_does_not_depend_on_the_relaxation_time() {
    let step = |time| start(&shapes()[0], rubber(), time).time_step();
    assert_eq!(step(1e-4), step(10.0));
}

/// Incompressible material with free sides has a Young's modulus of 3 mu.
#[test]
fn a_strand_has_the_stiffness_of_its_material() {
    let (stencil, strain) = (lattice([8, 1, 1], SPACING), 1e-3);
    let mut simulation = start(&stencil, rubber(), 0.0);
    deform(&mut simulation, &stencil, DMat3::from_diagonal(DVec3::X * strain));
    let pull: f32 = simulation.read(FORCE).unwrap()[..4].iter().map(|force| force.x).sum();
    let expected = 3.0 * YOUNG / 2.9 * strain * SPACING.powi(2);
    assert!((f64::from(pull) / expected - 1.0).abs() < 0.01, "{pull} for {expected}");
}

#[test]
fn an_inverted_neighbourhood_stops_the_simulation() {
    let stencil = lattice([4, 4, 4], SPACING);
    let mut simulation = start(&stencil, Stock::Linear(Linear::new(YOUNG, 0.3)), 0.0);
    let mirrored: Vec<_> = stencil.places().iter().map(|x| Vec3::X * -2.0 * x.x as f32).collect();
    simulation.write(DISPLACEMENT, &mirrored).unwrap();
    assert!(simulation.step(1).unwrap_err().to_string().contains("inside out"));
}
