//! Sums over current neighbours against brute force.

use glam::{DVec3, Vec3};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sinew_engine::scheduler::{Fault, POSITION};
use sinew_engine::*;

use crate::support::*;

const TAG: Field = Field::new("tag", "1");
/// The number of neighbours, and the sums of their tags and of their distances.
const SUMS: Field<Vec3> = Field::new("sums", "1");
const SPREAD: BodyField = BodyField::new("spread", "m").starting_at(0.0);

particle_kernel!(Survey, |p| {
    let sums = p.sum_neighbours(|q| Vector::new(1.0, q.get(TAG), q.distance()));
    p.set(SUMS, sums);
    p.sum_into(SPREAD, sums.z);
});

particle_kernel!(Repel, |p| {
    let push = p.sum_neighbours(|q| q.offset() * (q.distance() - 1.5));
    p.set(VELOCITY, p.get(VELOCITY) + push * (p.time_step() + 1e-6 * p.body(SPREAD)));
});

fn survey(search: Search) -> Graph {
    Graph::new().then(Stage::search("search", search)).then(Stage::new("survey", Survey))
}

/// Tags are small whole numbers, so their sums are exact.
fn tag(id: usize) -> f32 {
    (id * 37 % 1009) as f32
}

/// Bodies whose particles move at random, at up to `speed` along each axis.
fn swarm(bodies: &[Vec<DVec3>], speed: f64, random: &mut Random) -> Particles {
    let mut particles = Particles::new();
    for places in bodies {
        let (first, body) = (particles.count(), particles.add_body("swarm", places));
        particles.set(body, TAG, (first..first + places.len()).map(tag));
        particles.set(body, VELOCITY, places.iter().map(|_| (random.vector() * speed).as_vec3()));
    }
    particles
}

fn cloud(count: usize, size: f64, centre: DVec3, random: &mut Random) -> Vec<DVec3> {
    (0..count).map(|_| centre + random.vector() * size).collect()
}

/// Checks some particles, which see each other and no others.
fn check(simulation: &mut Simulation, radius: f64, ids: &[usize]) {
    let (places, sums) = (simulation.positions().unwrap(), simulation.read(SUMS).unwrap());
    let mut checked = 0;
    for &i in ids {
        let others = ids.iter().filter(|&&j| j != i).map(|&j| (j, places[i].distance(places[j])));
        // Rounding may put a pair at the radius on either side of it.
        if others.clone().any(|(_, distance)| (distance - radius).abs() < 1e-5) {
            continue;
        }
        let near = others.filter(|&(_, distance)| distance < radius);
        let sum: DVec3 = near.map(|(j, distance)| DVec3::new(1.0, tag(j).into(), distance)).sum();
        assert_eq!(sums[i].truncate(), sum.as_vec3().truncate(), "particle {i}");
        assert_near(sums[i].z, sum.z, 1e-5 * (sum.z + sum.x));
        checked += 1;
    }
    assert!(checked * 10 >= ids.len() * 9);
}

fn check_all(simulation: &mut Simulation, radius: f64) {
    check(simulation, radius, &(0..simulation.count()).collect::<Vec<_>>());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 6,
        rng_seed: RngSeed::Fixed(1),
        max_shrink_iters: 8,
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn moving_lattices_and_clouds_agree_with_brute_force(
        seed: u64,
        shape in [1..40_usize, 1..5_usize, 1..4_usize],
        scattered in 1..200_usize,
        radius in 1.05..2.3_f64,
        skin in 0.0..0.6_f64,
    ) {
        let (mut random, far) = (Random(seed), DVec3::new(1e3, -2e3, 5e2));
        let bodies = [lattice(shape, far), cloud(scattered, 3.0, far + 1.0, &mut random)];
        let particles = swarm(&bodies, 0.05, &mut random);
        let mut graph = survey(Search::new(radius).skin(skin));
        graph.insert_before("search", motion()).unwrap();
        for mut simulation in simulations(&particles, &graph, 1.0) {
            for steps in [1, 2, 12] {
                simulation.step(steps).unwrap();
                check_all(&mut simulation, radius);
            }
        }
    }
}

#[test]
fn a_large_lattice_has_its_known_shells() {
    // Enough particles for lavapipe to need two segments.
    let shape = [70, 25, 20];
    let places = lattice(shape, DVec3::ZERO);
    let particles = swarm(std::slice::from_ref(&places), 0.0, &mut Random(0));
    let high = DVec3::from(shape.map(|n| n as f64 - 1.0));
    let shell = lattice([3; 3], DVec3::NEG_ONE);
    let count = |place: &DVec3| {
        let near = shell.iter().filter(|step| (0.5..1.5).contains(&step.length()));
        near.map(|step| place + step).filter(|p| p.clamp(DVec3::ZERO, high) == *p).count() as f32
    };
    let expected: Vec<_> = places.iter().map(count).collect();
    for mut simulation in simulations(&particles, &survey(Search::new(1.5)), 1.0) {
        simulation.step(2).unwrap();
        let sums = simulation.read(SUMS).unwrap();
        assert!(sums.iter().map(|sums| sums.x).eq(expected.iter().copied()));
        let total: f64 = sums.iter().map(|sums| f64::from(sums.z)).sum();
        let body = simulation.bodies()[0].id();
        assert_near(simulation.read_body(body, SPREAD).unwrap(), total, 1e-5 * total);
    }
}

#[test]
fn only_the_bodies_of_one_search_see_each_other() {
    let mut random = Random(3);
    let bodies = [90, 70, 50].map(|count| cloud(count, 2.0, random.vector(), &mut random));
    let particles = swarm(&bodies, 0.2, &mut random);
    let [a, b, c] = [0, 1, 2].map(|n| particles.bodies()[n].id());
    let outer = |name| Stage::search(name, Search::new(1.2)).on([a, c]);
    let graph = Graph::new()
        .then(outer("early"))
        .then(motion())
        .then(outer("late").and(Stage::search("", Search::new(0.9)).on([b])))
        .then(Stage::new("survey", Survey));
    for mut simulation in simulations(&particles, &graph, 1.0) {
        simulation.step(3).unwrap();
        check(&mut simulation, 1.2, &(0..90).chain(160..210).collect::<Vec<_>>());
        check(&mut simulation, 0.9, &(90..160).collect::<Vec<_>>());
    }
}

#[test]
fn lists_grow_as_particles_close_up() {
    let places = lattice([7; 3], DVec3::splat(-3.0));
    let mut particles = swarm(std::slice::from_ref(&places), 0.0, &mut Random(0));
    let body = particles.bodies()[0].id();
    particles.set(body, VELOCITY, places.iter().map(|place| place.as_vec3() * -0.05));
    let mut graph = survey(Search::new(1.87));
    graph.insert_before("search", motion()).unwrap();
    for mut simulation in simulations(&particles, &graph, 1.0) {
        (0..15).for_each(|_| simulation.step(1).unwrap());
        check_all(&mut simulation, 1.87);
        assert_eq!(simulation.read(SUMS).unwrap()[171].x, 342.0);
    }
}

#[test]
fn the_host_may_put_particles_anywhere() {
    let places = lattice([10; 3], DVec3::ZERO);
    let particles = swarm(std::slice::from_ref(&places), 0.0, &mut Random(0));
    let squeezed: Vec<_> = places.iter().map(|place| place.as_vec3() * -0.95).collect();
    for mut simulation in simulations(&particles, &survey(Search::new(1.1)), 1.0) {
        simulation.step(1).unwrap();
        simulation.write(DISPLACEMENT, &squeezed).unwrap();
        simulation.step(1).unwrap();
        check_all(&mut simulation, 1.1);
        assert!(simulation.read(SUMS).unwrap().iter().all(|sums| sums.x == 999.0));
    }
}

#[test]
fn too_many_neighbours_are_a_fault() {
    let mut random = Random(4);
    let bodies =
        [vec![DVec3::splat(9.0)], cloud(MAX_NEIGHBOURS + 2, 0.1, DVec3::ZERO, &mut random)];
    let particles = swarm(&bodies, 0.0, &mut random);
    for mut simulation in simulations(&particles, &survey(Search::new(1.0)), 1.0) {
        let error = simulation.step(2).unwrap_err();
        let Error::Failed { step: 0, stage, particle: Some(at), fault, .. } = &error else {
            panic!("{error}");
        };
        assert_eq!((stage.as_str(), *fault), ("search", Fault::Crowded));
        assert!(at.0 > 0);
    }
}

/// The last bits of particles that push each other about.
fn jostle(search: Search, scheduler: Box<dyn Scheduler>, resume: bool) -> Vec<u32> {
    let mut random = Random(5);
    let bodies = [lattice([40, 6, 5], DVec3::ZERO), cloud(300, 3.0, DVec3::ZERO, &mut random)];
    let graph = survey(search).then(Stage::new("repel", Repel)).then(motion());
    let particles = swarm(&bodies, 0.3, &mut random);
    let mut simulation = Simulation::new(particles, &graph, 0.05, scheduler).unwrap();
    simulation.step(7).unwrap();
    if resume {
        for field in simulation.plan().fields().to_vec().iter().filter(|f| **f != REST.info()) {
            let numbers = simulation.read_numbers(field).unwrap();
            simulation.write_numbers(field, &numbers).unwrap();
        }
    }
    simulation.step(7).unwrap();
    simulation.read_numbers(&POSITION.info()).unwrap().into_iter().map(f32::to_bits).collect()
}

#[test]
fn repeats_cells_skins_threads_and_resuming_change_no_bit() {
    let search = Search::new(1.5);
    let run = |search: Search, resume: bool| -> Vec<_> {
        schedulers().into_iter().map(|scheduler| jostle(search, scheduler, resume)).collect()
    };
    let first = run(search, false);
    for threads in first.chunks(3).take(InstructionSet::available().len()) {
        assert!(threads.iter().all(|bits| *bits == threads[0]), "threads");
    }
    assert!(run(search, false) == first, "repeat");
    assert!(run(search, true) == first, "resume");
    assert!(run(search.cell_size(5.0), false) == first, "cell size");
    assert!(run(search.skin(0.5), false) == first, "skin");
    for (a, b) in first.iter().flat_map(|bits| bits.iter().zip(&first[0])) {
        assert_near(f32::from_bits(*a), f32::from_bits(*b).into(), 1e-3);
    }
}
