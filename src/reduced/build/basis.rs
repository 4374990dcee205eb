//! Space modes, found greedily by alternating directions (Niroomandi et al., section 2).
//!
//! With a column of `R` for the force that is left unbalanced under each load, new products `X S^T`
//! come from solving in turn
//!
//! ```text
//! K X (S^T S) = R S        (X^T K X) S^T = X^T R
//! ```
//!
//! These are the paper's equations 12 and 10 for several products at once, because a solve with
//! many right sides costs little more than with one. `K` is the stiffness at rest, and the modes are
//! kept orthonormal in it.

use super::algebra::{Dense, Factor, dot};
use super::noise::Noise;
use super::threads::in_parts;

/// The products that are sought at once.
pub(super) const BLOCK: usize = 32;
const SWEEPS: usize = 2;
/// The most space modes, before they are compressed to the surface.
pub(super) const MOST: usize = 2048;
/// The random vectors that measure a residual. Its energy is then known to a quarter.
const PROBES: usize = 32;
/// A mode is kept if it gains this share of the tolerance, over all loads together.
const LEAST_GAIN: f64 = 0.5;
/// A load's energy counts as at least this share of the median, since one on an anchor has none.
const FLOOR: f64 = 1e-3;

/// A force, as entries of the vector of all forces.
pub(super) type Load = Vec<(u32, f32)>;

/// The matrix `R`, with each column scaled so that its load has unit energy.
pub(super) trait Residuals {
    fn count(&self) -> usize;
    /// R S.
    fn combine(&self, weights: &Dense) -> Dense;
    /// R^T X.
    fn work(&self, modes: &Dense) -> Dense;
}

pub(super) struct Basis<'a> {
    factor: &'a Factor,
    pub(super) modes: Dense,
    /// Random displacements with covariance K^-1, less their part in the modes. The mean square of a
    /// force's work on them is the energy that the modes miss of its answer.
    probes: Dense,
    /// K times the probes as they were at first.
    probe_forces: Dense,
    /// The share of its energy that the modes may miss under any load.
    pub(super) tolerance: f64,
    /// Whether more modes were needed than it can have.
    pub(super) is_full: bool,
    noise: Noise,
    threads: usize,
}

impl<'a> Basis<'a> {
    pub(super) fn new(factor: &'a Factor, tolerance: f64, threads: usize) -> Self {
        let mut noise = Noise::default();
        let probes = factor.backward(&noise.matrix(factor.size(), PROBES));
        let (modes, probe_forces) = (Dense::zeros(factor.length(), 0), factor.multiply(&probes));
        Self { factor, modes, probes, probe_forces, tolerance, is_full: false, noise, threads }
    }

    /// For each force, about twice the energy of the part of its linear answer that is not in the modes.
    pub(super) fn missed(&self, forces: &Dense) -> Vec<f64> {
        mean_squares(&self.probes.against(forces))
    }

    /// Adds modes until they hold the linear answer to each load. `tell` gets their number and the
    /// share of the loads that are done. Returns the energy below which a load does not count.
    pub(super) fn span(&mut self, loads: &[Load], tell: &mut dyn FnMut(usize, f64)) -> f64 {
        let mut held = vec![0.0; loads.len()];
        loop {
            let missed = mean_squares(&work(loads.iter(), &self.probes));
            let energies: Vec<f64> = held.iter().zip(&missed).map(|(a, b)| a + b).collect();
            let mut sorted: Vec<_> = energies.iter().copied().filter(|&it| it > 0.0).collect();
            sorted.sort_by(f64::total_cmp);
            let floor = FLOOR * sorted.get(sorted.len() / 2).unwrap_or(&0.0);
            let open = (0..loads.len()).map(|p| (p, energies[p].max(floor)));
            let open = open.filter(|&(p, energy)| missed[p] > self.tolerance * energy);
            let scaled = open.map(|(p, energy)| (&loads[p], energy.powf(-0.5))).collect();
            let open = Loads { scaled, length: self.modes.rows };
            tell(self.modes.width, 1.0 - open.count() as f64 / loads.len() as f64);
            if open.count() == 0 || self.is_full {
                return floor;
            }
            let gained = work(loads.iter(), &self.enrich(&open));
            held.iter_mut().zip(gained.columns()).for_each(|(sum, new)| *sum += dot(new, new));
        }
    }

    /// Adds the modes that take the most energy out of the residuals, and returns them.
    pub(super) fn enrich(&mut self, residuals: &dyn Residuals) -> Dense {
        let mut weights = self.noise.matrix(residuals.count(), BLOCK.min(residuals.count()));
        let mut new = Dense::zeros(self.modes.rows, 0);
        for _ in 0..SWEEPS {
            let forces = residuals.combine(&weights);
            new = in_parts(self.threads, &forces, &|forces| {
                let mut new = self.factor.backward(&self.factor.forward(forces));
                new.subtract_product(&self.modes, &self.modes.against(forces));
                new
            });
            new = new.times(&new.against(&forces).eigenvectors(1e-6, -0.5));
            weights = residuals.work(&new);
        }
        let mut useful = Dense::zeros(new.width, 0);
        for (gain, vector) in weights.against(&weights).eigen() {
            let wanted = useful.width == 0 || gain > LEAST_GAIN * self.tolerance;
            if wanted && self.modes.width + useful.width < MOST {
                useful.push(&vector);
            }
        }
        // Rounding would grow from block to block without this second pass.
        new = new.times(&useful);
        let forces = in_parts(self.threads, &new, &|new| self.factor.multiply(new));
        new.subtract_product(&self.modes, &self.modes.against(&forces));
        new = new.times(&new.against(&forces).eigenvectors(1e-3, -0.5));
        self.probes.subtract_product(&new, &new.against(&self.probe_forces));
        self.modes.append(&new);
        self.is_full = new.width == 0 || self.modes.width >= MOST.min(self.factor.size());
        new
    }

    /// The amplitudes of the modes in the linear answer to each load.
    pub(super) fn answers(&self, loads: &[Load]) -> Dense {
        work(loads.iter(), &self.modes)
    }
}

fn mean_squares(matrix: &Dense) -> Vec<f64> {
    matrix.columns().map(|column| dot(column, column) / column.len() as f64).collect()
}

/// X^T F, with a column for each load.
pub(super) fn work<'a>(loads: impl ExactSizeIterator<Item = &'a Load>, modes: &Dense) -> Dense {
    let (across, mut result) = (modes.transposed(), Dense::zeros(modes.width, loads.len()));
    for (p, load) in loads.enumerate() {
        let sums = result.column_mut(p);
        for &(at, force) in load {
            sums.iter_mut().zip(across.column(at as usize)).for_each(|(sum, x)| *sum += force * x);
        }
    }
    result
}

/// Loads with their scales. They do for their residuals, since new modes are orthogonal to the old.
struct Loads<'a> {
    scaled: Vec<(&'a Load, f64)>,
    length: usize,
}

impl Residuals for Loads<'_> {
    fn count(&self) -> usize {
        self.scaled.len()
    }

    fn combine(&self, weights: &Dense) -> Dense {
        let mut across = Dense::zeros(weights.width, self.length);
        for (&(load, scale), weights) in self.scaled.iter().zip(weights.transposed().columns()) {
            for &(at, force) in load {
                let (sums, force) = (across.column_mut(at as usize), force * scale as f32);
                sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += force * weight);
            }
        }
        across.transposed()
    }

    fn work(&self, modes: &Dense) -> Dense {
        let mut result = work(self.scaled.iter().map(|entry| entry.0), modes);
        for (p, &(_, scale)) in self.scaled.iter().enumerate() {
            result.column_mut(p).iter_mut().for_each(|entry| *entry *= scale as f32);
        }
        result.transposed()
    }
}

impl Residuals for Dense {
    fn count(&self) -> usize {
        self.width
    }

    fn combine(&self, weights: &Dense) -> Dense {
        self.times(weights)
    }

    fn work(&self, modes: &Dense) -> Dense {
        self.against(modes)
    }
}
