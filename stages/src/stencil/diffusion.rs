//! The operator of diffusion on a stencil, on the host.

use glam::{DMat3, DVec3};

use super::eigen::Eigen;
use super::{FLAT, Stencil};

/// A direction with less than this share of a particle's mean moment conducts that much less. Such
/// a particle sits on a rim, where little flows that way, and it would otherwise set the time step.
const THIN: f64 = 0.25;

/// The derivative of the energy
///
/// ```text
/// E = 1/2 sum_i [ V_i g_i.D_i g_i + kappa_i sum_j w_ij (f_ij - g_i.X_ij)^2 ]
/// ```
///
/// where `g` is the gradient of `f`. The second term is zero for a linear field, and ties together
/// the odd and even particles that the first leaves apart.
pub(crate) struct Diffusion<'a> {
    stencil: &'a Stencil,
    /// `A^-1 (V D - kappa A) A^-1`, which takes `sum_j w f_ij X_ij` to `q_i`.
    pub correction: Vec<DMat3>,
    /// `kappa`.
    pub coupling: Vec<f64>,
}

impl<'a> Diffusion<'a> {
    /// With `tensor(i)` for D, and the kappa that gives a two-point stencil where the neighbourhood
    /// is isotropic and D is `compact` times the identity.
    pub fn new(stencil: &'a Stencil, compact: f64, tensor: impl Fn(usize) -> DMat3) -> Self {
        let all = (0..stencil.volumes().len()).map(|i| Self::fit(stencil, i, compact, tensor(i)));
        let (correction, coupling) = all.unzip();
        Self { stencil, correction, coupling }
    }

    /// One particle's correction and coupling.
    pub fn fit(stencil: &Stencil, i: usize, compact: f64, tensor: DMat3) -> (DMat3, f64) {
        let trace = |matrix: DMat3| matrix.diagonal().element_sum();
        let (moment, inverse) = (stencil.moment(i), stencil.inverse_moment(i));
        let (volume, dimensions) = (stencil.volumes()[i], trace(moment * inverse));
        let kappa = (volume * compact * dimensions / trace(moment)).max(0.0);
        let (eigen, floor) = (Eigen::new(moment), THIN * trace(moment) / dimensions);
        let cut = FLAT * eigen.values.max_element();
        let eased = eigen.map(|a| if a > cut { 1.0 / (a * a.max(floor)).sqrt() } else { 0.0 });
        (eased * tensor * eased * volume - inverse * kappa, kappa)
    }

    /// dE/df: the flow out of each particle.
    pub fn outflow(&self, f: &[f64]) -> Vec<f64> {
        let (bonds, kappa) = (|i| self.stencil.neighbours(i), &self.coupling);
        let moment = |i| bonds(i).map(|(j, w, x)| w * (f[j] - f[i]) * x).sum::<DVec3>();
        let q: Vec<_> = (0..f.len()).map(|i| self.correction[i] * moment(i)).collect();
        let inflow =
            |i: usize, j: usize, x| (q[i] + q[j]).dot(x) + (kappa[i] + kappa[j]) * (f[j] - f[i]);
        (0..f.len()).map(|i| -bonds(i).map(|(j, w, x)| w * inflow(i, j, x)).sum::<f64>()).collect()
    }

    /// The decay rate of the fastest mode, by Lanczos's method. It errs low, by about 1 %.
    pub fn fastest_rate(&self) -> f64 {
        // In this scalar product, outflow over volume is a symmetric operator.
        let volumes = self.stencil.volumes();
        let dot =
            |a: &[f64], b: &[f64]| (0..a.len()).map(|i| volumes[i] * a[i] * b[i]).sum::<f64>();
        let start = |(i, &volume): (usize, &f64)| noise(i) / volume.sqrt();
        let mut next: Vec<_> = volumes.iter().enumerate().map(start).collect();
        let (mut previous, mut rows) = (vec![0.0; next.len()], Vec::new());
        let mut exhausted = 0.0;
        while rows.len() < 24 {
            let length = dot(&next, &next).sqrt();
            if length <= exhausted || length.is_nan() {
                break;
            }
            let current: Vec<_> = next.iter().map(|value| value / length).collect();
            next = self.outflow(&current).iter().zip(volumes).map(|(flow, v)| flow / v).collect();
            let diagonal = dot(&next, &current);
            for (i, value) in next.iter_mut().enumerate() {
                *value -= diagonal * current[i] + length * previous[i];
            }
            rows.push((if rows.is_empty() { 0.0 } else { length }, diagonal));
            (previous, exhausted) = (current, 1e-9 * rows[0].1.abs());
        }
        largest_eigenvalue(&rows)
    }
}

/// A repeatable number from -1 to 1 with no pattern that a lattice could share.
fn noise(index: usize) -> f64 {
    let mix = |x: u64| (x ^ x >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mix(mix(mix(index as u64 + 1))) as i64 as f64 / i64::MAX as f64
}

/// Of a positive tridiagonal matrix with rows `(left of the diagonal, diagonal)`, by bisection.
fn largest_eigenvalue(rows: &[(f64, f64)]) -> f64 {
    let (mut low, mut high) = (0.0, rows.iter().map(|row| row.1).sum::<f64>());
    for _ in 0..30 {
        let (shift, mut pivot) = (f64::midpoint(low, high), 1.0);
        let above_all = rows.iter().all(|&(left, diagonal)| {
            pivot = shift - diagonal - left * left / pivot;
            pivot > 0.0
        });
        *(if above_all { &mut high } else { &mut low }) = shift;
    }
    high
}
