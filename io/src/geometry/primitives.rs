//! The surfaces of the generated shapes.

use std::f64::consts::{PI, TAU};

use glam::{DAffine3, DMat3, DVec3};

use super::surface::{Solid, Surface};

/// Segments around a round shape, and along it. A chord then strays 0.03 % from the radius.
const SEGMENTS: u32 = 128;
/// The radius of a spindle's ends, as a fraction of its belly's.
const END_RADIUS: f64 = 0.25;

pub(super) fn cuboid(lo: DVec3, hi: DVec3) -> Solid {
    let corner = |i: usize| DVec3::from_array([0, 1, 2].map(|k| [lo, hi][i >> k & 1][k]));
    let faces =
        [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
    Solid::closed(Surface {
        vertices: (0..8).map(corner).collect(),
        triangles: faces.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).collect(),
    })
}

pub(super) fn sphere(centre: DVec3, radius: f64) -> Solid {
    let rings = (1..SEGMENTS).map(|i| {
        let (sin, cos) = (PI * f64::from(i) / f64::from(SEGMENTS)).sin_cos();
        (-cos, sin)
    });
    let mut solid = revolve(rings);
    solid.transform(DAffine3::from_mat3_translation(DMat3::IDENTITY * radius, centre));
    solid
}

/// The radius follows a half cosine from end to end; `axis` has length one.
pub(super) fn spindle(centre: DVec3, axis: DVec3, length: f64, volume: f64) -> Solid {
    let rings = (0..=SEGMENTS).map(|i| {
        let z = 2.0 * f64::from(i) / f64::from(SEGMENTS) - 1.0;
        (z, END_RADIUS + (1.0 - END_RADIUS) * (0.5 * PI * z).cos())
    });
    let mut solid = revolve(rings);
    let belly = (volume / (0.5 * length * solid.volume)).sqrt();
    let (u, v) = axis.any_orthonormal_pair();
    let frame = DMat3::from_cols(belly * u, belly * v, 0.5 * length * axis);
    solid.transform(DAffine3::from_mat3_translation(frame, centre));
    solid
}

/// Turns rings of (z, radius) about the z axis, and closes them at z = -1 and z = 1.
fn revolve(rings: impl Iterator<Item = (f64, f64)>) -> Solid {
    let mut vertices = Vec::new();
    for (z, radius) in rings {
        vertices.extend((0..SEGMENTS).map(|j| {
            let (sin, cos) = (TAU * f64::from(j) / f64::from(SEGMENTS)).sin_cos();
            DVec3::new(radius * cos, radius * sin, z)
        }));
    }
    let (bottom, top) = (vertices.len() as u32, vertices.len() as u32 + 1);
    vertices.extend([DVec3::NEG_Z, DVec3::Z]);
    let last_ring = bottom - SEGMENTS;
    let mut triangles = Vec::new();
    for j in 0..SEGMENTS {
        let next = (j + 1) % SEGMENTS;
        triangles.extend([[bottom, next, j], [top, last_ring + j, last_ring + next]]);
        for ring in (0..last_ring).step_by(SEGMENTS as usize) {
            let (a, b) = (ring + j, ring + next);
            triangles.extend([[a, b, b + SEGMENTS], [a, b + SEGMENTS, a + SEGMENTS]]);
        }
    }
    Solid::closed(Surface { vertices, triangles })
}
