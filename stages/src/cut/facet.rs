//! One triangle of a cut.

use glam::DVec3;

#[derive(Clone, Copy, Debug)]
pub(super) struct Facet {
    pub corners: [DVec3; 3],
    pub normal: DVec3,
}

impl Facet {
    /// `None` for a triangle with no area, or one that is not finite.
    pub fn new(corners @ [a, b, c]: [DVec3; 3]) -> Option<Self> {
        Some(Self { corners, normal: (b - a).cross(c - a).try_normalize()? })
    }

    pub fn edges(&self) -> [[DVec3; 2]; 3] {
        let [a, b, c] = self.corners;
        [[a, b], [b, c], [c, a]]
    }

    /// The lowest and the highest corner of its box.
    pub fn bounds(&self) -> [DVec3; 2] {
        let [a, b, c] = self.corners;
        [a.min(b).min(c), a.max(b).max(c)]
    }

    /// The signed distance from its plane.
    pub fn height(&self, point: DVec3) -> f64 {
        self.normal.dot(point - self.corners[0])
    }

    /// Whether a segment passes through it. Two facets that share an edge compute the same number
    /// for that edge, so nothing slips between them.
    pub fn crosses(&self, from: DVec3, to: DVec3) -> bool {
        if (self.height(from) > 0.0) == (self.height(to) > 0.0) {
            return false;
        }
        let turns = self.edges().map(|[a, b]| (to - from).dot((a - from).cross(b - from)));
        turns.iter().all(|&turn| turn >= 0.0) || turns.iter().all(|&turn| turn <= 0.0)
    }

    pub fn distance(&self, point: DVec3) -> f64 {
        let within = |&[a, b]: &[DVec3; 2]| (b - a).cross(point - a).dot(self.normal) >= 0.0;
        if self.edges().iter().all(within) {
            return self.height(point).abs();
        }
        self.edges().map(|edge| edge_distance(edge, point)).into_iter().fold(f64::MAX, f64::min)
    }
}

pub(super) fn edge_distance([a, b]: [DVec3; 2], point: DVec3) -> f64 {
    let along = ((point - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0);
    point.distance(a + (b - a) * along)
}
