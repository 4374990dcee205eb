//! Integrals over the material that particles stand for, to well under a spacing.

use glam::{DVec3, IVec3};
use sinew_io::geometry::Lattice;
use sinew_stages::stencil::Stencil;

/// A region, as the distance to its boundary: negative inside, and never more than the true one.
pub(super) type Distance<'a> = &'a dyn Fn(DVec3) -> f64;

/// The material of each particle. Without a lattice it is taken to be a cube around the particle.
#[derive(Clone, Copy)]
pub(super) struct Cells<'a> {
    pub(super) places: &'a [DVec3],
    pub(super) volumes: &'a [f64],
    pub(super) lattice: Option<&'a Lattice>,
}

/// A small box of material.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub(super) centre: DVec3,
    pub(super) size: DVec3,
}

/// For each particle, an amount of something and its first moment about the particle.
pub(super) struct Moments(pub(super) Vec<(f64, DVec3)>);

impl Cells<'_> {
    pub(super) fn cell_size(&self, i: usize) -> DVec3 {
        self.lattice.map_or_else(|| DVec3::splat(self.volumes[i].cbrt()), Lattice::cell_size)
    }

    /// How far outside a region a point may be and still count as on its boundary.
    pub(super) fn tolerance(&self, i: usize) -> f64 {
        1e-4 * self.cell_size(i).min_element()
    }

    /// Whether all of a particle's material is on one side of a boundary at this distance from it.
    pub(super) fn is_clear(&self, i: usize, distance: f64) -> bool {
        distance.abs() > 3.0 * self.cell_size(i).length()
    }

    pub(super) fn for_each_piece(&self, i: usize, mut visit: impl FnMut(Piece)) {
        let size = self.cell_size(i) / 4.0;
        match self.lattice {
            Some(lattice) => {
                lattice.for_each_piece(i as u32, |centre| visit(Piece { centre, size }))
            }
            None => (0..64).for_each(|n| {
                let site = IVec3::new(n % 4, n / 4 % 4, n / 16).as_dvec3();
                visit(Piece { centre: self.places[i] + (site - 1.5) * size, size });
            }),
        }
    }

    /// The volume in a region.
    pub(super) fn volume_in(&self, region: Distance) -> Moments {
        let of_particle = |(i, &place): (usize, &DVec3)| {
            let distance = region(place);
            if self.is_clear(i, distance) {
                return (if distance < 0.0 { self.volumes[i] } else { 0.0 }, DVec3::ZERO);
            }
            let (mut volume, mut moment) = (0.0, DVec3::ZERO);
            self.for_each_piece(i, |piece| {
                let (inside, centroid) = piece.part_in(region);
                volume += inside;
                moment += inside * (centroid - place);
            });
            (volume, moment)
        };
        Moments(self.places.iter().enumerate().map(of_particle).collect())
    }
}

impl Piece {
    pub(super) fn volume(&self) -> f64 {
        self.size.element_product()
    }

    /// The region's distance at the middle of the two faces across an axis.
    pub(super) fn at_faces(&self, region: Distance, axis: usize) -> [f64; 2] {
        [-0.5, 0.5].map(|side| region(self.centre + DVec3::AXES[axis] * side * self.size))
    }

    /// How much the region's distance changes across the piece, along each axis.
    pub(super) fn rise(&self, region: Distance) -> DVec3 {
        DVec3::from([0, 1, 2].map(|axis| self.at_faces(region, axis)).map(|[low, high]| high - low))
    }

    /// The volume and the centroid of the part in a region.
    pub(super) fn part_in(&self, region: Distance) -> (f64, DVec3) {
        let distance = region(self.centre);
        if distance.abs() > 0.5 * self.size.max_element() {
            return (if distance < 0.0 { self.volume() } else { 0.0 }, self.centre);
        }
        let rise = self.rise(region);
        let share = (0.5 - distance / rise.length().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        // Rounding must not put a sliver into a region that only touches the piece.
        let share = if share < 1e-6 { 0.0 } else { share };
        let shift = 0.5 * (1.0 - share) * rise.normalize_or_zero() * self.size;
        (share * self.volume(), self.centre - shift)
    }
}

impl Moments {
    pub(super) fn total(&self) -> f64 {
        self.0.iter().map(|(amount, _)| amount).sum()
    }

    /// The first moments that are not zero, over `total`, each with its particle.
    pub(super) fn firsts(&self, total: f64) -> Vec<(usize, DVec3)> {
        let all = self.0.iter().map(|&(_, moment)| moment / total).enumerate();
        all.filter(|&(_, moment)| moment != DVec3::ZERO).collect()
    }

    /// Weights `s` for which `sum s_i f_i` is the integral of `f_i + grad f_i . (X - X_i)`.
    pub(super) fn fold(&self, stencil: &Stencil) -> Vec<f64> {
        let mut shares: Vec<f64> = self.0.iter().map(|&(amount, _)| amount).collect();
        for (i, &(_, moment)) in self.0.iter().enumerate().filter(|(_, m)| m.1 != DVec3::ZERO) {
            for (j, weight) in stencil.gradient_weights(i) {
                shares[j] += weight.dot(moment);
                shares[i] -= weight.dot(moment);
            }
        }
        shares
    }
}
