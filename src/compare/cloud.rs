//! Linear interpolation among scattered points.

use glam::{DMat3, DVec3};
use rstar::RTree;
use rstar::primitives::GeomWithData;

/// The sizes of neighbourhood to try. The nearest nodes of long elements all lie in one plane.
const SIZES: [usize; 3] = [16, 48, 144];
/// A neighbourhood fills space once its spread has this share of the determinant of a ball's.
const ROUND: f64 = 0.1;
/// A place lies among its neighbours if it is within this many deviations of their centre. That
/// reaches about one spacing past the last of them.
const REACH: f64 = 4.0;

pub(super) struct Cloud(RTree<GeomWithData<[f64; 3], usize>>);

impl Cloud {
    /// Of finite points, each with its index.
    pub(super) fn new(points: impl Iterator<Item = (usize, DVec3)>) -> Self {
        Self(RTree::bulk_load(points.map(|(i, p)| GeomWithData::new(p.to_array(), i)).collect()))
    }

    /// Weights on points that give any linear field its value at a place. They are those of a least
    /// squares fit that favours near points without bound, so a point itself gets its own value.
    /// There are none for a place outside the cloud.
    pub(super) fn weights(&self, place: DVec3) -> Option<Vec<(usize, f64)>> {
        let mut nearest = self.0.nearest_neighbor_iter(place.to_array());
        let mut near: Vec<(usize, DVec3)> = Vec::new();
        let (mut centre, mut spread) = (DVec3::ZERO, DMat3::ZERO);
        for size in SIZES {
            let more = nearest.by_ref().take(size - near.len());
            near.extend(more.map(|point| (point.data, DVec3::from(*point.geom()) - place)));
            (centre, spread) = moments(near.iter().map(|&(_, offset)| (1.0, offset)));
            if spread.determinant() > ROUND * (trace(spread) / 3.0).powi(3) {
                break;
            }
        }
        let (&(first, closest), radius) = (near.first()?, near.last()?.1.length());
        if closest.length() <= 1e-6 * radius {
            return Some(vec![(first, 1.0)]);
        }
        // The padding gives a single layer of points a thickness.
        let deviations = centre.dot(padded_inverse(spread, 0.01)? * centre).sqrt();
        if deviations > REACH {
            return None;
        }
        let weight = |offset: DVec3| (1.1 * radius / offset.length() - 1.0).powi(2);
        let total: f64 = near.iter().map(|&(_, offset)| weight(offset)).sum();
        let (centre, spread) = moments(near.iter().map(|&(_, offset)| (weight(offset), offset)));
        let slope = padded_inverse(spread, 1e-9)? * centre;
        let share = |offset: DVec3| weight(offset) / total * (1.0 - slope.dot(offset - centre));
        Some(near.into_iter().map(|(index, offset)| (index, share(offset))).collect())
    }
}

/// The weighted mean and covariance.
fn moments(points: impl Iterator<Item = (f64, DVec3)> + Clone) -> (DVec3, DMat3) {
    let total: f64 = points.clone().map(|(weight, _)| weight).sum();
    let centre = points.clone().map(|(weight, point)| weight * point).sum::<DVec3>() / total;
    let outer = |d: DVec3| DMat3::from_cols(d * d.x, d * d.y, d * d.z);
    (centre, points.map(|(weight, point)| outer(point - centre) * (weight / total)).sum())
}

fn trace(matrix: DMat3) -> f64 {
    matrix.diagonal().element_sum()
}

fn padded_inverse(spread: DMat3, padding: f64) -> Option<DMat3> {
    let size = trace(spread);
    (size > 0.0).then(|| (spread / size + DMat3::IDENTITY * padding).inverse() / size)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linear_field_is_exact_among_long_cells_and_absent_outside() {
        let cell = DVec3::new(8.0, 1.0, 1.0);
        let site = |i: u32| DVec3::new((i % 6).into(), (i / 6 % 6).into(), (i / 36).into());
        let points: Vec<_> = (0..216).map(|i| site(i) * cell).collect();
        let cloud = Cloud::new(points.iter().copied().enumerate());
        let field = |place: DVec3| 3.0 + place.dot(DVec3::new(1.0, -2.0, 0.5));
        for place in [[0.0, 0.0, 0.0], [10.3, 2.2, 4.9], [20.0, 0.5, 0.5], [39.0, 5.4, -0.4]] {
            let weights = cloud.weights(place.into()).unwrap();
            let found: f64 = weights.iter().map(|&(i, weight)| weight * field(points[i])).sum();
            assert!((found - field(place.into())).abs() < 1e-5, "{place:?}: {found}");
        }
        assert!(cloud.weights(DVec3::new(20.0, 15.0, 2.0)).is_none());
    }
}
