//! Surfaces around particles, and how they follow them.

use std::collections::HashSet;

use glam::{DMat3, DVec3};
use sinew_io::geometry::{Resolution, Shape, Surface, fill};
use sinew_io::skin::{Skin, enclose};

fn filled(shape: &Shape, count: usize) -> (Vec<DVec3>, Vec<f64>) {
    let filling = fill(shape, Resolution::Particles(count)).unwrap();
    (filling.positions().to_vec(), filling.volumes().unwrap().to_vec())
}

fn block() -> Shape {
    Shape::cuboid(DVec3::ZERO, DVec3::new(0.1, 0.04, 0.03)).unwrap()
}

/// Each edge lies between exactly two triangles, and the volume is the particles'.
fn assert_holds(surface: &Surface, volumes: &[f64]) {
    let edges = surface.triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]);
    let edges: HashSet<_> = edges.collect();
    assert_eq!(edges.len(), 3 * surface.triangles.len());
    assert!(edges.iter().all(|&(a, b)| edges.contains(&(b, a))) && surface.is_closed());
    let triple = |&triangle: &[u32; 3]| {
        let [a, b, c] = surface.corners(triangle).map(|at| at - surface.vertices[0]);
        a.dot(b.cross(c)) / 6.0
    };
    let ratio = surface.triangles.iter().map(triple).sum::<f64>() / volumes.iter().sum::<f64>();
    assert!((ratio - 1.0).abs() < 0.01, "{ratio} with {} particles", volumes.len());
}

#[test]
fn a_level_set_is_closed_and_has_the_volume_of_any_cloud() {
    let mut state = 1_u64;
    let mut random = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    };
    let scattered: Vec<_> = (0..800).map(|_| DVec3::new(random(), random(), random())).collect();
    let uneven = scattered.iter().map(|_| 2e-4 + 1e-3 * random()).collect();
    let grid = |columns: usize, count: usize| {
        let place = |k: usize| DVec3::new((k % columns) as f64, (k / columns) as f64, 1e4);
        ((0..count).map(place).collect(), vec![1.0; count])
    };
    let (single, line, sheet) = (grid(1, 1), grid(1, 30), grid(12, 144));
    for (positions, volumes) in [filled(&block(), 900), (scattered, uneven), single, line, sheet] {
        assert_holds(&enclose(&positions, &volumes, None), &volumes);
    }
}

#[test]
fn the_level_set_of_a_ball_is_its_sphere() {
    let (positions, volumes) = filled(&Shape::sphere(DVec3::ONE, 0.05).unwrap(), 3000);
    let surface = enclose(&positions, &volumes, None);
    assert!(surface.vertices.iter().all(|at| (at.distance(DVec3::ONE) - 0.05).abs() < 0.002));
}

#[test]
fn a_given_surface_is_refined_and_an_unfit_one_replaced() {
    let (positions, volumes) = filled(&block(), 900);
    let given = block().surface().unwrap();
    let refined = enclose(&positions, &volumes, Some(given.clone()));
    assert_holds(&refined, &volumes);
    assert_eq!(refined.vertices[..8], given.vertices);
    assert!(refined.triangles.len() > 500 && (refined.area() / given.area() - 1.0).abs() < 1e-9);

    let (mut open, mut doubled) = (refined, given.clone());
    open.triangles.pop();
    doubled.triangles.extend(given.triangles);
    for unfit in [open, doubled] {
        assert_holds(&enclose(&positions, &volumes, Some(unfit)), &volumes);
    }
}

#[test]
fn a_skin_follows_its_own_body_through_rotation_and_strain() {
    let (positions, volumes) = filled(&block(), 900);
    let surface = enclose(&positions, &volumes, block().surface());
    let mut skin = Skin::default();
    skin.add_body(surface.clone(), &positions);
    skin.add_body(surface.clone(), &positions);
    let map = DMat3::from_rotation_z(2.0) * DMat3::from_diagonal(DVec3::new(1.4, 0.8, 0.9));
    let second = |id: usize| id.checked_sub(positions.len()).map(|id| positions[id]);
    let moved = skin.moved(|id| second(id).map_or(DVec3::ZERO, |at| map * at - at));
    let (still, turned) = moved.split_at(surface.vertices.len());
    assert_eq!(still, surface.vertices);
    let errors = turned.iter().zip(&surface.vertices).map(|(now, &at)| now.distance(map * at));
    let worst = errors.fold(0.0, f64::max) / volumes[0].cbrt();
    assert!(worst < 0.05, "{worst} spacings");

    // A step in a field is not overshot, and a missing value does not spread far.
    let step = |id| second(id).map_or(f32::NAN, |at| f32::from(at.x > 0.05));
    let values = skin.sample(step);
    let (missing, known) = values.split_at(surface.vertices.len());
    assert!(missing.iter().all(|v| v.is_nan()) && known.iter().all(|v| (0.0..=1.0).contains(v)));
}
