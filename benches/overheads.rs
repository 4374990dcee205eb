//! What should cost nothing: writing a stage outside Sinew's crates, and timing the stages.

#![allow(missing_docs, reason = "criterion's macros make public functions")]

use std::f64::consts::PI;

use criterion::{Criterion, criterion_group, criterion_main};
use sinew::prelude::*;
use sinew::stages::fluid::{SMOOTHED_VELOCITY, SUMMED_VOLUME, Xsph};

/// The stock XSPH stage, as a user would write it from the formula.
struct MyXsph {
    support: f64,
    rate: f64,
}

#[kernel]
impl Kernel for MyXsph {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (velocity, h) = (p.get(VELOCITY), self.support);
        let pull = p.sum_neighbours(|q| {
            let rest = 1.0 - q.distance_squared() / (h * h);
            (q.get(VELOCITY) - velocity) * (q.get(SUMMED_VOLUME) * rest * rest * rest)
        });
        let share = (self.rate * p.time_step()).min(1.0) * (315.0 / (64.0 * PI * h.powi(3)));
        p.set(SMOOTHED_VELOCITY, velocity + pull * share);
    }
}

/// The same, with the fold that the guide offers for speed and the stock stage uses.
struct MyFoldedXsph(MyXsph);

#[kernel]
impl Kernel for MyFoldedXsph {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (velocity, MyXsph { support: h, rate }) = (p.get(VELOCITY), &self.0);
        let pull = p.fold_neighbours(|pull, q| {
            let rest = q.distance_squared().mul_add(-1.0 / (h * h), 1.0);
            let weight = q.weight(q.get(SUMMED_VOLUME)) * (rest * rest * rest);
            (q.get(VELOCITY) - velocity).mul_add(weight, pull)
        });
        let share = (*rate * p.time_step()).min(1.0) * (315.0 / (64.0 * PI * h.powi(3)));
        p.set(SMOOTHED_VELOCITY, velocity + pull * share);
    }
}

fn triceps() -> Model {
    Model::new(&Scene::example("triceps").unwrap()).unwrap()
}

fn outside(criterion: &mut Criterion) {
    let (support, rate) = (4.05e-3, 330.0);
    let mut model = triceps();
    model.graph_mut().push(Stage::new("inside", Xsph::new(support, rate)).on_request());
    model.graph_mut().push(Stage::new("outside", MyXsph { support, rate }).on_request());
    let folded = MyFoldedXsph(MyXsph { support, rate });
    model.graph_mut().push(Stage::new("outside-folded", folded).on_request());
    let mut simulation = model.simulation(Cpu::new().threads(1)).unwrap();
    simulation.step(100).unwrap();
    let mut group = criterion.benchmark_group("xsph");
    for stage in ["inside", "outside", "outside-folded"] {
        group
            .bench_function(stage, |bencher| bencher.iter(|| simulation.run_stage(stage).unwrap()));
    }
}

/// The muscle is at rest, so that every iteration does the same work.
fn timing(criterion: &mut Criterion) {
    let scene = Scene::example_with("triceps", &["stimulus.0.current=0"]).unwrap();
    let mut group = criterion.benchmark_group("16 steps");
    for (name, timed) in [("untimed", false), ("timed", true)] {
        let cpu = Cpu::new().threads(1).timed(timed);
        let mut simulation = Model::new(&scene).unwrap().simulation(cpu).unwrap();
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                simulation.step(16).unwrap();
                timed.then(|| simulation.take_stage_times())
            });
        });
    }
}

criterion_group!(benches, outside, timing);
criterion_main!(benches);
