//! The fluid's stages against their formulas, worked out here in `f64`.

use std::f64::consts::PI;

use glam::{DMat3, DVec3, Vec3};
use sinew_engine::{BodyId, Cpu, DISPLACEMENT, Graph, Particles, Real, Search, Simulation, Stage};
use sinew_stages::fields::{EXCITATION, MASS, PRESSURE, VELOCITY, VOLUME};
use sinew_stages::fluid::smoothing::*;
use sinew_stages::fluid::*;
use sinew_stages::motion::{Gravity, Integrate, Wall};

const SPACING: f64 = 2e-3;
const H: f64 = 2.1 * SPACING;
const M: f64 = 1000.0 * SPACING * SPACING * SPACING;
const DT: f64 = 1e-4;

fn block(counts: [u32; 3]) -> Vec<DVec3> {
    let [nx, ny, nz] = counts;
    let site = |i: u32| DVec3::new((i % nx).into(), (i / nx % ny).into(), (i / nx / ny).into());
    (0..nx * ny * nz).map(|i| site(i) * SPACING + DVec3::new(0.1, -0.2, 1.2)).collect()
}

/// A repeatable vector with components from -1 to 1.
fn noise(seed: usize) -> DVec3 {
    DVec3::from([12.9, 78.2, 37.7].map(|k| (k * (seed as f64 + 1.0).powf(1.3)).sin()))
}

fn body(places: &[DVec3]) -> (Particles, BodyId) {
    let mut particles = Particles::new();
    let id = particles.add_body("block", places);
    particles.fill(id, MASS, M as f32);
    particles.fill(id, VOLUME, SPACING.powi(3) as f32);
    (particles, id)
}

fn step(particles: Particles, stages: impl IntoIterator<Item = Stage>) -> Simulation {
    let graph: Graph = stages.into_iter().collect();
    let mut simulation = Simulation::new(particles, &graph, DT, Cpu::new()).unwrap();
    simulation.step(1).unwrap();
    simulation
}

fn assert_close(found: &[Vec3], wanted: &[DVec3], tolerance: f64) {
    let scale = wanted.iter().map(|v| v.length()).fold(0.0, f64::max);
    for (id, (found, wanted)) in found.iter().zip(wanted).enumerate() {
        assert!(
            (found.as_dvec3() - wanted).length() <= tolerance * scale,
            "{id}: {found} for {wanted}"
        );
    }
}

#[test]
fn each_kernel_has_the_integral_that_defines_it() {
    let integral = |f: &dyn Fn(Real<f64>) -> Real<f64>| -> f64 {
        let radii = (0..4000).map(|i| (f64::from(i) + 0.5) / 4000.0);
        radii.map(|q| f(Real::new(q)).value() * 4.0 * PI * q * q * H.powi(3) / 4000.0).sum()
    };
    // A kernel integrates to 1, so by parts -r W' integrates to 3.
    assert!((integral(&|q| poly6(q * q * H * H, H) * poly6_constant(H)) - 1.0).abs() < 1e-6);
    assert!(
        (integral(&|q| spiky_slope(q * H, H) * spiky_slope_constant(H) * q * H) - 3.0).abs() < 1e-5
    );
    // Likewise r^2 times the Laplacian integrates to 6, which makes it exact on a quadratic.
    let laplacian = |q: Real<f64>| {
        viscosity_laplacian(q * H, H) * viscosity_laplacian_constant(H) * q * q * H * H
    };
    assert!((integral(&laplacian) - 6.0).abs() < 1e-5);
}

#[test]
fn the_sweeps_agree_with_sums_over_all_pairs() {
    let places: Vec<_> =
        block([9, 6, 5]).iter().enumerate().map(|(i, p)| p + noise(i) * 0.3 * SPACING).collect();
    let velocity: Vec<_> = (0..places.len()).map(|i| noise(i + 1000) * 0.01).collect();
    let (mut particles, id) = body(&places);
    particles.set(id, VELOCITY, velocity.iter().map(|v| v.as_vec3()));
    particles.fill(id, EXCITATION, 0.5);
    let pressure = DensityPressure::new(H, 10.0).uniform_rest_density(900.0).active_pressure(400.0);
    let mut simulation = step(
        particles,
        [
            Stage::search("grid", Search::new(H)),
            Stage::new("density", pressure),
            Stage::new("xsph", Xsph::new(H, 330.0)),
            Forces::new(H, 15.0).stage(),
        ],
    );

    let all = 0..places.len();
    let distance = |i: usize, j: usize| places[i].distance(places[j]).min(H);
    let w = |i, j| 315.0 / (64.0 * PI * H.powi(9)) * (H * H - distance(i, j).powi(2)).powi(3);
    let rho: Vec<f64> = all.clone().map(|i| all.clone().map(|j| M * w(i, j)).sum()).collect();
    let p: Vec<_> = rho.iter().map(|rho| 10.0 * (rho - 900.0) + 200.0).collect();
    let mixed =
        |i| all.clone().map(|j| (velocity[j] - velocity[i]) * M / rho[j] * w(i, j)).sum::<DVec3>();
    let smooth: Vec<_> = all.clone().map(|i| velocity[i] + mixed(i) * 330.0 * DT).collect();
    let k = |i: usize, j: usize| 45.0 / (PI * H.powi(6)) * M / rho[j] * DT / rho[i];
    let others = |i| all.clone().filter(move |&j| j != i).map(move |j| (j, H - distance(i, j)));
    let push = |i: usize, (j, gap): (usize, f64)| {
        (places[i] - places[j]).normalize() * k(i, j) * gap * gap * (p[i] + p[j]) / 2.0
    };
    let pushed: Vec<_> =
        all.clone().map(|i| smooth[i] + others(i).map(|o| push(i, o)).sum::<DVec3>()).collect();
    let kicked = all.clone().map(|i| {
        let drag: DVec3 = others(i).map(|(j, gap)| pushed[j] * 15.0 * k(i, j) * gap).sum();
        (pushed[i] + drag) / (1.0 + others(i).map(|(j, gap)| 15.0 * k(i, j) * gap).sum::<f64>())
    });

    let found = simulation.read(PRESSURE).unwrap();
    assert!(found.iter().zip(&p).all(|(&found, wanted)| (f64::from(found) - wanted).abs() < 0.05));
    assert_close(&simulation.read(SMOOTHED_VELOCITY).unwrap(), &pushed, 1e-4);
    assert_close(&simulation.read(VELOCITY).unwrap(), &kicked.collect::<Vec<_>>(), 1e-4);
}

/// The distance from each particle to its goal, when the body has been mapped about its centre.
fn goals(places: &[DVec3], map: DMat3, linear: f64) -> (Vec<Vec3>, Vec<DVec3>) {
    let centre = places.iter().sum::<DVec3>() / places.len() as f64;
    let from_centre: Vec<_> = places.iter().map(|p| p - centre).collect();
    let (mut particles, id) = body(places);
    particles.set(id, DISPLACEMENT, from_centre.iter().map(|&q| (map * q - q + 0.01).as_vec3()));
    let matching = ShapeMatching::new(30.0, 0.0).linear(linear);
    let velocity =
        step(particles, [ShapeMatching::rest_stage(), matching.stage()]).read(VELOCITY).unwrap();
    (velocity.iter().map(|v| v / (900.0 * DT) as f32).collect(), from_centre)
}

#[test]
fn shape_matching_finds_a_known_rotation() {
    // A symmetric stretch along the body's own axes leaves the rotation as the best rigid fit.
    let stretch = DMat3::from_diagonal(DVec3::new(1.2, 0.9, 1.05));
    for counts in [[20, 5, 4], [12, 7, 1]] {
        for angle in [0.0, 0.3, 2.0, 3.1] {
            let turn = DMat3::from_axis_angle(DVec3::new(1.0, 2.0, -0.5).normalize(), angle);
            let (found, q) = goals(&block(counts), turn * stretch, 0.0);
            let wanted: Vec<_> = q.iter().map(|&q| turn * (q - stretch * q)).collect();
            assert_close(&found, &wanted, 1e-3);
        }
    }
}

#[test]
fn the_linear_fit_yields_to_a_stretch() {
    let stretch = DMat3::from_diagonal(DVec3::new(1.2, 0.9, 1.05));
    let (found, q) = goals(&block([20, 5, 4]), stretch, 0.75);
    assert_close(&found, &q.iter().map(|&q| (q - stretch * q) * 0.25).collect::<Vec<_>>(), 1e-3);
}

#[test]
fn steering_turns_the_velocity_and_keeps_the_speed() {
    let (mut particles, id) = body(&block([3, 1, 1]));
    particles.fill(id, VELOCITY, Vec3::Y * 2.0);
    particles.fill(id, TOWARD_BELLY, Vec3::X);
    particles.set(id, EXCITATION, [-0.2, 0.5, 1.3]);
    let found = step(particles, [Stage::new("steering", FibreSteering::new(1.0 / DT))])
        .read(VELOCITY)
        .unwrap();
    assert_close(&found, &[0.0, 0.5, 1.0].map(|u| DVec3::new(u, 1.0, 0.0).normalize() * 2.0), 1e-6);
}

#[test]
fn a_particle_falls_to_a_wall_and_slides_along_it() {
    let (mut particles, id) = body(&[DVec3::new(0.0, 0.0, 1.2)]);
    particles.fill(id, VELOCITY, Vec3::X);
    let mut simulation = step(
        particles,
        [
            Stage::new("gravity", Gravity::new(DVec3::NEG_Z * 10.0)),
            Stage::new("floor", Wall::new(DVec3::Z, DVec3::Z)),
            Stage::new("integrate", Integrate::new()),
        ],
    );
    simulation.step(999).unwrap();
    assert_close(&simulation.read(DISPLACEMENT).unwrap(), &[DVec3::new(0.1, 0.0, -0.05)], 1e-3);
    simulation.step(2000).unwrap();
    assert_close(&simulation.read(DISPLACEMENT).unwrap(), &[DVec3::new(0.3, 0.0, -0.2)], 1e-4);
}
