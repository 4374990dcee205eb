//! Cell models and activation, one particle at a time.

use sinew_engine::{Cpu, Field, Graph, Particles, Signal, Simulation};
use sinew_stages::electrics::*;
use sinew_stages::fields::{ACTIVATION, EXCITATION, POTENTIAL};

use crate::bodies::lattice;

const SHARE: Field = Field::new("share", "1");

/// Half of one particle gets twice `current` for 5 ms.
fn lone_cell(cell: impl Cell, current: f64) -> Simulation {
    let (stencil, mut particles) = (lattice([1; 3], 1e-3), Particles::new());
    let body = particles.add_body("cell", stencil.places());
    stencil.install(&mut particles, body);
    particles.fill(body, SHARE, 0.5);
    let pulse = Signal::new(move |t, dt| 2.0 * current * ((0.005 - t) / dt).clamp(0.0, 1.0));
    let tissue = Electrics::new(cell).with_stimulus(Stimulus::new(SHARE, pulse, current));
    let stages = tissue.install(&mut particles, body, &stencil, None).unwrap();
    let graph = Graph::new().then(stages.monodomain).then(stages.cell);
    Simulation::new(particles, &graph, stages.time_step_limit, Cpu::new().threads(1)).unwrap()
}

/// Compares with Euler steps of 0.1 microseconds on `rates`, in mV and ms, for 0.04 uA/mm^2.
fn assert_follows(cell: impl Cell, rest: f64, rates: impl Fn(f64, f64) -> (f64, f64)) {
    let (mut v, mut w, mut crossing, mut expected) = (rest, 0.0, None, Vec::new());
    for step in 1..=5_000_000 {
        let (dv, dw) = rates(v, w);
        (v, w) = (v + 1e-4 * (dv + if step <= 50_000 { 4.0 } else { 0.0 }), w + 1e-4 * dw);
        crossing = crossing.or((v >= -35.0).then_some(f64::from(step) * 1e-7));
        expected.extend((step % 10_000 == 0).then_some(v * 1e-3));
    }
    let error = |steps: u64| {
        let mut simulation = lone_cell(cell.clone(), 0.04);
        simulation.set_time_step(1e-3 / steps as f64).unwrap();
        let errors = expected.iter().map(|expected| {
            simulation.step(steps).unwrap();
            (f64::from(simulation.read(POTENTIAL).unwrap()[0]) - expected).abs()
        });
        let worst = errors.fold(0.0, f64::max);
        let time = f64::from(simulation.read(ACTIVATION_TIME).unwrap()[0]);
        assert!((time / crossing.unwrap() - 1.0).abs() < 4e-3, "{time} s, not {crossing:?}");
        worst
    };
    let (coarse, fine) = (error(2), error(4));
    assert!(fine < 1e-4 && coarse / fine > 3.3, "errors of {coarse} V and {fine} V");
}

#[test]
fn fitzhugh_nagumo_converges_at_second_order() {
    assert_follows(FitzHughNagumo::default(), -85.0, |v, w| {
        let u = (v + 85.0) / 100.0;
        (-(0.175 * u * (u - 0.1) * (u - 1.0) + 0.03 * w) / 0.01, 0.011 * (u - 0.55 * w))
    });
}

#[test]
fn aliev_panfilov_converges_at_second_order() {
    assert_follows(AlievPanfilov::default(), -80.0, |v, w| {
        let u = (v + 80.0) / 100.0;
        let dw = (0.002 + 0.2 * w / (0.3 + u)) * (-w - 8.0 * u * (u - 1.15));
        (100.0 * (-8.0 * u * (u - 0.15) * (u - 1.0) - u * w) / 12.9, dw / 12.9)
    });
}

#[test]
fn a_resting_cell_stays_at_rest() {
    let mut simulation = lone_cell(FitzHughNagumo::default(), 0.0);
    simulation.step(1000).unwrap();
    assert_eq!(simulation.read(POTENTIAL).unwrap(), [-0.085]);
    assert_eq!(simulation.read(EXCITATION).unwrap(), [0.0]);
    assert!(simulation.read(ACTIVATION_TIME).unwrap()[0] < 0.0);
}

#[test]
fn the_step_allows_for_a_strong_stimulus() {
    let mut simulation = lone_cell(FitzHughNagumo::default(), 8000.0);
    simulation.step(50).unwrap();
    let u = simulation.read(EXCITATION).unwrap()[0];
    assert!((0.175 * u * (u - 0.1) * (u - 1.0) / 8000.0 - 1.0).abs() < 1e-3);
}

#[test]
fn activation_is_exact_at_any_step() {
    for steps in [1, 3000] {
        let mut particles = Particles::new();
        let body = particles.add_body("pair", lattice([2, 1, 1], 1.0).places());
        particles.set(body, EXCITATION, [1.4, -0.2]);
        particles.set(body, ACTIVATION, [0.0, 1.0]);
        let graph = Graph::new().then(Activation::default().stage());
        let step = 0.03 / steps as f64;
        let mut simulation =
            Simulation::new(particles, &graph, step, Cpu::new().threads(1)).unwrap();
        simulation.step(steps).unwrap();
        let a = simulation.read(ACTIVATION).unwrap();
        assert!((a[0] - 1.0 + (-2.0_f32).exp()).abs() + (a[1] - (-0.6_f32).exp()).abs() < 1e-5);
    }
}
