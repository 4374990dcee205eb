//! Runs that are stopped, resumed and extended.

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use sinew::prelude::*;
use sinew::{Error, Status, Summary};
use tempfile::{TempDir, tempdir};

use crate::written::{Written, files};
use crate::{drivers, last};

pub fn muscle(overrides: &[&str]) -> Model {
    let small = ["body.0.particles=300", "run.duration=300 ms", "output.every=50 ms"];
    crate::triceps(&[&small, overrides].concat())
}

fn example(name: &str, overrides: &[&str]) -> Model {
    Model::new(&Scene::example_with(name, overrides).unwrap()).unwrap()
}

pub fn cpu() -> Cpu {
    Cpu::new().threads(1)
}

pub fn unbroken(model: Model) -> TempDir {
    let folder = tempdir().unwrap();
    Run::new(folder.path()).execute(model, cpu()).unwrap();
    folder
}

/// Resumes to the end, and gives the step that it went on from.
pub fn resume(folder: &Path, model: Model) -> Result<Option<u64>, Error> {
    let mut first = None;
    let run = Run::new(folder).resume().on_progress(|now| first = first.or(Some(now.steps)));
    run.execute(model, cpu())?;
    Ok(first)
}

/// Resumes, and stops at the first chance from a step on.
pub fn interrupt(
    folder: &Path,
    model: Model,
    step: u64,
    scheduler: impl Scheduler + 'static,
) -> u64 {
    let stop = AtomicBool::new(false);
    let run = Run::new(folder).resume().stop_on(&stop);
    let run = run.on_progress(|now| stop.store(now.steps >= step, Ordering::Relaxed));
    let error = run.execute(model, scheduler).unwrap_err();
    assert!(matches!(error, Error::Interrupted { .. }) && error.exit_code() == 1, "{error}");
    let summary = Summary::read(folder).unwrap();
    assert_eq!((summary.status, summary.error), (Status::Interrupted, None));
    summary.steps
}

#[track_caller]
pub fn assert_same(folder: &TempDir, other: &TempDir) {
    Written::read(folder.path()).assert_same(&Written::read(other.path()));
}

#[test]
fn every_kind_of_run_resumes_to_the_same_bits() {
    let falling = "run = { duration = 1, gravity = [0, 0, -10] }\noutput.every = 0.2\n\
        [[body]]\nshape.box = [[0, 0, 0], [0.01, 0.01, 0.01]]\nspacing = 0.002\n\
        material.model = 'viscoelastic-fluid'";
    let mut counting = muscle(&[]);
    const COUNT: Field = Field::new("count", "1");
    let body = counting.particles().bodies()[0].id();
    counting.particles_mut().fill(body, COUNT, 0.0);
    counting.graph_mut().push(Stage::host("count", |state: &mut sinew::State| {
        let counts: Vec<_> = state.read(COUNT)?.iter().map(|count| count + 1.0).collect();
        state.write(COUNT, &counts)
    }));
    counting.log(COUNT);
    for model in [
        counting,
        muscle(&["output.every=never"]),
        Model::new(&Scene::parse(falling).unwrap()).unwrap(),
        example("twitch", &["body.0.particles=300", "run.steps=400", "output.every=2 ms"]),
        example("liver", &["body.0.particles=300"]),
    ] {
        let (whole, broken) = (unbroken(model.clone()), tempdir().unwrap());
        let steps = Summary::read(whole.path()).unwrap().steps;
        let stops = [0, 1, steps / 2, steps - 70]
            .map(|at| interrupt(broken.path(), model.clone(), at, cpu()));
        assert_eq!(resume(broken.path(), model).unwrap(), Some(stops[3]));
        assert_same(&broken, &whole);
    }
}

#[test]
fn a_checkpoint_moves_between_schedulers() {
    let whole = Summary::read(unbroken(muscle(&[])).path()).unwrap();
    for driver in drivers() {
        let folder = tempdir().unwrap();
        let first = interrupt(folder.path(), muscle(&[]), 60, cpu());
        let second = interrupt(folder.path(), muscle(&[]), first + 1, driver);
        assert_eq!(resume(folder.path(), muscle(&[])).unwrap(), Some(second));
        let moved = Summary::read(folder.path()).unwrap();
        assert_eq!(moved.steps, whole.steps);
        assert!((last(&moved, "motion")[0] / last(&whole, "motion")[0] - 1.0).abs() < 0.01);
    }
}

#[test]
fn vulkan_resumes_to_its_own_bits() {
    for ((first, second), third) in drivers().into_iter().zip(drivers()).zip(drivers()) {
        let (whole, broken) = (tempdir().unwrap(), tempdir().unwrap());
        let model = muscle(&["run.steps=100"]);
        Run::new(whole.path()).execute(model.clone(), first).unwrap();
        interrupt(broken.path(), model.clone(), 50, second);
        Run::new(broken.path()).resume().execute(model, third).unwrap();
        assert_same(&broken, &whole);
    }
}

#[test]
fn a_finished_run_is_left_alone_or_extended_as_if_unbroken() {
    // These end on a frame, with a shortened step, and so soon that the length sets the step.
    for (duration, from_start) in [("250 ms", false), ("231.7 ms", false), ("3 ms", true)] {
        let short = || muscle(&[&format!("run.duration={duration}")]);
        let folder = unbroken(short());
        let before = files(folder.path());
        assert_eq!(resume(folder.path(), short()).unwrap(), None);
        assert!(files(folder.path()) == before);
        assert_eq!(resume(folder.path(), muscle(&[])).unwrap() == Some(0), from_start);
        assert_same(&folder, &unbroken(muscle(&[])));
        assert!(resume(folder.path(), short()).unwrap_err().to_string().contains("sooner"));
    }
}

#[test]
fn an_extended_run_takes_up_its_new_step_and_frame_period() {
    let model = |duration| muscle(&["output.every=auto", duration]);
    let (short, long) = (model("run.duration=400 ms"), model("run.duration=1.0003 s"));
    assert_ne!(short.time_step(), long.time_step());
    let (folder, count) = (unbroken(short), long.particles().count());
    let before = Written::read(folder.path()).frames;
    assert!(resume(folder.path(), long).unwrap() > Some(0));
    let after = Written::read(folder.path()).frames;
    assert!(after.starts_with(&before));
    assert_eq!((before.len(), after.len()), (101 * count, 162 * count));
    assert!((Summary::read(folder.path()).unwrap().simulated_time - 1.0003).abs() < 1e-9);
}

#[test]
fn a_benchmark_leaves_no_checkpoint_and_is_extended_from_the_start() {
    let model = |steps| muscle(&["output.every=never", steps]);
    let folder = unbroken(model("run.steps=20"));
    assert!(!folder.path().join("checkpoints").exists());
    assert_eq!(resume(folder.path(), model("run.steps=20")).unwrap(), None);
    assert_eq!(resume(folder.path(), model("run.steps=30")).unwrap(), Some(0));
    assert_same(&folder, &unbroken(model("run.steps=30")));
}

#[test]
fn a_changed_scene_or_graph_is_refused_and_another_spelling_is_not() {
    let folder = tempdir().unwrap();
    interrupt(folder.path(), muscle(&[]), 1, cpu());
    let before = files(folder.path());
    let mut edited = muscle(&[]);
    edited.graph_mut().remove("steering").unwrap();
    for (model, cause) in [
        (muscle(&["body.0.density=1200"]), "density = 1200"),
        (muscle(&["output.every=25 ms"]), "25 ms"),
        (muscle(&["run.steps=9999"]), "another rule"),
        (edited, "stages"),
    ] {
        let error = resume(folder.path(), model).unwrap_err();
        assert!(error.exit_code() == 2 && error.to_string().contains(cause), "{error}");
        assert!(files(folder.path()) == before);
    }
    let respelt = muscle(&["body.0.density=1112", "output.checkpoint_every=5 s"]);
    assert!(resume(folder.path(), respelt).unwrap() > Some(0));
}

#[test]
fn a_mesh_may_move_but_not_change() {
    let (home, folder) = (tempdir().unwrap(), tempdir().unwrap());
    let model = |name: &str, top: f64| {
        let mesh =
            format!("v 0 0 0\nv 9 0 0\nv 0 9 0\nv 0 0 {top}\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 4 3");
        fs::write(home.path().join(name), mesh).unwrap();
        let scene = format!(
            "run.steps = 200\n[[body]]\nshape = {{ mesh = '{name}', unit = 'mm' }}\n\
             spacing = '1 mm'\nmaterial.model = 'rigid'"
        );
        Model::new(&Scene::parse_with(&scene, home.path().join("scene"), &[""; 0]).unwrap())
            .unwrap()
    };
    interrupt(folder.path(), model("a.obj", 9.0), 1, cpu());
    let error = resume(folder.path(), model("a.obj", 9.001)).unwrap_err();
    assert!(error.to_string().contains("shape of body"), "{error}");
    assert!(resume(folder.path(), model("b.obj", 9.0)).unwrap() > Some(0));
}
