//! The quartic spline, and the correction that makes its gradient exact for linear fields:
//!
//! ```text
//! grad f_i = A_i⁻¹ Σ w_ij (f_j - f_i) x_ij        A_i = Σ w_ij x_ij x_ijᵀ        w_ij = -V_j W'(r) / r
//! ```
//!
//! Well inside a lattice `A` is the identity, and this is the paper's eq. 10.
//!
//! `x_ij` is the present offset, but `r` is the distance at the last remeshing. Weights that fell as
//! particles parted would let tension tear the body (the tensile instability), at strains of 10 %.

use sinew_engine::{Lanes, Matrix, Neighbour, Real, Vector, kernel};

use crate::fields::VOLUME;

/// A neighbourhood is flat if det A is below this share of that of a round one with the same trace.
const FLAT: f64 = 0.05;

/// -W'(s) / 4s for the quartic spline, at a distance of s smoothing lengths. It ends at s = 2.5.
///
/// W = (5/2 - s)⁴ - 5 (3/2 - s)⁴ + 10 (1/2 - s)⁴, where a term counts while its base is positive.
/// For a smoothing length h, its constant is 1 / (24 h) on a line and 1 / (20 π h³) in space.
#[kernel]
pub fn quartic_slope<L: Lanes>(s: Real<L>) -> Real<L> {
    let s = s.max(0.05);
    let cube = |end: f64| (end - s).max(0.0).squared() * (end - s);
    cube(0.5).mul_add(10.0, cube(1.5).mul_add(-5.0, cube(2.5))) / s
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Smoothing {
    /// 1 / h.
    inverse_length: f64,
    constant: f64,
}

/// The diagonal of a symmetric matrix, and its entries xy, yz and zx.
pub(super) type Moment<L> = (Vector<L>, Vector<L>);

impl Smoothing {
    pub fn new(support: f64) -> Self {
        let inverse_length = 2.5 / support;
        Self { inverse_length, constant: inverse_length.powi(5) / (5.0 * std::f64::consts::PI) }
    }
}

#[kernel]
impl Smoothing {
    /// w_ij, which is zero for a particle that is no neighbour.
    pub fn weight<L: Lanes>(&self, j: &Neighbour<L>) -> Real<L> {
        let slope = quartic_slope(j.distance() * self.inverse_length);
        j.weight(slope * (j.get(VOLUME) * self.constant))
    }
}

/// Adds a neighbour's term to A, from w x and x.
#[kernel]
pub(super) fn add_moment<L: Lanes>((on, off): Moment<L>, w: Vector<L>, x: Vector<L>) -> Moment<L> {
    (
        Vector::new(w.x.mul_add(x.x, on.x), w.y.mul_add(x.y, on.y), w.z.mul_add(x.z, on.z)),
        Vector::new(w.x.mul_add(x.y, off.x), w.y.mul_add(x.z, off.y), w.z.mul_add(x.x, off.z)),
    )
}

/// A⁻¹, which stays bounded where the neighbours lie in a plane or on a line.
#[kernel]
pub(super) fn correction<L: Lanes>((on, off): Moment<L>) -> Matrix<L> {
    let scale = 3.0 / (on.x + on.y + on.z).max(1e-12);
    let (on, off) = (on * scale, off * scale);
    let unit = Matrix {
        x: Vector::new(on.x, off.x, off.z),
        y: Vector::new(off.x, on.y, off.y),
        z: Vector::new(off.z, off.y, on.z),
    };
    unit.add_diagonal((FLAT - unit.determinant()).max(0.0)).inverse() * scale
}
