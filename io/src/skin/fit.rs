//! Moving least squares with a linear basis, as weights on the nearest particles.

use glam::{DMat3, DVec3};
use rstar::RTree;
use rstar::primitives::GeomWithData;

/// Enough to reach the second layer of a lattice from a flat face.
pub(crate) const NEIGHBOURS: usize = 16;
/// The particles that are looked at for those, of which cuts may hide most.
const CANDIDATES: usize = 4 * NEIGHBOURS;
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
    pub(crate) fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.ids.iter().zip(self.weights).map(|(&id, weight)| (id as usize, weight.into()))
    }
}

/// Fits points to the particles of one body.
pub(crate) struct Fitter<'a> {
    particles: &'a [DVec3],
    first_id: usize,
    tree: RTree<GeomWithData<[f64; 3], usize>>,
}

impl<'a> Fitter<'a> {
    pub(crate) fn new(particles: &'a [DVec3], first_id: usize) -> Self {
        let all = particles.iter().enumerate().map(|(i, at)| GeomWithData::new(at.to_array(), i));
        Self { particles, first_id, tree: RTree::bulk_load(all.collect()) }
    }

    /// The place of the nearest particle that is `eligible`.
    pub(super) fn nearest(&self, point: DVec3, eligible: impl Fn(DVec3) -> bool) -> Option<DVec3> {
        self.candidates(point).map(|i| self.particles[i]).find(|&at| eligible(at))
    }

    /// A fit to the nearest particles that are `eligible`, or to the nearest of all if none is.
    pub(crate) fn fit(&self, point: DVec3, eligible: impl Fn(DVec3) -> bool) -> Fit {
        let chosen = self.candidates(point).filter(|&i| eligible(self.particles[i]));
        let mut nearest: Vec<_> = chosen.take(NEIGHBOURS + 1).collect();
        if nearest.is_empty() {
            nearest.extend(self.candidates(point).next());
        }
        let offsets: Vec<_> = nearest.iter().map(|&i| self.particles[i] - point).collect();
        let mut fit = Fit::default();
        for (slot, weight) in weigh(&offsets).into_iter().enumerate() {
            let id = self.first_id + nearest[slot];
            (fit.ids[slot], fit.weights[slot]) = (id as u32, weight as f32);
        }
        fit
    }

    fn candidates(&self, point: DVec3) -> impl Iterator<Item = usize> {
        self.tree.nearest_neighbor_iter(point.to_array()).take(CANDIDATES).map(|entry| entry.data)
    }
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
