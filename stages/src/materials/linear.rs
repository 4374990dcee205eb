use sinew_engine::{Lanes, Matrix, Real, kernel};

use super::{Deformation, Material, lame};

/// Hooke's law for small strain: W = lambda/2 tr(e)^2 + mu e:e, with e = (H + H^T) / 2
/// (Hieber et al., eq. 5 and 6). A rotation strains it, so it suits small motions only.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Linear {
    lambda: f64,
    mu: f64,
}

impl Linear {
    /// From Young's modulus in Pa and Poisson's ratio, which is below 0.5.
    pub fn new(young: f64, poisson: f64) -> Self {
        let (lambda, mu) = lame(young, poisson);
        Self { lambda, mu }
    }
}

#[kernel]
impl Material for Linear {
    fn energy<L: Lanes>(&self, d: &Deformation<L>) -> Real<L> {
        0.5 * self.stress(d).contract(d.displacement_gradient)
    }

    fn stress<L: Lanes>(&self, d: &Deformation<L>) -> Matrix<L> {
        let strain = d.displacement_gradient.symmetric();
        (strain * (2.0 * self.mu)).add_diagonal(self.lambda * strain.trace())
    }

    fn shear_modulus(&self) -> f64 {
        self.mu
    }

    fn stiffest_modulus(&self) -> f64 {
        self.lambda + 2.0 * self.mu
    }
}
