//! Moving least squares with a linear basis, as weights on the nearest particles.

use glam::{DMat3, DVec3};
use rstar::RTree;
use rstar::primitives::GeomWithData;

/// Enough to reach the second layer of a lattice from a flat face.
pub(crate) const NEIGHBOURS: usize = 16;
/// Added to the neighbours' spread in every direction, as a share of its trace. Where they lie in
/// a plane or on a line, the fit is then constant across it.
const RIDGE: f64 = 1e-3;

/// The weights that give a field at one point. They sum to one, and some may be negative.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Fit {
    pub(crate) ids: [u32; NEIGHBOURS],
    pub(crate) weights: [f32; NEIGHBOURS],
}

impl Fit {
    pub(super) fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.ids.iter().zip(self.weights).map(|(&id, weight)| (id as usize, weight.into()))
    }
}

/// A fit for each point, to particles whose ids start at `first_id`.
pub(super) fn fits(points: &[DVec3], particles: &[DVec3], first_id: usize) -> Vec<Fit> {
    let entries = particles.iter().enumerate().map(|(i, at)| GeomWithData::new(at.to_array(), i));
    let tree = RTree::bulk_load(entries.collect());
    let fit = |&point: &DVec3| {
        let nearest = tree.nearest_neighbor_iter(point.to_array()).take(NEIGHBOURS + 1);
        let nearest: Vec<_> = nearest.map(|entry| entry.data).collect();
        let offsets: Vec<_> = nearest.iter().map(|&i| particles[i] - point).collect();
        let mut fit = Fit::default();
        for (slot, weight) in weigh(&offsets).into_iter().enumerate() {
            (fit.ids[slot], fit.weights[slot]) = ((first_id + nearest[slot]) as u32, weight as f32);
        }
        fit
    };
    points.iter().map(fit).collect()
}

/// The median distance from a particle to the next, or a millimetre if that is none.
pub(crate) fn spacing(particles: &[DVec3]) -> f64 {
    let tree = RTree::bulk_load(particles.iter().map(DVec3::to_array).collect());
    let gap =
        |at: &DVec3| Some(at.distance((*tree.nearest_neighbor_iter(at.to_array()).nth(1)?).into()));
    let some = particles.iter().step_by(particles.len() / 1000 + 1);
    let mut gaps: Vec<_> = some.filter_map(gap).filter(|&gap| gap > 0.0).collect();
    gaps.sort_by(f64::total_cmp);
    gaps.get(gaps.len() / 2).copied().unwrap_or(1e-3)
}

/// Weights for neighbours at these offsets, nearest first. The kernel ends at the first one that
/// is left out, so the fit does not jump from vertex to vertex.
fn weigh(offsets: &[DVec3]) -> Vec<f64> {
    let farthest = offsets.last().map_or(0.0, |offset| offset.length_squared());
    let reach = farthest * if offsets.len() > NEIGHBOURS { 1.001 } else { 2.0 };
    let offsets = &offsets[..offsets.len().min(NEIGHBOURS)];
    let kernel = |d: &DVec3| (1.0 - d.length_squared() / reach.max(f64::MIN_POSITIVE)).powi(2);
    let total: f64 = offsets.iter().map(kernel).sum();
    let shares = || offsets.iter().map(|offset| (*offset, kernel(offset) / total));
    let centre: DVec3 = shares().map(|(offset, share)| offset * share).sum();
    let outer = |d: DVec3| DMat3::from_cols(d * d.x, d * d.y, d * d.z);
    let spread: DMat3 = shares().map(|(offset, share)| outer(offset - centre) * share).sum();
    let trace = spread.diagonal().element_sum();
    let slope = if trace > 1e-9 * farthest {
        (spread / trace + DMat3::IDENTITY * RIDGE).inverse() * -centre / trace
    } else {
        DVec3::ZERO
    };
    shares().map(|(offset, share)| share * (1.0 + slope.dot(offset - centre))).collect()
}
