//! How the nonlinear part depends on the force, which is in units of the largest.

use glam::DVec3;
use sinew_io::reduced::TERMS;

/// The terms of degree 2 come before those of degree 3.
pub(super) const QUADRATIC: usize = 6;

pub(super) fn monomials(force: DVec3) -> [f64; TERMS] {
    let DVec3 { x, y, z } = force;
    let (xx, yy, zz, xy, xz, yz) = (x * x, y * y, z * z, x * y, x * z, y * z);
    #[rustfmt::skip]
    let terms = [
        xx, yy, zz, xy, xz, yz,
        xx * x, yy * y, zz * z, xx * y, xx * z, yy * x, yy * z, zz * x, zz * y, xy * z,
    ];
    terms
}

/// The two increments whose coefficients hold for a force of this size, with their weights.
///
/// A coefficient takes up the terms that are two degrees higher, so it is interpolated in the square
/// of the size. Below the first increment it is extrapolated.
pub(super) fn increments_at(size: f64, count: usize) -> [(usize, f64); 2] {
    if count == 1 {
        return [(0, 1.0), (0, 0.0)];
    }
    let level = size * count as f64;
    let below = (level as usize).clamp(1, count - 1);
    let share = (level * level - (below * below) as f64) / (2 * below + 1) as f64;
    [(below - 1, 1.0 - share), (below, share)]
}
