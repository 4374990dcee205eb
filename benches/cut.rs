//! What cuts add to a step, on one thread of the CPU scheduler.

#![allow(missing_docs, reason = "criterion's macros make public functions")]

use std::time::{Duration, Instant};

use criterion::{Criterion, criterion_group, criterion_main};
use sinew::Cutter;
use sinew::prelude::*;

/// The blade's moves across the ball, each of which is long enough to cut.
const STRIDES: u32 = 16;

/// A ball of liver under its own weight.
fn scene(particles: u32) -> Scene {
    let text = format!(
        "run = {{ steps = 1, gravity = [0, 0, -9.81] }}
        anchor = [{{ region.z_max = -0.04 }}]
        [[body]]
        shape.sphere = {{ centre = [0, 0, 0], radius = 0.072 }}
        particles = {particles}
        material = {{ model = 'neo-hookean', young = 160e3, poisson = 0.48, relaxation_time = 0.005 }}"
    );
    Scene::parse(&text).unwrap()
}

fn start(model: &Model) -> (Option<Cutter>, Simulation) {
    let model = model.clone();
    let (cutter, mut simulation) =
        (model.cutter(), model.simulation(Cpu::new().threads(1)).unwrap());
    simulation.step(16).unwrap();
    (cutter, simulation)
}

/// Draws a blade five spacings deep, by one spacing a move, and gives the mean time of a move.
fn incise(cutter: &Cutter, simulation: &mut Simulation, spacing: f64) -> Duration {
    let (mut blade, begun) = (cutter.blade(), Instant::now());
    for stride in 0..=STRIDES {
        let x = (f64::from(stride) - f64::from(STRIDES / 2)) * spacing;
        let edge = [0.072 - 5.0 * spacing, 0.1].map(|z| DVec3::new(x, 0.1 * x + 0.001, z));
        blade.move_to(simulation, edge).unwrap();
    }
    begun.elapsed() / STRIDES
}

fn cuts(criterion: &mut Criterion) {
    for particles in [3670, 30_000] {
        let mut group = criterion.benchmark_group(format!("{particles} particles"));
        group.sample_size(10).warm_up_time(Duration::from_millis(100));
        group.measurement_time(Duration::from_millis(200));
        let spacing = (4.0 / 3.0 * std::f64::consts::PI / f64::from(particles)).cbrt() * 0.072;
        let plain = Model::new(&scene(particles)).unwrap();
        let cuttable = Model::cuttable(&scene(particles)).unwrap();
        let ratio = cuttable.time_step() / plain.time_step();
        println!("{particles} particles: cuts leave {ratio:.3} of the time step");

        let (cutter, mut incised) = start(&cuttable);
        let cutter = cutter.unwrap();
        incise(&cutter, &mut incised, spacing);
        for (name, mut simulation) in
            [("step, not cuttable", start(&plain).1), ("step, cut", incised)]
        {
            group.bench_function(name, |bencher| bencher.iter(|| simulation.step(1).unwrap()));
        }
        group.bench_function("opened surface", |bencher| bencher.iter(|| cutter.skin()));

        // A cut cannot be made twice, so each needs a new simulation.
        let mut fresh = |name: &str, time: &dyn Fn(&Cutter, &mut Simulation) -> Duration| {
            let once = |_| {
                let (cutter, mut simulation) = start(&cuttable);
                time(&cutter.unwrap(), &mut simulation)
            };
            group.bench_function(name, |bencher| bencher.iter_custom(|n| (0..n).map(once).sum()));
        };
        fresh("blade, one spacing on", &|cutter, simulation| incise(cutter, simulation, spacing));
        fresh("cut right through", &|cutter, simulation| {
            let corners = [[-0.1, -0.1], [0.1, -0.1], [0.1, 0.1], [-0.1, 0.1]];
            let begun = Instant::now();
            cutter.cut(simulation, &corners.map(|[x, y]| DVec3::new(x, y, 0.2 * x))).unwrap();
            begun.elapsed()
        });
    }
}

criterion_group!(benches, cuts);
criterion_main!(benches);
