use sinew_engine::{Lanes, Matrix, Real, kernel};

use super::{Deformation, Material};

/// Any material with fibres that pull when activated: W = W_passive + a T |F f0|.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WithTension<M> {
    passive: M,
    tension: f64,
}

impl<M> WithTension<M> {
    /// Adds a tension T at full activation, as a force on a unit of rest area, in Pa.
    pub fn new(passive: M, tension: f64) -> Self {
        Self { passive, tension }
    }
}

#[kernel]
impl<M: Material> Material for WithTension<M> {
    const FIBROUS: bool = true;
    const ACTIVE: bool = true;

    fn energy<L: Lanes>(&self, d: &Deformation<L>) -> Real<L> {
        let lengthening = d.stretched_fibre().length() - d.fibre.length();
        self.passive.energy(d) + self.tension * d.activation * lengthening
    }

    fn stress<L: Lanes>(&self, d: &Deformation<L>) -> Matrix<L> {
        let pull = d.stretched_fibre().normalize_or_zero() * (self.tension * d.activation);
        self.passive.stress(d) + pull.outer(d.fibre)
    }

    fn shear_modulus(&self) -> f64 {
        self.passive.shear_modulus()
    }

    fn stiffest_modulus(&self) -> f64 {
        self.passive.stiffest_modulus() + self.tension
    }

    fn active_stress(&self) -> f64 {
        self.passive.active_stress() + self.tension
    }
}
