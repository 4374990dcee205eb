//! The fluid muscle as a whole.

use sinew::InstructionSet;
use sinew::prelude::*;

use crate::{drivers, last, run, run_text, triceps};

/// The displacements and potentials after some steps.
fn state(model: Model, scheduler: impl Scheduler + 'static, steps: u64) -> [Vec<f32>; 2] {
    let mut simulation = model.simulation(scheduler).unwrap();
    simulation.step(steps).unwrap();
    [DISPLACEMENT.info(), POTENTIAL.info()].map(|field| simulation.read_numbers(&field).unwrap())
}

fn assert_agree(a: &[Vec<f32>; 2], b: &[Vec<f32>; 2], what: &str) {
    for (a, b) in a.iter().zip(b) {
        let largest = a.iter().fold(0.0_f32, |most, value| most.max(value.abs()));
        let worst = a.iter().zip(b).fold(0.0_f32, |most, (a, b)| most.max((a - b).abs()));
        assert!(largest > 1e-5 && worst <= 1e-3 * largest, "{what}: {worst} of {largest}");
    }
}

#[test]
fn vulkan_agrees_with_the_cpu_and_with_itself() {
    let cpu = state(triceps(&[]), Cpu::new(), 100);
    for (first, second) in drivers().into_iter().zip(drivers()) {
        let name = first.device().name;
        let found = state(triceps(&[]), first, 100);
        assert_agree(&cpu, &found, &name);
        assert!(found == state(triceps(&["body.0.cell_size=25 mm"]), second, 100), "{name}");
    }
}

#[test]
fn the_instruction_sets_agree() {
    let best = state(triceps(&[]), Cpu::new(), 100);
    for set in InstructionSet::available() {
        let found = state(triceps(&[]), Cpu::new().instruction_set(set).unwrap(), 100);
        assert_agree(&best, &found, &set.to_string());
    }
}

#[test]
fn neither_threads_nor_the_cell_size_change_a_bit() {
    let one = state(triceps(&[]), Cpu::new().threads(1), 400);
    for threads in [1, 2, 3, 8] {
        assert!(one == state(triceps(&[]), Cpu::new().threads(threads), 400), "{threads} threads");
    }
    for size in ["1 mm", "17 mm", "1 m"] {
        assert!(
            one == state(triceps(&[&format!("body.0.cell_size={size}")]), Cpu::new(), 400),
            "{size}"
        );
    }
}

#[test]
fn a_body_at_rest_stays_at_rest() {
    for scheduler in drivers().into_iter().chain([Box::new(Cpu::new()) as _]) {
        let [moved, potential] = state(triceps(&["stimulus.0.current=0"]), scheduler, 50);
        assert!(moved.iter().all(|u| u.abs() < 1e-9));
        assert!(potential.iter().all(|v| (v + 0.085).abs() < 1e-7));
    }
}

#[test]
fn the_stimulated_muscle_moves_toward_its_belly_and_relaxes() {
    let mut simulation = triceps(&[]).simulation(Cpu::new()).unwrap();
    let rest = simulation.read(REST).unwrap();
    let mut inward_at = |time: f64| {
        simulation.step(((time - simulation.time()) / simulation.time_step()) as u64).unwrap();
        let moved = simulation.read(DISPLACEMENT).unwrap();
        let long = rest.iter().fold(Vec3::ZERO, |most, r| most.max(r.abs())).max_position();
        rest.iter().zip(moved).map(|(r, u)| -u[long] * r[long].signum()).sum::<f32>()
            / rest.len() as f32
    };
    let (peak, after) = (inward_at(0.25), inward_at(0.9));
    assert!(peak > 2e-4 && after.abs() < 0.15 * peak, "{peak} then {after}");
}

#[test]
fn a_probe_of_activation_is_null_until_something_fires() {
    assert!(last(&run(triceps(&["run.steps=5"])).unwrap(), "belly").is_empty());
}

#[test]
fn bodies_fall_or_hang_each_on_its_own() {
    let summary = run_text(
        r#"
        run = { duration = "0.2 s", gravity = "0 0 -10 m/s^2" }
        anchor = [{ name = "hook", body = "weight", region = { z_min = "15 mm" } }]
        probe = [
            { name = "drop", body = "drop", field = "displacement" },
            { name = "weight", body = "weight", field = "displacement_length" },
        ]
        [[body]]
        name = "drop"
        shape = { sphere = { centre = "1 0 0 m", radius = "10 mm" } }
        particles = 300
        material = { model = "viscoelastic-fluid" }
        [[body]]
        name = "weight"
        shape = { box = ["0 0 0 mm", "20 20 20 mm"] }
        spacing = "5 mm"
        material = { model = "rigid" }
        "#,
    )
    .unwrap();
    assert!((last(&summary, "drop")[2] / -0.2 - 1.0).abs() < 0.005, "g t^2 / 2");
    assert!((last(&summary, "hook")[2] / 0.08 - 1.0).abs() < 1e-4, "8 g at 10 m/s^2");
    assert_eq!(last(&summary, "weight"), [0.0]);
}
