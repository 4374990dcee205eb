//! Bad input for cuts.

use sinew::prelude::*;

use super::{TAUT, model, square};

#[test]
fn a_bad_cut_in_a_scene_is_refused_with_its_place() {
    let pose = |time: u32, heel: f64| {
        format!("{{ time = {time}, tip = [0, 0, 0], heel = [0, 0, {heel:?}] }}")
    };
    let blade = |poses: &[String]| format!("blade = [{}]", poses.join(", "));
    let good = blade(&[pose(0, 0.1), pose(1, 0.1)]);
    let fluid = "[[body]]\nshape.box = [[0, 0, 0], [1, 1, 1]]\nparticles = 100\n\
                 material.model = 'viscoelastic-fluid'\n";
    let (timed, still) =
        (["run.duration = 1", TAUT].concat(), ["run.until = 'equilibrium'", TAUT].concat());
    for (scene, cut, wanted) in [
        (&*timed, "start = 1", "needs `corners` or `blade`"),
        (&timed, "corners = [[0, 0, 0], [1, 0, 0]]", "3 to 1000 corners"),
        (&timed, "corners = [[0, 0, 0], [1, 1, 1], [3, 3, 3]]", "no area"),
        (&timed, "corners = [[1, 1, 1], [1, 1, 1], [1, 1, 1]]", "no area"),
        (&timed, "corners = [[0, 0, 0], [1, 1, 0], [1, 0, 0], [0, 2, 0]]", "crosses itself"),
        (&timed, "corners = [[0, 0, 0], [1, 0, 0], [0, nan, 0]]", "`corners`"),
        (&timed, "corners = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]\nstart = -1", "`start`"),
        (&timed, "corners = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]\nbody = 'x'", "unknown body"),
        (&timed, &blade(&[pose(0, 0.1)]), "2 or more poses"),
        (&timed, &blade(&[pose(0, 0.1), pose(1, 0.0)]), "no area"),
        (&timed, &blade(&[pose(1, 0.1), pose(0, 0.1)]), "backwards"),
        (&timed, &blade(&[pose(0, 0.1), pose(1, 100.0)]), "5000 spacings"),
        (&still, &good, "equilibrium"),
        (&["run.steps = 1\n", fluid].concat(), &good, "no body that it could cut"),
    ] {
        let text = format!("{scene}[[cut]]\n{cut}");
        let error = Scene::parse(&text).and_then(|scene| Model::new(&scene)).unwrap_err();
        let sinew::Error::Input(input) = &error else { panic!("{error}") };
        assert!(input.message().contains(wanted), "{error}");
        assert!(
            input.line() > Some(scene.lines().count() - 1) && !input.fix().is_empty(),
            "{error}"
        );
    }
}

#[test]
fn a_bad_cut_from_code_changes_nothing() {
    let text = ["run.steps = 1", TAUT].concat();
    assert!(model(&text).cutter().is_none());
    let cuttable = Model::cuttable(&Scene::parse(&text).unwrap()).unwrap();
    let cutter = cuttable.cutter().unwrap();
    let (mut simulation, mut blade) = (cuttable.simulation(Cpu::new()).unwrap(), cutter.blade());
    let edge = [DVec3::new(0.02, -0.1, 0.02), DVec3::new(0.02, 0.1, 0.02)];
    blade.move_to(&mut simulation, edge).unwrap();
    for bad in [[DVec3::NAN, edge[1]], [DVec3::ZERO; 2], edge.map(|end| end - DVec3::Z * 1e300)] {
        assert_eq!(blade.move_to(&mut simulation, bad).unwrap_err().exit_code(), 2);
    }
    assert!(cutter.cut(&mut simulation, &[DVec3::ZERO, DVec3::X, DVec3::INFINITY]).is_err());
    let mut other = model(&text.replace("0.002", "0.004")).simulation(Cpu::new()).unwrap();
    assert!(cutter.cut(&mut other, &square(DVec3::X * 0.02, DVec3::X, 0.1)).is_err());
    assert_eq!(cutter.count(), 0);
}
