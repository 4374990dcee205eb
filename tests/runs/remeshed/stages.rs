//! Remeshing and Runge-Kutta in graphs of a program's own.

use proptest::prelude::*;
use sinew::prelude::*;
use sinew::stages::motion::{Integrate, RungeKutta};
use sinew::stages::remesh::Remesh;

use super::momenta;
use crate::drivers;

const DYE: Field = Field::new("dye", "1");
const CHARGE: Field = Field::new("charge", "C");

/// The cells of a unit cube that `keep` accepts, moved and given a smooth `DYE`.
fn cube(
    cells: u32,
    keep: impl Fn(DVec3) -> bool,
    moved: impl Fn(DVec3) -> DVec3,
) -> (Particles, sinew::BodyId, Remesh) {
    let side = 1.0 / f64::from(cells);
    let site = |n: u32| DVec3::from([n, n / cells, n / cells / cells].map(|k| (k % cells).into()));
    let places = (0..cells.pow(3)).map(|n| (site(n) + 0.5) * side);
    let places: Vec<_> = places.filter(|&at| keep(at)).collect();
    let mut particles = Particles::new();
    let body = particles.add_body("cube", &places);
    particles.fill(body, VOLUME, side.powi(3) as f32);
    particles.fill(body, MASS, 1000.0 * side.powi(3) as f32);
    particles.set(body, DISPLACEMENT, places.iter().map(|&at| moved(at).as_vec3()));
    particles.set(body, DYE, places.iter().map(|&at| dye(at + moved(at)) as f32));
    (particles, body, Remesh::new(DVec3::splat(side / 2.0), DVec3::splat(side)))
}

fn dye(at: DVec3) -> f64 {
    (5.0 * at.x + 1.0).sin() * (3.0 * at.y).cos() + (4.0 * at.z).sin()
}

fn load(particles: Particles, stages: impl IntoIterator<Item = Stage>, step: f64) -> Simulation {
    Simulation::new(particles, &Graph::from_iter(stages), step, Cpu::new().threads(1)).unwrap()
}

fn vector(size: f64) -> impl Strategy<Value = DVec3> {
    prop::array::uniform3(-size..size).prop_map(DVec3::from)
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::with_cases(48) })]

    #[test]
    fn remeshing_conserves_to_rounding(
        cells in 3_u32..13,
        radius in 0.4..0.9,
        shift in vector(2.0),
        gradient in prop::array::uniform3(vector(0.25)),
        wave in vector(0.04),
        noise in prop::collection::vec((vector(1.0), 0.7..1.3_f32), 97),
    ) {
        let gradient = DMat3::from_cols(gradient[0], gradient[1], gradient[2]);
        let moved = |at: DVec3| shift + gradient * at + wave * dye(at);
        let (mut particles, body, remesh) =
            cube(cells, |at| at.distance(DVec3::splat(0.5)) < radius, moved);
        let noise = noise.iter().cycle().take(particles.count());
        particles.set(body, VELOCITY, noise.clone().map(|n| n.0.as_vec3()));
        particles.set(body, MASS, noise.clone().map(|n| n.1));
        particles.set(body, CHARGE, noise.map(|n| n.0.x as f32));
        let stage = remesh.amount(CHARGE).stage(&mut particles, body).unwrap();
        let mut simulation = load(particles, [stage], 1.0);
        let totals = |simulation: &mut Simulation| {
            let [masses, volumes, charges, dyes] =
                [MASS, VOLUME, CHARGE, DYE].map(|field| simulation.read(field).unwrap());
            assert!(masses.iter().chain(&volumes).all(|&amount| amount > 0.0));
            let sum = |values: &[f32]| values.iter().map(|&value| f64::from(value)).sum::<f64>();
            let dyed: Vec<_> = dyes.iter().zip(&masses).map(|(dye, mass)| dye * mass).collect();
            let (linear, angular) = momenta(simulation, shift);
            let vectors = [linear, angular, DVec3::new(sum(&masses), sum(&charges), sum(&dyed))];
            (sum(&volumes), vectors)
        };
        let (volume, before) = totals(&mut simulation);
        simulation.run_stage("remesh").unwrap();
        let (new_volume, after) = totals(&mut simulation);
        prop_assert!((new_volume / volume - 1.0).abs() < 2e-7);
        // Speeds and lengths are near one, so the mass is the size of each sum's terms.
        for (after, old) in after.into_iter().zip(before) {
            prop_assert!(after.distance(old) < 3e-7 * before[2].x, "{after} for {old}");
        }
    }
}

#[test]
fn a_smooth_field_converges_at_third_order_inside_and_second_at_the_surface() {
    let errors = |cells: u32| {
        let warp =
            |at: DVec3| DVec3::new(0.3, -0.2, 0.7) + 0.1 * DVec3::new(at.y, at.z * at.x, at.x);
        let (mut particles, body, remesh) = cube(cells, |_| true, |at| warp(at) / f64::from(cells));
        let stage = remesh.stage(&mut particles, body).unwrap();
        let mut simulation = load(particles, [stage], 1.0);
        simulation.run_stage("remesh").unwrap();
        let (mut inside, mut all) = (0.0_f64, 0.0_f64);
        for (at, value) in simulation.positions().unwrap().iter().zip(simulation.read(DYE).unwrap())
        {
            let error = (f64::from(value) - dye(*at)).abs();
            inside = inside.max(if (at - 0.5).abs().max_element() < 0.25 { error } else { 0.0 });
            all = all.max(error);
        }
        (inside, all)
    };
    let (coarse, fine) = (errors(20), errors(40));
    let orders = [coarse.0 / fine.0, coarse.1 / fine.1].map(f64::log2);
    println!("errors {coarse:?} and {fine:?}, orders {orders:?}");
    assert!(orders[0] > 2.8 && orders[1] > 1.8, "{orders:?}");
}

#[test]
fn a_moving_cube_keeps_its_surface_and_its_places_at_rest() {
    let (mut particles, body, remesh) = cube(8, |_| true, |_| DVec3::ZERO);
    let velocity = Vec3::new(0.5, 0.25, -0.375);
    particles.fill(body, VELOCITY, velocity);
    let remesh = remesh.every(1).stage(&mut particles, body).unwrap();
    let mut simulation = load(particles, [Stage::new("move", Integrate::new()), remesh], 0.025);
    // That is a whole number of cells along each axis.
    simulation.step(40).unwrap();
    assert_eq!(simulation.count(), 512);
    let (places, moved) = (simulation.positions().unwrap(), simulation.read(DISPLACEMENT).unwrap());
    for ((at, moved), mass) in places.iter().zip(moved).zip(simulation.read(MASS).unwrap()) {
        assert!(moved.distance(velocity) < 1e-4, "{moved}");
        let site = (at - velocity.as_dvec3()) * 8.0 - 0.5;
        assert!(site.distance(site.round().clamp(DVec3::ZERO, DVec3::splat(7.0))) < 0.1, "{site}");
        assert!((mass * 0.512 - 1.0).abs() < 0.25, "{mass}");
    }
}

#[test]
fn only_distortion_past_the_limit_remeshes() {
    let turn = DMat3::from_rotation_z(0.5) - DMat3::IDENTITY;
    let stretch = |share| DMat3::from_diagonal(DVec3::X * share);
    for (gradient, is_due) in [(turn, false), (stretch(0.15), false), (stretch(0.3), true)] {
        let (mut particles, body, remesh) = cube(6, |_| true, |at| gradient * at);
        let stage = remesh.on_distortion(0.2, 1).stage(&mut particles, body).unwrap();
        let mut simulation = load(particles, [stage], 1.0);
        let rest = simulation.bodies()[0].rest().to_vec();
        simulation.step(1).unwrap();
        assert_eq!(simulation.bodies()[0].rest() != rest, is_due, "{gradient}");
    }
}

const PULL: Field<Vec3> = Field::new("pull", "m/s^2");

/// x'' = t - x, whose solution from rest is t - sin t.
struct Spring;

#[kernel]
impl Kernel for Spring {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.set(PULL, Vector::new(RungeKutta::time(p), 0.0, 0.0) - p.get(DISPLACEMENT));
    }
}

#[test]
fn runge_kutta_is_of_fourth_order_on_every_scheduler() {
    let error = |steps: u32, scheduler: Box<dyn Scheduler>| {
        let mut particles = Particles::new();
        particles.add_body("bob", &[DVec3::ZERO]);
        let advance = RungeKutta::new().advance(VELOCITY, PULL).advance(DISPLACEMENT, VELOCITY);
        let stage = advance.stage("swing", Graph::new().then(Stage::new("spring", Spring)));
        let (graph, step) = (Graph::new().then(stage), 4.0 / f64::from(steps));
        let mut simulation = Simulation::new(particles, &graph, step, scheduler).unwrap();
        simulation.step(steps.into()).unwrap();
        let [x, v] = [DISPLACEMENT, VELOCITY].map(|f| f64::from(simulation.read(f).unwrap()[0].x));
        (x - 4.0 + 4.0_f64.sin()).hypot(v - 1.0 + 4.0_f64.cos())
    };
    let coarse = error(8, Box::new(Cpu::new()));
    for scheduler in drivers().into_iter().chain([Box::new(Cpu::new()) as _]) {
        let order = (coarse / error(16, scheduler)).log2();
        assert!((order - 4.0).abs() < 0.1, "{order}");
    }
}
