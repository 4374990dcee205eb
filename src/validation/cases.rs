//! The cases, and the reference value of each.

use glam::DVec3;
use sinew_stages::fields::POTENTIAL;

use super::{Case, Finding};
use crate::Model;
use crate::run::Trace;

const BLOCK: &str = include_str!("scenes/active-block.toml");
const BLOCK_SOURCE: &str = "the uniform solution of Blemker's energy";

pub(super) const ALL: &[Case] = &[
    Case {
        name: "rod",
        source: "Niroomandi et al. (2013), eq. 20",
        scene: (include_str!("scenes/rod.toml"), &[]),
        spacing: 10e-3,
        prepare: |_| (),
        judge: |trace| vec![finding("strain", trace.last("tip", 0) / 0.4, 0.159_705)],
    },
    Case {
        name: "cube",
        source: "quadratic finite elements",
        scene: (include_str!("scenes/cube.toml"), &[]),
        spacing: 50e-3,
        prepare: |_| (),
        judge: |trace| vec![finding("rise, mm", 1e3 * trace.last("top", 2), 80.72)],
    },
    Case {
        name: "beam",
        source: "quadratic finite elements",
        scene: (include_str!("scenes/beam.toml"), &[]),
        spacing: 4e-3,
        prepare: |_| (),
        judge: |trace| {
            vec![
                finding("deflection, mm", 1e3 * trace.last("tip", 2), -91.10),
                finding("reaction, N", trace.last("wall", 2), 1.0),
            ]
        },
    },
    Case {
        name: "vibration",
        source: "CalculiX",
        scene: (include_str!("scenes/vibration.toml"), &[]),
        spacing: 4e-3,
        prepare: |_| (),
        judge: |trace| vec![finding("frequency, Hz", frequency(&trace.series("tip", 2)), 1.2712)],
    },
    Case {
        name: "land-beam",
        source: "Land et al. (2015), as fenicsx-pulse solves it",
        scene: (include_str!("scenes/land-beam.toml"), &[]),
        spacing: 1e-3 / 6.0,
        prepare: |_| (),
        judge: |trace| {
            vec![finding("height of the tip, mm", 1.0 + 1e3 * trace.last("tip", 2), 4.17)]
        },
    },
    Case {
        name: "creep",
        source: "Kelvin-Voigt in shear",
        scene: (include_str!("scenes/creep.toml"), &[]),
        spacing: 2.5e-3,
        prepare: |_| (),
        judge: creep,
    },
    Case {
        name: "block-100kPa",
        source: BLOCK_SOURCE,
        scene: (BLOCK, &["body.0.material.bulk_modulus=1e5"]),
        spacing: 2e-3,
        prepare: |_| (),
        judge: |trace| active_block(trace, 1e5, 0.671),
    },
    Case {
        name: "block-1MPa",
        source: BLOCK_SOURCE,
        scene: (BLOCK, &["body.0.material.bulk_modulus=1e6"]),
        spacing: 2e-3,
        prepare: |_| (),
        judge: |trace| active_block(trace, 1e6, 0.964),
    },
    Case {
        name: "block-10MPa",
        source: BLOCK_SOURCE,
        scene: (BLOCK, &["body.0.material.bulk_modulus=1e7"]),
        spacing: 2e-3,
        prepare: |_| (),
        judge: |trace| active_block(trace, 1e7, 0.997),
    },
    Case {
        name: "aliev-panfilov",
        source: "SPHinXsys's regression data",
        scene: (include_str!("scenes/aliev-panfilov.toml"), &[]),
        spacing: 0.025,
        prepare: excite_a_corner,
        judge: aliev_panfilov,
    },
];

fn finding(quantity: impl Into<String>, result: f64, reference: f64) -> Finding {
    Finding { quantity: quantity.into(), result, reference }
}

/// A series at a time, or NaN outside it.
fn at(series: &[(f64, f64)], time: f64) -> f64 {
    let pair = series.array_windows().find(|[a, b]| a.0 <= time && time < b.0);
    pair.map_or(f64::NAN, |[a, b]| a.1 + (b.1 - a.1) * (time - a.0) / (b.0 - a.0))
}

/// From the last whole period between zeros.
fn frequency(series: &[(f64, f64)]) -> f64 {
    let crossings = series.array_windows().filter(|[a, b]| a.1 * b.1 < 0.0);
    let zeros: Vec<f64> = crossings.map(|[a, b]| a.0 + (b.0 - a.0) * a.1 / (a.1 - b.1)).collect();
    zeros.last_chunk().map_or(f64::NAN, |[first, _, last]| 1.0 / (last - first))
}

/// The volume changes at once, and the shape with the relaxation time.
fn creep(trace: &Trace) -> Vec<Finding> {
    let (strain, poisson, relaxation_time, length) = (0.01, 0.45, 0.2, 0.01);
    let compare = |times: f64| {
        let share = 1.0 - 2.0 / 3.0 * (1.0 + poisson) * (-times).exp();
        let result = at(&trace.series("end", 0), times * relaxation_time) / length;
        finding(format!("strain at {times} tau, %"), 100.0 * result, 100.0 * strain * share)
    };
    [1.0, 2.0, 3.0].map(compare).into()
}

/// With free sides, K ln J is a third of the fibres' Kirchhoff stress at the isochoric stretch.
fn active_block(trace: &Trace, bulk_modulus: f64, force: f64) -> Vec<Finding> {
    let (max_stress, optimal_stretch, section) = (3e5, 1.07, 1e-4);
    let improve = |log_volume: f64, _| {
        let r = (-log_volume / 3.0).exp();
        max_stress * r * (1.0 - 4.0 * (1.0 - r).powi(2)) / (3.0 * bulk_modulus)
    };
    let swelling = (0..200).fold(0.0, improve).exp_m1();
    let share = trace.last("moved", 0) / (max_stress * section / optimal_stretch);
    vec![
        finding("swelling, %", 100.0 * (trace.last("volume", 0) - 1.0), 100.0 * swelling),
        finding("force over its ideal", share, force),
    ]
}

fn excite_a_corner(model: &mut Model) {
    let bump = |x: &DVec3| (-4.0 * ((x.x - 1.0).powi(2) + x.y * x.y)).exp();
    for body in model.bodies.clone() {
        let potentials = body.places.iter().map(|place| (0.1 * bump(place) - 0.08) as f32);
        model.particles_mut().set(body.id, POTENTIAL, potentials);
    }
}

fn aliev_panfilov(trace: &Trace) -> Vec<Finding> {
    let series = trace.series("point", 0);
    let compare = |(time, value)| finding(format!("V at t = {time}"), at(&series, time), value);
    [(0.5026, 0.2499), (1.0051, 0.3808), (1.5077, 0.7112), (2.0102, 0.9530)].map(compare).into()
}
