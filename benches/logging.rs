//! What logging the triceps every 10 ms adds to its run on one simulation thread.
//!
//! A run takes seconds, so the three kinds take turns, which spreads a busy machine's drift evenly
//! over them, and each is judged by its best round.

use std::time::Instant;

use sinew::prelude::*;

const ROUNDS: usize = 3;

/// The wall time of a run, from opening its folder to its last file.
fn seconds(every: &str, report: bool) -> f64 {
    let scene = Scene::example_with("triceps", &[format!("output.every={every}")]).unwrap();
    let (model, folder) = (Model::new(&scene).unwrap(), tempfile::tempdir().unwrap());
    let run = Run::new(folder.path());
    let run = if report { run } else { run.without_report() };
    let began = Instant::now();
    run.execute(model, Cpu::new().threads(1)).unwrap();
    began.elapsed().as_secs_f64()
}

fn main() {
    // `cargo test --all-targets` starts benchmarks too, without this argument.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    let kinds = [
        ("no trajectory", "never", false),
        ("a frame every 10 ms", "10 ms", false),
        ("and the report", "10 ms", true),
    ];
    let mut best = [f64::INFINITY; 3];
    for _ in 0..ROUNDS {
        for (best, (_, every, report)) in best.iter_mut().zip(kinds) {
            *best = best.min(seconds(every, report));
        }
    }
    for (seconds, (name, ..)) in best.iter().zip(kinds) {
        println!("{name:20} {seconds:6.2} s {:+6.1} %", 100.0 * (seconds / best[0] - 1.0));
    }
}
