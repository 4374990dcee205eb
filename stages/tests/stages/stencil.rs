//! The least-squares gradient and the bonds of uneven points.

use glam::{DQuat, DVec3};
use sinew_stages::stencil::{Stencil, nearest_bonds, summed_volumes};

use crate::bodies::{centres, cloud, jittered, lattice};

const SLOPE: DVec3 = DVec3::new(3.0, -2.0, 0.7);

fn assert_gradient(stencil: &Stencil, expected: DVec3) {
    let values: Vec<_> = stencil.places().iter().map(|place| place.dot(SLOPE)).collect();
    for i in 0..values.len() {
        let gradient = stencil.gradient(i, &values);
        assert!(gradient.distance(expected) < 1e-9, "particle {i}: {gradient}, not {expected}");
    }
}

#[test]
fn a_linear_field_has_its_exact_gradient_everywhere() {
    let mut places = jittered([7, 6, 5], 1e-3, 0.5);
    places.extend([places[40] + 6e-7 * DVec3::X, places[41]]);
    for stencil in [lattice([5, 4, 2], 1e-3), cloud(&places, 1e-9)] {
        assert_eq!(stencil.degenerate(), 0);
        assert_gradient(&stencil, SLOPE);
    }
}

#[test]
fn sheets_lines_and_points_keep_the_directions_they_have() {
    let turn = DQuat::from_scaled_axis(DVec3::new(0.3, 0.8, -0.5));
    let (along, normal) = (turn * DVec3::X, turn * DVec3::Z);
    for (size, expected) in [
        ([6, 6, 1], SLOPE.reject_from(normal)),
        ([30, 1, 1], SLOPE.project_onto(along)),
        ([1, 1, 1], DVec3::ZERO),
    ] {
        let places: Vec<_> = centres(size, 1e-3).iter().map(|&place| turn * place).collect();
        let stencil = cloud(&places, 1e-9);
        assert_eq!(stencil.degenerate(), places.len());
        assert_gradient(&stencil, expected);
    }
}

#[test]
fn neighbourhoods_widen_to_reach_the_next_layer() {
    let places: Vec<_> = centres([9, 9, 3], 1.0).iter().map(|c| c.with_z(c.z * 3.0)).collect();
    assert_gradient(&cloud(&places, 3.0), SLOPE);
}

#[test]
fn bonds_match_brute_force_and_weigh_the_same_from_both_ends() {
    let places = jittered([6, 6, 6], 1.0, 0.5);
    let (bonds, radii) = nearest_bonds(&places, 2.0);
    let volumes = summed_volumes(&places, 2.1);
    let stencil = Stencil::new(&places, &volumes, bonds, &radii);
    for i in 0..places.len() {
        let near = |&j: &usize| places[i].distance(places[j]) <= 0.8 * radii[i].max(radii[j]);
        let expected: Vec<_> = (0..places.len()).filter(|&j| j != i).filter(near).collect();
        assert!(expected.len() >= 18 && radii[i] >= 2.0);
        assert!(stencil.neighbours(i).map(|(j, ..)| j).eq(expected));
        for (j, weight, offset) in stencil.neighbours(i) {
            assert!(weight > 0.0 && stencil.neighbours(j).any(|b| b == (i, weight, -offset)));
        }
    }
}

#[test]
fn summed_volumes_fill_a_lattice() {
    let volumes = summed_volumes(&centres([7, 7, 7], 2e-3), 4.2e-3);
    assert!((volumes[volumes.len() / 2] / 8e-9 - 1.0).abs() < 0.02);
}
