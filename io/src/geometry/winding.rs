//! Generalised winding numbers: the solid angle that a surface subtends at a point, over 4 pi.
//!
//! The number is 1 inside a closed surface and 0 outside, and it degrades smoothly where the
//! surface has holes. Far clusters of triangles count as one dipole each, so a query costs about
//! the logarithm of their number.

use std::f64::consts::PI;

use glam::{DVec3, Vec3};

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

#[derive(Default)]
struct Cluster {
    centre: DVec3,
    dipole: DVec3,
    far_squared: f64,
    /// The cluster after this one's descendants.
    skip: u32,
    /// Empty unless this is a leaf.
    triangles: std::ops::Range<u32>,
}

/// What a cluster needs to know of its triangles, in a form that adds up.
struct Sums {
    dipole: DVec3,
    moment: DVec3,
    area: f64,
    lo: DVec3,
    hi: DVec3,
}

impl Sums {
    const EMPTY: Self = Self {
        dipole: DVec3::ZERO,
        moment: DVec3::ZERO,
        area: 0.0,
        lo: DVec3::INFINITY,
        hi: DVec3::NEG_INFINITY,
    };

    fn of(corners: [DVec3; 3]) -> Self {
        let (dipole, (lo, hi)) = (vector_area(corners), bounds(corners));
        let area = dipole.length();
        Self { dipole, moment: area * corners.iter().sum::<DVec3>() / 3.0, area, lo, hi }
    }

    fn and(self, other: Self) -> Self {
        Self {
            dipole: self.dipole + other.dipole,
            moment: self.moment + other.moment,
            area: self.area + other.area,
            lo: self.lo.min(other.lo),
            hi: self.hi.max(other.hi),
        }
    }
}

impl<'a> Winding<'a> {
    pub fn new(surface: &'a Surface, triangles: &[[u32; 3]]) -> Self {
        // Single precision is enough to sort by, if it is measured from the surface itself.
        let origin =
            triangles.first().map_or(DVec3::ZERO, |&triangle| surface.corners(triangle)[0]);
        let middle =
            |triangle| (surface.corners(triangle).iter().sum::<DVec3>() / 3.0 - origin).as_vec3();
        let mut items: Vec<_> =
            triangles.iter().map(|&triangle| (middle(triangle), triangle)).collect();
        let mut tree =
            Self { surface, triangles: Vec::with_capacity(items.len()), clusters: Vec::new() };
        tree.split(&mut items);
        tree
    }

    /// Adds the cluster of some triangles, each with its middle, and then its descendants.
    fn split(&mut self, items: &mut [(Vec3, [u32; 3])]) -> Sums {
        let (index, first) = (self.clusters.len(), self.triangles.len() as u32);
        self.clusters.push(Cluster::default());
        let sums = if items.len() <= LEAF_TRIANGLES {
            self.triangles.extend(items.iter().map(|item| item.1));
            self.clusters[index].triangles = first..self.triangles.len() as u32;
            items
                .iter()
                .map(|item| Sums::of(self.surface.corners(item.1)))
                .fold(Sums::EMPTY, Sums::and)
        } else {
            let (lo, hi) = bounds(items.iter().map(|item| item.0.as_dvec3()));
            let (axis, half) = ((hi - lo).max_position(), items.len() / 2);
            items.select_nth_unstable_by(half, |a, b| a.0[axis].total_cmp(&b.0[axis]));
            let (lower, upper) = items.split_at_mut(half);
            self.split(lower).and(self.split(upper))
        };
        let centre = if sums.area > 0.0 { sums.moment / sums.area } else { sums.lo };
        let far_squared = FAR * FAR * (sums.hi - centre).max(centre - sums.lo).length_squared();
        let (skip, triangles) =
            (self.clusters.len() as u32, self.clusters[index].triangles.clone());
        self.clusters[index] =
            Cluster { centre, dipole: sums.dipole, far_squared, skip, triangles };
        sums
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
