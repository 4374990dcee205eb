//! Bad input to tools, collisions and local areas.

use sinew::glam::DQuat;
use sinew::prelude::*;
use sinew::{Coupling, Haptics, Pose};

use super::{BALL, SLAB, model, start, up, wait};

#[test]
fn bad_scenes_are_refused_with_their_place() {
    let fluid = "[[body]]\nshape.sphere = 0.01\ntranslate = [1, 0, 0]\nspacing = 0.004\n\
        material.model = 'viscoelastic-fluid'";
    for (keys, problem) in [
        ("tool = [{ radius = 0.01, position = [0, 0, 0.008] }]", "inside body `body0`"),
        ("tool = [{ radius = 1e-4, position = [0, 0, -0.008] }]", "inside body `body0`"),
        ("tool = [{ normal = [0, 0, 1], position = [0, 0, 1] }]", "inside body `body0`"),
        ("tool = [{ radius = 0.01, path = [[1, [0, 0, 1]], [1, [0, 0, -1]]] }]", "jumps through"),
        (
            "tool = [{ radius = 0.01, path = [[0, [0, 0, 1]], [0.01, [0, 0, -1]]] }]",
            "jumps through",
        ),
        ("tool = [{ radius = 0.01, position = [0, nan, 1] }]", "finite"),
        ("tool = [{ radius = 0.01, path = [[0, [0, 0, 1]], [1, [inf, 0, 1]]] }]", "finite"),
        ("tool = [{ radius = 0.01, path = [[1, [0, 0, 1]], [0, [0, 0, 2]]] }]", "backwards"),
        ("tool = [{ radius = 0.01, grasp = 1 }]", "cannot grasp"),
        ("collisions.bodies = ['liver']", "`liver`"),
        (&format!("collisions.bodies = ['body0']\n{fluid}"), "cannot collide"),
        ("local_area = {}", "no tool touches"),
        ("tool.radius = 0.01\nlocal_area.radius = 0.001", "smaller than a particle"),
        ("tool.radius = 0.01\nlocal_area.growth = '1 mm'", "length per force"),
    ] {
        let scene = Scene::parse(&format!("run.duration = 1\n{keys}\n{SLAB}"));
        let error = scene.and_then(|scene| Model::new(&scene)).expect_err(keys);
        assert!(error.exit_code() == 2 && error.to_string().contains(problem), "{keys}: {error}");
        assert!(error.to_string().starts_with("scene:"), "{error}");
    }
}

#[test]
fn a_bad_pose_is_an_error_and_changes_nothing() {
    let (tool, mut simulation) = start(model(&["run.steps = 1\n", BALL, SLAB]));
    let (before, coupling) = (tool.pose(&mut simulation).unwrap(), Coupling::new(100.0, 1.0));
    let unturned = Pose { position: up(1.0), rotation: DQuat::from_xyzw(0.0, 0.0, 0.0, 0.0) };
    for pose in [up(f64::NAN).into(), up(f64::INFINITY).into(), up(1e40).into(), unturned] {
        assert!(tool.place(&mut simulation, pose).is_err());
        assert!(tool.move_to(&mut simulation, pose, 1.0).is_err());
        assert!(tool.follow(&mut simulation, pose, coupling, 1).is_err());
    }
    let error = tool.place(&mut simulation, up(0.0)).unwrap_err();
    assert!(error.to_string().contains("inside body"), "{error}");
    assert!(Haptics::new(tool.clone(), Coupling::new(f64::NAN, 1.0)).is_err());
    simulation.step(2).unwrap();
    assert_eq!(tool.pose(&mut simulation).unwrap(), before);
}

#[test]
fn a_jump_from_code_is_slowed_and_its_force_stays_bounded() {
    let (tool, mut simulation) = start(model(&["run.steps = 1\n", BALL, SLAB]));
    tool.move_to(&mut simulation, up(-0.1), f64::NAN).unwrap();
    wait(&mut simulation, 0.005);
    let gone = 0.0105 - tool.pose(&mut simulation).unwrap().unwrap().position.z;
    assert!(gone > 0.0 && gone < 1.001 * tool.top_speed() * simulation.time());
    // It forces its way between the particles, or crushes one, which is an error.
    for _ in 0..200 {
        let outcome = simulation.step(5);
        assert!(tool.wrench(&mut simulation).unwrap().force.length() < 1e4 * 0.048 * 0.032);
        assert!(outcome.err().is_none_or(|error| error.to_string().contains("inside out")));
    }
}
