//! The paper's section 4: Burgers' equation on -0.5..0 meets the wave equation on 0..0.5.
//!
//! ```text
//! Du/Dt = -u u_x / 2 + ν u_xx        d_tt = μ d_ξξ
//! ```
//!
//! Velocity and stress are continuous between the two, and both ends are at rest.

use std::f64::consts::TAU;

use sinew::ORIGIN;
use sinew::prelude::*;
use sinew::stages::motion::RungeKutta;
use sinew::stages::remesh::Remesh;
use sinew::stages::sph::quartic_slope;

use crate::finite_differences::Reference;

pub const VISCOSITY: f64 = 0.001;
pub const ELASTICITY: f64 = 1.0;
const SPACING: f64 = 0.01;
const SMOOTHING: f64 = 1.25 * SPACING;
const TIME_STEP: f64 = 0.005;
/// The steps between remeshings.
const PERIOD: u64 = 5;

/// One in the solid. A particle's `VOLUME` is its length: now in the fluid, and at rest in the solid.
const SOLID: Field = Field::new("solid", "1").starting_at(0.0);
const ACCELERATION: Field<Vec3> = Field::new("acceleration", "m/s^2");
const GROWTH: Field = Field::new("growth", "m/s").starting_at(0.0);

/// Eq. 20.
pub fn first_velocity(x: f64) -> f64 {
    -0.1 * ((TAU * x).cos() + 1.0)
}

pub fn run() -> Result<(), sinew::Error> {
    let mut particles = Particles::new();
    let [fluid, solid] = [("fluid", -0.5), ("solid", 0.0)].map(|(name, start)| {
        let along = (0..50).map(|n| start + (f64::from(n) + 0.5) * SPACING);
        let places: Vec<_> = along.map(|x| DVec3::X * x).collect();
        let body = particles.add_body(name, &places);
        particles.set(
            body,
            VELOCITY,
            places.iter().map(|at| Vec3::X * first_velocity(at.x) as f32),
        );
        particles.fill(body, VOLUME, SPACING as f32);
        particles.fill(body, MASS, SPACING as f32);
        body
    });
    particles.fill(solid, SOLID, 1.0);
    // The solid's kernel is on places at rest, so the search leaves room for it to stretch.
    let rates = Graph::new()
        .then(Stage::search("grid", Search::new(3.5 * SMOOTHING)))
        .then(Stage::new("fluid", Fluid).on([fluid]))
        .then(Stage::new("solid", Solid).on([solid]));
    let advance = RungeKutta::new()
        .advance(DISPLACEMENT, VELOCITY)
        .advance(VELOCITY, ACCELERATION)
        .advance(VOLUME, GROWTH)
        .advance(MASS, GROWTH);
    let remesh = Remesh::new(DVec3::X * SPACING / 2.0, DVec3::new(SPACING, 1.0, 1.0));
    let graph = Graph::new()
        .then(advance.stage("advance", rates))
        .then(Stage::host("abut", abut).every(PERIOD))
        .then(remesh.present_volumes().every(PERIOD).stage(&mut particles, fluid)?);
    let mut simulation = Simulation::new(particles, &graph, TIME_STEP, Cpu::new())?;

    println!("time  particles  relative L2 error of the velocity");
    let (mut reference, mut worst) = (Reference::new(1000), 0.0_f64);
    for time in [0.5, 1.0, 2.0] {
        simulation.step((time / TIME_STEP).round() as u64 - simulation.steps())?;
        reference.advance_to(time);
        let (places, lengths) = (simulation.positions()?, simulation.read(VOLUME)?);
        let (mut missed, mut whole) = (0.0, 0.0);
        for ((at, length), velocity) in places.iter().zip(lengths).zip(simulation.read(VELOCITY)?) {
            let wanted = reference.velocity(at.x);
            missed += f64::from(length) * (f64::from(velocity.x) - wanted).powi(2);
            whole += f64::from(length) * wanted * wanted;
        }
        let error = (missed / whole).sqrt();
        println!("{time:.1}   {:9}  {error:.4}", places.len());
        worst = worst.max(error);
    }
    assert!(worst < 0.04, "the error is {worst:.3}, and the paper's 0.04");
    Ok(())
}

/// Makes the fluid's particles fill the line from the wall to the solid, end to end. The layers at
/// both ends are thinner than a particle, so the flow alone would leave gaps there.
fn abut(state: &mut sinew::State) -> Result<(), sinew::EngineError> {
    let count = state.bodies()[0].ids().len();
    let x: Vec<_> = state.positions()?.iter().map(|at| at.x as f32).collect();
    let (mut lengths, mut moved) = (state.read(VOLUME)?, state.read(DISPLACEMENT)?);
    let mut velocities = state.read(VELOCITY)?;
    let between = |i: usize| x[i - 1] + (x[i] - x[i - 1]) / (1.0 + lengths[i] / lengths[i - 1]);
    let interface = x[count] - lengths[count] / 2.0;
    let faces: Vec<_> =
        [-0.5].into_iter().chain((1..count).map(between)).chain([interface]).collect();
    let centre = |i: usize| faces[i].midpoint(faces[i + 1]);
    for (i, face, there) in [(0, -0.5, Vec3::ZERO), (count - 1, interface, velocities[count])] {
        let share = ((centre(i) - x[i]) / (face - x[i])).clamp(0.0, 1.0);
        velocities[i] = velocities[i].lerp(there, share);
        moved[i].x += centre(i) - x[i];
    }
    (0..count).for_each(|i| lengths[i] = faces[i + 1] - faces[i]);
    state.write(VOLUME, &lengths)?;
    state.write(MASS, &lengths)?;
    state.write(VELOCITY, &velocities)?;
    state.write(DISPLACEMENT, &moved)
}

/// -W'(r) / r on a line.
#[kernel]
fn slope<L: Lanes>(offset: Real<L>) -> Real<L> {
    quartic_slope(offset.abs() * (1.0 / SMOOTHING)) * (1.0 / (6.0 * SMOOTHING.powi(3)))
}

/// Second derivatives are 2 Σ V_j (f_j - f_i) slope. Beyond an end lie mirror images that move the
/// other way, and to the fluid the solid is such an image too, so differences to it count double.
struct Fluid;

#[kernel]
impl Kernel for Fluid {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (u, length) = (p.get(VELOCITY).x, p.get(VOLUME));
        let to_image = -2.0 * ((p.body(ORIGIN) + p.get(REST) + p.get(DISPLACEMENT)).x + 0.5);
        let (direct, mirrored) = p.sum_neighbours(|j| {
            let (x, other, length) = (j.offset().x, j.get(VELOCITY).x, j.get(VOLUME));
            let rise = (other - u) * (1.0 + j.get(SOLID));
            (terms(x, rise, length), terms(to_image - x, -other - u, length))
        });
        let sums = direct + mirrored + terms(to_image, -2.0 * u, length);
        let gradient = sums.y / sums.z;
        p.set(ACCELERATION, Vector::new(2.0 * VISCOSITY * sums.x - 0.5 * u * gradient, 0.0, 0.0));
        p.set(GROWTH, length * gradient);
    }
}

/// A neighbour's terms of the second derivative, of the first, and of its correction.
#[kernel]
fn terms<L: Lanes>(offset: Real<L>, rise: Real<L>, length: Real<L>) -> Vector<L> {
    Vector::new(rise, rise * offset, offset.squared()) * (length * slope(offset))
}

struct Solid;

#[kernel]
impl Kernel for Solid {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (u, d, rest) = (p.get(VELOCITY).x, p.get(DISPLACEMENT).x, p.get(REST).x);
        let to_image = 2.0 * (0.5 - p.body(ORIGIN).x - rest);
        let pull = p.sum_neighbours(|j| {
            let (xi, other) = (j.get(REST).x - rest, j.get(DISPLACEMENT).x);
            let elastic = (other - d) * slope(xi) - (other + d) * slope(to_image - xi);
            let viscous = 2.0 * VISCOSITY * (j.get(VELOCITY).x - u) * slope(j.offset().x);
            j.get(VOLUME) * j.get(SOLID).gt(0.5).select(ELASTICITY * elastic, viscous)
        });
        let own_image = -2.0 * ELASTICITY * d * slope(to_image) * p.get(VOLUME);
        p.set(ACCELERATION, Vector::new(2.0 * (pull + own_image), 0.0, 0.0));
    }
}
