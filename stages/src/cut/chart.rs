//! From where material is now to where it is at rest.

use glam::{DMat3, DVec3};
use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::Enrichment;

/// The chart reaches this many bonds beyond the particles, so a cut goes right through the surface.
const MARGIN: f64 = 2.2;
/// The most particles that are asked where a point lies.
const CANDIDATES: usize = 16;
/// Material that is squeezed below this share of its volume has no trustworthy inverse.
const LEAST_VOLUME: f64 = 0.1;

/// A weighted mean of `X = X_i + F_i^-1 (x - x_i)`, around the particles near a blade.
pub(super) struct Chart<'a> {
    cuts: &'a Enrichment,
    /// Each particle's place now, with its index and `F^-1`.
    near: RTree<GeomWithData<[f64; 3], (usize, DMat3)>>,
    bounds: (DVec3, DVec3),
    margin: f64,
}

/// A point in the rest shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Spot {
    pub place: DVec3,
    /// Whether it stands for the air between the faces of a cut, and so lies on that cut.
    pub in_wound: bool,
}

impl<'a> Chart<'a> {
    /// A chart that covers the hull of some points.
    pub fn new(
        cuts: &'a Enrichment,
        hull: &[DVec3],
        displacement: impl Fn(usize) -> DVec3,
        gradient: impl Fn(usize) -> DMat3,
    ) -> Self {
        let margin = MARGIN * cuts.longest_bond();
        // The blade's own axes bound a slanted one tightly.
        let along = (hull[1] - hull[0]).try_normalize().unwrap_or(DVec3::X);
        let (second, third) = along.any_orthonormal_pair();
        let turn = DMat3::from_cols(along, second, third).transpose();
        let (low, high) = bounds(hull.iter().map(|&point| turn * point), margin);
        let now = cuts.places().iter().enumerate().map(|(i, &at)| (i, at + displacement(i)));
        let near = now.filter(|&(_, at)| (turn * at).clamp(low, high) == turn * at);
        let entry = |(i, at): (usize, DVec3)| {
            let forward = DMat3::IDENTITY + gradient(i);
            let is_sound = forward.determinant() > LEAST_VOLUME;
            let inverse = if is_sound { forward.inverse() } else { DMat3::IDENTITY };
            GeomWithData::new(at.to_array(), (i, inverse))
        };
        let near: Vec<_> = near.map(entry).collect();
        let bounds = bounds(near.iter().map(|entry| DVec3::from(*entry.geom())), margin);
        Self { cuts, near: RTree::bulk_load(near), bounds, margin }
    }

    pub fn spacing(&self) -> f64 {
        self.cuts.spacing()
    }

    /// The longest that an edge of a cut may be at rest. A longer one joins pieces that have parted.
    pub fn longest_edge(&self) -> f64 {
        1.4 * self.margin
    }

    /// `None` far from the material.
    pub fn locate(&self, point: DVec3) -> Option<Spot> {
        if point.cmplt(self.bounds.0).any() || point.cmpgt(self.bounds.1).any() {
            return None;
        }
        let (mut reach, mut foot) = (self.margin, None);
        let (mut first, mut sum, mut total) = (None, DVec3::ZERO, 0.0);
        for entry in self.near.nearest_neighbor_iter(point.to_array()).take(CANDIDATES) {
            let ((i, inverse), offset) = (entry.data, point - DVec3::from(*entry.geom()));
            if offset.length() >= reach {
                break;
            }
            reach = reach.min(offset.length() + self.spacing());
            let place = self.cuts.places()[i] + inverse * offset;
            if let barrier @ Some(_) = self.cuts.barrier(i, place) {
                foot = foot.or(barrier);
            } else if place.distance(*first.get_or_insert(place)) < self.spacing() {
                // One that is further off belongs to another piece, which merely lies close by.
                let weight = (reach - offset.length()).powi(2);
                (sum, total) = (sum + place * weight, total + weight);
            }
        }
        let in_tissue = (total > 0.0).then(|| Spot { place: sum / total, in_wound: false });
        in_tissue.or(foot.map(|place| Spot { place, in_wound: true }))
    }
}

fn bounds(points: impl Iterator<Item = DVec3>, margin: f64) -> (DVec3, DVec3) {
    let nothing = (DVec3::INFINITY, DVec3::NEG_INFINITY);
    points.fold(nothing, |(low, high), at| (low.min(at - margin), high.max(at + margin)))
}
