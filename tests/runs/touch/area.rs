//! The local interaction area, against the whole body.

use sinew::prelude::*;

use super::{BALL, SLAB, assert_near, model, start, up, wait};

const RUN: &str = "run.steps = 1\n";

fn wide() -> String {
    SLAB.replace("0.024", "0.06")
}

/// The force of a ball that is 2 mm deep, and the number of particles that have moved.
fn press(area: &str) -> (f64, usize) {
    let (tool, mut simulation) = start(model(&[RUN, BALL, &wide(), area]));
    tool.move_to(&mut simulation, up(0.008), 0.05).unwrap();
    wait(&mut simulation, 0.3);
    let moved = simulation.read(DISPLACEMENT).unwrap();
    let moved = moved.iter().filter(|u| u.length() > 1e-9).count();
    (-tool.wrench(&mut simulation).unwrap().force.z, moved)
}

#[test]
fn the_area_grows_with_the_load_and_its_force_nears_that_of_the_whole() {
    let (whole, all) = press("");
    assert_near("an area that covers all", press("[local_area]\nradius = 1").0, whole, 1e-4);
    let (fixed, few) = press("[local_area]\nradius = 0.006\ngrowth = 0");
    let (grown, more) = press("[local_area]\nradius = 0.006\ngrowth = '100 mm/N'");
    assert!(3 * few < all && few < more && more < all, "{few}, {more}, {all}");
    assert!((grown - whole).abs() < (fixed - whole).abs());
    assert_near("a small area", fixed, whole, 0.15);
    assert_near("the default", press("[local_area]").0, whole, 0.03);
}

#[test]
fn the_area_follows_the_tool_and_leaves_no_dent() {
    let (tool, mut simulation) = start(model(&[RUN, BALL, &wide(), "[local_area]\ngrowth = 0"]));
    let rest = simulation.positions().unwrap();
    let mut forces = Vec::new();
    for x in [0.0, 0.036, 0.0] {
        tool.move_to(&mut simulation, DVec3::new(x, 0.0, 0.008), 0.3).unwrap();
        wait(&mut simulation, 0.6);
        forces.push(tool.wrench(&mut simulation).unwrap().force.z);
        let gradients = simulation.read(sinew::stages::solid::DISPLACEMENT_GRADIENT).unwrap();
        wait(&mut simulation, 0.01);
        let later = simulation.read(sinew::stages::solid::DISPLACEMENT_GRADIENT).unwrap();
        let moved = simulation.read(DISPLACEMENT).unwrap();
        for i in (0..rest.len()).filter(|&i| (rest[i].x - x).abs() > 0.045) {
            assert!(moved[i].length() < 1e-6 && gradients[i].abs_diff_eq(later[i], 1e-9));
        }
    }
    assert_near("after a slide there and back", forces[2], forces[0], 0.005);
    tool.retract(&mut simulation).unwrap();
    simulation.step(500).unwrap();
    assert!(
        simulation.read(sinew::stages::touch::AWAKE).unwrap().iter().all(|&awake| awake == 0.0)
    );
    assert!(simulation.read(DISPLACEMENT).unwrap().iter().all(|u| u.length() < 2e-6));
}

#[test]
fn what_the_area_leaves_out_is_warned_of() {
    let model = model(&[RUN, "run.gravity = [0, 0, -10]\n", BALL, SLAB, "[local_area]"]);
    assert!(model.warnings().iter().any(|warning| warning.contains("gravity moves only")));
}
