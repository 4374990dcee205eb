//! Whole scenes, through the library.

mod allocations;
mod compose;
mod cuts;
mod faults;
mod fluid;
mod pace;
mod reduced;
mod remeshed;
mod resume;
mod solid;
mod touch;
mod written;

use sinew::prelude::*;
use sinew::{ProbeValue, Summary};

/// Each Vulkan driver, with the validation layer on. In CI there must be two.
fn drivers() -> Vec<Box<dyn Scheduler>> {
    let devices = Vulkan::devices().unwrap_or_default();
    assert!(devices.len() >= 2 || std::env::var_os("CI").is_none(), "CI needs two Vulkan drivers");
    if devices.is_empty() {
        eprintln!("no Vulkan driver, so Vulkan was not tested");
    }
    devices.iter().map(|device| Box::new(Vulkan::validated(&device.name).unwrap()) as _).collect()
}

fn triceps(overrides: &[&str]) -> Model {
    let overrides = [&["body.0.particles=1200"], overrides].concat();
    Model::new(&Scene::example_with("triceps", &overrides).unwrap()).unwrap()
}

fn run(model: Model) -> Result<Summary, sinew::Error> {
    let folder = tempfile::tempdir().unwrap();
    Run::new(folder.path()).execute(model, Cpu::new())
}

fn run_text(scene: &str) -> Result<Summary, sinew::Error> {
    run(Model::new(&Scene::parse(scene)?)?)
}

/// The final value of a probe.
fn last(summary: &Summary, name: &str) -> Vec<f64> {
    match &summary.probes.iter().find(|(known, _)| known == name).unwrap().1.last {
        Some(ProbeValue::Number(value)) => vec![*value],
        Some(ProbeValue::Vector(values)) => values.clone(),
        None => Vec::new(),
    }
}
