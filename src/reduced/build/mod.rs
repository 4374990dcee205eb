//! From a scene to a reduced model.

mod algebra;
mod basis;
mod check;
mod compress;
mod descent;
mod increments;
mod noise;
mod pad;
mod refuse;
#[cfg(test)]
mod rod;
mod stiffness;
mod tabulate;
mod threads;

use glam::DVec3;
use sinew_io::reduced::Tables;

use self::algebra::{Factor, FactorError, dot};
use self::basis::Basis;
use self::increments::{Forces, Increments, POOL, Path, Space};
use self::pad::{Ball, Pad};
use self::refuse::refusal;
use self::tabulate::tabulate;
use super::ReducedModel;
use crate::error::{Error, Result};
use crate::model::ElasticBody;
use crate::scene::{ReduceSettings, Scene};

/// A linear answer of more than this many times the body's size is not one that anchors hold.
const RUNAWAY: f64 = 2.0;
/// One load in this many is followed beforehand, for its modes. It shares no factor with the number
/// of directions.
const SCOUT_STRIDE: usize = 7;
/// A particle's bytes while the stiffness is measured.
const STIFFNESS_BYTES: f64 = 24_000.0;

/// Builds a [`ReducedModel`] of a scene's only body, for the loads under its `[reduce]`.
pub struct Reduce<'a> {
    threads: usize,
    checks: usize,
    progress: Box<dyn FnMut(Progress) + 'a>,
    notice: Box<dyn FnMut(&str) + 'a>,
}

/// How far a [`Reduce`] has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing, in words for a person.
    pub task: &'static str,
    /// How much of that is done, from 0 to 1.
    pub fraction: f64,
    /// The space modes so far.
    pub modes: usize,
}

/// What every part of the work needs.
struct Problem<'a> {
    body: ElasticBody,
    pad: Pad,
    factor: Factor,
    settings: &'a ReduceSettings,
}

impl Default for Reduce<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Reduce<'a> {
    /// With a thread for each core, and 24 checks.
    pub fn new() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Self { threads, checks: 24, progress: Box::new(|_| ()), notice: Box::new(|_| ()) }
    }

    /// Uses at most this many threads, and at least one.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// Compares the result with the full model under this many random loads.
    pub fn checks(self, checks: usize) -> Self {
        Self { checks, ..self }
    }

    /// Reports progress.
    pub fn on_progress(self, progress: impl FnMut(Progress) + 'a) -> Self {
        Self { progress: Box::new(progress), ..self }
    }

    /// Reports what is doubtful about the scene or the result.
    pub fn on_warning(self, warning: impl FnMut(&str) + 'a) -> Self {
        Self { notice: Box::new(warning), ..self }
    }

    /// Does the work, which takes minutes for an organ.
    pub fn build(mut self, scene: &Scene) -> Result<ReducedModel> {
        let (settings, described) = refuse::accept(scene)?;
        let body = ElasticBody::new(scene, &described)?;
        body.warnings.iter().chain(&refuse::left_out(scene)).for_each(|text| (self.notice)(text));
        if settings.load_radius < body.spacing() {
            (self.notice)(
                "`load_radius` is less than a spacing, so the dent depends on the spacing",
            );
        }
        let pad = Pad::new(&body, &settings.surface)?;
        self.tell("factoring the stiffness", 0.0, 0);
        let factor = factor(scene, &body, &described.name)?;
        let problem = Problem { body, pad, factor, settings };
        let worker = |_| Box::new(problem.body.evaluator()) as Box<dyn Forces>;
        let mut workers: Vec<_> = (0..self.threads.min(POOL / 16)).map(worker).collect();

        let (mut tables, floor) = self.solve(&problem, &described.name, &mut workers)?;
        tables.header.name = described.name;
        let mut model = ReducedModel::new(tables);
        let (modes, wanted) = (model.modes(), self.checks);
        let mut tell = |fraction| self.tell("solving the full model", fraction, modes);
        let checks = check::compare(&model, &problem, (wanted, floor), &mut workers, &mut tell)?;
        if checks.len() < wanted {
            (self.notice)(&format!(
                "{} of {wanted} checks are left out: their loads lie on an anchor, or the full \
                 model found no equilibrium",
                wanted - checks.len()
            ));
        }
        model.tables.header.checks = checks;
        Ok(model)
    }

    /// The tables, and the energy below which a load does not count.
    fn solve(
        &mut self,
        problem: &Problem,
        name: &str,
        workers: &mut [Box<dyn Forces>],
    ) -> Result<(Tables, f64)> {
        let Problem { body, pad, factor, settings } = problem;
        let mut balls = Vec::new();
        for &place in pad.places() {
            self.tell("spreading the loads", balls.len() as f64 / pad.nodes as f64, 0);
            balls.push(Ball::new(body, place, settings)?);
        }
        let along = |ball: &Ball, direction: DVec3| ball.load(direction * settings.max_force);
        let loads: Vec<_> = balls.iter().flat_map(|it| DVec3::AXES.map(|a| along(it, a))).collect();
        let mut basis = Basis::new(factor, settings.tolerance, self.threads);
        let floor = basis.span(&loads, &mut |modes, done| self.tell("linear part", done, modes));
        // Work over force is displacement.
        let softness = |node: &[f32]| dot(node, node) / settings.max_force;
        let answers = basis.answers(&loads);
        let softness: Vec<f64> =
            answers.numbers.chunks(3 * answers.rows.max(1)).map(softness).collect();
        check_softness(problem, name, &softness)?;

        let sites = pad.sites(&softness, settings);
        let directions = compress::directions();
        let pushes = sites.iter().flat_map(|&site| directions.iter().map(move |&it| (site, it)));
        let pushes: Vec<_> = pushes.collect();
        let raised: Vec<_> = pushes.iter().map(|&(site, it)| along(&balls[site], it)).collect();
        let mut increments =
            Increments { space: Space::Modes(&mut basis), count: settings.increments, floor };
        // Modes that barely meet the tolerance make a bent body too stiff by twice as much. After
        // some loads have risen all the way, the modes do far better than that for the rest.
        let scouts: Vec<_> = raised.iter().step_by(SCOUT_STRIDE).cloned().collect();
        let mut tell = |modes, done| self.tell("nonlinear modes", done, modes);
        increments.follow(&scouts, workers, &mut tell)?;
        let mut tell = |modes, done| self.tell("load increments", done, modes);
        let paths = increments.follow(&raised, workers, &mut tell)?;
        self.judge(problem, &paths, &pushes)?;
        if basis.is_full && basis.modes.width < factor.size() {
            (self.notice)(&format!(
                "{} modes did not reach the tolerance; lower `max_force`, or raise `load_radius`",
                basis.modes.width
            ));
        }

        self.tell("compressing", 0.0, basis.modes.width);
        let (linear, nonlinear) = (basis.answers(&loads), compress::fit(&paths, basis.modes.width));
        let shapes = pad.follow(&basis.modes);
        Ok((tabulate(problem, &shapes, (&linear, &softness), (&nonlinear, &sites)), floor))
    }

    /// Warns of loads that found no equilibrium, and fails if they are many.
    fn judge(
        &mut self,
        problem: &Problem,
        paths: &[Path],
        pushes: &[(usize, DVec3)],
    ) -> Result<()> {
        let failed = || paths.iter().zip(pushes).filter_map(|(p, push)| Some((p.unsettled?, push)));
        let Some((increment, &(node, direction))) = failed().min_by_key(|it| it.0) else {
            return Ok(());
        };
        let step = problem.settings.max_force / problem.settings.increments as f64;
        let message = format!(
            "{} of {} loads found no equilibrium, the least of them {:.3} N at {:.1} mm",
            failed().count(),
            paths.len(),
            direction * step * (increment + 1) as f64,
            problem.pad.places()[node] * 1e3
        );
        let help = "the tissue buckles or is crushed there: lower `max_force`, raise `load_radius`, \
                    or leave that place out of `surface`";
        if failed().count() * 20 > paths.len() {
            return Err(Error::simulation(message, help));
        }
        (self.notice)(&format!("{message}; {help}"));
        Ok(())
    }

    fn tell(&mut self, task: &'static str, fraction: f64, modes: usize) {
        (self.progress)(Progress { task, fraction, modes });
    }
}

fn factor(scene: &Scene, body: &ElasticBody, name: &str) -> Result<Factor> {
    let (count, free) = (body.places().len() as f64, sinew_io::memory::free());
    // The modes, which may be held twice, and the loads under way.
    let modes = (basis::MOST as f64).min(3.0 * count);
    let others = 12.0 * count * (2.0 * modes + 4.0 * POOL as f64);
    let room = free.unwrap_or(f64::INFINITY) - others;
    let outcome = if count * STIFFNESS_BYTES > room {
        Err(FactorError::Memory(Some(count * STIFFNESS_BYTES)))
    } else {
        let matrix = stiffness::measure(body, &mut body.evaluator())?;
        if matrix.entries.is_empty() {
            let why = format!("anchors hold all of body `{name}`");
            return Err(refusal(&scene.place, why, "give each [[anchor]] a `region`"));
        }
        Factor::new(matrix, room - count * STIFFNESS_BYTES / 4.0)
    };
    outcome.map_err(|error| match error {
        FactorError::Singular => {
            let why = format!("the anchors leave body `{name}` free to move or turn");
            refusal(&scene.place, why, "hold it, and each of its separate parts, along all axes")
        }
        FactorError::Memory(bytes) => {
            let need = bytes.map(|bytes| format!("at least {:.0} MB of", (bytes + others) / 1e6));
            let why = format!(
                "{count} particles need {} memory, and {:.0} MB are free",
                need.as_deref().unwrap_or("more"),
                free.unwrap_or(0.0) / 1e6
            );
            refusal(&scene.place, why, "use fewer particles")
        }
    })
}

/// `softness` is the trace of each node's compliance, times the largest force.
fn check_softness(problem: &Problem, name: &str, softness: &[f64]) -> Result<()> {
    let Problem { body, settings, .. } = problem;
    let low = body.places().iter().copied().fold(DVec3::INFINITY, DVec3::min);
    let size = body.places().iter().copied().fold(low, DVec3::max).distance(low) + body.spacing();
    let most = softness.iter().copied().fold(0.0, f64::max);
    if most == 0.0 {
        let why = "anchors hold all of the `surface`".into();
        return Err(refusal(&settings.surface.place, why, "choose a part that is free to move"));
    }
    if most > RUNAWAY * size {
        let why = format!("`max_force` would move body `{name}` by far more than its size");
        let help = "add anchors that stop every motion, turning included, or lower `max_force`";
        return Err(refusal(&settings.place, why, help));
    }
    Ok(())
}
