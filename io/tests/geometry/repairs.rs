//! Imperfect surfaces fill as the perfect ones do, and say what was wrong.

use std::f64::consts::PI;

use glam::{DAffine3, DVec3};
use proptest::prelude::*;
use sinew_io::geometry::{Error, Resolution, Shape, fill};

use crate::samples::{CORNERS, triangles};
use crate::{assert_close, assert_refused, assert_warns, read, seeded, volume};

pub type Soup = Vec<[DVec3; 3]>;

pub fn block(lo: [f64; 3], hi: [f64; 3]) -> Soup {
    let (lo, hi) = (DVec3::from(lo), DVec3::from(hi));
    let corner =
        |index: usize| DVec3::select(DVec3::from(CORNERS[index]).cmpgt(DVec3::ZERO), hi, lo);
    triangles().into_iter().map(|triangle| triangle.map(corner)).collect()
}

fn subdivide(soup: Soup) -> Soup {
    let quarters = |[a, b, c]: [DVec3; 3]| {
        let (ab, bc, ca) = (a.midpoint(b), b.midpoint(c), c.midpoint(a));
        [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
    };
    soup.into_iter().flat_map(quarters).collect()
}

/// 3,072 triangles, which enclose 0.4 % less than the ball does.
fn ball(radius: f64) -> Soup {
    let cube = (0..4).fold(block([-1.0; 3], [1.0; 3]), |soup, _| subdivide(soup));
    cube.into_iter().map(|triangle| triangle.map(|corner| radius * corner.normalize())).collect()
}

const BALL: f64 = 4.0 / 3.0 * PI;

fn flipped(soup: Soup) -> Soup {
    soup.into_iter().map(|[a, b, c]| [a, c, b]).collect()
}

pub fn shape(soup: &[[DVec3; 3]]) -> Result<Shape, Error> {
    let vertex = |p: DVec3| format!("vertex {} {} {}\n", p.x, p.y, p.z);
    let facet = |t: &[DVec3; 3]| {
        format!("facet normal 0 0 0 outer loop\n{}endloop endfacet\n", t.map(vertex).concat())
    };
    read("soup.stl", format!("solid\n{}endsolid", soup.iter().map(facet).collect::<String>()))
}

#[track_caller]
fn assert_fills(soup: &[[DVec3; 3]], expected: f64, warning: &str) {
    let shape = shape(soup).unwrap();
    assert_close(volume(&fill(&shape, Resolution::Particles(4000)).unwrap()), expected, 0.01);
    assert_close(shape.volume().unwrap(), expected, 0.01);
    match warning {
        "" => assert_eq!(shape.warnings(), [""; 0]),
        words => assert_warns(shape.warnings(), words),
    }
}

#[test]
fn cavities_stay_empty_whichever_way_the_whole_faces() {
    let hollow = [ball(1.0), flipped(ball(0.7)), ball(0.4)].concat();
    let expected = BALL * (1.0 - 0.343 + 0.064);
    assert_fills(&hollow, expected, "");
    assert_fills(&flipped(hollow), expected, "1 inside-out shell");
    assert_fills(&[ball(1.0), ball(0.7)].concat(), BALL, "flip one to make it a cavity");
}

#[test]
fn overlapping_parts_are_filled_once() {
    let (a, b) = (block([0.0; 3], [2.0; 3]), block([1.0; 3], [3.0; 3]));
    assert_fills(&[a.clone(), b.clone()].concat(), 15.0, "parts overlap");
    assert_fills(&[a, flipped(b)].concat(), 15.0, "inside-out");
}

#[test]
fn repeated_faces_and_shared_walls_are_dropped() {
    let cube = block([0.0; 3], [1.0; 3]);
    assert_fills(&[cube.clone(), cube.clone()].concat(), 1.0, "dropped 12 faces");
    assert_fills(&[cube.clone(), flipped(cube.clone())].concat(), 1.0, "dropped 12 faces");
    let stack = [cube, block([0.0, 0.0, 1.0], [1.0, 1.0, 2.0])].concat();
    assert_fills(&stack, 2.0, "dropped 4 faces");
    assert_close(shape(&stack).unwrap().surface().unwrap().area(), 10.0, 1e-12);
}

#[test]
fn a_tube_is_closed_at_both_ends() {
    for length in [1.0, 4.0] {
        let tube = &block([0.0; 3], [1.0, 1.0, length])[4..];
        assert_fills(tube, length, "closed 2 holes");
        assert_close(shape(tube).unwrap().surface().unwrap().area(), 2.0 + 4.0 * length, 1e-12);
    }
}

#[test]
fn patches_that_share_no_edge_fill_by_their_winding_number() {
    let cube = block([0.0; 3], [1.0; 3]);
    let t_junctions = [subdivide(cube[..2].to_vec()), cube[2..].to_vec()].concat();
    assert_fills(&t_junctions, 1.0, "hole");
    let shrink = |t: [DVec3; 3]| t.map(|corner| corner.lerp(t.iter().sum::<DVec3>() / 3.0, 0.01));
    let confetti: Soup = ball(1.0).into_iter().map(shrink).collect();
    assert_fills(&confetti, BALL, "loose patches");
    assert_fills(&flipped(confetti), BALL, "inside-out");
    let lift = |t: [DVec3; 3]| if t.iter().all(|p| p.z > 0.7) { t.map(|p| p * 1.002) } else { t };
    assert_fills(&ball(1.0).into_iter().map(lift).collect::<Soup>(), BALL, "loose patches");
}

#[test]
fn what_encloses_nothing_is_refused_or_left_out() {
    let cube = block([0.0; 3], [1.0; 3]);
    let dome: Soup = ball(1.0).into_iter().filter(|t| t.iter().all(|p| p.z > 0.9)).collect();
    let slanted: Soup = cube[..2]
        .iter()
        .map(|t| t.map(|p| DAffine3::from_rotation_x(0.5).transform_point3(p)))
        .collect();
    let two_sided = [slanted.clone(), flipped(slanted.clone())].concat();
    for sheet in [&cube[..2], &dome, &slanted, &two_sided, &block([0.0; 3], [1.0, 1.0, 0.0])] {
        assert_refused(shape(sheet), "encloses no volume");
    }
    assert_fills(&[&cube[..], &block([2.0; 3], [3.0; 3])[..2]].concat(), 1.0, "left out 2 faces");
}

#[test]
fn stray_specks_and_separate_parts_are_reported() {
    let soup = [
        block([0.0; 3], [1.0; 3]),
        block([2.0, 0.0, 0.0], [3.0, 1.0, 1.0]),
        block([3.9, 0.5, 0.5], [4.0, 0.6, 0.6]),
    ];
    let filling = fill(&shape(&soup.concat()).unwrap(), Resolution::Spacing(0.1)).unwrap();
    assert_warns(filling.warnings(), "2 separate parts");
    assert_warns(filling.warnings(), "1 stray speck");
    assert_warns(filling.warnings(), "(3.95, 0.55, 0.55)");
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(12) })]

    #[test]
    fn holes_flips_and_cracks_together_leave_the_volume(
        faults in prop::collection::vec((0..100, prop::array::uniform3(-1e-5..1e-5)), 3072),
        inside_out: bool,
    ) {
        let damage = |([a, b, c], (fault, shift)): ([DVec3; 3], (i32, [f64; 3]))| {
            let triangle = if (fault < 25) != inside_out { [a, c, b] } else { [a, b, c] };
            (fault >= 5).then(|| triangle.map(|corner| corner + DVec3::from(shift)))
        };
        let soup: Soup = ball(1.0).into_iter().zip(faults).filter_map(damage).collect();
        assert_fills(&soup, BALL, "flipped face");
        let repaired = shape(&soup).unwrap();
        assert_warns(repaired.warnings(), "hairline cracks");
        assert_warns(repaired.warnings(), "holes");
        assert_close(repaired.surface().unwrap().area(), 4.0 * PI, 0.01);
    }
}
