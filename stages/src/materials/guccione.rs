use sinew_engine::{Lanes, Matrix, Real, Vector, kernel};

use super::fibrous::{dyad, exp_remainder, piola, volume_energy};
use super::{Deformation, Material};

/// Guccione's passive myocardium, in the isochoric Green strain with axis 1 along the fibre.
///
/// ```text
/// W = C/2 (exp(Q) - 1) + K/2 (ln J)^2
/// Q = bf E11^2 + bt (E22^2 + E33^2 + 2 E23^2) + 2 bfs (E12^2 + E13^2)
/// ```
///
/// The default is the beam of Land's 2015 benchmark, with K = 100 C for its incompressibility.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Guccione {
    /// C, in Pa.
    pub stiffness: f64,
    /// bf.
    pub fibre_exponent: f64,
    /// bt.
    pub transverse_exponent: f64,
    /// bfs.
    pub shear_exponent: f64,
    /// K, in Pa.
    pub bulk_modulus: f64,
}

impl Default for Guccione {
    fn default() -> Self {
        Self {
            stiffness: 2e3,
            fibre_exponent: 8.0,
            transverse_exponent: 2.0,
            shear_exponent: 4.0,
            bulk_modulus: 2e5,
        }
    }
}

#[kernel]
impl Guccione {
    /// Half of dQ/dE. Q is quadratic, so it is this times E.
    fn weighted<L: Lanes>(&self, strain: Matrix<L>, fibre: Vector<L>) -> Matrix<L> {
        let (bf, bt, bfs) = (self.fibre_exponent, self.transverse_exponent, self.shear_exponent);
        let column = strain * fibre;
        let along = (0.5 * (bf + bt) - bfs) * fibre.dot(column);
        strain.mul_add(bt, dyad(fibre.mul_add(along, column * (bfs - bt)), fibre))
    }
}

#[kernel]
impl Material for Guccione {
    const FIBROUS: bool = true;

    fn energy<L: Lanes>(&self, d: &Deformation<L>) -> Real<L> {
        let strain = d.isochoric_strain();
        let q = self.weighted(strain, d.fibre).contract(strain);
        0.5 * self.stiffness * (q + exp_remainder(q)) + volume_energy(d, self.bulk_modulus)
    }

    fn stress<L: Lanes>(&self, d: &Deformation<L>) -> Matrix<L> {
        let strain = d.isochoric_strain();
        let weighted = self.weighted(strain, d.fibre);
        let stress = weighted * (self.stiffness * weighted.contract(strain).exp());
        piola(d, strain, stress, self.bulk_modulus)
    }

    /// The mean over the three planes of shear, or if it is more, a third of Young's modulus along
    /// the fibres, which is what resists bending.
    fn shear_modulus(&self) -> f64 {
        let along = (2.0 * self.shear_exponent).max(2.0 * self.fibre_exponent);
        self.stiffness * (self.transverse_exponent + along) / 6.0
    }

    /// At Q = 1, where the tangent is (1 + 2 Q) exp(Q) times that at rest.
    fn stiffest_modulus(&self) -> f64 {
        let exponent = self.fibre_exponent.max(self.transverse_exponent).max(self.shear_exponent);
        self.bulk_modulus + 3.0 * std::f64::consts::E * self.stiffness * exponent
    }
}
