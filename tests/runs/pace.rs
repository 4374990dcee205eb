//! The time step, the end of a run, and failures.

use sinew::prelude::*;
use sinew::{Status, Summary};

use crate::{last, run, run_text, triceps};

const DROP: &str = r#"
    probe = [{ name = "speed", field = "velocity_length" }]
    [[body]]
    name = "drop"
    shape = { box = ["0 0 0 mm", "10 10 10 mm"] }
    spacing = "2 mm"
    material = { model = "viscoelastic-fluid" }
    [run]
"#;

#[test]
fn the_step_shrinks_as_a_body_speeds_up() {
    let summary = run_text(&format!("{DROP}duration = 1\ngravity = [0, 0, -10]")).unwrap();
    assert!((last(&summary, "speed")[0] / 10.0 - 1.0).abs() < 1e-3);
    assert!((0.2..=0.4).contains(&(10.0 * summary.time_step / 2e-3)), "{}", summary.time_step);
    assert!((summary.simulated_time - 1.0).abs() < 1e-9);
    assert!(summary.warnings[0].contains("shorter"));
}

#[test]
fn a_step_that_collapses_fails_the_run() {
    let scene = format!("{DROP}duration = 1\ngravity = [0, 0, -1]");
    let mut model = Model::new(&Scene::parse(&scene).unwrap()).unwrap();
    // Two per cent more speed in each step, whatever its length.
    struct Runaway;
    #[kernel]
    impl Kernel for Runaway {
        fn run<L: Lanes>(&self, p: &mut Particle<L>) {
            p.set(VELOCITY, p.get(VELOCITY) * 1.02);
        }
    }
    model.graph_mut().insert_before("integrate", Stage::new("runaway", Runaway)).unwrap();
    model.graph_mut().remove("shape-matching").unwrap();
    let error = run(model).unwrap_err();
    assert_eq!(error.exit_code(), 3);
    assert!(
        error.to_string().contains("collapsed") && error.to_string().contains("`drop`"),
        "{error}"
    );
}

#[test]
fn a_given_step_is_kept_and_the_run_ends_on_time() {
    let summary = run_text(&format!("{DROP}duration = 0.00105\ntime_step = 1e-4")).unwrap();
    assert_eq!((summary.steps, summary.time_step), (11, 1e-4));
    assert!((summary.simulated_time - 0.00105).abs() < 1e-12);
}

#[test]
fn an_unstable_run_says_where_and_keeps_its_folder() {
    let folder = tempfile::tempdir().unwrap();
    let model = triceps(&["run.time_step=20 ms", "run.duration=10 s"]);
    assert!(model.warnings().iter().any(|warning| warning.contains("unstable")));
    let error = Run::new(folder.path()).execute(model, Cpu::new()).unwrap_err();
    assert_eq!(error.exit_code(), 3);
    for part in ["step ", "stage `", "body `muscle`", " mm)"] {
        assert!(error.to_string().contains(part), "{error}");
    }
    assert_eq!(Summary::read(folder.path()).unwrap().status, Status::Failed);
    assert!(folder.path().join("trajectory").read_dir().unwrap().next().is_some());
}
