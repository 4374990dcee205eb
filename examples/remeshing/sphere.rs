//! A sphere in the flow of eq. 18, with and without remeshing.

use std::collections::HashSet;
use std::f64::consts::{PI, TAU};

use sinew::glam::IVec3;
use sinew::prelude::*;
use sinew::stages::motion::RungeKutta;
use sinew::stages::remesh::Remesh;

const CENTRE: DVec3 = DVec3::splat(0.35);
const RADIUS: f64 = 0.15;
const SPACING: f64 = 0.01;

pub fn run(folder: Option<String>) -> Result<(), sinew::Error> {
    println!("sphere     particles  pieces  volume");
    for (name, remeshed) in [("plain", false), ("remeshed", true)] {
        let ball = Filled::new(&Shape::sphere(CENTRE, RADIUS)?, Resolution::Spacing(SPACING))?;
        let mut particles = Particles::new();
        let body = ball.add_to(&mut particles, "sphere", 1.0);
        let flow = Graph::new().then(Stage::new("flow", Flow));
        let carry = RungeKutta::new().advance(DISPLACEMENT, VELOCITY).stage("carry", flow);
        let mut graph = Graph::new().then(carry);
        if remeshed {
            let remesh = Remesh::new(DVec3::splat(SPACING / 2.0), DVec3::splat(SPACING));
            graph.push(remesh.every(4).stage(&mut particles, body)?);
        }
        let mut simulation = Simulation::new(particles, &graph, 0.01, Cpu::new())?;
        let record = |folder| Recorder::new(format!("{folder}/{name}"), &mut simulation, &[]);
        let mut recorder = folder.as_ref().map(record).transpose()?;
        for steps in [0, 20, 20, 20, 20] {
            simulation.step(steps)?;
            recorder.as_mut().map(|recorder| recorder.frame(&mut simulation)).transpose()?;
        }
        recorder.map(|recorder| recorder.finish(&mut simulation)).transpose()?;

        // The shape is that of the cells that hold a particle. The particles' own volumes would
        // prove nothing, since they add up to the same whatever happens.
        let places = simulation.positions()?;
        let cells: HashSet<_> = places.iter().map(|at| (at / SPACING).floor().as_ivec3()).collect();
        let share = cells.len() as f64 * SPACING.powi(3) / (4.0 / 3.0 * PI * RADIUS.powi(3));
        let pieces = count_pieces(cells);
        println!("{name:9}  {:9}  {pieces:6}  {:4.1} %", places.len(), 100.0 * share);
        assert_eq!(pieces == 1 && (share - 1.0).abs() < 0.05, remeshed);
    }
    Ok(())
}

/// The number of pieces that cells make, if they join only by their faces.
fn count_pieces(mut cells: HashSet<IVec3>) -> usize {
    let mut pieces = 0;
    while let Some(&seed) = cells.iter().next() {
        let mut front = vec![seed];
        while let Some(cell) = front.pop() {
            if cells.remove(&cell) {
                front.extend(IVec3::AXES.into_iter().flat_map(|axis| [cell + axis, cell - axis]));
            }
        }
        pieces += 1;
    }
    pieces
}

struct Flow;

#[kernel]
impl Kernel for Flow {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let at = p.body(sinew::ORIGIN) + p.get(REST) + p.get(DISPLACEMENT);
        let s = Vector::new(sine(at.x), sine(at.y), sine(at.z));
        // 2 sin²(π x) = 1 - cos(2 π x)
        let c = Vector::new(sine(at.x + 0.25), sine(at.y + 0.25), sine(at.z + 0.25));
        let bell = (Vector::constant(DVec3::ONE) - c) * 0.5;
        p.set(VELOCITY, bell * Vector::new(2.0 * s.y * s.z, -s.x * s.z, -s.x * s.y));
    }
}

/// sin(2 π turns), by its series within a quarter turn of zero.
#[kernel]
fn sine<L: Lanes>(turns: Real<L>) -> Real<L> {
    let turns = turns - (turns + 0.5).floor();
    let angle = (2.0 * turns.clamp(-0.25, 0.25) - turns) * TAU;
    let mut sum = Real::new(1.0);
    for divisor in [110.0, 72.0, 42.0, 20.0, 6.0] {
        sum = 1.0 - sum * angle.squared() * (1.0 / divisor);
    }
    angle * sum
}
