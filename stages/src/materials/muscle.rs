use sinew_engine::{Lanes, Matrix, Real, kernel};

use super::criscione::FibreStrain;
use super::fibrous::{exp_remainder, piola, toe, volume_energy};
use super::{Deformation, Material};

/// Blemker's skeletal muscle, in isochoric measures: the fibre's stretch l, and the shears B1 along
/// it and B2 across it.
///
/// ```text
/// W = G1 B1^2 + G2 B2^2 + Fm(l) + K/2 (ln J)^2
/// dFm/dl = sigma_max (fp(r) + activation fa(r)) / Lofl        r = l / Lofl
/// fp = P1 (exp(P2 (r - 1)) - 1) from r = 1, and its tangent beyond l = 1.4
/// fa = 1 - 4 (r - 1)^2 within 0.4 of r = 1, then 9 (0.6 - |r - 1|)^2 down to zero
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Muscle {
    /// G1, in Pa.
    pub along_shear_modulus: f64,
    /// G2, in Pa.
    pub cross_shear_modulus: f64,
    /// K, in Pa.
    pub bulk_modulus: f64,
    /// sigma_max, in Pa.
    pub max_stress: f64,
    /// Lofl, the stretch of greatest active force.
    pub optimal_stretch: f64,
    /// P1.
    pub passive_scale: f64,
    /// P2.
    pub passive_exponent: f64,
    /// The stretch beyond which the passive curve is straight.
    pub linear_stretch: f64,
}

impl Default for Muscle {
    fn default() -> Self {
        Self {
            along_shear_modulus: 500.0,
            cross_shear_modulus: 500.0,
            bulk_modulus: 1e6,
            max_stress: 3e5,
            optimal_stretch: 1.07,
            passive_scale: 0.05,
            passive_exponent: 6.6,
            linear_stretch: 1.4,
        }
    }
}

#[kernel]
impl Muscle {
    /// r - 1, from l - 1.
    fn past_optimum<L: Lanes>(&self, extension: Real<L>) -> Real<L> {
        (extension + (1.0 - self.optimal_stretch)) * (1.0 / self.optimal_stretch)
    }

    /// r - 1 where the passive curve straightens.
    fn toe_end(&self) -> f64 {
        (self.linear_stretch / self.optimal_stretch - 1.0).max(0.0)
    }

    /// fp + activation fa, at x = r - 1.
    fn force<L: Lanes>(&self, x: Real<L>, activation: Real<L>) -> Real<L> {
        let foot = 9.0 * (0.6 - x.abs()).max(0.0).squared();
        let active = x.abs().lt(0.4).select(1.0 - 4.0 * x.squared(), foot);
        activation
            .mul_add(active, self.passive_scale * toe(x, self.passive_exponent, self.toe_end()))
    }

    /// The integral of the force from zero to x.
    fn work<L: Lanes>(&self, x: Real<L>, activation: Real<L>) -> Real<L> {
        let (rate, end) = (self.passive_exponent, self.toe_end());
        let straight = (x - end).max(0.0);
        let passive = exp_remainder(x.clamp(0.0, end) * rate) / rate
            + straight * toe(straight.mul_add(0.5, end), rate, end);
        let (crown, foot) = (x.abs().min(0.4), 0.6 - x.abs().clamp(0.4, 0.6));
        let active =
            crown * (1.0 - 4.0 / 3.0 * crown.squared()) + 3.0 * (0.008 - foot * foot * foot);
        self.passive_scale * passive + activation * x.lt(0.0).select(-active, active)
    }
}

#[kernel]
impl Material for Muscle {
    const FIBROUS: bool = true;
    const ACTIVE: bool = true;

    fn energy<L: Lanes>(&self, d: &Deformation<L>) -> Real<L> {
        let fibre = FibreStrain::new(d);
        let work = self.work(self.past_optimum(fibre.extension), d.activation)
            - self.work(self.past_optimum(Real::new(0.0)), d.activation);
        let shear = fibre.shear_energy(self.along_shear_modulus, self.cross_shear_modulus);
        shear + self.max_stress * work + volume_energy(d, self.bulk_modulus)
    }

    fn stress<L: Lanes>(&self, d: &Deformation<L>) -> Matrix<L> {
        let fibre = FibreStrain::new(d);
        let tension =
            self.active_stress() * self.force(self.past_optimum(fibre.extension), d.activation);
        let stress = fibre.stress(self.along_shear_modulus, self.cross_shear_modulus, tension);
        piola(d, fibre.strain, stress, self.bulk_modulus)
    }

    /// The mean of 2 G1 along the fibres and 2 G2 across them.
    fn shear_modulus(&self) -> f64 {
        self.along_shear_modulus + self.cross_shear_modulus
    }

    /// A wave along the fibres stretches them by 2/3 of its strain, and fa's slope peaks at 3.6.
    fn stiffest_modulus(&self) -> f64 {
        let (scale, rate) = (self.passive_scale, self.passive_exponent);
        let slope = (scale * rate * (rate * self.toe_end()).exp()).max(3.6);
        let fibre = self.active_stress() * (1.0 + 4.0 / 9.0 * slope / self.optimal_stretch);
        self.bulk_modulus + 2.0 * self.shear_modulus() + fibre
    }

    fn active_stress(&self) -> f64 {
        self.max_stress / self.optimal_stretch
    }
}
