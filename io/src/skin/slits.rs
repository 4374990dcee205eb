//! The triangles of a body's cuts, as things that lie between points.

use glam::DVec3;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

#[derive(Clone, Copy)]
pub(super) struct Slit {
    corners: [DVec3; 3],
    pub(super) normal: DVec3,
}

impl Slit {
    fn height(&self, point: DVec3) -> f64 {
        self.normal.dot(point - self.corners[0])
    }

    /// Where the line through two points meets its plane, as a share of the way.
    pub(super) fn share(&self, from: DVec3, to: DVec3) -> f64 {
        self.height(from) / (self.height(from) - self.height(to))
    }

    /// Triangles that share an edge compute the same number for it, so nothing slips between them.
    pub(super) fn parts(&self, from: DVec3, to: DVec3) -> bool {
        if (self.height(from) > 0.0) == (self.height(to) > 0.0) {
            return false;
        }
        let [a, b, c] = self.corners.map(|corner| corner - from);
        let turns = [a.cross(b), b.cross(c), c.cross(a)].map(|across| across.dot(to - from));
        turns.iter().all(|&turn| turn >= 0.0) || turns.iter().all(|&turn| turn <= 0.0)
    }
}

pub(super) struct Slits(RTree<GeomWithData<Rectangle<[f64; 3]>, Slit>>);

impl Slits {
    pub(super) fn new(triangles: &[[DVec3; 3]]) -> Self {
        let entry = |&corners: &[DVec3; 3]| {
            let [a, b, c] = corners;
            let slit = Slit { corners, normal: (b - a).cross(c - a).try_normalize()? };
            let (low, high) = (a.min(b).min(c), a.max(b).max(c));
            Some(GeomWithData::new(Rectangle::from_corners(low.to_array(), high.to_array()), slit))
        };
        Self(RTree::bulk_load(triangles.iter().filter_map(entry).collect()))
    }

    /// Those within a distance of a point, and some others.
    pub(super) fn near(&self, point: DVec3, reach: f64) -> Vec<Slit> {
        let around = AABB::from_corners((point - reach).to_array(), (point + reach).to_array());
        let found = self.0.locate_in_envelope_intersecting(around).map(|entry| entry.data);
        found.filter(|slit| slit.height(point).abs() <= reach).collect()
    }
}
