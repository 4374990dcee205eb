use sinew_engine::{Lanes, Matrix, Real, kernel};

use super::{Deformation, Material, lame};

/// W = mu/2 (J^(-2/3) tr(F^T F) - 3) + K/2 (J - 1)^2.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NeoHookean {
    mu: f64,
    bulk: f64,
}

impl NeoHookean {
    /// From Young's modulus in Pa and Poisson's ratio, which is below 0.5, both at small strain.
    pub fn new(young: f64, poisson: f64) -> Self {
        let (lambda, mu) = lame(young, poisson);
        Self { mu, bulk: lambda + 2.0 / 3.0 * mu }
    }
}

#[kernel]
impl Material for NeoHookean {
    fn energy<L: Lanes>(&self, d: &Deformation<L>) -> Real<L> {
        self.mu * d.isochoric_strain().trace() + 0.5 * self.bulk * d.volume_change().squared()
    }

    /// P = sigma cof F, with Cauchy's stress sigma = mu J^(-5/3) dev(F F^T) + K (J - 1) I.
    fn stress<L: Lanes>(&self, d: &Deformation<L>) -> Matrix<L> {
        let root = d.volume_ratio().inverse_cbrt();
        let shear = (2.0 * self.mu * root) * root.squared().squared();
        let shearing = d.finger_strain() * shear;
        let mean = self.bulk * d.volume_change() - shearing.trace() * (1.0 / 3.0);
        shearing.add_diagonal(mean) * d.cofactor()
    }

    fn shear_modulus(&self) -> f64 {
        self.mu
    }

    fn stiffest_modulus(&self) -> f64 {
        self.bulk + 4.0 / 3.0 * self.mu
    }
}
