//! The part of a body's surface that lies in a region, shared out among its particles.

use glam::DVec3;
use sinew_io::geometry::{Lattice, Surface};

use super::cells::Distance;

/// A flat bit of surface that belongs to one particle.
pub(in crate::model) struct Patch {
    pub(in crate::model) particle: usize,
    pub(in crate::model) centroid: DVec3,
    /// The outward normal, as long as the area.
    pub(in crate::model) area_vector: DVec3,
}

/// Cuts the triangles along the lattice's pieces and along the region's boundary, which is included.
pub(super) fn patches(surface: &Surface, lattice: &Lattice, region: Distance) -> Vec<Patch> {
    let piece = lattice.cell_size() / 4.0;
    let tolerance = 4e-4 * piece.min_element();
    let inside = |point: DVec3| region(point) <= tolerance;
    // The distance is zero all over a face that bounds the region, so it cannot be interpolated.
    let bisect = |within: DVec3, beyond: DVec3| {
        let halve = |(a, b): (DVec3, DVec3), _| {
            if inside(a.midpoint(b)) { (a.midpoint(b), b) } else { (a, a.midpoint(b)) }
        };
        (0..10).fold((within, beyond), halve).0
    };
    let mut patches = Vec::new();
    let mut polygons: Vec<Vec<DVec3>> =
        surface.triangles.iter().map(|&triangle| surface.corners(triangle).to_vec()).collect();
    while let Some(polygon) = polygons.pop() {
        let bounds = |(low, high): (DVec3, DVec3), &p: &DVec3| (low.min(p), high.max(p));
        let (low, high) = polygon.iter().fold((DVec3::INFINITY, DVec3::NEG_INFINITY), bounds);
        if polygon.len() < 3 || region(low.midpoint(high)) > 0.5 * low.distance(high) + tolerance {
            continue;
        }
        let first = ((low - lattice.origin()) / piece + 1e-6).floor();
        let count = ((high - lattice.origin()) / piece - 1e-6).ceil() - first;
        let axis = count.max_position();
        if count[axis] > 1.0 {
            let plane = (lattice.origin() + (first + (0.5 * count).floor()) * piece)[axis];
            let cut = |a: DVec3, b: DVec3| a.lerp(b, (plane - a[axis]) / (b[axis] - a[axis]));
            polygons.push(clip(&polygon, |p| p[axis] <= plane, cut));
            polygons.push(clip(&polygon, |p| p[axis] >= plane, cut));
        } else if let Some((centroid, area_vector)) = weigh(&clip(&polygon, inside, bisect))
            && let Some(owner) = lattice.owner(centroid - 0.25 * area_vector.normalize() * piece)
        {
            patches.push(Patch { particle: owner as usize, centroid, area_vector });
        }
    }
    patches
}

/// The part of a convex polygon that is inside. `cut` finds the boundary between two corners, given
/// the inner one first.
fn clip(
    polygon: &[DVec3],
    inside: impl Fn(DVec3) -> bool,
    cut: impl Fn(DVec3, DVec3) -> DVec3,
) -> Vec<DVec3> {
    let mut kept = Vec::with_capacity(polygon.len() + 1);
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        match (inside(from), inside(to)) {
            (true, true) => kept.push(from),
            (true, false) => kept.extend([from, cut(from, to)]),
            (false, true) => kept.push(cut(to, from)),
            (false, false) => {}
        }
    }
    kept
}

/// A polygon's centroid and area vector, if it has any area.
fn weigh(polygon: &[DVec3]) -> Option<(DVec3, DVec3)> {
    let (&apex, rest) = polygon.split_first()?;
    let (mut area_vector, mut moment, mut area) = (DVec3::ZERO, DVec3::ZERO, 0.0);
    for edge in rest.windows(2) {
        let triangle = 0.5 * (edge[0] - apex).cross(edge[1] - apex);
        area_vector += triangle;
        area += triangle.length();
        moment += triangle.length() * (apex + edge[0] + edge[1]) / 3.0;
    }
    (area_vector.length() > 0.0).then(|| (moment / area, area_vector))
}
