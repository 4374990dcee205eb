//! Triangle surfaces, and the solids that they bound.

use glam::{DAffine3, DVec3};

/// Triangles that share their vertices and face outwards.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Surface {
    /// The corners, in metres.
    pub vertices: Vec<DVec3>,
    /// Indices into `vertices`, anticlockwise as seen from outside.
    pub triangles: Vec<[u32; 3]>,
}

impl Surface {
    /// The positions of a triangle's corners.
    ///
    /// # Panics
    /// If an index is not one of this surface's vertices.
    #[inline]
    pub fn corners(&self, [a, b, c]: [u32; 3]) -> [DVec3; 3] {
        [self.vertices[a as usize], self.vertices[b as usize], self.vertices[c as usize]]
    }

    /// The total area of the triangles.
    pub fn area(&self) -> f64 {
        self.area_of(&self.triangles)
    }

    /// The volume inside, if the surface is closed.
    pub fn volume(&self) -> f64 {
        self.volume_of(&self.triangles, self.vertices.first().copied().unwrap_or_default())
    }

    /// Whether every edge is crossed as often one way as the other, so that there is no boundary.
    pub fn is_closed(&self) -> bool {
        let sorted = |edges: fn([u32; 3]) -> [(u32, u32); 3]| {
            let mut edges: Vec<_> = self.triangles.iter().copied().flat_map(edges).collect();
            edges.sort_unstable();
            edges
        };
        sorted(|[a, b, c]| [(a, b), (b, c), (c, a)]) == sorted(|[a, b, c]| [(b, a), (c, b), (a, c)])
    }

    pub(super) fn area_of(&self, triangles: &[[u32; 3]]) -> f64 {
        triangles.iter().map(|&triangle| vector_area(self.corners(triangle)).length()).sum()
    }

    /// The signed volume of the cones from `apex` to the triangles.
    pub(super) fn volume_of(&self, triangles: &[[u32; 3]], apex: DVec3) -> f64 {
        let cone = |corners: [DVec3; 3]| vector_area(corners).dot(corners[0] - apex) / 3.0;
        triangles.iter().map(|&triangle| cone(self.corners(triangle))).sum()
    }
}

/// A triangle's normal, as long as its area.
pub(super) fn vector_area([a, b, c]: [DVec3; 3]) -> DVec3 {
    0.5 * (b - a).cross(c - a)
}

/// The lowest and the highest corner of the box around some points.
pub(super) fn bounds(points: impl IntoIterator<Item = DVec3>) -> (DVec3, DVec3) {
    let nothing = (DVec3::INFINITY, DVec3::NEG_INFINITY);
    points.into_iter().fold(nothing, |(lo, hi), point| (lo.min(point), hi.max(point)))
}

/// The material inside a surface that has no boundary.
#[derive(Debug, Clone)]
pub(super) struct Solid {
    pub surface: Surface,
    /// The triangles from this one on were added to close holes.
    pub first_cap: usize,
    /// Whether the caps stand for missing surface. Among loose patches they only close the sums.
    pub caps_are_surface: bool,
    pub volume: f64,
}

impl Solid {
    /// The solid inside a surface that is known to be closed, and to face outwards.
    pub fn closed(surface: Surface) -> Self {
        let apex = surface.vertices.first().copied().unwrap_or_default();
        let volume = surface.volume_of(&surface.triangles, apex);
        Self { first_cap: surface.triangles.len(), caps_are_surface: true, volume, surface }
    }

    pub fn bounds(&self) -> (DVec3, DVec3) {
        bounds(self.surface.vertices.iter().copied())
    }

    pub fn transform(&mut self, map: DAffine3) {
        for vertex in &mut self.surface.vertices {
            *vertex = map.transform_point3(*vertex);
        }
        let determinant = map.matrix3.determinant();
        if determinant < 0.0 {
            self.surface.triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2));
        }
        self.volume *= determinant.abs();
    }
}
