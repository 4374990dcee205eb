//! Generalised winding numbers: the solid angle that a surface subtends at a point, over 4 pi.
//!
//! The number is 1 inside a closed surface and 0 outside, and it degrades smoothly where the
//! surface has holes. Far clusters of triangles count as one dipole each, so a query costs about
//! the logarithm of their number.

use std::f64::consts::PI;

use glam::DVec3;

use super::surface::{Surface, bounds, vector_area};

const LEAF_TRIANGLES: usize = 8;
/// A cluster counts as a dipole beyond this many of its radii, which errs by a few hundredths.
const FAR: f64 = 2.0;

/// A tree over some triangles of a surface.
pub(super) struct Winding<'a> {
    surface: &'a Surface,
    triangles: Vec<[u32; 3]>,
    /// In depth-first order.
    clusters: Vec<Cluster>,
}

struct Cluster {
    centre: DVec3,
    dipole: DVec3,
    far_squared: f64,
    /// The cluster after this one's descendants.
    skip: u32,
    /// Empty unless this is a leaf.
    triangles: std::ops::Range<u32>,
}

impl<'a> Winding<'a> {
    pub fn new(surface: &'a Surface, triangles: &[[u32; 3]]) -> Self {
        let mut tree = Self { surface, triangles: triangles.to_vec(), clusters: Vec::new() };
        tree.split(0, triangles.len());
        tree
    }

    fn split(&mut self, start: usize, end: usize) {
        let surface = self.surface;
        let triangles = &mut self.triangles[start..end];
        let (mut dipole, mut moment, mut area) = (DVec3::ZERO, DVec3::ZERO, 0.0);
        for corners in triangles.iter().map(|&triangle| surface.corners(triangle)) {
            let normal = vector_area(corners);
            dipole += normal;
            moment += normal.length() * corners.iter().sum::<DVec3>() / 3.0;
            area += normal.length();
        }
        let (lo, hi) = bounds(triangles.iter().flat_map(|&triangle| surface.corners(triangle)));
        let centre = if area > 0.0 { moment / area } else { lo };
        let far_squared = FAR * FAR * (hi - centre).max(centre - lo).length_squared();
        let index = self.clusters.len();
        self.clusters.push(Cluster { centre, dipole, far_squared, skip: 0, triangles: 0..0 });
        if triangles.len() <= LEAF_TRIANGLES {
            self.clusters[index].triangles = start as u32..end as u32;
        } else {
            let (axis, half) = ((hi - lo).max_position(), triangles.len() / 2);
            let along = |t: &[u32; 3]| surface.corners(*t).iter().map(|p| p[axis]).sum::<f64>();
            triangles.select_nth_unstable_by(half, |a, b| along(a).total_cmp(&along(b)));
            self.split(start, start + half);
            self.split(start + half, end);
        }
        self.clusters[index].skip = self.clusters.len() as u32;
    }

    pub fn at(&self, point: DVec3) -> f64 {
        let (mut angle, mut index) = (0.0, 0);
        while let Some(cluster) = self.clusters.get(index) {
            let offset = cluster.centre - point;
            let distance_squared = offset.length_squared();
            if distance_squared > cluster.far_squared {
                angle += cluster.dipole.dot(offset) / (distance_squared * distance_squared.sqrt());
                index = cluster.skip as usize;
                continue;
            }
            for triangle in cluster.triangles.clone() {
                let corners = self.surface.corners(self.triangles[triangle as usize]);
                angle += solid_angle(corners.map(|corner| corner - point));
            }
            index += 1;
        }
        angle / (4.0 * PI)
    }
}

/// The signed solid angle of a triangle at the origin.
fn solid_angle([a, b, c]: [DVec3; 3]) -> f64 {
    let (la, lb, lc) = (a.length(), b.length(), c.length());
    2.0 * a.dot(b.cross(c)).atan2(la * lb * lc + a.dot(b) * lc + b.dot(c) * la + c.dot(a) * lb)
}
