//! Fibres from a Laplace flow.

use glam::DVec3;
use sinew_stages::fibres::laplace_fibres;
use sinew_stages::stencil::{Stencil, nearest_bonds};

use crate::bodies::{centres, lattice};

fn select(stencil: &Stencil, inside: impl Fn(DVec3) -> bool) -> Vec<bool> {
    stencil.places().iter().map(|&place| inside(place)).collect()
}

/// In half a ring the potential is the angle, so the fibres are circles.
#[test]
fn fibres_follow_a_bent_bar() {
    let within = |x: DVec3| (12.0..20.0).contains(&x.x.hypot(x.y));
    let share = |c: DVec3| {
        let samples = centres([6, 6, 1], 1.0 / 6.0);
        samples.iter().filter(|&&sample| within(c + sample - 0.5)).count() as f64 / 36.0
    };
    let cells = centres([40, 20, 3], 1.0).into_iter().map(|c| c - 20.0 * DVec3::X);
    let (places, volumes): (Vec<_>, Vec<_>) =
        cells.map(|c| (c, share(c))).filter(|c| c.1 > 0.0).unzip();
    let (bonds, radii) = nearest_bonds(&places, 1.9);
    let stencil = Stencil::new(&places, &volumes, bonds, &radii);
    let end = |side: f64| select(&stencil, |x| x.y < 1.0 && x.x * side > 0.0);
    let fibres = laplace_fibres(&stencil, &end(1.0), &end(-1.0)).unwrap();
    assert!(fibres.iter().all(|fibre| fibre.is_normalized()));
    let error = |(f, x): (&DVec3, &DVec3)| f.angle_between(DVec3::Z.cross(*x)).to_degrees();
    let errors: Vec<_> = fibres.iter().zip(&places).map(error).collect();
    let mean =
        errors.iter().zip(&volumes).map(|(e, v)| e * v).sum::<f64>() / volumes.iter().sum::<f64>();
    let worst = errors.into_iter().fold(0.0, f64::max);
    println!("bent bar: mean {mean:.2} and worst {worst:.2} degrees");
    assert!(mean < 2.0 && worst < 15.0);
}

#[test]
fn fibres_continue_into_deep_ends() {
    let stencil = lattice([20, 4, 4], 1e-3);
    let (origin, insertion) = (select(&stencil, |x| x.x < 5e-3), select(&stencil, |x| x.x > 15e-3));
    for fibre in laplace_fibres(&stencil, &origin, &insertion).unwrap() {
        assert!(fibre.angle_between(DVec3::X) < 0.05, "{fibre}");
    }
}

#[test]
fn ends_that_overlap_or_are_empty_are_refused() {
    let stencil = lattice([4, 2, 2], 1.0);
    let origin = select(&stencil, |x| x.x < 1.0);
    for (insertion, word) in [(&origin[..], "overlap"), (&[false; 16], "joins"), (&[], "entry")] {
        let error = laplace_fibres(&stencil, &origin, insertion).unwrap_err();
        assert!(error.to_string().contains(word), "{error}");
    }
}
