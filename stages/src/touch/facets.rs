//! Gathers a particle's patches of surface into a few facets, and fits balls behind them.

use glam::DVec3;

use super::skin::Patch;

/// The number of balls that a particle at the surface has: two for each face of a corner.
pub(super) const BALLS: usize = 6;

/// A nearly flat part of one particle's surface.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Facet {
    /// From the particle to the centroid.
    pub offset: DVec3,
    pub normal: DVec3,
    pub area: f64,
}

impl Facet {
    pub fn of(patches: &[Patch]) -> Self {
        let area: f64 = patches.iter().map(|patch| patch.area_vector.length()).sum();
        let moment: DVec3 = patches.iter().map(|p| p.offset * p.area_vector.length()).sum();
        let normal = patches.iter().map(|p| p.area_vector).sum::<DVec3>().normalize_or_zero();
        Self { offset: moment / area, normal, area }
    }
}

/// Halves the most scattered group of patches until there are [`BALLS`] groups. A difference in
/// normal counts as a distance of that many times `size`, so creases are split first.
pub(super) fn gather(patches: &[Patch], size: f64) -> Vec<Facet> {
    let trait_of = |patch: &Patch, n: usize| match n {
        0..3 => patch.offset[n],
        _ => size * patch.area_vector.normalize_or_zero()[n - 3],
    };
    // The trait that varies most in a group: its scatter, its number and its mean.
    let widest = |group: &[Patch]| {
        let sum = |term: &dyn Fn(&Patch) -> f64| -> f64 {
            group.iter().map(|patch| patch.area_vector.length() * term(patch)).sum()
        };
        let scatter = |n: usize| {
            let mean = sum(&|patch| trait_of(patch, n)) / sum(&|_| 1.0);
            (sum(&|patch| (trait_of(patch, n) - mean).powi(2)), n, mean)
        };
        (0..6).map(scatter).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    };
    let mut groups = vec![(widest(patches), patches.to_vec())];
    while groups.len() < BALLS {
        groups.sort_by(|a, b| b.0.0.total_cmp(&a.0.0));
        let ((_, n, mean), group) = &groups[0];
        let (low, high): (Vec<_>, Vec<_>) = group.iter().partition(|p| trait_of(p, *n) < *mean);
        if low.is_empty() || high.is_empty() {
            break;
        }
        groups[0] = (widest(&low), low);
        groups.push((widest(&high), high));
    }
    groups.iter().map(|(_, group)| Facet::of(group)).collect()
}

/// The centres of balls that touch each facet from within. At an edge they are moved back from the
/// facets beyond it, so that none sticks out.
pub(super) fn centres(facets: &[Facet], radius: f64) -> Vec<DVec3> {
    let centre = |own: &Facet| {
        let is_beyond_an_edge = |other: &&Facet| {
            let apart = other.offset - own.offset;
            apart.dot(own.normal) < 0.0 && apart.dot(other.normal) > 0.0
        };
        let back_off = |centre: DVec3, other: &Facet| {
            centre - other.normal * ((centre - other.offset).dot(other.normal) + radius).max(0.0)
        };
        facets.iter().filter(is_beyond_an_edge).chain([own]).fold(own.offset, back_off)
    };
    facets.iter().map(centre).collect()
}
