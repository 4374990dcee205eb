//! The choice of a lattice for a spacing or a particle count.

use glam::{DVec3, IVec3};

use super::cells::Cells;
use crate::geometry::error::{Error, extents, rounded};
use crate::geometry::limits;
use crate::geometry::scan::Scanner;
use crate::geometry::surface::{Solid, vector_area};

/// How far the count may miss the one asked for.
pub const TOLERANCE: f64 = 0.02;
/// The most that a cell's longest side may be of its shortest, to meet a count.
pub const MOST_ASPECT: f64 = 1.5;
/// A miss at which tuning stops early.
const CLOSE: f64 = 0.002;
/// Peak memory while filling, in bytes a particle.
const PARTICLE_BYTES: usize = 130;

/// A block of equal cells along the coordinate axes.
#[derive(Debug, Clone, Copy)]
pub struct Grid {
    pub origin: DVec3,
    pub cell: DVec3,
    pub counts: IVec3,
}

impl Grid {
    /// The position of a point of the unit cell, in the cell at `site`.
    pub fn position(&self, site: IVec3, within: DVec3) -> DVec3 {
        self.origin + (site.as_dvec3() + within) * self.cell
    }
}

pub fn aspect(cell: DVec3) -> f64 {
    cell.max_element() / cell.min_element()
}

/// Samples one solid on trial grids.
pub struct Sampler<'a> {
    solid: &'a Solid,
    scanner: Scanner<'a>,
    lo: DVec3,
    size: DVec3,
    area: f64,
}

/// A sampling, and its count of particles over the count asked for.
struct Trial {
    cells: Cells,
    ratio: f64,
}

impl Trial {
    fn miss(&self) -> f64 {
        (self.ratio - 1.0).abs()
    }

    fn better(self, other: Self) -> Self {
        if other.miss() < self.miss() { other } else { self }
    }
}

impl<'a> Sampler<'a> {
    pub fn new(solid: &'a Solid) -> Self {
        let (lo, hi) = solid.bounds();
        Self { solid, scanner: Scanner::new(solid), lo, size: hi - lo, area: solid.surface.area() }
    }

    pub fn at_spacing(&self, spacing: f64) -> Result<Cells, Error> {
        if spacing > 2.0 * self.size.max_element() {
            return Err(Error::Invalid(format!(
                "a spacing of {} m is larger than the whole shape, {} m; check the units of both",
                rounded(spacing),
                extents(self.size)
            )));
        }
        self.sample(self.size / (self.size / spacing).round().max(DVec3::ONE))
    }

    /// An axis along which the shape ends in flat faces gets a whole number of cells, so that
    /// those faces are exact. Along the others the lattice overhangs, which tunes the count.
    pub fn with_count(&self, target: f64) -> Result<Cells, Error> {
        let mut fitted = self.flat_axes();
        if fitted.len() < 3 {
            return Ok(self.tune(target, &fitted)?.cells);
        }
        let whole = self.search_whole_counts(target)?;
        let is_box = self.solid.volume > (1.0 - 1e-6) * self.size.element_product();
        if is_box || whole.miss() <= TOLERANCE {
            return Ok(whole.cells);
        }
        fitted.truncate(1);
        Ok(whole.better(self.tune(target, &fitted)?).cells)
    }

    /// The axes with a hundredth of the surface in their bounding planes, the shortest first.
    fn flat_axes(&self) -> Vec<usize> {
        let surface = &self.solid.surface;
        let mut flat = DVec3::ZERO;
        for corners @ [a, b, c] in surface.triangles.iter().map(|&t| surface.corners(t)) {
            let inset = (a.max(b).max(c) - self.lo).min(self.lo + self.size - a.min(b).min(c));
            let on_bounds = inset.cmplt(1e-5 * self.size);
            flat += DVec3::select(on_bounds, vector_area(corners).abs(), DVec3::ZERO);
        }
        let is_box = self.solid.volume > (1.0 - 1e-6) * self.size.element_product();
        let mut axes: Vec<usize> =
            (0..3).filter(|&k| is_box || flat[k] > 0.01 * self.area).collect();
        axes.sort_by(|&a, &b| self.size[a].total_cmp(&self.size[b]));
        axes
    }

    /// Fits whole cells to the `fitted` axes, and scales the others until the count is met.
    fn tune(&self, target: f64, fitted: &[usize]) -> Result<Trial, Error> {
        let cell_for = |mut volume: f64| {
            let mut cell = DVec3::ZERO;
            for (done, &axis) in fitted.iter().enumerate() {
                let side = volume.powf(1.0 / (3 - done) as f64);
                cell[axis] = self.size[axis] / (self.size[axis] / side).round().max(1.0);
                volume /= cell[axis];
            }
            let side = volume.powf(1.0 / (3 - fitted.len()) as f64);
            DVec3::select(cell.cmpgt(DVec3::ZERO), cell, DVec3::splat(side))
        };
        let mut volume = self.solid.volume / target;
        let mut best = self.trial(cell_for(volume), target)?;
        let mut ratio = best.ratio;
        for round in 1..60 {
            if best.miss() <= if round < 5 { CLOSE } else { TOLERANCE } {
                break;
            }
            // The count jumps where many cells pass half full together. Later rounds take shorter
            // steps and stretch the cells a little, so that they do not jump to and fro for ever.
            let late = f64::from((round - 4).max(0));
            volume *= ratio.clamp(0.125, 8.0).powf(if late > 0.0 { 0.6 } else { 1.0 });
            let mut cell = cell_for(volume);
            for axis in (0..3).filter(|axis| !fitted.contains(axis)) {
                let phase = 2.4 * late + std::f64::consts::TAU * axis as f64 / 3.0;
                cell[axis] *= 1.0 + 0.002 * late * phase.sin();
            }
            let trial = self.trial(cell, target)?;
            ratio = trial.ratio;
            best = best.better(trial);
        }
        Ok(best)
    }

    /// Tries whole numbers of cells on every axis, the most nearly cubic first.
    fn search_whole_counts(&self, target: f64) -> Result<Trial, Error> {
        let mut wanted = target * self.size.element_product() / self.solid.volume;
        let first = self.whole_counts(wanted);
        let mut tried = vec![first];
        let mut best = self.trial(self.size / first, target)?;
        wanted = first.element_product() / best.ratio.max(0.125);
        while best.miss() > TOLERANCE && tried.len() < 6 {
            let counts = self.whole_counts(wanted);
            if tried.contains(&counts) {
                break;
            }
            tried.push(counts);
            let trial = self.trial(self.size / counts, target)?;
            wanted = counts.element_product() / trial.ratio.max(0.125);
            best = best.better(trial);
        }
        Ok(best)
    }

    /// The counts of cells that multiply to about `wanted` and give the most nearly cubic cell.
    fn whole_counts(&self, wanted: f64) -> DVec3 {
        let mut axes = [0, 1, 2];
        axes.sort_by(|&a, &b| self.size[a].total_cmp(&self.size[b]));
        let [short, middle, long] = axes.map(|axis| self.size[axis]);
        let near =
            |ideal: f64| (-3..=3).map(move |step| (ideal.round() + f64::from(step)).max(1.0));
        let mut candidates = Vec::new();
        for a in near(short * (wanted / (short * middle * long)).cbrt()) {
            for b in near(middle * (wanted / a / (middle * long)).sqrt()) {
                for c in near(wanted / (a * b)) {
                    let mut counts = DVec3::ZERO;
                    (counts[axes[0]], counts[axes[1]], counts[axes[2]]) = (a, b, c);
                    candidates.push(counts);
                }
            }
        }
        let miss = |counts: &DVec3| (counts.element_product() / wanted - 1.0).abs();
        let stretch = |counts: &DVec3| aspect(self.size / *counts);
        // A plate thinner than a cell has no cubic choice, and is judged against its best.
        let close = candidates.iter().filter(|counts| miss(counts) < 0.5);
        let allowed = close.map(stretch).reduce(f64::min).map_or(f64::MAX, |s| s * MOST_ASPECT);
        let rank = |counts: &DVec3| {
            (stretch(counts) > allowed, miss(counts).max(TOLERANCE), stretch(counts) + miss(counts))
        };
        let by_rank = |a: &DVec3, b: &DVec3| {
            let (a, b) = (rank(a), rank(b));
            a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then(a.2.total_cmp(&b.2))
        };
        candidates.iter().copied().min_by(by_rank).unwrap_or(DVec3::ONE)
    }

    fn trial(&self, cell: DVec3, target: f64) -> Result<Trial, Error> {
        let cells = self.sample(cell)?;
        Ok(Trial { ratio: cells.particles().count() as f64 / target, cells })
    }

    /// Samples on the smallest centred grid of such cells that covers the shape.
    fn sample(&self, cell: DVec3) -> Result<Cells, Error> {
        let counts = (self.size / cell - 1e-6).ceil().max(DVec3::ONE);
        let volume = cell.element_product();
        // A sheet thinner than a cell takes particles by its area.
        let by_area = 0.5 * self.area * cell.min_element() / volume;
        let particles = (self.solid.volume / volume).max(by_area.min(counts.element_product()));
        let rows = counts.element_product() / counts.min_element();
        limits::admit(particles, "particles", limits::PARTICLES, PARTICLE_BYTES)
            .and_then(|()| limits::admit(rows, "rows of cells", limits::LATTICE_ROWS, 12))
            .map_err(|excess| {
                Error::TooLarge(format!(
                    "the shape measures {} m, and at a spacing of {} m {excess}; check the units \
                     of both, or ask for fewer particles",
                    extents(self.size),
                    rounded(volume.cbrt())
                ))
            })?;
        let origin = self.lo - 0.5 * (counts * cell - self.size);
        Ok(Cells::sample(&self.scanner, Grid { origin, cell, counts: counts.as_ivec3() }))
    }
}
