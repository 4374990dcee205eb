//! Sums and maxima over bodies, and the kernels that use them.

use glam::{Mat3, Vec3};
use sinew_engine::*;

use crate::support::*;

const COUNT: BodyField = BodyField::new("count", "1");
const TOTAL: BodyField<Vec3> = BodyField::new("total", "m/s");
const PEAK: BodyField<Vec3> = BodyField::new("peak", "m/s");
const MEAN: BodyField<Vec3> = BodyField::new("mean", "m/s");

particle_kernel!(Gather, |p| {
    p.sum_into(COUNT, Real::new(1.0));
    p.max_into(PEAK, p.get(VELOCITY));
    p.sum_into(TOTAL, p.get(VELOCITY));
});
body_kernel!(Average, |body| body.set(MEAN, body.get(TOTAL) / body.get(COUNT)));
particle_kernel!(Centre, |p| p.set(DISPLACEMENT, p.get(VELOCITY) - p.body(MEAN)));

#[test]
fn each_body_gets_its_own_sum_maximum_and_mean() {
    let counts = [1, 63, 64, 65, 5000, 7];
    let (mut particles, bodies) = rows(counts);
    // The largest of all-negative values shows a wrong identity.
    let velocity = |k: usize| Vec3::new(k as f32, -1.0 - k as f32, 2.0);
    for (body, count) in bodies.into_iter().zip(counts) {
        particles.set(body, VELOCITY, (0..count).map(velocity));
    }
    let skipped = bodies[2];
    let stage = Stage::new("centre", Gather).then_per_body(Average).then(Centre);
    let graph = Graph::new().then(stage.on(bodies.into_iter().filter(|&body| body != skipped)));
    for mut simulation in simulations(&particles, &graph, 1.0) {
        simulation.step(2).unwrap();
        let centred = simulation.read(DISPLACEMENT).unwrap();
        for (body, count) in bodies.into_iter().zip(counts) {
            let (n, on) = (count as f32, f32::from(body != skipped));
            let mean = Vec3::new(n - 1.0, -1.0 - n, 4.0) * 0.5 * on;
            assert_eq!(simulation.read_body(body, COUNT).unwrap(), n * on);
            assert_eq!(simulation.read_body(body, TOTAL).unwrap(), mean * n);
            assert_eq!(
                simulation.read_body(body, PEAK).unwrap(),
                Vec3::new(n - 1.0, -1.0, 2.0) * on
            );
            let first = centred[simulation.bodies()[body.index()].ids().start];
            assert!(first.abs_diff_eq(velocity(0) * on - mean, 1e-3));
        }
    }
}

/// Reduces 64 numbers, the most that a kernel may: sums and maxima by turns.
struct Many([BodyField<Mat3>; 7]);

#[kernel]
impl Kernel for Many {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        for (n, &field) in self.0.iter().enumerate() {
            let value = Matrix::identity() * (p.get(A) + n as f64);
            if n % 2 == 0 { p.sum_into(field, value) } else { p.max_into(field, value) }
        }
        p.max_into(COUNT, p.get(A));
    }
}

#[test]
fn a_kernel_may_reduce_sixty_four_numbers() {
    let (mut particles, [body]) = rows([200]);
    particles.set(body, A, (0..200).map(|k| k as f32));
    let fields = std::array::from_fn(|n| BodyField::named(&format!("matrix {n}"), "1"));
    let graph = Graph::new().then(Stage::new("many", Many(fields)));
    for mut simulation in simulations(&particles, &graph, 1.0) {
        simulation.step(1).unwrap();
        for (n, field) in fields.into_iter().enumerate() {
            let expected = if n % 2 == 0 { 19_900 + 200 * n } else { 199 + n };
            assert_eq!(
                simulation.read_body(body, field).unwrap(),
                Mat3::IDENTITY * expected as f32
            );
        }
        assert_eq!(simulation.read_body(body, COUNT).unwrap(), 199.0);
    }
}

#[test]
fn a_body_kernel_covers_more_bodies_than_a_workgroup() {
    let (mut particles, bodies) = rows([1; 70]);
    for body in bodies {
        particles.set_body(body, TOTAL, Vec3::splat(body.index() as f32));
        particles.set_body(body, COUNT, 4.0);
    }
    let graph = Graph::new().then(Stage::per_body("average", Average));
    let expected: Vec<_> = (0..210).map(|n| (n / 3) as f32 / 4.0).collect();
    for mut simulation in simulations(&particles, &graph, 1.0) {
        simulation.step(1).unwrap();
        assert_eq!(simulation.read_numbers(&MEAN.info()).unwrap(), expected);
    }
}

/// So many particles come in longer chunks the fewer threads there are.
#[test]
fn the_bits_of_a_sum_do_not_depend_on_the_threads() {
    let (mut particles, [_, body]) = rows([777, 50_001]);
    let mut random = Random(5);
    let velocities: Vec<_> = (0..50_001).map(|_| random.vector().as_vec3()).collect();
    particles.set(body, VELOCITY, velocities.iter().copied());
    let graph = Graph::new().then(Stage::new("gather", Gather));
    let [one, two, many] = [1, 2, 9].map(|threads| {
        let cpu = Cpu::new().threads(threads);
        let mut simulation = Simulation::new(particles.clone(), &graph, 1.0, cpu).unwrap();
        simulation.step(1).unwrap();
        simulation.read_body(body, TOTAL).unwrap()
    });
    assert_eq!([two, many], [one; 2]);
    assert_near(one.x, velocities.iter().map(|velocity| f64::from(velocity.x)).sum(), 1e-3);
}
