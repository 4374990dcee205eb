//! A dam break from the stock fluid stages, against the experiment of Martin and Moyce (1952).
//!
//! Give a folder as the argument to keep the frames.

use sinew::prelude::*;
use sinew::stages::fluid::{DensityPressure, Forces, Xsph};
use sinew::stages::motion::{Gravity, Integrate, Wall};

/// The width of the column, which is twice as high.
const WIDTH: f64 = 0.05715;
const G: f64 = 9.81;
/// The time t √(2g / width) and the front's distance in widths, from the experiment's figure 3 as
/// the PySPH project read it.
const MEASURED: [(f64, f64); 4] = [(1.219, 1.474), (1.997, 2.292), (2.547, 2.995), (3.345, 4.134)];

fn main() -> Result<(), sinew::Error> {
    run(std::env::args().nth(1))
}

fn run(folder: Option<String>) -> Result<(), sinew::Error> {
    let spacing = WIDTH / 16.0;
    let size = DVec3::new(WIDTH, 8.0 * spacing, 2.0 * WIDTH);
    let column = Filled::new(&Shape::cuboid(DVec3::ZERO, size)?, Resolution::Spacing(spacing))?;
    let mut particles = Particles::new();
    column.add_to(&mut particles, "water", 1000.0);

    // Sound at ten times the fastest flow keeps the density within about 1 %.
    let (support, sound) = (2.1 * spacing, 10.0 * (4.0 * G * WIDTH).sqrt());
    let pressure =
        DensityPressure::new(support, sound * sound).uniform_rest_density(1000.0).without_tension();
    let wall = |point: DVec3, normal: DVec3| Wall::new(point + normal * spacing / 2.0, normal);
    let walls = Stage::new("walls", wall(DVec3::ZERO, DVec3::Z))
        .then(wall(DVec3::ZERO, DVec3::X))
        .then(wall(DVec3::ZERO, DVec3::Y))
        .then(wall(size, DVec3::NEG_Y));
    let graph = Graph::new()
        .then(Stage::search("grid", Search::new(support).skin(0.2 * support)))
        .then(Stage::new("density", pressure))
        .then(Stage::new("gravity", Gravity::new(DVec3::NEG_Z * G)))
        .then(Stage::new("xsph", Xsph::new(support, 100.0)))
        .then(Forces::new(support, 0.001).stage())
        .then(walls)
        .then(Stage::new("integrate", Integrate::new().at_most(spacing)));
    let time_step = 0.2 * support / sound;
    let mut simulation = Simulation::new(particles, &graph, time_step, sinew::gpu_or(Cpu::new()))?;
    let fields = [VELOCITY.info(), PRESSURE.info()];
    let mut recorder =
        folder.map(|folder| Recorder::new(folder, &mut simulation, &fields)).transpose()?;

    println!("time  front  measured");
    let mut worst = 0.0_f64;
    for (time, measured) in MEASURED {
        let seconds = time / (2.0 * G / WIDTH).sqrt();
        simulation.step(((seconds - simulation.time()) / time_step) as u64)?;
        if let Some(recorder) = &mut recorder {
            recorder.frame(&mut simulation)?;
        }
        // The front is where the water ends, and not a drop that has run ahead of it.
        let mut reached: Vec<_> = simulation.positions()?.iter().map(|place| place.x).collect();
        reached.sort_by(f64::total_cmp);
        let front = (reached[reached.len() - 16] + spacing / 2.0) / WIDTH;
        println!("{time:.2}  {front:.3}  {measured:.3}");
        worst = worst.max((front / measured - 1.0).abs());
    }
    recorder.map(|recorder| recorder.finish(&mut simulation)).transpose()?;
    // The experiment's gate took time to lift and its floor had friction. Neither is modelled.
    assert!(worst < 0.15, "the front is off by {:.0} %", 100.0 * worst);
    Ok(())
}

#[test]
fn runs() {
    run(None).unwrap();
}
