//! Vectors in three dimensions.

use std::ops::{Index, IndexMut};

use glam::DVec3;

use super::{IntoReal, Matrix, Real};
use crate::kernel;
use crate::kernel::Lanes;

/// A vector in a kernel. `*` between two vectors multiplies component by component.
#[derive(Clone, Copy, Debug)]
pub struct Vector<L> {
    /// The first component.
    pub x: Real<L>,
    /// The second component.
    pub y: Real<L>,
    /// The third component.
    pub z: Real<L>,
}

#[kernel]
impl<L: Lanes> Vector<L> {
    /// A vector from its components.
    pub fn new(x: impl IntoReal<L>, y: impl IntoReal<L>, z: impl IntoReal<L>) -> Self {
        Self { x: x.into_real(), y: y.into_real(), z: z.into_real() }
    }

    /// The same vector for every particle.
    pub fn constant(value: DVec3) -> Self {
        Self::new(value.x, value.y, value.z)
    }

    /// The zero vector.
    pub fn zero() -> Self {
        Self::constant(DVec3::ZERO)
    }

    /// `self * factor + term`, fused where the device can.
    pub fn mul_add(self, factor: impl IntoReal<L>, term: Self) -> Self {
        Self {
            x: self.x.mul_add(factor, term.x),
            y: self.y.mul_add(factor, term.y),
            z: self.z.mul_add(factor, term.z),
        }
    }

    /// The scalar product.
    pub fn dot(self, other: Self) -> Real<L> {
        self.z.mul_add(other.z, self.y.mul_add(other.y, self.x * other.x))
    }

    /// The vector product.
    pub fn cross(self, other: Self) -> Self {
        Self {
            x: self.y.mul_add(other.z, -(self.z * other.y)),
            y: self.z.mul_add(other.x, -(self.x * other.z)),
            z: self.x.mul_add(other.y, -(self.y * other.x)),
        }
    }

    /// The matrix whose entry in row `i` and column `j` is `self[i] * other[j]`.
    pub fn outer(self, other: Self) -> Matrix<L> {
        Matrix { x: self * other.x, y: self * other.y, z: self * other.z }
    }

    /// `self.outer(other) + term`, fused where the device can.
    pub fn outer_add(self, other: Self, term: Matrix<L>) -> Matrix<L> {
        Matrix {
            x: self.mul_add(other.x, term.x),
            y: self.mul_add(other.y, term.y),
            z: self.mul_add(other.z, term.z),
        }
    }

    /// The square of the length.
    pub fn length_squared(self) -> Real<L> {
        self.dot(self)
    }

    /// The length.
    pub fn length(self) -> Real<L> {
        self.length_squared().sqrt()
    }

    /// The unit vector in this direction, or zero if the vector is too short to have one.
    pub fn normalize_or_zero(self) -> Self {
        let squared = self.length_squared();
        self * squared.gt(1e-36).select(1.0 / squared.sqrt(), Real::new(0.0))
    }
}

impl Vector<f64> {
    /// The vector itself.
    pub fn value(self) -> DVec3 {
        DVec3::new(self.x.0, self.y.0, self.z.0)
    }
}

super::vector_space!(Vector);
super::vector_space!(@members Vector, Mul mul *);

impl<L> Index<usize> for Vector<L> {
    type Output = Real<L>;

    #[inline(always)]
    fn index(&self, axis: usize) -> &Real<L> {
        [&self.x, &self.y, &self.z][axis]
    }
}

impl<L> IndexMut<usize> for Vector<L> {
    #[inline(always)]
    fn index_mut(&mut self, axis: usize) -> &mut Real<L> {
        [&mut self.x, &mut self.y, &mut self.z][axis]
    }
}
