use sinew_engine::{Lanes, Matrix, Real, kernel};

use super::{Deformation, Material, lame};

/// Hooke's law on Green's strain: W = lambda/2 tr(E)^2 + mu E:E. It suits large rotations with
/// moderate strain, and collapses when compressed by more than 42 %.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StVenantKirchhoff {
    lambda: f64,
    mu: f64,
}

impl StVenantKirchhoff {
    /// From Young's modulus in Pa and Poisson's ratio, which is below 0.5.
    pub fn new(young: f64, poisson: f64) -> Self {
        let (lambda, mu) = lame(young, poisson);
        Self { lambda, mu }
    }
}

#[kernel]
impl Material for StVenantKirchhoff {
    fn energy<L: Lanes>(&self, d: &Deformation<L>) -> Real<L> {
        let strain = d.green_strain();
        0.5 * self.lambda * strain.trace().squared() + self.mu * strain.contract(strain)
    }

    fn stress<L: Lanes>(&self, d: &Deformation<L>) -> Matrix<L> {
        let strain = d.green_strain();
        d.gradient() * (strain * (2.0 * self.mu)).add_diagonal(self.lambda * strain.trace())
    }

    fn shear_modulus(&self) -> f64 {
        self.mu
    }

    fn stiffest_modulus(&self) -> f64 {
        self.lambda + 2.0 * self.mu
    }
}
