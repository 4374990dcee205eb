//! Bodies whose particles are replaced.

use glam::Vec3;
use sinew_engine::*;

use crate::support::*;

particle_kernel!(Count, |p| p.set(B, p.sum_neighbours(|_| Real::new(1.0))));

/// Every other step the first body gets one more particle, and its `a` starts again from 100.
fn growing(body: BodyId) -> Graph {
    let grow = Stage::replacing("grow", move |state| {
        let count = state.bodies()[body.index()].ids().len() + 1;
        let rest = (0..count).map(|n| Vec3::X * n as f32).collect();
        state.replace_particles(body, rest, &[(A.info(), vec![100.0; count])])
    });
    Graph::new()
        .then(Stage::search("grid", Search::new(1.5)).on([body]))
        .then(increment())
        .then(grow.every(2))
        .then(Stage::new("count", Count).on([body]))
}

#[test]
fn other_bodies_keep_their_values_and_neighbours_are_found_at_once() {
    let (particles, [first, second]) = rows([2, 3]);
    for mut simulation in simulations(&particles, &growing(first), 1.0) {
        simulation.step(4).unwrap();
        assert_eq!(simulation.bodies()[second.index()].ids(), 4..7);
        assert_eq!(simulation.read(A).unwrap(), [100.0, 100.0, 100.0, 100.0, 4.0, 4.0, 4.0]);
        assert_eq!(simulation.read(B).unwrap()[..4], [1.0, 2.0, 2.0, 1.0]);
    }
}

#[test]
fn a_snapshot_holds_the_new_particles() {
    let (particles, [first, _]) = rows([2, 3]);
    let new = || Simulation::new(particles.clone(), &growing(first), 1.0, Cpu::new()).unwrap();
    let (mut whole, mut resumed) = (new(), new());
    whole.step(5).unwrap();
    resumed.restore(&whole.snapshot().unwrap()).unwrap();
    whole.step(2).unwrap();
    resumed.step(2).unwrap();
    assert_eq!(resumed.count(), 8);
    assert_eq!(resumed.snapshot().unwrap(), whole.snapshot().unwrap());
}

#[test]
fn a_refused_replacement_changes_nothing() {
    let (particles, [body]) = rows([2]);
    let plain = Graph::new().then(increment());
    let mut simulation = Simulation::new(particles.clone(), &plain, 1.0, Cpu::new()).unwrap();
    let error = simulation.replace_particles(body, vec![Vec3::ZERO], &[]).unwrap_err();
    assert!(error.to_string().contains("Stage::replacing"), "{error}");
    let mut simulation = Simulation::new(particles, &growing(body), 1.0, Cpu::new()).unwrap();
    simulation.step(1).unwrap();
    assert!(simulation.replace_particles(body, Vec::new(), &[]).is_err());
    let long = [(A.info(), vec![0.0; 2])];
    assert!(simulation.replace_particles(body, vec![Vec3::ZERO], &long).is_err());
    assert_eq!(simulation.read(A).unwrap(), [1.0, 1.0]);
}
