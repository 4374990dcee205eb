//! Waves of potential at cuts.

use sinew::prelude::*;

use super::{cut, square};
use crate::{last, run_text};

/// A sheet of 32 by 24 mm, stimulated along one edge.
const SHEET: &str = "run.duration = 0.3
    output.every = 'never'
    stimulus = [{ region.x_max = 0.004, current = '0.2 uA/mm^2', duration = 0.005 }]
    [[probe]]
    name = 'before'
    field = 'activation_time'
    region = { x_min = 0.013, x_max = 0.014, y_min = 0.002, y_max = 0.003 }
    [[probe]]
    name = 'behind'
    field = 'activation_time'
    region = { x_min = 0.021, x_max = 0.022, y_min = 0.002, y_max = 0.003 }
    [[probe]]
    name = 'beyond'
    field = 'potential'
    region.x_min = 0.026
    [[body]]
    shape.box = [[0, 0, 0], [0.032, 0.024, 0.002]]
    spacing = 0.001
    material.model = 'rigid'
    electrics.cell = 'fitzhugh-nagumo'";

/// The seconds from `before` to `behind` by finite volumes a third as wide, with no flux through
/// x = 18 mm up to a `depth` in mm. The cell is the muscle paper's, in mm and ms.
fn finite_volumes(depth: usize) -> f64 {
    let (width, height, wall, step) = (96, 72, 54, 0.03);
    let (mut u, mut w) = (vec![0.0_f64; width * height], vec![0.0; width * height]);
    let (probes, mut fired, mut time) = ([40, 64].map(|x| 7 * width + x), [None; 2], 0.0);
    while fired[1].is_none() && time < 300.0 {
        let old = u.clone();
        for (y, x) in (0..height).flat_map(|y| (0..width).map(move |x| (y, x))) {
            let (at, is_open) = (y * width + x, |x: usize| x != wall || y >= 3 * depth);
            let flow =
                |is_there: bool, other: usize| if is_there { old[other] - old[at] } else { 0.0 };
            let inflow = flow(x > 0 && is_open(x), at.wrapping_sub(1))
                + flow(x + 1 < width && is_open(x + 1), at + 1)
                + flow(y > 0, at.wrapping_sub(width))
                + flow(y + 1 < height, at + width);
            let (v, stimulus) = (old[at], if x < 12 && time < 5.0 { 0.2 } else { 0.0 });
            let ionic = 0.175 * v * (v - 0.1) * (v - 1.0) + 0.03 * w[at];
            // The capacitance times the 100 mV of a unit of u is one.
            u[at] += step * (0.7656 * 9.0 * inflow + stimulus - ionic);
            w[at] += step * 0.011 * (v - 0.55 * w[at]);
        }
        time += step;
        fired = [0, 1].map(|k| fired[k].or((u[probes[k]] > 0.5).then_some(time)));
    }
    1e-3 * (fired[1].unwrap() - fired[0].unwrap())
}

#[test]
fn a_wave_stops_at_a_full_cut_and_goes_round_a_partial_one() {
    let run = |cut: &str| run_text(&(SHEET.to_owned() + cut)).unwrap();
    let slanted = square(DVec3::new(0.018, 0.01, 0.0), DVec3::new(1.0, -0.1, 0.3), 0.1);
    let (full, rest) = (run(&cut(0.0, &slanted)), run_text(&SHEET.replace("0.3", "1e-4")).unwrap());
    assert!(!last(&full, "before").is_empty() && last(&full, "behind").is_empty());
    assert!((last(&full, "beyond")[0] - last(&rest, "beyond")[0]).abs() < 1e-7);

    let corners = [[-1.0, -1.0], [0.012, -1.0], [0.012, 1.0], [-1.0, 1.0]];
    let partial = run(&cut(0.0, &corners.map(|[y, z]| DVec3::new(0.018, y, z))));
    let delay = last(&partial, "behind")[0] - last(&partial, "before")[0];
    let (round, straight) = (finite_volumes(12), finite_volumes(0));
    println!(
        "the way round takes {delay:.4} s for {round:.4} s, and the straight one {straight:.4} s"
    );
    assert!((delay / round - 1.0).abs() < 0.05 && round > 2.0 * straight);
}
