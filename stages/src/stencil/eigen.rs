//! Eigenvalues of moment matrices.

use glam::{DMat3, DVec3};

use super::outer;

/// The eigenvalues and eigenvectors of a positive semi-definite matrix.
pub(crate) struct Eigen {
    pub values: DVec3,
    vectors: DMat3,
}

impl Eigen {
    /// Jacobi's rotations, which stay accurate for the repeated eigenvalues of a lattice.
    pub fn new(mut matrix: DMat3) -> Self {
        let mut vectors = DMat3::IDENTITY;
        let negligible = 1e-15 * matrix.diagonal().element_sum();
        for (p, q) in [(0, 1), (0, 2), (1, 2)].into_iter().cycle().take(18) {
            let coupling = matrix.col(p)[q];
            if coupling.abs() <= negligible {
                continue;
            }
            let angle = 0.5 * (2.0 * coupling / (matrix.col(p)[p] - matrix.col(q)[q])).atan();
            let (sin, cos) = angle.sin_cos();
            let mut turn = DMat3::IDENTITY;
            *turn.col_mut(p) = DVec3::AXES[p] * cos + DVec3::AXES[q] * sin;
            *turn.col_mut(q) = DVec3::AXES[q] * cos - DVec3::AXES[p] * sin;
            matrix = turn.transpose() * matrix * turn;
            vectors *= turn;
        }
        Self { values: matrix.diagonal(), vectors }
    }

    /// The smallest eigenvalue over the largest, and zero for the zero matrix.
    pub fn roundness(&self) -> f64 {
        (self.values.min_element() / self.values.max_element()).max(0.0)
    }

    /// The matrix with a function applied to each eigenvalue.
    pub fn map(&self, function: impl Fn(f64) -> f64) -> DMat3 {
        (0..3).map(|k| outer(self.vectors.col(k)) * function(self.values[k])).sum()
    }

    /// The inverse within the directions whose eigenvalue is above `cut` times the largest.
    pub fn pseudo_inverse(&self, cut: f64) -> DMat3 {
        self.map(|value| if value > cut * self.values.max_element() { 1.0 / value } else { 0.0 })
    }
}
