use sinew_engine::{Lanes, Matrix, Real, kernel};

use super::criscione::FibreStrain;
use super::fibrous::{piola, toe, volume_energy};
use super::{Deformation, Material};

/// Blemker's tendon, in the isochoric measures of [`Muscle`](super::Muscle).
///
/// ```text
/// W = G1 B1^2 + G2 B2^2 + Ft(l) + K/2 (ln J)^2
/// l dFt/dl = L1 (exp(L2 (l - 1)) - 1) from l = 1, and its tangent beyond l = 1.03
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tendon {
    /// G1, in Pa.
    pub along_shear_modulus: f64,
    /// G2, in Pa.
    pub cross_shear_modulus: f64,
    /// K, in Pa.
    pub bulk_modulus: f64,
    /// L1, in Pa.
    pub fibre_stress: f64,
    /// L2.
    pub fibre_exponent: f64,
    /// The stretch beyond which the curve is straight.
    pub linear_stretch: f64,
}

impl Default for Tendon {
    fn default() -> Self {
        Self {
            along_shear_modulus: 5e4,
            cross_shear_modulus: 5e4,
            bulk_modulus: 1e7,
            fibre_stress: 2.7e6,
            fibre_exponent: 46.4,
            linear_stretch: 1.03,
        }
    }
}

/// The points and weights of Gauss's rule on 0..1.
const GAUSS: [(f64, f64); 4] = [
    (0.069_431_844_202_973_7, 0.173_927_422_568_726_9),
    (0.330_009_478_207_571_9, 0.326_072_577_431_273_1),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_1),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_9),
];

#[kernel]
impl Tendon {
    /// dFt/dl, from l - 1.
    fn tension<L: Lanes>(&self, extension: Real<L>) -> Real<L> {
        let curve = toe(extension, self.fibre_exponent, self.linear_stretch - 1.0);
        self.fibre_stress * curve / (extension + 1.0)
    }

    /// The integral of the tension over a smooth piece. In closed form it is an exponential integral.
    fn work<L: Lanes>(&self, from: f64, length: Real<L>) -> Real<L> {
        let mut mean = Real::new(0.0);
        for (point, weight) in GAUSS {
            mean += weight * self.tension(length.mul_add(point, from));
        }
        mean * length
    }
}

#[kernel]
impl Material for Tendon {
    const FIBROUS: bool = true;

    fn energy<L: Lanes>(&self, d: &Deformation<L>) -> Real<L> {
        let (fibre, end) = (FibreStrain::new(d), self.linear_stretch - 1.0);
        let curved = self.work(0.0, fibre.extension.clamp(0.0, end));
        let straight = self.work(end, (fibre.extension - end).max(0.0));
        let shear = fibre.shear_energy(self.along_shear_modulus, self.cross_shear_modulus);
        shear + curved + straight + volume_energy(d, self.bulk_modulus)
    }

    fn stress<L: Lanes>(&self, d: &Deformation<L>) -> Matrix<L> {
        let fibre = FibreStrain::new(d);
        let tension = self.tension(fibre.extension);
        let stress = fibre.stress(self.along_shear_modulus, self.cross_shear_modulus, tension);
        piola(d, fibre.strain, stress, self.bulk_modulus)
    }

    /// The mean of 2 G1 along the fibres and 2 G2 across them.
    fn shear_modulus(&self) -> f64 {
        self.along_shear_modulus + self.cross_shear_modulus
    }

    /// On the straight part. A wave along the fibres stretches them by 2/3 of its strain.
    fn stiffest_modulus(&self) -> f64 {
        let rate = self.fibre_exponent;
        let slope = self.fibre_stress * rate * (rate * (self.linear_stretch - 1.0)).exp();
        self.bulk_modulus + 2.0 * self.shear_modulus() + 4.0 / 9.0 * slope
    }
}
