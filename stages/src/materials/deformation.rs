//! Measures of strain.

use sinew_engine::{Lanes, Matrix, Real, Vector, kernel};

/// The state of the material at a particle.
///
/// It holds H = F - I, and its measures of strain never subtract numbers near one. In `f32` that
/// would leave a strain of 1e-5 with two digits.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Deformation<L> {
    /// H, the derivative of displacement by rest position.
    pub displacement_gradient: Matrix<L>,
    /// The unit vector f0 along the fibres at rest.
    pub fibre: Vector<L>,
    /// The activation, from 0 to 1.
    pub activation: Real<L>,
}

#[kernel]
impl<L: Lanes> Deformation<L> {
    /// A deformation from H, the fibre at rest and the activation.
    pub fn new(displacement_gradient: Matrix<L>, fibre: Vector<L>, activation: Real<L>) -> Self {
        Self { displacement_gradient, fibre, activation }
    }

    /// The deformation gradient F.
    pub fn gradient(&self) -> Matrix<L> {
        self.displacement_gradient.add_diagonal(1.0)
    }

    /// J F^-T, which is dJ/dF and carries an area vector from rest to its present state.
    pub fn cofactor(&self) -> Matrix<L> {
        self.gradient().cofactor()
    }

    /// J - 1, where J = det F.
    pub fn volume_change(&self) -> Real<L> {
        let h = self.displacement_gradient;
        let minors = h.cofactor();
        h.trace() + minors.trace() + h.x.dot(minors.x)
    }

    /// J = det F.
    pub fn volume_ratio(&self) -> Real<L> {
        self.volume_change() + 1.0
    }

    /// ln J.
    pub fn log_volume_ratio(&self) -> Real<L> {
        let (change, ratio) = (self.volume_change(), self.volume_ratio());
        // ln J = 2 atanh(s), whose series keeps the digits that rounding J loses.
        let s = change / (ratio + 1.0);
        let t = s.squared();
        let series = s * t.mul_add(2.0 / 7.0, 0.4).mul_add(t, 2.0 / 3.0).mul_add(t, 2.0);
        t.ge(0.01).then_or(series, || ratio.ln())
    }

    /// J^(-2/3), which takes the change of volume out of F^T F.
    pub fn isochoric_factor(&self) -> Real<L> {
        self.inverse_size().squared()
    }

    /// J^(-1/3). Tissue mostly keeps its volume, and then a series is quicker than the root.
    pub(super) fn inverse_size(&self) -> Real<L> {
        let change = self.volume_change();
        let square = change.squared();
        let even = square.mul_add(728.0 / 6561.0, 35.0 / 243.0).mul_add(square, 2.0 / 9.0);
        let odd = square.mul_add(-91.0 / 729.0, -14.0 / 81.0).mul_add(square, -1.0 / 3.0);
        let series = even.mul_add(square, odd * change) + 1.0;
        square.ge(0.01).then_or(series, || self.volume_ratio().inverse_cbrt())
    }

    /// Green's strain E = (F^T F - I) / 2.
    pub fn green_strain(&self) -> Matrix<L> {
        let h = self.displacement_gradient;
        half_square(h).symmetric()
    }

    /// Green's strain of the isochoric part, (J^(-2/3) F^T F - I) / 2.
    pub fn isochoric_strain(&self) -> Matrix<L> {
        let (factor, change) = (self.isochoric_factor(), self.volume_change());
        // With c = J^(-2/3): c - 1 = (c^3 - 1) / (c^2 + c + 1), and c^3 - 1 = -(J^2 - 1) / J^2.
        let divisor = self.volume_ratio().squared() * factor.mul_add(factor + 1.0, 1.0);
        (self.green_strain() * factor).add_diagonal(-0.5 * change * (change + 2.0) / divisor)
    }

    /// (F F^T - I) / 2, the counterpart of Green's strain in the present frame.
    pub fn finger_strain(&self) -> Matrix<L> {
        half_square(self.displacement_gradient.transpose()).symmetric()
    }

    /// F f0: the fibre as it now lies, as long as its stretch.
    pub fn stretched_fibre(&self) -> Vector<L> {
        self.fibre + self.displacement_gradient * self.fibre
    }
}

/// H + H^T H / 2.
#[kernel]
fn half_square<L: Lanes>(h: Matrix<L>) -> Matrix<L> {
    let (xy, yz, xz) = (h.x.dot(h.y), h.y.dot(h.z), h.x.dot(h.z));
    let square = Matrix {
        x: Vector::new(h.x.dot(h.x), xy, xz),
        y: Vector::new(xy, h.y.dot(h.y), yz),
        z: Vector::new(xz, yz, h.z.dot(h.z)),
    };
    square.mul_add(0.5, h)
}
