//! The strain measures of Blemker's muscle and tendon.
//!
//! ```text
//! l^2 = I4        B1^2 = I5 / I4^2 - 1        B2 = acosh((I1 I4 - I5) / (2 l))
//! ```
//!
//! Written so, B1 and B2 are lost to rounding below strains of 1e-3. With s the part of E f that
//! lies across the fibre f, and N the deviator of 2 E - 4 s s^T / I4 within the plane across it,
//! the same values are `B1 = 2 |s| / I4` and `sinh^2 B2 = I4 N:N / 2`.

use sinew_engine::{Lanes, Matrix, Real, Vector, kernel};

use super::Deformation;
use super::fibrous::dyad;

pub(super) struct FibreStrain<L> {
    /// The isochoric Green strain E.
    pub strain: Matrix<L>,
    /// l - 1.
    pub extension: Real<L>,
    fibre: Vector<L>,
    /// I4.
    squared_stretch: Real<L>,
    /// s / I4.
    sliding: Vector<L>,
    /// N.
    flattening: Matrix<L>,
}

#[kernel]
impl<L: Lanes> FibreStrain<L> {
    pub fn new(d: &Deformation<L>) -> Self {
        let (strain, fibre) = (d.isochoric_strain(), d.fibre);
        let along = fibre.dot(strain * fibre);
        let shear = strain * fibre - fibre * along;
        let squared_stretch = along.mul_add(2.0, 1.0);
        let sliding = shear / squared_stretch;
        let mean = strain.trace() - along - 2.0 * shear.dot(sliding);
        let off_plane = dyad(fibre.mul_add(0.5 * along - 0.25 * mean, shear), fibre);
        let flattening =
            (2.0 * (strain - off_plane) - shear.outer(4.0 * sliding)).add_diagonal(-mean);
        let extension = 2.0 * along / (squared_stretch.sqrt() + 1.0);
        Self { strain, extension, fibre, squared_stretch, sliding, flattening }
    }

    /// G1 B1^2 + G2 B2^2.
    pub fn shear_energy(&self, g1: f64, g2: f64) -> Real<L> {
        let (sinh_squared, ratio) = self.cross_shear();
        4.0 * g1 * self.sliding.length_squared() + g2 * sinh_squared * ratio.squared()
    }

    /// dW/dE, for the shear energy and a fibre energy whose derivative by l is `tension`.
    pub fn stress(&self, g1: f64, g2: f64, tension: Real<L>) -> Matrix<L> {
        let (i4, sliding, flattening) = (self.squared_stretch, self.sliding, self.flattening);
        let (sinh_squared, ratio) = self.cross_shear();
        let cross = g2 * i4 * ratio / (sinh_squared + 1.0).sqrt();
        let (slide, turned) = (4.0 * g1 / i4, flattening * sliding);
        let along = 0.5 * tension / (self.extension + 1.0) - 2.0 * slide * sliding.length_squared()
            + cross * (sinh_squared / i4.squared() + 4.0 * sliding.dot(turned));
        let traction = self.fibre.mul_add(along, sliding * slide - turned * (4.0 * cross));
        flattening.mul_add(2.0 * cross, dyad(traction, self.fibre))
    }

    /// sinh^2 B2, and B2 / sinh B2.
    fn cross_shear(&self) -> (Real<L>, Real<L>) {
        let t = 0.5 * self.squared_stretch * self.flattening.contract(self.flattening);
        let series = t.mul_add(-5.0 / 112.0, 3.0 / 40.0).mul_add(t, -1.0 / 6.0).mul_add(t, 1.0);
        (t, t.ge(0.03).then_or(series, || (t.sqrt() + (t + 1.0).sqrt()).ln() / t.sqrt()))
    }
}
