//! Tools, against analysis.

mod area;
mod collisions;
mod haptics;
mod refusals;

use sinew::glam::DQuat;
use sinew::prelude::*;
use sinew::{Pose, Summary, Tool};
use tempfile::tempdir;

use crate::resume::{assert_same, cpu, interrupt, resume, unbroken};
use crate::{drivers, last, run_text};

/// A slab of 48 by 32 by 16 mm on a table, whose top is at z = 0.
const SLAB: &str = "
    [[anchor]]
    name = 'table'
    region.z_max = -0.016
    [[body]]
    shape.box = [[-0.024, -0.016, -0.016], [0.024, 0.016, 0]]
    spacing = 0.004
    material = { model = 'neo-hookean', young = 1e4, poisson = 0.3, relaxation_time = 0.01 }
";

/// A ball that waits just above the slab.
const BALL: &str = "[[tool]]\nname = 'tool'\nradius = 0.01\nposition = [0, 0, 0.0105]\n";

fn model(parts: &[&str]) -> Model {
    Model::new(&Scene::parse(&parts.concat()).unwrap()).unwrap()
}

fn start(model: Model) -> (Tool, Simulation) {
    (model.tools()[0].clone(), model.simulation(cpu()).unwrap())
}

fn wait(simulation: &mut Simulation, seconds: f64) {
    simulation.step((seconds / simulation.time_step()).ceil() as u64).unwrap();
}

fn vector(summary: &Summary, name: &str) -> DVec3 {
    DVec3::from_slice(&last(summary, name))
}

fn up(height: f64) -> DVec3 {
    DVec3::Z * height
}

#[track_caller]
fn assert_near(what: &str, found: f64, expected: f64, share: f64) {
    println!("{what}: {found:.5e} is off by {:+.2} %", 100.0 * (found / expected - 1.0));
    assert!((found / expected - 1.0).abs() <= share, "{what}: {found} for {expected}");
}

/// A quarter of the block, whose depth is 16 radii of the contact. That depth alone adds 7 %.
#[test]
fn a_ball_on_a_large_block_follows_hertz_and_the_anchors_bear_it() {
    let summary = run_text(
        "run = { until = 'equilibrium', tolerance = 1e-3 }
        output.every = 'never'
        anchor = [
            { name = 'base', region.z_max = -0.032 },
            { region.x_max = 0, axes = 'x' },
            { region.y_max = 0, axes = 'y' },
        ]
        tool = [{ name = 'ball', radius = 0.04, path = [[0, [0, 0, 0.04]], [1, [0, 0, 0.0399]]] }]
        [[body]]
        shape.box = [[0, 0, -0.032], [0.032, 0.032, 0]]
        spacing = 0.001
        material = { model = 'neo-hookean', young = 1e5, poisson = 0.45 }",
    );
    let [ball, base] = ["ball", "base"].map(|name| vector(summary.as_ref().unwrap(), name).z);
    let hertz = 4.0 / 3.0 * 1e5 / (1.0 - 0.45 * 0.45) * (0.04 * 1e-4_f64.powi(3)).sqrt();
    assert_near("Hertz", -4.0 * ball, hertz, 0.1);
    assert_near("balance", base, -ball, 0.002);
}

/// With Poisson's ratio 0 the stress is uniform, so a plane that met the particles and not the
/// surface would find no force at all.
#[test]
fn a_plane_compresses_a_block_from_its_true_surface() {
    let plane = "run.until = 'equilibrium'
        tool = [{ name = 'lid', normal = [0, 0, -1], path = [[0, [0.01, 0, 1e-3]], [1, [0.01, 0, -1.6e-4]]] }]";
    let summary =
        run_text(&[plane, &SLAB.replace("0.3", "0").replace("0.004", "0.002")].concat()).unwrap();
    let force = 1e4 * 0.01 * 0.048 * 0.032;
    assert_near("force", -vector(&summary, "lid").z, force, 0.05);
    assert_near("torque", vector(&summary, "lid_torque").y, 0.01 * vector(&summary, "lid").z, 0.01);
}

#[test]
fn a_sliding_ball_feels_coulombs_friction_and_no_particles() {
    let slide = |friction: f64| {
        let tool = format!(
            "run.duration = 3\n[[tool]]\nradius = 0.02\nfriction = {friction}\npath = [
            [0, [-0.014, 0, 0.02]], [0.1, [-0.014, 0, 0.018]], [1.5, [0.014, 0.003, 0.018]]]"
        );
        let (tool, mut simulation) = start(model(&[&tool, &SLAB.replace("0.024", "0.04")]));
        wait(&mut simulation, 0.4);
        let look = |_| {
            wait(&mut simulation, 0.01);
            tool.wrench(&mut simulation).unwrap()
        };
        Vec::from_iter((0..80).map(look))
    };
    let (smooth, rough) = (slide(0.0), slide(0.3));
    let mean = |all: &[sinew::Wrench]| all.iter().map(|w| w.force).sum::<DVec3>() / 80.0;
    for (name, all) in [("smooth", &smooth), ("rough", &rough)] {
        let ripple = all.iter().map(|w| w.force.distance(mean(all))).fold(0.0, f64::max);
        println!("{name}: ripple of {:.1} %", 100.0 * ripple / mean(all).length());
        assert!(ripple < 0.05 * mean(all).length());
    }
    let drag = |all| mean(all).truncate().length() / -mean(all).z;
    assert_near("friction", drag(&rough) - drag(&smooth), 0.3, 0.1);
    assert!(
        smooth.iter().all(|wrench| wrench.torque.length() < 1e-4 * 0.02 * wrench.force.length())
    );
    let torque = rough.iter().map(|wrench| wrench.torque.length()).sum::<f64>() / 80.0;
    assert_near("torque", torque, 0.3 * 0.02 * -mean(&rough).z, 0.15);
}

#[test]
fn a_turned_capsule_is_one_that_was_made_so() {
    let press = |axis: &str, rotation: DQuat| {
        let tool = format!("run.steps = 1\n[[tool]]\nradius = 0.005\nlength = 0.02\naxis = {axis}");
        let (tool, mut simulation) = start(model(&[&tool, SLAB]));
        tool.place(&mut simulation, up(0.02)).unwrap();
        tool.move_to(&mut simulation, Pose { position: up(0.008), rotation }, 0.3).unwrap();
        wait(&mut simulation, 0.3);
        tool.move_to(&mut simulation, Pose { position: up(0.006), rotation }, 0.05).unwrap();
        wait(&mut simulation, 0.2);
        tool.wrench(&mut simulation).unwrap()
    };
    let made = press("[4, 0, -1]", DQuat::IDENTITY);
    let axis = DVec3::new(4.0, 0.0, -1.0).normalize();
    let turned = press("[0, 1, 0]", DQuat::from_rotation_arc(DVec3::Y, axis));
    assert!(made.force.z < -0.01 && made.force.distance(turned.force) < 0.01 * made.force.length());
    // Its lower cap presses, 9.7 mm from its middle.
    assert_near("lever", turned.torque.y / -turned.force.z, 0.0097, 0.15);
}

#[test]
fn a_grasp_pulls_the_surface_along_and_lets_go() {
    let (tool, mut simulation) = start(model(&["run.steps = 1\n", BALL, SLAB]));
    let highest = |simulation: &mut Simulation| {
        f64::from(simulation.read(DISPLACEMENT).unwrap().iter().map(|u| u.z).fold(0.0, f32::max))
    };
    tool.grasp(&mut simulation).unwrap();
    tool.move_to(&mut simulation, up(0.0125), 0.05).unwrap();
    wait(&mut simulation, 0.3);
    simulation.run_stage("reactions").unwrap();
    let table = simulation.field("anchor0:force").unwrap();
    let (table, pull) = (simulation.read_numbers(&table).unwrap()[2], tool.wrench(&mut simulation));
    assert_near("balance", pull.unwrap().force.z, -f64::from(table), 0.01);
    // The particles lie half a spacing below what is held.
    assert!((0.0013..0.002).contains(&highest(&mut simulation)), "{}", highest(&mut simulation));
    tool.release(&mut simulation).unwrap();
    wait(&mut simulation, 0.3);
    assert_eq!(tool.wrench(&mut simulation).unwrap().force, DVec3::ZERO);
    assert!(highest(&mut simulation) < 1e-5);
}

#[test]
fn a_tool_presses_a_body_that_is_being_cut() {
    let model = Model::cuttable(&Scene::parse(&["run.steps = 1\n", BALL, SLAB].concat()).unwrap());
    let cutter = model.as_ref().unwrap().cutter().unwrap();
    let (tool, mut simulation) = start(model.unwrap());
    tool.move_to(&mut simulation, up(0.008), 0.05).unwrap();
    wait(&mut simulation, 0.2);
    let mut force = tool.wrench(&mut simulation).unwrap().force.length();
    for (normal, at) in
        [(DVec3::X, 0.0), (DVec3::new(0.2, 1.0, 0.3), 0.001), (DVec3::new(1.0, -1.0, 0.1), 0.004)]
    {
        let (u, v) = normal.normalize().any_orthonormal_pair();
        let corners = [u + v, v - u, -u - v, u - v].map(|c| normal * at + c * 0.009);
        cutter.cut(&mut simulation, &corners).unwrap();
        wait(&mut simulation, 0.4);
        let after = tool.wrench(&mut simulation).unwrap().force.length();
        let fastest =
            simulation.read(VELOCITY).unwrap().iter().map(|v| v.length()).fold(0.0, f32::max);
        println!("from {force:.4} N to {after:.4} N, with {fastest:.1e} m/s left");
        assert!(after < 1.02 * force && after > 0.3 * force && fastest < 2e-3);
        force = after;
    }
}

/// A tool with friction and a grasp, a local area, and a rigid and a solid body that land on a third.
fn busy() -> [Model; 2] {
    let tool = "run.duration = 0.06\noutput.every = 0.02
        [[tool]]
        name = 'tool'
        radius = 0.01
        friction = 0.4
        grasp = [0.03, 0.05]
        path = [[0, [0, 0, 0.01]], [0.02, [0, 0, 0.008]], [0.06, [0.003, 0, 0.01]]]\n";
    let falling = "[collisions]\nfriction = 0.3
        [[body]]
        shape.box = [[0.012, -0.004, 0], [0.02, 0.004, 0.008]]
        spacing = 0.004
        velocity = [0, 0.02, -0.1]
        material = { model = 'neo-hookean', young = 1e4, poisson = 0.3 }
        [[body]]
        shape.box = [[-0.02, -0.004, 0], [-0.012, 0.004, 0.008]]
        spacing = 0.004
        velocity = [0, 0, -0.1]
        material.model = 'rigid'";
    [
        model(&[tool, SLAB, falling]),
        model(&[tool, SLAB, "[local_area]\nradius = 0.004\nlayers = 1"]),
    ]
}

#[test]
fn tools_collisions_and_local_areas_resume_to_the_same_bits() {
    for model in busy() {
        let (whole, broken) = (unbroken(model.clone()), tempdir().unwrap());
        let steps = Summary::read(whole.path()).unwrap().steps;
        for stop in [1, 2 * steps / 5, 3 * steps / 5] {
            interrupt(broken.path(), model.clone(), stop, cpu());
        }
        resume(broken.path(), model).unwrap();
        assert_same(&broken, &whole);
    }
}

#[test]
fn every_scheduler_finds_the_same_touch() {
    for model in busy() {
        let end = |scheduler: Box<dyn Scheduler>| {
            let mut simulation = model.clone().simulation(scheduler).unwrap();
            wait(&mut simulation, 0.033);
            let force = model.tools()[0].wrench(&mut simulation).unwrap().force;
            (force, simulation.read(DISPLACEMENT).unwrap())
        };
        let (force, moved) = end(Box::new(cpu()));
        assert!(force.length() > 0.01, "{force}");
        assert_eq!(end(Box::new(Cpu::new().threads(3))), (force, moved.clone()));
        for (found, theirs) in drivers().into_iter().map(end) {
            assert!(found.distance(force) < 0.005 * force.length(), "{found} for {force}");
            assert!(theirs.iter().zip(&moved).all(|(a, b)| a.distance(*b) < 5e-6));
        }
    }
}

#[test]
fn the_finger_of_the_example_finds_the_lump() {
    let scene = Scene::example_with("palpation", &["body.0.spacing=5.6 mm", "output.every=never"]);
    let summary = crate::run(Model::new(&scene.unwrap()).unwrap()).unwrap();
    let (_, finger) = summary.probes.iter().find(|(name, _)| name == "finger").unwrap();
    assert!((0.6..0.8).contains(&finger.peak_time.unwrap()), "{finger:?}");
    assert!(finger.peak.unwrap() > 1.3 * vector(&summary, "finger").length());
}
