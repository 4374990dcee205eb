//! Whether touch keeps up with the wall clock, on two threads of the CPU scheduler: the whole organ,
//! the haptic loop, and local areas against the whole.
//!
//! `cargo bench --bench touch -- [SCENE] [KEY=VALUE]...` takes a scene with a `duration` whose first
//! tool has a path, and overrides for it.

use std::error::Error;
use std::time::{Duration, Instant};

use sinew::prelude::*;
use sinew::{Coupling, Hand, Haptics, ScriptedHand};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// A ball of liver, pressed 10 mm deep.
const BALL: &str = "
    run.duration = 2
    anchor = [{ region.y_min = 0.04 }]
    tool = [{ radius = 0.015, path = [[0, [0, -0.097, 0]], [0.5, [0, -0.077, 0]]] }]
    [[body]]
    shape.sphere = { centre = [0, 0, 0], radius = 0.072 }
    particles = 3670
    material = { model = 'neo-hookean', young = 160e3, poisson = 0.48, relaxation_time = 0.005 }";

/// The keys of each `[local_area]` that is tried.
const AREAS: [&str; 8] = [
    "",
    "growth = '0 mm/N'",
    "growth = '2 mm/N'",
    "growth = '4 mm/N'",
    "layers = 0",
    "layers = 1",
    "layers = 3",
    "layers = 4",
];

/// The simulated seconds between looks at the tool.
const LOOK: f64 = 0.01;

/// What a scene's script did.
struct Played {
    particles: usize,
    step_cost: f64,
    real_time_factor: f64,
    forces: Vec<DVec3>,
    path: Vec<(f64, Hand)>,
}

fn play(scene: &Scene, duration: f64) -> Result<Played> {
    let model = Model::new(scene)?;
    let tool = model.tools().first().ok_or("the scene has no tool")?.clone();
    let mut simulation = model.simulation(Cpu::new().threads(2))?;
    let steps = (LOOK / simulation.time_step()).ceil() as u64;
    let (mut forces, mut path, begun) = (Vec::new(), Vec::new(), Instant::now());
    while simulation.time() < duration {
        let pose = tool.pose(&mut simulation)?.ok_or("the scene's first tool has no path")?;
        path.push((simulation.time(), Hand::at(pose)));
        simulation.step(steps)?;
        forces.push(tool.wrench(&mut simulation)?.force);
    }
    let wall = begun.elapsed().as_secs_f64();
    let (step_cost, real_time_factor) =
        (wall / simulation.steps() as f64, simulation.time() / wall);
    Ok(Played { particles: simulation.count(), step_cost, real_time_factor, forces, path })
}

/// Leads the tool along the same path by hand, at 1 kHz.
fn feel(scene: &Scene, path: Vec<(f64, Hand)>, duration: f64) -> Result<()> {
    let model = Model::new(scene)?;
    let (mut haptics, servo) = Haptics::new(model.tools()[0].clone(), Coupling::new(2000.0, 20.0))?;
    let mut simulation = model.simulation(Cpu::new().threads(2))?;
    let thread = servo.spawn(ScriptedHand::recorded(path), 1000.0)?;
    let begun = Instant::now();
    haptics.run_for(&mut simulation, Duration::from_secs_f64(duration))?;
    let factor = simulation.time() / begun.elapsed().as_secs_f64();
    let (hand, timing) = thread.stop()?;
    let force = hand.felt().iter().rev().nth(1).map_or(0.0, |(_, wrench)| wrench.force.length());
    let [median, most, worst] = [0.5, 0.99, 1.0].map(|share| timing.latency(share));
    println!("haptic loop: {:.1} Hz, ending at {force:.2} N", timing.rate());
    println!("  latency: median {median:.2?}, 99th percentile {most:.2?}, worst {worst:.2?}");
    println!("  age of the solver's answer: 99th percentile {:.0?}", timing.age(0.99));
    println!("  real-time factor meanwhile, held to 1: {factor:.2}");
    Ok(())
}

fn main() -> Result<()> {
    let (flags, words): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|word| word.starts_with("--"));
    let (overrides, paths): (Vec<_>, Vec<_>) = words.into_iter().partition(|w| w.contains('='));
    let load = |more: &[String]| {
        let overrides = [&overrides, more].concat();
        match paths.first() {
            Some(path) => Scene::load_with(path, &overrides),
            None => Scene::parse_with(BALL, "ball", &overrides),
        }
    };
    let scene = load(&[])?;
    let filled: toml_edit::DocumentMut = scene.to_toml().parse()?;
    let duration = filled["run"].get("duration").ok_or("the scene has no `duration`")?;
    let duration = match duration.as_str() {
        // `cargo test` only sees that it runs.
        _ if !flags.iter().any(|flag| flag == "--bench") => LOOK,
        Some(text) => sinew::parse_time(text)?,
        None => duration.to_string().trim().parse()?,
    };

    let whole = play(&scene, duration)?;
    let last = whole.forces.last().copied().unwrap_or_default();
    println!(
        "whole organ: {} particles, {:.1} us a step, real-time factor {:.2}, ending at {:.2} N",
        whole.particles,
        whole.step_cost * 1e6,
        whole.real_time_factor,
        last.length()
    );
    feel(&scene, whole.path, duration)?;

    println!("local area          us a step  speed-up  real-time factor  last force  worst error");
    let peak = whole.forces.iter().map(|force| force.length()).fold(0.0, f64::max);
    for keys in AREAS {
        let local = play(&load(&[format!("local_area={{ {keys} }}")])?, duration)?;
        let errors = local.forces.iter().zip(&whole.forces).map(|(a, b)| a.distance(*b) / peak);
        println!(
            "{:18} {:10.1} {:9.2} {:17.2} {:+9.1} % {:10.1} %",
            if keys.is_empty() { "defaults" } else { keys },
            local.step_cost * 1e6,
            whole.step_cost / local.step_cost,
            local.real_time_factor,
            100.0 * (local.forces.last().map_or(0.0, |force| force.length()) / last.length() - 1.0),
            100.0 * errors.fold(0.0, f64::max)
        );
    }
    Ok(())
}
