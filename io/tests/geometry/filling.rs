//! Counts, volumes and the lattice, against geometry that is known in closed form.

use std::f64::consts::PI;

use glam::{DAffine3, DQuat, DVec3, IVec3};
use proptest::prelude::*;
use sinew_io::geometry::{Filling, Resolution, Shape, fill};

use crate::repairs::{block, shape};
use crate::{assert_close, assert_refused, assert_warns, centroid, seeded, volume};

#[test]
fn a_box_has_a_particle_at_each_cell_centre_in_rows_along_its_length() {
    let (lo, size) = (DVec3::new(-0.1, 0.2, 1.2), DVec3::new(0.22, 0.31, 0.29));
    let filling = fill(&Shape::cuboid(lo, lo + size).unwrap(), Resolution::Spacing(0.01)).unwrap();
    let lattice = filling.lattice().unwrap();
    assert_eq!(filling.positions().len(), 22 * 31 * 29);
    assert_eq!((lattice.row_axis(), filling.warnings().len()), (1, 0));
    assert_close(filling.spacing().unwrap(), 0.01, 1e-12);
    for (index, (position, &volume)) in
        (0..).zip(filling.positions().iter().zip(filling.volumes().unwrap()))
    {
        let site = IVec3::new(index / 31 % 22, index % 31, index / (31 * 22));
        assert_eq!(
            (lattice.site(index as u32), lattice.particle_at(site)),
            (site, Some(index as u32))
        );
        assert!(position.abs_diff_eq(lo + 0.01 * (site.as_dvec3() + 0.5), 1e-12));
        assert_close(volume, 1e-6, 1e-12);
    }
    for outside in [IVec3::NEG_X, IVec3::new(0, 31, 0), IVec3::MAX, IVec3::MIN] {
        assert_eq!(lattice.particle_at(outside), None);
    }
}

#[test]
fn a_flat_face_inside_a_cell_is_placed_to_a_thirty_second() {
    for (axis, step) in (0..3).flat_map(|axis| (0..20).map(move |step| (axis, step))) {
        let mut hi = [4.0; 3];
        hi[axis] = 3.0 + f64::from(step) / 20.0;
        // A second block fixes the bounds, and with them the lattice.
        let soup = [block([0.0; 3], hi), block([7.0; 3], [8.0; 3])].concat();
        let filling = fill(&shape(&soup).unwrap(), Resolution::Spacing(1.0)).unwrap();
        assert!(((volume(&filling) - 1.0) / 16.0 - hi[axis]).abs() <= 1.0 / 32.0);
    }
}

#[test]
fn a_spindle_has_its_length_its_volume_and_blunt_ends() {
    let (centre, axis) = (DVec3::new(0.1, 0.2, 1.2), DVec3::new(0.0, 0.0, -2.0));
    let spindle = Shape::spindle(centre, axis, 0.27, 133e-6).unwrap();
    let (lo, hi) = spindle.bounds();
    assert_close(hi.z - lo.z, 0.27, 1e-12);
    let vertices = spindle.surface().unwrap().vertices;
    let end = vertices.iter().filter(|v| v.z == hi.z).map(|v| (*v - centre).truncate().length());
    assert_close(end.fold(0.0, f64::max), 0.25 * (hi.x - centre.x), 1e-3);
    for count in [2231, 4944, 9888, 18475] {
        let filling = fill(&spindle, Resolution::Particles(count)).unwrap();
        assert_close(filling.positions().len() as f64, count as f64, 0.02);
        assert_close(volume(&filling), 133e-6, 0.003);
        assert!(centroid(&filling).abs_diff_eq(centre, 1e-5));
        assert_eq!((filling.lattice().unwrap().row_axis(), filling.warnings().len()), (2, 0));
    }
}

/// Pairs of particles in adjacent cells that are joined, and whose positions pass `test`.
fn joined_pairs(filling: &Filling, test: impl Fn(DVec3, DVec3) -> bool) -> usize {
    let (lattice, positions) = (filling.lattice().unwrap(), filling.positions());
    let all = 0..positions.len() as u32;
    let pairs = all.flat_map(|a| (0..a).map(move |b| (a, b)));
    pairs
        .filter(|&(a, b)| {
            test(positions[a as usize], positions[b as usize]) && lattice.joined(a, b)
        })
        .count()
}

#[test]
fn nothing_is_joined_across_a_slit_wherever_it_lies() {
    for step in 0..10 {
        let at = 3.0 + f64::from(step) / 10.0;
        let soup = [block([0.0; 3], [at, 4.0, 4.0]), block([at + 0.45, 0.0, 0.0], [8.0, 4.0, 4.0])];
        let filling = fill(&shape(&soup.concat()).unwrap(), Resolution::Spacing(1.0)).unwrap();
        assert_warns(filling.warnings(), "2 separate parts");
        assert_eq!(joined_pairs(&filling, |a, b| (a.x < at + 0.225) != (b.x < at + 0.225)), 0);
    }
}

#[test]
fn in_a_ball_all_adjacent_particles_are_joined() {
    let filling =
        fill(&Shape::sphere(DVec3::ZERO, 1.0).unwrap(), Resolution::Particles(700)).unwrap();
    let lattice = filling.lattice().unwrap();
    let count = filling.positions().len() as u32;
    for (a, b) in (0..count).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let adjacent = (lattice.site(a) - lattice.site(b)).abs().max_element() == 1;
        assert_eq!(lattice.joined(a, b), adjacent);
    }
}

#[test]
fn a_tendon_thinner_than_a_cell_keeps_its_volume_and_ties_its_ends() {
    for length in [1.0, 2.0, 3.0, 20.0] {
        let tendon = block([2.0, 1.25, 1.25], [4.0 + length, 1.75, 1.75]);
        let soup = [
            block([0.0; 3], [3.0; 3]),
            tendon,
            block([3.0 + length, 0.0, 0.0], [6.0 + length, 3.0, 3.0]),
        ];
        let filling = fill(&shape(&soup.concat()).unwrap(), Resolution::Spacing(1.0)).unwrap();
        assert_close(volume(&filling), 54.0 + 0.25 * length, 1e-12);
        assert_eq!(filling.positions().len(), 54 + length as usize);
        assert!(filling.warnings().iter().all(|warning| !warning.contains("separate")));
    }
}

#[test]
fn impossible_shapes_and_resolutions_are_refused() {
    let ball = Shape::sphere(DVec3::ZERO, 1.0).unwrap();
    assert_refused(Shape::sphere(DVec3::ZERO, -1.0), "radius must be positive");
    assert_refused(Shape::sphere(DVec3::NAN, 1.0), "check its size");
    assert_refused(Shape::cuboid(DVec3::ONE, DVec3::ZERO), "must be positive");
    assert_refused(Shape::spindle(DVec3::ZERO, DVec3::ZERO, 1.0, 1.0), "axis must be positive");
    assert_refused(ball.clone().transformed(DAffine3::from_scale(DVec3::X)), "flattens");
    assert_refused(fill(&ball, None), "`particles` or `spacing`");
    assert_refused(fill(&ball, Resolution::Particles(0)), "must be positive");
    assert_refused(fill(&ball, Resolution::Spacing(f64::NAN)), "must be positive");
    assert_refused(fill(&ball, Resolution::Spacing(10.0)), "larger than the whole shape");
    let cube = Shape::cuboid(DVec3::ZERO, DVec3::ONE).unwrap();
    assert_warns(
        fill(&cube, Resolution::Particles(10)).unwrap().warnings(),
        "nearest that a lattice comes",
    );
}

/// A turn, a stretch that may mirror, and a shift.
fn maps() -> impl Strategy<Value = DAffine3> {
    let vector = |range| prop::array::uniform3(range).prop_map(DVec3::from);
    (vector(0.5..2.0), vector(-3.0..3.0), vector(-9.0..9.0), any::<bool>()).prop_map(
        |(scale, turn, shift, mirror)| {
            let scale = if mirror { -scale } else { scale };
            DAffine3::from_scale_rotation_translation(scale, DQuat::from_scaled_axis(turn), shift)
        },
    )
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn ellipsoids_and_slanted_boxes_meet_count_volume_and_centroid(map in maps(), round: bool, count in 200..6000_usize) {
        let (shape, unmapped) = match round {
            true => (Shape::sphere(DVec3::ZERO, 1.0), 4.0 / 3.0 * PI),
            false => (Shape::cuboid(-DVec3::ONE, DVec3::ONE), 8.0),
        };
        let filling = fill(&shape.unwrap().transformed(map).unwrap(), Resolution::Particles(count)).unwrap();
        assert_close(filling.positions().len() as f64, count as f64, 0.02);
        assert_close(volume(&filling), unmapped * map.matrix3.determinant().abs(), 0.005);
        prop_assert!(centroid(&filling).distance(map.translation) < 0.05 * filling.spacing().unwrap());
        prop_assert_eq!(filling.warnings(), [""; 0]);
    }

    #[test]
    fn upright_boxes_and_balls_meet_the_count(size in prop::array::uniform3(1.0..6.0), count in 500..20_000_usize) {
        let ball = fill(&Shape::sphere(DVec3::ZERO, size[0]).unwrap(), Resolution::Particles(count / 10)).unwrap();
        assert_close(ball.positions().len() as f64, (count / 10) as f64, 0.0201);
        let block = fill(&Shape::cuboid(DVec3::ZERO, size.into()).unwrap(), Resolution::Particles(count)).unwrap();
        assert_close(block.positions().len() as f64, count as f64, 0.0201);
        assert_close(volume(&block), size.iter().product(), 1e-9);
    }

    #[test]
    fn pieces_make_up_their_particles_and_know_their_owners(map in maps()) {
        let shape = Shape::cuboid(-DVec3::ONE, DVec3::ONE).unwrap().transformed(map).unwrap();
        let filling = fill(&shape, Resolution::Particles(150)).unwrap();
        let lattice = filling.lattice().unwrap();
        let piece = lattice.cell_size().element_product() / 64.0;
        let mut pieces = Vec::new();
        for (particle, (position, &volume)) in (0..).zip(filling.positions().iter().zip(filling.volumes().unwrap())) {
            let first = pieces.len();
            lattice.for_each_piece(particle, |centre| pieces.push((centre, particle)));
            let own = &pieces[first..];
            assert_close(own.len() as f64 * piece, volume, 1e-12);
            let mean = own.iter().map(|piece| piece.0).sum::<DVec3>() / own.len() as f64;
            prop_assert!(position.abs_diff_eq(mean, 1e-9));
            prop_assert!(own.iter().all(|&(centre, _)| lattice.owner(centre) == Some(particle)));
        }
        for corner in shape.surface().unwrap().vertices {
            let nearest = pieces.iter().min_by(|a, b| a.0.distance(corner).total_cmp(&b.0.distance(corner)));
            prop_assert_eq!(lattice.owner(corner), nearest.map(|piece| piece.1));
        }
        prop_assert_eq!(lattice.owner(DVec3::splat(1e300)), None);
    }
}
