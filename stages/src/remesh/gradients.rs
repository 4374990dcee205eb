//! Least-squares gradients on scattered points, in cells.

use std::collections::HashMap;

use glam::{DMat3, DVec3, IVec3, Vec3};

use super::pieces::{around, site};
use crate::stencil::{Eigen, outer};

/// A direction with less than this share of the largest moment has no gradient along it.
const FLAT: f64 = 0.02;

/// For each point, its neighbours `j` with the vectors that multiply `f_j - f_i`.
pub(super) struct Gradients(Vec<Vec<(u32, Vec3)>>);

impl Gradients {
    pub fn new(points: &[DVec3], sizes: &[f64]) -> Self {
        let mut bins: HashMap<IVec3, Vec<u32>> = HashMap::new();
        for (&point, index) in points.iter().zip(0..) {
            bins.entry(site(point)).or_default().push(index);
        }
        let terms = |&point: &DVec3| {
            let near = around(site(point), IVec3::ONE).filter_map(|site| bins.get(&site)).flatten();
            let weigh = |&j: &u32| {
                let offset = points[j as usize] - point;
                let shape = (1.0 - offset.length_squared() / 4.0).max(0.0).powi(4);
                (j, offset, shape * sizes[j as usize])
            };
            let near: Vec<_> = near.map(weigh).collect();
            let inverse = invert(near.iter().map(|&(_, offset, w)| outer(offset) * w).sum());
            near.into_iter().map(|(j, offset, w)| (j, (inverse * offset * w).as_vec3())).collect()
        };
        Self(points.iter().map(terms).collect())
    }

    pub fn of(&self, point: usize) -> impl Iterator<Item = (usize, DVec3)> {
        self.0[point].iter().map(|&(j, weight)| (j as usize, weight.as_dvec3()))
    }
}

/// The inverse of a moment matrix, within the directions in which it is not flat.
pub(crate) fn invert(moment: DMat3) -> DMat3 {
    if moment.determinant() > 0.3 * (moment.diagonal().element_sum() / 3.0).powi(3) {
        moment.inverse()
    } else {
        Eigen::new(moment).pseudo_inverse(FLAT)
    }
}
