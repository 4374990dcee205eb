//! The factors that cuts put on bonds.

use glam::DVec3;
use sinew_stages::cut::Enrichment;
use sinew_stages::stencil::Stencil;

use crate::bodies::lattice;

/// A wall through the whole height of the block, on a segment of the plane z = 0.
fn wall([ax, ay]: [f64; 2], [bx, by]: [f64; 2]) -> Vec<[DVec3; 3]> {
    let [a, b, c, d] =
        [[ax, ay, -9.0], [bx, by, -9.0], [bx, by, 14.0], [ax, ay, 14.0]].map(DVec3::from);
    vec![[a, b, c], [a, c, d]]
}

fn block() -> Stencil {
    lattice([16, 12, 3], 1.0)
}

/// The factor on every bond, after cutting the walls one by one.
fn factors(walls: &[Vec<[DVec3; 3]>]) -> Vec<f32> {
    let (stencil, mut cuts) = (block(), Enrichment::new(&block()));
    walls.iter().for_each(|wall| drop(cuts.add(wall)));
    (0..stencil.places().len()).flat_map(|i| cuts.factors(i).to_vec()).collect()
}

fn bonds() -> Vec<[DVec3; 2]> {
    let stencil = block();
    let of = |i: usize| stencil.bonds().of(i).map(move |j| [i, j]);
    let all = (0..stencil.places().len()).flat_map(of);
    all.map(|ends| ends.map(|end| stencil.places()[end])).collect()
}

fn largest_difference(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

/// The paper's eq. 14 to 16 give phi = s / sqrt(s^2 + t^2) at a distance t ahead of the front.
#[test]
fn the_factor_follows_the_distance_function_round_a_front() {
    let (height, front) = (6.1, 8.2);
    let phi = |at: DVec3| (at.y - height) / (at.y - height).hypot((at.x - front).max(0.0));
    let mut partial = 0;
    for (factor, [a, b]) in
        factors(&[wall([-5.0, height], [front, height])]).into_iter().zip(bonds())
    {
        let crossing = a.lerp(b, (height - a.y) / (b.y - a.y));
        if (a.y > height) != (b.y > height) && crossing.x < front {
            assert_eq!(factor, 0.0);
        } else if factor < 0.999 {
            let expected = 1.0 - 0.5 * (phi(a) - phi(b)).abs();
            assert!((f64::from(factor) - expected).abs() < 1e-3, "{a} to {b}: {factor}");
            partial += 1;
        }
    }
    assert!(partial > 0);
}

/// A bent cut right through the block must leave each side whole, as if it were a body of its own.
#[test]
fn consecutive_segments_are_right_where_their_product_is_wrong() {
    let points = [[-5.0, 4.1], [4.3, 4.1], [8.2, 7.3], [11.1, 6.2], [21.0, 6.2]];
    let walls: Vec<_> = points.windows(2).map(|pair| wall(pair[0], pair[1])).collect();
    let side = |at: DVec3| {
        let [a, b] = points.array_windows().find(|[_, b]| at.x < b[0]).unwrap();
        at.y > a[1] + (b[1] - a[1]) * (at.x - a[0]) / (b[0] - a[0])
    };
    let is_whole =
        |[a, b]: [DVec3; 2]| (0..=64).all(|k| side(a.lerp(b, f64::from(k) / 64.0)) == side(a));
    let exact: Vec<f32> = bonds().into_iter().map(|bond| f32::from(is_whole(bond))).collect();
    assert!(largest_difference(&factors(&walls), &exact) < 1e-3);

    let each = walls.iter().map(|wall| factors(std::slice::from_ref(wall)));
    let product = each.reduce(|a, b| a.iter().zip(b).map(|(a, b)| a * b).collect()).unwrap();
    assert!(largest_difference(&product, &exact) > 0.2);
}

#[test]
fn the_order_and_the_division_of_crossing_cuts_do_not_matter() {
    let across = wall([7.1, 1.3], [9.2, 10.4]);
    let whole = factors(&[wall([2.2, 5.0], [12.2, 7.0]), across.clone()]);
    let point = |k: i32| [2.2 + 0.5 * f64::from(k), 5.0 + 0.1 * f64::from(k)];
    let pieces = (0..20).rev().map(|k| wall(point(k), point(k + 1)));
    let pieces: Vec<_> = [across].into_iter().chain(pieces).collect();
    assert!(largest_difference(&factors(&pieces), &whole) < 1e-3);
}

#[test]
fn a_cut_through_particles_parts_the_block_and_one_on_its_surface_does_nothing() {
    let through = factors(&[wall([7.5, -5.0], [7.5, 20.0])]);
    for (factor, [a, b]) in through.into_iter().zip(bonds()) {
        assert_eq!(factor, f32::from((a.x > 7.6) == (b.x > 7.6)));
    }
    let outside = factors(&[wall([0.0, 0.0], [9.0, 0.0]), wall([30.0, 0.0], [30.0, 9.0])]);
    assert!(outside.iter().all(|&factor| factor == 1.0));
}
