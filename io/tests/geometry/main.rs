//! Shapes in and particles out, through the public API. Every input file is generated.

mod anatomy;
mod damage;
mod filling;
mod formats;
mod images;
mod refusals;
mod repairs;
mod results;
mod samples;
mod tables;

use glam::DVec3;
use proptest::test_runner::{Config, RngSeed};
use sinew_io::geometry::{Error, Filling, ReadOptions, Shape};

const METRES: ReadOptions = ReadOptions { unit: Some(1.0), label: None };

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<Shape, Error> {
    Shape::from_bytes(name, bytes.as_ref(), &METRES)
}

fn volume(filling: &Filling) -> f64 {
    filling.volumes().unwrap().iter().sum()
}

fn centroid(filling: &Filling) -> DVec3 {
    let moments = filling.positions().iter().zip(filling.volumes().unwrap());
    moments.map(|(&position, &volume)| volume * position).sum::<DVec3>() / volume(filling)
}

/// The same cases on every run.
fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[track_caller]
fn assert_close(value: f64, expected: f64, tolerance: f64) {
    assert!((value / expected - 1.0).abs() <= tolerance, "{value} is not {expected}");
}

#[track_caller]
fn assert_warns(warnings: &[String], words: &str) {
    assert!(warnings.iter().any(|warning| warning.contains(words)), "no {words:?} in {warnings:?}");
}

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, words: &str) {
    let Err(error) = result else { panic!("accepted, where {words:?} was expected") };
    assert!(error.to_string().contains(words), "no {words:?} in: {error}");
}
