//! A failure names its step, stage, body and particle.

use glam::{DVec3, Vec3};
use sinew_engine::scheduler::Fault;
use sinew_engine::*;

use crate::support::*;

const FUEL: BodyField = BodyField::new("fuel", "1").starting_at(100.0);

particle_kernel!(Invert, |p| p.set(B, 1.0 / p.get(A)));
particle_kernel!(Limit, |p| {
    p.require(p.get(A).lt(50.0), "too large");
    p.require(p.get(A).lt(50.0), "also too large");
});
particle_kernel!(Root, |p| p.set(DISPLACEMENT, Vector::new(0.0, (2.5 - p.get(A)).sqrt(), 0.0)));
body_kernel!(Burn, |body| {
    body.set(FUEL, body.get(FUEL) - 1.0);
    body.require(body.get(FUEL).gt(0.0), "empty");
});

type Found = (u64, String, String, Option<usize>, Fault);

fn failure(simulation: &mut Simulation) -> Found {
    match simulation.step(90) {
        Err(Error::Failed { step, stage, body, particle, fault, .. }) => {
            (step, stage, body, particle.map(|at| at.0), fault)
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_earliest_call_and_then_the_lowest_particle_are_reported() {
    let (mut particles, [first, second]) = rows([10, 2000]);
    // Lower ids fail one step later, which must not hide the first failure.
    particles.fill(first, A, -32.0);
    particles.set(second, A, (0..2000).map(|k| if k % 700 == 699 { -31.0 } else { -32.0 }));
    let graph = Graph::new().then(increment()).then(Stage::new("invert", Invert));
    for mut simulation in simulations(&particles, &graph, 1.0) {
        let expected = (30, "invert".into(), "body 1".into(), Some(709), Fault::NotFinite("b"));
        assert_eq!(failure(&mut simulation), expected);
        assert_eq!(simulation.steps(), 30);
        let Err(Error::Failed { particle, .. }) = simulation.step(1) else { panic!("went on") };
        assert_eq!(particle, Some(Box::new((709, DVec3::X * 699.0))));
        assert_eq!(simulation.read(A).unwrap().len(), 2010);
    }
}

#[test]
fn a_kernel_that_only_checks_reports_its_first_unmet_condition() {
    let (mut particles, [body]) = rows([100]);
    particles.set(body, A, (0..100).map(|k| k as f32 / 10.0));
    let graph = Graph::new().then(increment()).then(Stage::new("limit", Limit).repeat(2));
    for mut simulation in simulations(&particles, &graph, 1.0) {
        let expected = (40, "limit".into(), "body 0".into(), Some(90), Fault::Unmet("too large"));
        assert_eq!(failure(&mut simulation), expected);
    }
}

#[test]
fn a_body_kernel_names_its_body() {
    let (mut particles, [_, second, _]) = rows([4, 4, 4]);
    particles.set_body(second, FUEL, 3.0);
    let graph = Graph::new().then(Stage::per_body("burn", Burn));
    for mut simulation in simulations(&particles, &graph, 1.0) {
        let expected = (2, "burn".into(), "body 1".into(), None, Fault::Unmet("empty"));
        assert_eq!(failure(&mut simulation), expected);
    }
}

#[test]
fn a_search_survives_places_that_are_not_finite() {
    let search = Stage::search("search", Search::new(1.5));
    let graph = Graph::from_iter([increment(), Stage::new("root", Root), search]);
    let particles = rows([300]).0;
    for mut simulation in simulations(&particles, &graph, 1.0) {
        let fault = Fault::NotFinite("displacement");
        assert_eq!(failure(&mut simulation), (2, "root".into(), "body 0".into(), Some(0), fault));
    }
    let graph = Graph::new().then(Stage::search("search", Search::new(1.5)));
    for mut simulation in simulations(&particles, &graph, 1.0) {
        let mut moved = [Vec3::ZERO; 300];
        (moved[3], moved[7], moved[9]) = (Vec3::splat(1e15), Vec3::NAN, Vec3::INFINITY);
        simulation.write(DISPLACEMENT, &moved).unwrap();
        let fault = Fault::NotFinite("position");
        assert_eq!(failure(&mut simulation), (0, "search".into(), "body 0".into(), Some(7), fault));
    }
}
