//! Bodies that meet.

use sinew::prelude::*;

use super::{SLAB, assert_near, model, vector, wait};
use crate::resume::cpu;
use crate::run_text;

/// A cube of 16 mm with its lowest corner at a place.
fn cube(corner: [f64; 3], spacing: f64, keys: &str) -> String {
    let far = corner.map(|low| low + 0.016);
    format!("\n[[body]]\nshape.box = [{corner:?}, {far:?}]\nspacing = {spacing}\n{keys}\n")
}

const SOFT: &str =
    "material = { model = 'neo-hookean', young = 2e4, poisson = 0.3, relaxation_time = 0.005 }";

/// The mean of a field over each body, by mass.
fn means(simulation: &mut Simulation, field: Field<Vec3>) -> Vec<DVec3> {
    let (values, masses) = (simulation.read(field).unwrap(), simulation.read(MASS).unwrap());
    let mean = |body: &sinew::BodyInfo| {
        let sum: DVec3 = body.ids().map(|i| (values[i] * masses[i]).as_dvec3()).sum();
        sum / body.ids().map(|i| f64::from(masses[i])).sum::<f64>()
    };
    simulation.bodies().iter().map(mean).collect()
}

fn count(model: &Model, warning: &str) -> usize {
    model.warnings().iter().filter(|text| text.contains(warning)).count()
}

/// The radius of the contact is only one spacing, and the springs give way too.
#[test]
fn two_balls_press_each_other_as_hertz_says() {
    let ball = |z: f64, spacing: f64| {
        format!(
            "\n[[body]]\nshape.sphere = {{ radius = 0.02, centre = [0, 0, {z}] }}\nspacing = {spacing}\n{SOFT}"
        )
    };
    let run = "run = { until = 'equilibrium', tolerance = 1e-3 }\noutput.every = 'never'
        anchor = [
            { name = 'lower', region.z_max = -0.02 },
            { name = 'upper', region.z_min = 0.02, displacement = [0, 0, -5e-4] },
        ]";
    let summary = run_text(&[run, &ball(-0.02, 0.002), &ball(0.02, 0.0023)].concat()).unwrap();
    let hertz = 4.0 / 3.0 * 2e4 / (2.0 * (1.0 - 0.09)) * (0.01 * 5e-4_f64.powi(3)).sqrt();
    assert_near("Hertz", vector(&summary, "lower").z, hertz, 0.15);
    assert_near("balance", -vector(&summary, "upper").z, vector(&summary, "lower").z, 0.002);
}

/// Two equal bars swap their velocities, if they lose nothing.
#[test]
fn bodies_bounce_and_keep_their_momentum() {
    let elastic = "material = { model = 'neo-hookean', young = 2e4, poisson = 0 }";
    let first = cube([0.0; 3], 0.002, &format!("{elastic}\nvelocity = [0.1, 0, 0]"));
    let second = cube([0.017, 0.0, 0.0], 0.002, elastic);
    let mut simulation = model(&["run.duration = 1", &first, &second]).simulation(cpu()).unwrap();
    wait(&mut simulation, 0.009);
    assert_eq!(means(&mut simulation, VELOCITY)[1], DVec3::ZERO, "they are still apart");
    wait(&mut simulation, 0.03);
    let after = means(&mut simulation, VELOCITY);
    assert!((after[0] + after[1]).distance(DVec3::X * 0.1) < 1e-6, "{after:?}");
    assert_near("velocity", after[1].x, 0.1, 0.05);
}

#[test]
fn a_stack_of_unlike_bodies_rests_its_weight_on_the_anchor() {
    let middle = cube([-0.007, -0.009, 0.0], 0.002, SOFT);
    let top = cube([-0.006, -0.008, 0.0165], 0.004, "material.model = 'rigid'");
    let run = "run = { duration = 1, gravity = [0, 0, -10] }\noutput.every = 'never'
        collisions.friction = 0.5
        probe = [{ name = 'top', body = 'body2', field = 'displacement' }]";
    let summary = run_text(&[run, SLAB, &middle, &top].concat()).unwrap();
    let weight = 1e4 * (0.048 * 0.032 * 0.016 + 2.0 * 0.016_f64.powi(3));
    assert_near("weight", vector(&summary, "table").z, weight, 0.005);
    // It falls 0.5 mm. The cube under it shortens by 0.19 mm, and the slab by 0.2 to 0.65 mm.
    let sunk = -vector(&summary, "top").z;
    assert!((0.00089..0.0014).contains(&sunk), "{sunk}");
}

#[test]
fn a_block_on_a_slope_sticks_or_slides_as_coulomb_says() {
    let slide = |friction: f64| {
        let scene = format!(
            "run = {{ duration = 1, gravity = [3, 0, -10], gravity_curve = [[0, 0], [0.05, 1]] }}
            collisions.friction = {friction}
            anchor = [{{ body = 'body0' }}]
            [[body]]
            shape.box = [[-0.01, -0.01, -0.008], [0.09, 0.026, 0]]
            spacing = 0.004
            material.model = 'rigid'"
        );
        let mut simulation =
            model(&[&scene, &cube([0.0; 3], 0.004, SOFT)]).simulation(cpu()).unwrap();
        wait(&mut simulation, 0.1);
        let before = [DISPLACEMENT, VELOCITY].map(|field| means(&mut simulation, field)[1].x);
        wait(&mut simulation, 0.1);
        let after = [DISPLACEMENT, VELOCITY].map(|field| means(&mut simulation, field)[1].x);
        (after[0] - before[0], (after[1] - before[1]) / 0.1)
    };
    assert_near("without friction", slide(0.0).1, 3.0, 0.02);
    assert_near("with friction", slide(0.2).1, 1.0, 0.05);
    assert!(slide(0.6).0.abs() < 2e-5, "{:?}", slide(0.6));
}

#[test]
fn bodies_that_overlap_at_rest_exert_nothing() {
    for (corner, warnings) in [([0.0155, 0.001, 0.0], 0), ([0.008, 0.001, 0.0], 1), ([0.0; 3], 1)] {
        let model =
            model(&["run.steps = 1", &cube([0.0; 3], 0.004, SOFT), &cube(corner, 0.004, SOFT)]);
        assert_eq!(count(&model, "start inside each other"), warnings, "{corner:?}");
        assert_eq!(model.graph().names().contains(&"collisions"), warnings == 0);
        let mut simulation = model.simulation(cpu()).unwrap();
        simulation.step(50).unwrap();
        assert!(simulation.read(DISPLACEMENT).unwrap().iter().all(|u| u.length() < 1e-7));
    }
}

#[test]
fn a_deck_says_that_it_has_no_contact() {
    let bodies = [[0.0; 3], [0.02, 0.0, 0.0]].map(|corner| cube(corner, 0.004, SOFT)).concat();
    let elastic = bodies.replace(", relaxation_time = 0.005", "");
    let scene = Scene::parse(&format!("run.duration = 1\n{elastic}")).unwrap();
    let deck = sinew::Deck::new(&scene, sinew::Solver::Calculix).unwrap();
    assert!(deck.warnings().iter().any(|warning| warning.contains("no contact")));
}

#[test]
fn bodies_that_are_left_out_pass_through() {
    let pair = |keys: &str, spacing: f64| {
        let run = format!("run.steps = 1\n{keys}");
        model(&[&run, &cube([0.0; 3], 0.004, SOFT), &cube([0.02, 0.0, 0.0], spacing, SOFT)])
    };
    let (listed, fine) = (pair("collisions.bodies = []", 0.004), pair("", 0.001));
    assert!([&listed, &fine].iter().all(|model| !model.graph().names().contains(&"collisions")));
    assert_eq!([&listed, &fine].map(|model| count(model, "`body0` passes through")), [0, 1]);
}
