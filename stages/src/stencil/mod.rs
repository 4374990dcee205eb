//! The weighted least-squares gradient on bonds, which the solid and the electrics share.
//!
//! ```text
//! grad f_i = A_i^-1 sum_j w_ij (f_j - f_i) X_ij        A_i = sum_j w_ij X_ij X_ij^T
//! w_ij = V_i V_j (1 - |X_ij|^2 / r_ij^2)^3 / r_ij^5    r_ij = max(r_i, r_j)
//! ```
//!
//! `X_ij` runs from particle `i` to `j` at rest. Volumes and radii are divided by their means, so
//! weights have no unit. The gradient of a linear field is exact, at the surface too.

mod balance;
mod cloud;
mod diffusion;
mod eigen;

pub use cloud::{nearest_bonds, summed_volumes};
pub(crate) use diffusion::Diffusion;
pub(crate) use eigen::Eigen;

use std::ops::Range;
use std::sync::Arc;

use glam::{DMat3, DVec3};
use sinew_engine::{BodyId, BondField, Bonds, Field, Particles, Symmetric};

/// The weight `w_ij` of a bond, the same from both ends.
pub const BOND_WEIGHT: BondField = BondField::new("bond_weight", "1");
/// The inverse of a particle's moment matrix `A_i`.
pub const INVERSE_MOMENT: Field<Symmetric> = Field::new("inverse_moment", "1/m^2");

/// A direction with less than this share of the largest moment is taken to have no neighbours:
/// a gradient along it would be mostly noise, and would cut the time step.
const FLAT: f64 = 2e-3;

/// The bonds of one body, with what it takes to fit a gradient to them.
///
/// ```
/// # use glam::DVec3;
/// # use sinew_stages::stencil::{Stencil, nearest_bonds};
/// let places = [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z];
/// let (bonds, radii) = nearest_bonds(&places, 0.0);
/// let stencil = Stencil::new(&places, &[1.0; 4], bonds, &radii);
/// let height = places.map(|place| 2.0 * place.z);
/// assert!(stencil.gradient(0, &height).distance(2.0 * DVec3::Z) < 1e-12);
/// ```
#[derive(Clone, Debug)]
pub struct Stencil {
    places: Arc<[DVec3]>,
    volumes: Vec<f64>,
    bonds: Bonds,
    weights: Vec<f32>,
}

impl Stencil {
    /// Weighs the bonds of particles with these places, volumes and radii, in SI units.
    ///
    /// On a lattice, bond the 18 nearest and give radii of 1.9 spacings. For uneven points, see
    /// [`nearest_bonds`]. A bond that is listed from one end only is dropped, and so are particles
    /// beyond the shortest of the three slices.
    pub fn new(places: &[DVec3], volumes: &[f64], bonds: Bonds, radii: &[f64]) -> Self {
        let count = places.len().min(volumes.len()).min(radii.len());
        let mean = |values: &[f64]| values[..count].iter().sum::<f64>() / count as f64;
        let (volume, radius) = (mean(volumes), mean(radii));
        let weight = |i: usize, j: usize| {
            let reach = radii[i].max(radii[j]);
            let shape = poly6(places[i].distance_squared(places[j]), reach);
            let weight =
                volumes[i] * volumes[j] / volume.powi(2) * (radius / reach).powi(5) * shape;
            if weight.is_finite() { weight as f32 } else { 0.0 }
        };
        let mut stencil = Self {
            places: places[..count].into(),
            volumes: volumes[..count].to_vec(),
            bonds: Bonds::default(),
            weights: Vec::with_capacity(bonds.count()),
        };
        for i in 0..count {
            let mutual = bonds.of(i).filter(|&j| j < count && bonds.position(j, i).is_some());
            stencil.bonds.push(mutual.map(|j| j as u32));
            stencil.weights.extend(stencil.bonds.of(i).map(|j| weight(i, j)));
        }
        stencil
    }

    /// The same bonds, with weights under which a uniform stress or flux hardly disturbs uneven
    /// points. Without this, they are several per cent too soft. A lattice does not need it.
    pub fn balanced(mut self) -> Self {
        self.weights = balance::weights(&self);
        self
    }

    /// The same bonds, weighed for other volumes. A particle with none drops out of every gradient.
    /// Particles beyond the slice keep theirs.
    pub fn with_volumes(mut self, volumes: &[f64]) -> Self {
        let growth = |i: usize| match (volumes.get(i), self.volumes[i]) {
            (Some(new), old) if old > 0.0 => new / old,
            (None, _) => 1.0,
            _ => 0.0,
        };
        for i in 0..self.volumes.len() {
            for (weight, j) in self.weights[self.bonds.range(i)].iter_mut().zip(self.bonds.of(i)) {
                *weight *= (growth(i) * growth(j)) as f32;
            }
        }
        self.volumes.iter_mut().zip(volumes).for_each(|(ours, &new)| *ours = new);
        self
    }

    /// A range of the particles as a body of its own, without their bonds to the others.
    pub(crate) fn part(&self, range: Range<usize>) -> Self {
        let (mut bonds, mut weights) = (Bonds::default(), Vec::new());
        for i in range.clone() {
            let kept = || self.neighbours(i).filter(|(j, ..)| range.contains(j));
            bonds.push(kept().map(|(j, ..)| (j - range.start) as u32));
            weights.extend(kept().map(|(_, weight, _)| weight as f32));
        }
        let places = self.places[range.clone()].into();
        Self { places, volumes: self.volumes[range].to_vec(), bonds, weights }
    }

    /// Gives one particle's bonds other weights, in the order of [`Bonds::of`]. The other ends of
    /// those bonds must be given the same weights.
    pub(crate) fn reweigh(&mut self, i: usize, weights: impl IntoIterator<Item = f32>) {
        self.weights[self.bonds.range(i)].iter_mut().zip(weights).for_each(|(old, new)| *old = new);
    }

    /// The places of the particles at rest.
    pub fn places(&self) -> &[DVec3] {
        &self.places
    }

    /// The volumes of the particles.
    pub fn volumes(&self) -> &[f64] {
        &self.volumes
    }

    /// The bonds.
    pub fn bonds(&self) -> &Bonds {
        &self.bonds
    }

    /// The weight of each bond, in the order of [`Bonds::range`] and rounded as kernels see it.
    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// How many particles have a flat, thin or empty neighbourhood. Their gradient has no part
    /// in the directions that lack neighbours.
    pub fn degenerate(&self) -> usize {
        let is_flat = |moment| !is_round(moment) && Eigen::new(moment).roundness() <= FLAT;
        let all = 0..self.volumes.len();
        all.filter(|&i| self.volumes[i] > 0.0 && is_flat(self.moment(i))).count()
    }

    /// Each bond of a particle, as `(j, w_ij, X_ij)`.
    pub fn neighbours(&self, i: usize) -> impl Iterator<Item = (usize, f64, DVec3)> {
        let weights = &self.weights[self.bonds.range(i)];
        self.bonds
            .of(i)
            .zip(weights)
            .map(move |(j, &weight)| (j, f64::from(weight), self.places[j] - self.places[i]))
    }

    /// A particle's moment matrix `A_i`.
    pub fn moment(&self, i: usize) -> DMat3 {
        moment(self.neighbours(i).map(|(_, weight, offset)| (weight, offset)))
    }

    /// The inverse of `A_i`, or its pseudo-inverse if it is [degenerate](Self::degenerate).
    pub fn inverse_moment(&self, i: usize) -> DMat3 {
        let moment = self.moment(i);
        if is_round(moment) { moment.inverse() } else { Eigen::new(moment).pseudo_inverse(FLAT) }
    }

    /// Each bond of a particle as `(j, w_ij A_i^-1 X_ij)`: the gradient is the sum of these
    /// vectors times `f_j - f_i`.
    pub fn gradient_weights(&self, i: usize) -> impl Iterator<Item = (usize, DVec3)> {
        let inverse = self.inverse_moment(i);
        self.neighbours(i).map(move |(j, weight, offset)| (j, inverse * (weight * offset)))
    }

    /// The gradient at a particle of a field with a value for each particle. It is NaN if values
    /// are missing.
    pub fn gradient(&self, i: usize, values: &[f64]) -> DVec3 {
        let value = |j: usize| values.get(j).copied().unwrap_or(f64::NAN);
        self.gradient_weights(i).map(|(j, weight)| weight * (value(j) - value(i))).sum()
    }

    /// Gives a body the bonds, [`BOND_WEIGHT`] and [`INVERSE_MOMENT`].
    pub fn install(&self, particles: &mut Particles, body: BodyId) {
        particles.bond(body, self.bonds.clone());
        particles.set_bonds(body, BOND_WEIGHT, self.weights.iter().copied());
        let inverse = |i| Symmetric(self.inverse_moment(i).as_mat3());
        particles.set(body, INVERSE_MOMENT, (0..self.volumes.len()).map(inverse));
    }
}

/// The shape of the poly6 kernel: 1 at the centre and 0 from `radius` on.
fn poly6(distance_squared: f64, radius: f64) -> f64 {
    (1.0 - distance_squared / (radius * radius)).max(0.0).powi(3)
}

/// Whether a moment is certainly not [`FLAT`], which spares most particles the eigenvalues. The
/// largest squared times the middle one is at most 4/27 of the trace cubed.
fn is_round(moment: DMat3) -> bool {
    moment.determinant() > FLAT * 4.0 / 27.0 * moment.diagonal().element_sum().powi(3)
}

fn moment(bonds: impl Iterator<Item = (f64, DVec3)>) -> DMat3 {
    bonds.fold(DMat3::ZERO, |sum, (weight, offset)| sum + outer(offset) * weight)
}

/// `v v^T`.
pub(crate) fn outer(v: DVec3) -> DMat3 {
    DMat3::from_cols(v * v.x, v * v.y, v * v.z)
}
