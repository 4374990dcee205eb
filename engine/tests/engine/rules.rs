//! When stages run, and what they are told about time.

use glam::Vec3;
use sinew_engine::*;

use crate::support::*;

/// The number of calls, the time that they covered, and the start of the last.
const CLOCK: Field<Vec3> = Field::new("clock", "1").starting_at(0.0);
const DONE: BodyField = BodyField::new("done", "1");
const TOTAL: BodyField = BodyField::new("total", "1");
const ROUNDS: BodyField = BodyField::new("rounds", "1").starting_at(0.0);

particle_kernel!(Tick, |p| {
    let clock = p.get(CLOCK);
    p.set(CLOCK, Vector::new(clock.x + 1.0, clock.y + p.time_step(), p.time()));
});
particle_kernel!(Total, |p| p.sum_into(TOTAL, p.get(A)));
particle_kernel!(Reached, |p| {
    p.max_into(DONE, p.get(A).ge(5.0).select(Real::new(1.0), Real::new(0.0)))
});
body_kernel!(Round, |body| body.set(ROUNDS, body.get(ROUNDS) + 1.0));

#[test]
fn rules_set_the_calls_and_their_times() {
    let (particles, bodies) = rows([1; 8]);
    let tick = |n: usize| Stage::new(format!("tick {n}"), Tick).on([bodies[n]]);
    let nested = Stage::group("nested", Graph::new().then(tick(6).substeps(2))).substeps(2);
    let (steps, rare) = (tick(1).substeps(4), tick(3).every(3));
    let stages = [tick(0), steps, tick(2).repeat(3), rare, tick(4).once(), tick(5).on_request()];
    let graph = Graph::from_iter(stages).then(nested.every(2));
    let gate = Signal::new(|time, _| f64::from((1.0..2.0).contains(&time)));
    let graph = graph.then(tick(7).only_if(gate));
    let expected = [
        [7.0, 3.5, 3.0],
        [28.0, 3.5, 3.375],
        [21.0, 10.5, 3.0],
        [2.0, 3.0, 1.5],
        [1.0, 0.5, 0.0],
        [1.0, 0.5, 3.5],
        [12.0, 3.0, 2.75],
        [2.0, 1.0, 1.5],
    ];
    for mut simulation in simulations(&particles, &graph, 0.5) {
        simulation.step(2).unwrap();
        simulation.step(5).unwrap();
        simulation.run_stage("tick 5").unwrap();
        assert_eq!(simulation.read(CLOCK).unwrap(), expected.map(Vec3::from));
        assert_eq!((simulation.steps(), simulation.time()), (7, 3.5));
    }
}

#[test]
fn each_body_repeats_until_it_is_done() {
    let (mut particles, bodies) = rows([70, 3, 130]);
    for (body, start) in bodies.into_iter().zip([2.0, 9.0, -100.0]) {
        particles.fill(body, A, start);
    }
    let round = increment().then_per_body(Round).then(Total).then(Reached);
    let graph = Graph::new().then(round.repeat_until(DONE, 8));
    for mut simulation in simulations(&particles, &graph, 1.0) {
        simulation.step(2).unwrap();
        // A body that is done still gets the first round of the next step.
        assert_eq!(simulation.read_numbers(&ROUNDS.info()).unwrap(), [4.0, 2.0, 16.0]);
        let totals = [70.0 * 6.0, 3.0 * 11.0, 130.0 * -84.0];
        assert_eq!(simulation.read_numbers(&TOTAL.info()).unwrap(), totals);
        assert_eq!(simulation.read_numbers(&DONE.info()).unwrap(), [1.0, 1.0, 0.0]);
    }
}

#[test]
fn samples_hold_each_body_as_it_was() {
    let (particles, [small, large]) = rows([2, 100]);
    let graph = Graph::new().then(increment()).then(Stage::new("total", Total).every(2).sampled());
    for mut simulation in simulations(&particles, &graph, 0.25) {
        simulation.step(101).unwrap();
        let samples = simulation.take_samples();
        assert_eq!(samples.len(), 50);
        for (steps, sample) in (2..).step_by(2).zip(samples) {
            assert_eq!((sample.steps(), sample.time()), (steps, steps as f64 * 0.25));
            assert_eq!(sample.get(small, TOTAL), Some(2.0 * steps as f32));
            assert_eq!(sample.get(large, TOTAL), Some(100.0 * steps as f32));
        }
    }
}

#[test]
fn a_host_stage_sees_and_changes_fields_in_its_place() {
    let double = Stage::host("double", |state| {
        let doubled: Vec<_> = state.read(A)?.iter().map(|a| 2.0 * a).collect();
        state.write(A, &doubled)
    });
    let (particles, [body]) = rows([10]);
    let graph = Graph::from_iter([increment(), double.every(2), Stage::new("total", Total)]);
    for mut simulation in simulations(&particles, &graph, 1.0) {
        simulation.step(4).unwrap();
        assert_eq!(simulation.read_body(body, TOTAL).unwrap(), 10.0 * (2.0 * 2.0 + 2.0) * 2.0);
    }
}

struct Accumulate(Signal, Signal);

#[kernel]
impl Kernel for Accumulate {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.set(A, p.get(A) + p.signal(&self.0));
        p.set(B, p.get(B) + p.signal(&self.1) + p.signal(&self.0));
    }
}

#[test]
fn signals_are_worked_out_for_every_call() {
    let kernel = Accumulate(Signal::new(|time, _| time), Signal::new(|_, step| step));
    let graph = Graph::new().then(Stage::new("accumulate", kernel).substeps(2));
    for mut simulation in simulations(&rows([3]).0, &graph, 2.0) {
        simulation.step(300).unwrap();
        // The calls start at 0, 1, ... 599, and each lasts 1.
        assert_eq!(simulation.read(A).unwrap(), [179_700.0; 3]);
        assert_eq!(simulation.read(B).unwrap(), [180_300.0; 3]);
    }
}

#[test]
fn every_stage_of_every_step_is_timed_and_the_parts_add_up() {
    let graph = Graph::new().then(increment().repeat(2)).then(Stage::new("total", Total));
    for mut simulation in simulations(&rows([3000]).0, &graph, 1.0) {
        simulation.take_stage_times();
        simulation.step(20).unwrap();
        let (times, timings) = (simulation.take_stage_times(), simulation.timings());
        let order = (0..20).flat_map(|step| [(step, 0), (step, 1)]);
        assert!(times.iter().map(|time| (time.step, time.stage)).eq(order));
        assert!(timings.stages.iter().all(|time| !time.is_zero()));
        let stages: std::time::Duration = timings.stages.iter().sum();
        assert_eq!(stages, times.iter().map(|time| time.duration).sum());
        assert!(stages + timings.submit + timings.wait <= timings.stepping.mul_f64(1.01));
    }
}

#[test]
fn sleeping_particles_are_skipped_and_keep_their_fields() {
    const AWAKE: Field = Field::new("awake", "1");
    // Ten particles wake in each step, a hundred further on than in the step before.
    particle_kernel!(Wake, |p| {
        let within = (p.get(B) - 100.0 * p.time() - 4.5).abs().lt(5.0);
        p.set(AWAKE, within.select(Real::new(1.0), Real::new(0.0)))
    });
    particle_kernel!(Stamp, |p| p.set(A, p.time() + 1.0));
    let (mut particles, [body]) = rows([900]);
    particles.set(body, B, (0..900_u16).map(f32::from));
    let stamp = Stage::new("stamp", Stamp).then(Total).only_where(AWAKE);
    let graph = Graph::new().then(Stage::new("wake", Wake)).then(stamp);
    for mut simulation in simulations(&particles, &graph, 1.0) {
        simulation.step(6).unwrap();
        for (i, stamp) in simulation.read(A).unwrap().into_iter().enumerate() {
            match (i / 100, i % 100) {
                (step @ 0..6, 0..10) => assert_eq!(stamp, step as f32 + 1.0),
                (_, 25..85) | (6.., _) => assert_eq!(stamp, 0.0),
                _ => {}
            }
        }
        assert!((60.0..=192.0).contains(&simulation.read_body(body, TOTAL).unwrap()));
    }
}
