//! The solid's energy on the host, one particle at a time.

use glam::{DMat3, DVec3, Vec3};
use sinew_engine::{Matrix, Real, Vector};

use super::collapse::is_extreme;
use super::tissue::{Fit, Tissue};
use crate::materials::Deformation;
use crate::solid::force::hourglass_scale;
use crate::solid::stress::thin_law;

/// The fields of a body that its energy depends on.
pub(super) struct Present {
    pub moved: Vec<Vec3>,
    pub parts: Vec<f32>,
    /// Empty in a passive body.
    pub activations: Vec<f32>,
}

/// One particle's term of the solid's energy.
pub(super) struct Element {
    pub particle: usize,
    /// Each `(j, w_ij, X_ij)`.
    bonds: Vec<(usize, f64, DVec3)>,
    inverse: DMat3,
    span: DMat3,
    is_thin: bool,
    is_wounded: bool,
    volume: f64,
    hourglass: f64,
}

impl Element {
    pub fn new(tissue: &Tissue, i: usize, fit: &Fit, is_wounded: bool, strength: f64) -> Self {
        Self {
            particle: i,
            bonds: tissue.stencil.neighbours(i).filter(|bond| bond.1 > 0.0).collect(),
            inverse: fit.inverse,
            span: fit.span.unwrap_or(DMat3::IDENTITY),
            is_thin: fit.span.is_some(),
            is_wounded,
            volume: strength * tissue.stencil.volumes()[i],
            hourglass: strength * hourglass_scale(&tissue.stencil, i),
        }
    }

    pub fn gradient(&self, moved: &[Vec3]) -> DMat3 {
        let term = |&(j, weight, x): &(usize, f64, DVec3)| {
            let change = self.change(moved, j) * weight;
            DMat3::from_cols(change * x.x, change * x.y, change * x.z)
        };
        self.bonds.iter().map(term).sum::<DMat3>() * self.inverse
    }

    /// The deviator of Green's strain.
    pub fn shear_strain(&self, moved: &[Vec3]) -> DMat3 {
        let h = self.gradient(moved);
        let strain = (h + h.transpose() + h.transpose() * h) * 0.5;
        strain - DMat3::IDENTITY * (strain.diagonal().element_sum() / 3.0)
    }

    /// In joules. `push` is told of each force that it exerts on a particle.
    pub fn energy(
        &self,
        tissue: &Tissue,
        present: &Present,
        mut push: impl FnMut(usize, DVec3),
    ) -> f64 {
        let (i, gradient) = (self.particle, self.gradient(&present.moved));
        let fibre = tissue.fibres.get(i).map_or(DVec3::ZERO, |fibre| fibre.as_dvec3());
        let activation = present.activations.get(i).copied().map_or(0.0, f64::from);
        let (h, fibre) = (Matrix::constant(gradient), Vector::constant(fibre));
        let d = Deformation::<f64>::new(h, fibre, Real::new(activation));
        let collapses =
            self.is_wounded && is_extreme(&d).select(Real::new(1.0), Real::new(0.0)).value() > 0.5;
        let (modulus, (stress, density)) = if self.is_thin || collapses || present.parts[i] < -0.5 {
            (tissue.thin.shear, thin_law(&d, Matrix::constant(self.span), tissue.thin.shear))
        } else {
            let law = &tissue.laws[tissue.part_of[i]].0;
            (law.moduli().shear + activation * law.moduli().active, law.respond(&d))
        };
        let (spring, stress) = (self.hourglass * modulus, stress.value() * self.inverse);
        let (mut energy, mut own) = (self.volume * density.value(), DVec3::ZERO);
        for &(j, weight, offset) in &self.bonds {
            let misfit = self.change(&present.moved, j) - gradient * offset;
            let pull = (stress * offset * self.volume + misfit * spring) * weight;
            energy += 0.5 * spring * weight * misfit.length_squared();
            own += pull;
            push(j, -pull);
        }
        push(i, own);
        energy
    }

    fn change(&self, moved: &[Vec3], j: usize) -> DVec3 {
        moved[j].as_dvec3() - moved[self.particle].as_dvec3()
    }
}
