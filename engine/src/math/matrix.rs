//! Three-by-three matrices.

use std::ops::{Index, IndexMut, Mul};

use glam::DMat3;

use super::{IntoReal, Real, Vector};
use crate::kernel;
use crate::kernel::Lanes;

/// A matrix in a kernel, held by columns: `m.y.x` is the entry in row x and column y.
#[derive(Clone, Copy, Debug)]
pub struct Matrix<L> {
    /// The first column.
    pub x: Vector<L>,
    /// The second column.
    pub y: Vector<L>,
    /// The third column.
    pub z: Vector<L>,
}

#[kernel]
impl<L: Lanes> Matrix<L> {
    /// The same matrix for every particle.
    pub fn constant(value: DMat3) -> Self {
        Self {
            x: Vector::constant(value.x_axis),
            y: Vector::constant(value.y_axis),
            z: Vector::constant(value.z_axis),
        }
    }

    /// The zero matrix.
    pub fn zero() -> Self {
        Self::constant(DMat3::ZERO)
    }

    /// The identity.
    pub fn identity() -> Self {
        Self::constant(DMat3::IDENTITY)
    }

    /// `self + scale * identity`.
    pub fn add_diagonal(mut self, scale: impl IntoReal<L>) -> Self {
        let scale = scale.into_real();
        self.x.x += scale;
        self.y.y += scale;
        self.z.z += scale;
        self
    }

    /// `self * factor + term`, fused where the device can.
    pub fn mul_add(self, factor: impl IntoReal<L>, term: Self) -> Self {
        Self {
            x: self.x.mul_add(factor, term.x),
            y: self.y.mul_add(factor, term.y),
            z: self.z.mul_add(factor, term.z),
        }
    }

    /// The transpose.
    pub fn transpose(self) -> Self {
        Self {
            x: Vector::new(self.x.x, self.y.x, self.z.x),
            y: Vector::new(self.x.y, self.y.y, self.z.y),
            z: Vector::new(self.x.z, self.y.z, self.z.z),
        }
    }

    /// The mean of the matrix and its transpose.
    pub fn symmetric(self) -> Self {
        let xy = (self.x.y + self.y.x) * 0.5;
        let xz = (self.x.z + self.z.x) * 0.5;
        let yz = (self.y.z + self.z.y) * 0.5;
        Self {
            x: Vector::new(self.x.x, xy, xz),
            y: Vector::new(xy, self.y.y, yz),
            z: Vector::new(xz, yz, self.z.z),
        }
    }

    /// The sum of the diagonal.
    pub fn trace(self) -> Real<L> {
        self.x.x + self.y.y + self.z.z
    }

    /// The sum of the products of matching entries, A : B.
    pub fn contract(self, other: Self) -> Real<L> {
        self.x.dot(other.x) + self.y.dot(other.y) + self.z.dot(other.z)
    }

    /// The determinant.
    pub fn determinant(self) -> Real<L> {
        self.x.dot(self.y.cross(self.z))
    }

    /// The determinant times the transpose of the inverse. It exists for singular matrices too.
    pub fn cofactor(self) -> Self {
        Self { x: self.y.cross(self.z), y: self.z.cross(self.x), z: self.x.cross(self.y) }
    }

    /// The inverse, which is not finite if the matrix is singular.
    pub fn inverse(self) -> Self {
        self.cofactor().transpose() / self.determinant()
    }
}

impl Matrix<f64> {
    /// The matrix itself.
    pub fn value(self) -> DMat3 {
        DMat3::from_cols(self.x.value(), self.y.value(), self.z.value())
    }
}

impl<L: Lanes> Mul<Vector<L>> for Matrix<L> {
    type Output = Vector<L>;
    #[inline(always)]
    fn mul(self, vector: Vector<L>) -> Vector<L> {
        self.z.mul_add(vector.z, self.y.mul_add(vector.y, self.x * vector.x))
    }
}

impl<L: Lanes> Mul for Matrix<L> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { x: self * other.x, y: self * other.y, z: self * other.z }
    }
}

super::vector_space!(Matrix);

/// A column.
impl<L> Index<usize> for Matrix<L> {
    type Output = Vector<L>;

    #[inline(always)]
    fn index(&self, axis: usize) -> &Vector<L> {
        [&self.x, &self.y, &self.z][axis]
    }
}

impl<L> IndexMut<usize> for Matrix<L> {
    #[inline(always)]
    fn index_mut(&mut self, axis: usize) -> &mut Vector<L> {
        [&mut self.x, &mut self.y, &mut self.z][axis]
    }
}
