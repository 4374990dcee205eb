//! The nonlinear part: loads rise in increments, and the modes are enriched on the way.
//!
//! In each increment the two directions alternate. With the space modes fixed, their amplitudes under
//! each load solve the nonlinear equations in the span of the modes. Where the force that is left has
//! too much energy, it goes to [`Basis::enrich`]. No load is ever solved on all the particles.

use super::algebra::{Dense, Factor, add_scaled, dot, scaled};
use super::basis::{BLOCK, Basis, Load};
use super::descent::Descent;
use super::threads::each;
use crate::error::Result;
use crate::model::Evaluator;

/// The loads that are under way at once, so that products with the modes are of matrices.
pub(super) const POOL: usize = 192;
/// The residuals that are gathered for one enrichment.
const GATHERED: usize = 2 * BLOCK;
/// A load that has not settled after this many forces in one increment is left where it is.
const MOST_EVALUATIONS: usize = 300;
/// Rounding leaves about this share of a load unbalanced.
const ROUNDING: f64 = 5e-4;

/// The equations, with everything but the load.
pub(super) trait Forces: Send {
    /// The force on each particle, or `None` if the material cannot take this displacement.
    fn force(&mut self, displacement: &[f32]) -> Result<Option<Vec<f32>>>;
}

impl Forces for Evaluator {
    fn force(&mut self, displacement: &[f32]) -> Result<Option<Vec<f32>>> {
        Self::force(self, displacement)
    }
}

/// Where a displacement is sought, in coordinates that make the stiffness at rest the identity.
pub(super) enum Space<'a, 'b> {
    Modes(&'a mut Basis<'b>),
    /// All displacements, with a tolerance. This is the full model.
    Whole(&'a Factor, f64),
}

/// How one load rose.
#[derive(Clone, Default)]
pub(super) struct Path {
    /// The coordinates of the linear answer to the whole load.
    pub(super) linear: Vec<f32>,
    /// For each increment, those of the answer less its linear part.
    pub(super) nonlinear: Vec<Vec<f32>>,
    /// The first increment that found no equilibrium.
    pub(super) unsettled: Option<usize>,
}

/// A load that is under way.
struct Rising<'a> {
    number: usize,
    load: &'a Load,
    descent: Descent,
    evaluations: usize,
    path: Path,
}

/// What the forces said of a trial.
enum Verdict {
    Searching,
    Settled,
    /// It needs more modes, for this residual.
    Lacking(Vec<f32>),
}

pub(super) struct Increments<'a, 'b> {
    pub(super) space: Space<'a, 'b>,
    pub(super) count: usize,
    /// The energy below which a load does not count.
    pub(super) floor: f64,
}

impl Increments<'_, '_> {
    /// Follows each load. `tell` gets the number of coordinates and the share that is done.
    pub(super) fn follow(
        &mut self,
        loads: &[Load],
        workers: &mut [Box<dyn Forces>],
        tell: &mut dyn FnMut(usize, f64),
    ) -> Result<Vec<Path>> {
        let (mut paths, mut done) = (vec![Path::default(); loads.len()], 0);
        let mut waiting = loads.iter().enumerate();
        let (mut active, mut parked) = (Vec::new(), Vec::new());
        let mut residuals = Dense::zeros(self.length(), 0);
        while done < loads.len() * self.count {
            let room = POOL - active.len() - parked.len();
            if room >= POOL / 4 {
                active.extend(self.start(waiting.by_ref().take(room).collect()));
            }
            if let Space::Modes(basis) = &mut self.space
                && parked.len() >= GATHERED.min(active.len()).max(1)
            {
                basis.enrich(&residuals);
                residuals = Dense::zeros(residuals.rows, 0);
                active.append(&mut parked);
            }
            let share = active.len().div_ceil(workers.len());
            let jobs = workers.iter_mut().zip(active.chunks_mut(share));
            let verdicts = each(jobs, &|(worker, part)| self.evaluate(&mut **worker, part));
            let verdicts = verdicts.into_iter().collect::<Result<Vec<_>>>()?;
            let judged = std::mem::take(&mut active).into_iter();
            for (mut rising, verdict) in judged.zip(verdicts.into_iter().flatten()) {
                match verdict {
                    Verdict::Lacking(residual) if rising.evaluations < MOST_EVALUATIONS => {
                        residuals.push(&residual);
                        rising.descent.restart(rising.descent.point.clone());
                        parked.push(rising);
                    }
                    Verdict::Searching if rising.evaluations < MOST_EVALUATIONS => {
                        active.push(rising);
                    }
                    _ => {
                        done += 1;
                        self.raise(&mut rising, matches!(verdict, Verdict::Settled));
                        if rising.path.nonlinear.len() == self.count {
                            paths[rising.number] = rising.path;
                        } else {
                            active.push(rising);
                        }
                    }
                }
            }
            tell(self.size(), done as f64 / (loads.len() * self.count) as f64);
        }
        Ok(paths)
    }

    fn start<'a>(&self, loads: Vec<(usize, &'a Load)>) -> Vec<Rising<'a>> {
        if loads.is_empty() {
            return Vec::new();
        }
        let mut forces = Dense::zeros(self.length(), loads.len());
        for (p, (_, load)) in loads.iter().enumerate() {
            load.iter().for_each(|&(at, force)| forces.column_mut(p)[at as usize] += force);
        }
        let begin = |((number, load), linear): ((usize, &'a Load), &[f32])| {
            let mut descent = Descent::default();
            descent.restart(scaled(linear, 1.0 / self.count as f64));
            let path = Path { linear: linear.to_vec(), ..Path::default() };
            Rising { number, load, descent, evaluations: 0, path }
        };
        loads.into_iter().zip(self.project(&forces).columns()).map(begin).collect()
    }

    /// The share of its load that one bears now.
    fn level(&self, rising: &Rising) -> f64 {
        (rising.path.nonlinear.len() + 1) as f64 / self.count as f64
    }

    fn evaluate(&self, worker: &mut dyn Forces, part: &mut [Rising]) -> Result<Vec<Verdict>> {
        let mut trials = Dense::zeros(self.size(), 0);
        part.iter().for_each(|rising| trials.push(&rising.descent.trial));
        // Each displacement gives way to its residual.
        let (mut residuals, mut sound) = (self.expand(&trials), Vec::new());
        for (p, rising) in part.iter().enumerate() {
            let (column, level) = (residuals.column_mut(p), self.level(rising) as f32);
            let force = worker.force(column)?;
            sound.push(force.map(|force| column.copy_from_slice(&force)).is_some());
            rising.load.iter().for_each(|&(at, force)| column[at as usize] += level * force);
        }
        let downhill = self.project(&residuals);
        let (missed, tolerance) = match &self.space {
            Space::Modes(basis) if !basis.is_full => (basis.missed(&residuals), basis.tolerance),
            Space::Modes(basis) => (vec![0.0; part.len()], basis.tolerance),
            Space::Whole(_, tolerance) => (vec![0.0; part.len()], *tolerance),
        };
        let judge = |(p, rising): (usize, &mut Rising)| {
            rising.evaluations += 1;
            let gradient = sound[p].then(|| scaled(downhill.column(p), -1.0));
            let Some(left) = rising.descent.advance(gradient) else { return Verdict::Searching };
            let (linear, point) = (&rising.path.linear, &rising.descent.point);
            let energy = dot(linear, linear).max(self.floor) * self.level(rising).powi(2);
            // What is left moves the load by its work on the displacement, which turning lengthens.
            let allowed = 0.5 * tolerance * (energy / dot(point, point).max(energy)).sqrt();
            if missed[p] > tolerance * energy {
                let residual = || Verdict::Lacking(scaled(residuals.column(p), energy.powf(-0.5)));
                if left * left < 0.25 * missed[p] { residual() } else { Verdict::Searching }
            } else if left <= allowed.max(ROUNDING) * energy.sqrt() {
                Verdict::Settled
            } else {
                Verdict::Searching
            }
        };
        Ok(part.iter_mut().enumerate().map(judge).collect())
    }

    /// Ends an increment, and guesses the next by taking the nonlinear part to be quadratic.
    fn raise(&self, rising: &mut Rising, settled: bool) {
        let (level, Rising { descent, path, .. }) = (self.level(rising), &mut *rising);
        let mut nonlinear = if settled { descent.trial.clone() } else { descent.point.clone() };
        add_scaled(&mut nonlinear, -level, &path.linear);
        let next = level + 1.0 / self.count as f64;
        let mut guess = scaled(&nonlinear, (next / level).powi(2));
        add_scaled(&mut guess, next, &path.linear);
        descent.restart(guess);
        path.unsettled = path.unsettled.or((!settled).then_some(path.nonlinear.len()));
        path.nonlinear.push(nonlinear);
        rising.evaluations = 0;
    }

    fn size(&self) -> usize {
        match &self.space {
            Space::Modes(basis) => basis.modes.width,
            Space::Whole(factor, _) => factor.size(),
        }
    }

    fn length(&self) -> usize {
        match &self.space {
            Space::Modes(basis) => basis.modes.rows,
            Space::Whole(factor, _) => factor.length(),
        }
    }

    fn expand(&self, coordinates: &Dense) -> Dense {
        match &self.space {
            Space::Modes(basis) => basis.modes.times(coordinates),
            Space::Whole(factor, _) => factor.backward(coordinates),
        }
    }

    fn project(&self, forces: &Dense) -> Dense {
        match &self.space {
            Space::Modes(basis) => basis.modes.against(forces),
            Space::Whole(factor, _) => factor.forward(forces),
        }
    }
}
