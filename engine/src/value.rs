//! The types of value that a field can hold.

#![allow(clippy::redundant_closure, reason = "`#[kernel]` inlines a closure, but not a reference")]

use glam::{Mat3, Vec3};

use crate::kernel;
use crate::kernel::Lanes;
use crate::math::{Bundle, Matrix, Real, Vector};

/// A type that a field can hold: `f32`, [`Vec3`], [`Mat3`] or [`Symmetric`].
pub trait Value: Copy + Send + Sync + 'static {
    /// The type as a kernel sees it: [`Real`], [`Vector`] or [`Matrix`].
    type In<L: Lanes>: Bundle<L>;

    #[doc(hidden)]
    const COMPONENTS: &'static [&'static str];
    #[doc(hidden)]
    const PUT_THE_KERNEL_ATTRIBUTE_ON_THIS_IMPL: ();
    #[doc(hidden)]
    fn load<L: Lanes>(component: impl Fn(usize) -> Real<L>) -> Self::In<L>;
    #[doc(hidden)]
    fn store<L: Lanes>(value: Self::In<L>, component: impl FnMut(usize, Real<L>));
    #[doc(hidden)]
    fn from_components(components: &[f32]) -> Self;
    #[doc(hidden)]
    fn append_to(self, components: &mut Vec<f32>);
}

/// A symmetric matrix, which a field stores as six numbers. Only the upper triangle is kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Symmetric(pub Mat3);

#[kernel]
impl Value for f32 {
    type In<L: Lanes> = Real<L>;
    const COMPONENTS: &'static [&'static str] = &[""];

    fn load<L: Lanes>(component: impl Fn(usize) -> Real<L>) -> Real<L> {
        component(0)
    }

    fn store<L: Lanes>(value: Real<L>, mut component: impl FnMut(usize, Real<L>)) {
        component(0, value);
    }

    fn from_components(components: &[f32]) -> Self {
        components[0]
    }

    fn append_to(self, components: &mut Vec<f32>) {
        components.push(self);
    }
}

#[kernel]
impl Value for Vec3 {
    type In<L: Lanes> = Vector<L>;
    const COMPONENTS: &'static [&'static str] = &["x", "y", "z"];

    fn load<L: Lanes>(component: impl Fn(usize) -> Real<L>) -> Vector<L> {
        Vector::new(component(0), component(1), component(2))
    }

    fn store<L: Lanes>(value: Vector<L>, mut component: impl FnMut(usize, Real<L>)) {
        component(0, value.x);
        component(1, value.y);
        component(2, value.z);
    }

    fn from_components(components: &[f32]) -> Self {
        Self::from_slice(components)
    }

    fn append_to(self, components: &mut Vec<f32>) {
        components.extend(self.to_array());
    }
}

#[kernel]
impl Value for Mat3 {
    type In<L: Lanes> = Matrix<L>;
    const COMPONENTS: &'static [&'static str] =
        &["xx", "yx", "zx", "xy", "yy", "zy", "xz", "yz", "zz"];

    fn load<L: Lanes>(component: impl Fn(usize) -> Real<L>) -> Matrix<L> {
        Matrix {
            x: Vec3::load(|row| component(row)),
            y: Vec3::load(|row| component(3 + row)),
            z: Vec3::load(|row| component(6 + row)),
        }
    }

    fn store<L: Lanes>(value: Matrix<L>, mut component: impl FnMut(usize, Real<L>)) {
        Vec3::store(value.x, |row, entry| component(row, entry));
        Vec3::store(value.y, |row, entry| component(3 + row, entry));
        Vec3::store(value.z, |row, entry| component(6 + row, entry));
    }

    fn from_components(components: &[f32]) -> Self {
        Self::from_cols_slice(components)
    }

    fn append_to(self, components: &mut Vec<f32>) {
        components.extend(self.to_cols_array());
    }
}

#[kernel]
impl Value for Symmetric {
    type In<L: Lanes> = Matrix<L>;
    const COMPONENTS: &'static [&'static str] = &["xx", "yy", "zz", "xy", "yz", "xz"];

    fn load<L: Lanes>(component: impl Fn(usize) -> Real<L>) -> Matrix<L> {
        let (xy, yz, xz) = (component(3), component(4), component(5));
        Matrix {
            x: Vector::new(component(0), xy, xz),
            y: Vector::new(xy, component(1), yz),
            z: Vector::new(xz, yz, component(2)),
        }
    }

    fn store<L: Lanes>(m: Matrix<L>, mut component: impl FnMut(usize, Real<L>)) {
        Vec3::store(Vector::new(m.x.x, m.y.y, m.z.z), |index, entry| component(index, entry));
        Vec3::store(Vector::new(m.y.x, m.z.y, m.z.x), |index, entry| component(3 + index, entry));
    }

    fn from_components(c: &[f32]) -> Self {
        Self(Mat3::from_cols_array(&[c[0], c[3], c[5], c[3], c[1], c[4], c[5], c[4], c[2]]))
    }

    fn append_to(self, components: &mut Vec<f32>) {
        let Mat3 { x_axis: x, y_axis: y, z_axis: z } = self.0;
        components.extend([x.x, y.y, z.z, y.x, z.y, z.x]);
    }
}
