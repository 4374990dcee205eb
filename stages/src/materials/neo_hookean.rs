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

    /// P = a F + b cof F, with a = mu J^(-2/3) and b = K (J - 1) - a tr(F^T F) / (3 J). The two nearly
    /// cancel at small strain, so their parts along the identity are taken together.
    fn stress<L: Lanes>(&self, d: &Deformation<L>) -> Matrix<L> {
        let (h, change) = (d.displacement_gradient, d.volume_change());
        let root = d.inverse_size();
        let a = self.mu * root.squared();
        let lack = h.trace().mul_add(2.0, h.contract(h)).mul_add(-1.0 / 3.0, change);
        let sum = (a * lack).mul_add(root.squared() * root, self.bulk * change);
        let b = sum - a;
        // cof F = (1 + tr H) I - H^T + cof H.
        h.mul_add(a, (h.cofactor() - h.transpose()) * b).add_diagonal(h.trace().mul_add(b, sum))
    }

    fn shear_modulus(&self) -> f64 {
        self.mu
    }

    fn stiffest_modulus(&self) -> f64 {
        self.bulk + 4.0 / 3.0 * self.mu
    }
}
