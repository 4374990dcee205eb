//! The time of a whole step and of each stage in it, on the CPU scheduler.

#![allow(missing_docs, reason = "criterion's macros make public functions")]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use sinew::prelude::*;

/// Steps taken first, so that the tissue is moving and partly excited.
const WARM_UP: u64 = 200;
/// Steps in one iteration. A run asks for many at once too.
const BATCH: u64 = 16;

fn start(example: &str, threads: usize) -> Simulation {
    let model = Model::new(&Scene::example(example).unwrap()).unwrap();
    let mut simulation = model.simulation(Cpu::new().threads(threads)).unwrap();
    simulation.step(WARM_UP).unwrap();
    simulation
}

fn steps(criterion: &mut Criterion) {
    for example in ["triceps", "twitch"] {
        let mut group = criterion.benchmark_group(example);
        let mut simulation = start(example, 1);
        group.sample_size(20).throughput(Throughput::Elements(BATCH * simulation.count() as u64));
        for threads in [1, 2] {
            let mut simulation = start(example, threads);
            group.bench_function(format!("step, {threads} threads"), |bencher| {
                bencher.iter(|| simulation.step(BATCH).unwrap());
            });
        }
        // A stage is timed where it runs, among the others, since alone it would have the cache to
        // itself and drive its fields to nonsense.
        let before = simulation.timings().stages;
        simulation.step(4 * BATCH).unwrap();
        let after = simulation.timings().stages;
        for stage in (0..after.len()).filter(|&stage| after[stage] > before[stage]) {
            group.bench_function(simulation.plan().stages()[stage].clone(), |bencher| {
                bencher.iter_custom(|iterations| {
                    let before = simulation.timings().stages[stage];
                    simulation.step(iterations * BATCH).unwrap();
                    simulation.timings().stages[stage] - before
                });
            });
        }
    }
}

criterion_group!(benches, steps);
criterion_main!(benches);
