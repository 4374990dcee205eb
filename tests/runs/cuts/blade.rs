//! Blades in bodies that have moved.

use sinew::prelude::*;
use sinew::stages::solid::ELASTIC_WEIGHT;

use super::{TAUT, model};
use crate::{drivers, last, run_text};

/// The ends at rest of each bond that has no weight.
fn severed(simulation: &mut Simulation) -> Vec<[DVec3; 2]> {
    let weights = simulation.read_numbers(&ELASTIC_WEIGHT.info()).unwrap();
    let body = &simulation.bodies()[0];
    let (bonds, place) =
        (body.bonds().unwrap(), |i: usize| body.origin() + body.rest()[i].as_dvec3());
    let all = body.ids().flat_map(|i| bonds.of(i).map(move |j| [i, j])).zip(weights);
    all.filter(|&(_, weight)| weight == 0.0).map(|(ends, _)| ends.map(place)).collect()
}

#[test]
fn a_blade_cuts_the_material_that_is_under_it_now() {
    let scene = "run.steps = 1\n[[body]]\nshape.box = [[0, 0, 0], [0.02, 0.012, 0.012]]\n\
                 spacing = 0.002\nmaterial = { model = 'neo-hookean', young = 1e4, poisson = 0.3 }";
    let model = Model::cuttable(&Scene::parse(scene).unwrap()).unwrap();
    let turn = DMat3::from_axis_angle(DVec3::new(2.0, 3.0, 6.0) / 7.0, 2.0);
    let now = |x: DVec3| turn * (x * DVec3::new(1.4, 0.8, 0.9)) + DVec3::new(0.1, 0.0, -0.3);
    let edge = |x: f64, z: f64| [-0.05, 0.05].map(|y| now(DVec3::new(x, y, z)));
    for moves in [1, 7, 300] {
        let model = model.clone();
        let (mut blade, cutter) = (model.cutter().unwrap().blade(), model.cutter().unwrap());
        let mut simulation = model.simulation(Cpu::new()).unwrap();
        let rest = simulation.positions().unwrap();
        let moved: Vec<_> = rest.iter().map(|&x| (now(x) - x).as_vec3()).collect();
        simulation.write(DISPLACEMENT, &moved).unwrap();
        for k in 0..=moves {
            let z = 0.03 - 0.05 * f64::from(k) / f64::from(moves);
            blade.move_to(&mut simulation, edge(0.0083, z)).unwrap();
        }
        blade.lift(&mut simulation).unwrap();
        // Between two layers of 6 by 6, 36 bonds are straight and 120 slanted.
        let found = severed(&mut simulation);
        assert_eq!(found.len(), 2 * 156, "{moves} moves");
        assert!(found.iter().all(|[a, b]| (a.x < 0.0083) != (b.x < 0.0083)));
        assert!(cutter.count() < 1500, "{} triangles", cutter.count());

        // A blade that then passes between the parted pieces touches neither.
        let gap = turn * DVec3::X * 0.008;
        let part = |&x: &DVec3| (now(x) - x + gap * f64::from(x.x > 0.0083)).as_vec3();
        simulation.write(DISPLACEMENT, &rest.iter().map(part).collect::<Vec<_>>()).unwrap();
        for z in [0.03, -0.02] {
            blade.move_to(&mut simulation, edge(0.0083, z).map(|end| end + 0.4 * gap)).unwrap();
        }
        assert_eq!(severed(&mut simulation).len(), found.len());
    }
}

#[test]
fn a_scripted_blade_severs_a_bar_that_recoils_as_it_goes() {
    let blade = "[[cut]]\nblade = [
        { time = 0.01, tip = [0.017, -0.01, 0.015], heel = [0.022, 0.02, 0.016] },
        { time = 0.04, tip = [0.020, -0.01, 0.005], heel = [0.023, 0.02, 0.007] },
        { time = 0.07, tip = [0.018, -0.01, -0.008], heel = [0.022, 0.02, -0.008] }]";
    let summary = run_text(&["run.duration = 0.25\noutput.every = 'never'", TAUT, blade].concat());
    let force = DVec3::from_slice(&last(&summary.unwrap(), "left"));
    assert!(force.length() < 0.01 * 5e3 * 0.012 * 0.012, "{force}");
}

/// The last bridge takes the whole stretch, which would stiffen it past the time step.
#[test]
fn an_undamped_bar_stretched_by_half_snaps_without_failing() {
    let model = model(
        "run.duration = 0.32
        anchor = [
            { region.x_max = 0 },
            { region.x_min = 0.04, displacement = [0.02, 0, 0], curve = [[0, 0], [0.05, 1]] },
        ]
        [[body]]
        shape.box = [[-0.004, 0, 0], [0.044, 0.012, 0.012]]
        spacing = 0.002
        material = { model = 'neo-hookean', young = 2e4, poisson = 0.48 }
        [[cut]]
        blade = [
            { time = 0.06, tip = [0.03, -0.01, 0.015], heel = [0.032, 0.02, 0.025] },
            { time = 0.36, tip = [0.03, -0.01, -0.015], heel = [0.032, 0.02, -0.005] },
        ]",
    );
    let steps = (0.32 / model.time_step()) as u64;
    let mut simulation = model.simulation(Cpu::new()).unwrap();
    simulation.step(steps).unwrap();
    // Between two layers of 6 by 6 lie 156 bonds, each listed from both ends.
    assert!(severed(&mut simulation).len() >= 2 * 156);
}

#[test]
fn every_scheduler_follows_a_blade_through_excited_tissue() {
    let model = model(
        "run.steps = 1
        anchor = [{ region.x_max = 0 }]
        load = [{ traction = [2e3, 0, 500], region.x_min = 0.012 }]
        stimulus = [{ region.x_max = 0.004, current = '20 uA/mm^2', duration = 1e-3 }]
        [[body]]
        shape.box = [[0, 0, 0], [0.012, 0.008, 0.008]]
        spacing = 0.002
        material = { model = 'neo-hookean', young = 5e4, poisson = 0.45, relaxation_time = 0.005 }
        electrics.cell = 'fitzhugh-nagumo'
        [[cut]]
        blade = [
            { time = 5e-4, tip = [0.0043, -0.01, 0.009], heel = [0.0052, 0.02, 0.009] },
            { time = 2e-3, tip = [0.0061, -0.01, 0.0037], heel = [0.0066, 0.02, 0.0033] },
        ]",
    );
    let outcome = |scheduler: Box<dyn Scheduler>| {
        let mut simulation = model.clone().simulation(scheduler).unwrap();
        simulation.step((2.5e-3 / model.time_step()) as u64).unwrap();
        let (moved, potentials) = (simulation.read(DISPLACEMENT), simulation.read(POTENTIAL));
        (severed(&mut simulation), moved.unwrap(), potentials.unwrap())
    };
    let (bonds, moved, potentials) = outcome(Box::new(Cpu::new()));
    assert!(bonds.len() > 40 && moved.iter().any(|u| u.length() > 1e-4));
    for other in drivers().into_iter().map(outcome) {
        assert_eq!(other.0, bonds);
        assert!(other.1.iter().zip(&moved).all(|(a, b)| a.distance(*b) < 1e-7));
        assert!(other.2.iter().zip(&potentials).all(|(a, b)| (a - b).abs() < 1e-5));
    }
}
