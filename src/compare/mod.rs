//! The error of a run against another run, or against another solver's result.

mod cloud;
mod source;

use std::path::{Path, PathBuf};

use glam::DVec3;
use serde::Serialize;
use sinew_io::run::{Reader, RestParticles, Status};

use self::cloud::Cloud;
use self::source::{Samples, Source};
use crate::error::{Error, Result};
use crate::model::principal_direction;

const DISPLACEMENT: &str = "displacement";
const PRESSURE: &str = "pressure";

/// The parts of a body along its principal axis, and the share of its length in each end.
const REGIONS: [&str; 3] = ["start", "middle", "end"];
const END: f64 = 0.2;

/// Compares a run with a reference: another run, a CalculiX `.frd` file, or a VTK file or series.
///
/// The reference is interpolated linearly to the run's particles, in the rest shape and in time.
///
/// ```
/// use sinew::prelude::*;
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let run = folder.path();
/// let scene = Scene::example_with("triceps", &["body.0.particles=500", "run.steps=10"])?;
/// Run::new(run).execute(Model::new(&scene)?, Cpu::new())?;
/// let comparison = sinew::Compare::new(run, run).execute()?;
/// assert!(comparison.errors.iter().all(|error| error.rmse == 0.0));
/// # Ok::<(), sinew::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Compare {
    run: PathBuf,
    reference: PathBuf,
    fields: Option<Vec<String>>,
    time: Option<f64>,
    length: f64,
    pressure: f64,
    displaced: bool,
}

/// What a [`Compare`] found, in SI units.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// Of this layout, for when it is stored.
    version: u32,
    /// When the two were compared; `None` if both are final states.
    pub time: Option<f64>,
    /// The share of the run's volume that the reference reaches. Only that is compared.
    pub overlap: f64,
    /// For each field and region, the whole field and then each of its components.
    pub errors: Vec<Discrepancy>,
    /// What to bear in mind.
    pub warnings: Vec<String>,
}

/// The error of one field in one region. Means are weighted by volume.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Discrepancy {
    /// The field's name.
    pub field: String,
    /// `all`; or along each body's principal axis, `start` (20 %), `middle` (60 %) or `end`.
    pub region: &'static str,
    /// `all`, or a component such as `x`.
    pub component: String,
    /// The field's unit.
    pub unit: String,
    /// The root of the mean square of the difference.
    pub rmse: f64,
    /// That over the root mean square of the reference, unless it is zero.
    pub relative: Option<f64>,
    /// The mean in the run: of the length, for a whole vector.
    pub mean: f64,
    /// The same in the reference.
    pub reference_mean: f64,
}

/// A particle that both sides have values for.
struct Pair {
    volume: f64,
    region: &'static str,
    /// Of each component, in the run and in the reference.
    values: Vec<[f64; 2]>,
}

impl Compare {
    /// Compares displacement, and pressure if both have it, at the last time that both reach.
    pub fn new(run: impl Into<PathBuf>, reference: impl Into<PathBuf>) -> Self {
        let (run, reference) = (run.into(), reference.into());
        Self {
            run,
            reference,
            fields: None,
            time: None,
            length: 1.0,
            pressure: 1.0,
            displaced: false,
        }
    }

    /// Compares these fields instead, which both must have.
    pub fn fields(self, fields: Vec<String>) -> Self {
        Self { fields: Some(fields), ..self }
    }

    /// Compares at this time, in seconds.
    pub fn at(self, time: f64) -> Self {
        Self { time: Some(time), ..self }
    }

    /// Says what 1 means in another solver's result, in metres and in pascals.
    pub fn units(self, length: f64, pressure: f64) -> Self {
        Self { length, pressure, ..self }
    }

    /// Says that the points of a VTK file have been moved by its displacement.
    pub fn displaced(self) -> Self {
        Self { displaced: true, ..self }
    }

    /// Reads both, and measures the errors. Fails if the reference reaches under half of the run.
    pub fn execute(&self) -> Result<Comparison> {
        let run = Reader::open(&self.run)?;
        let rest = run.particles().clone();
        let (run, reference) = (Source::Run(Box::new(run)), Source::open(&self.reference, self)?);
        let sides = [(&run, self.run.as_path()), (&reference, self.reference.as_path())];
        let time = self.common_time(sides)?;
        let mut warnings: Vec<_> = sides.into_iter().filter_map(unfinished).collect();

        let moved = reference.at(DISPLACEMENT, time)?;
        let moved = moved.ok_or_else(|| reference.lacks(DISPLACEMENT, &self.reference))?;
        let overlap = self.overlap(&rest, &reference, &moved)?;
        if overlap < 0.99 {
            let outside = 100.0 * (1.0 - overlap);
            warnings.push(format!(
                "{outside:.0} % of the run lies outside the reference, and is left out"
            ));
        }
        let (usual, mut errors) = ([DISPLACEMENT.into(), PRESSURE.into()], Vec::new());
        for field in self.fields.as_deref().unwrap_or(&usual) {
            let found = [run.at(field, time)?, reference.at(field, time)?];
            if let [Some(ours), Some(theirs)] = &found {
                errors.extend(measure(field, ours, &pairs(&rest, ours, &reference, theirs)));
                continue;
            }
            let (side, path) = sides[usize::from(found[0].is_some())];
            if self.fields.is_some() {
                return Err(side.lacks(field, path));
            }
            warnings.push(format!("{} has no {field}, so that is not compared", path.display()));
        }
        Ok(Comparison { version: 1, time, overlap, errors, warnings })
    }

    fn common_time(&self, sides: [(&Source, &Path); 2]) -> Result<Option<f64>> {
        let ends = sides.iter().filter_map(|(side, _)| side.times().last().copied());
        let last = ends.reduce(f64::min);
        if self.time.is_some() && last.is_none() {
            return Err(Error::input(
                "both are final states, which have no time",
                "leave --time out",
            ));
        }
        let Some(time) = self.time.or(last) else { return Ok(None) };
        for (side, path) in sides {
            let Some((first, last)) = side.times().first().zip(side.times().last()) else {
                continue;
            };
            // Files round their times.
            let slack = 1e-5 * last.abs();
            if !(first - slack..=last + slack).contains(&time) {
                let message = format!("{} does not reach {time} s", path.display());
                return Err(Error::input(
                    message,
                    format!("its frames run from {first} to {last} s"),
                ));
            }
        }
        Ok(Some(time))
    }

    fn overlap(&self, rest: &RestParticles, reference: &Source, moved: &Samples) -> Result<f64> {
        let [ours, theirs] = [&rest.positions, &moved.places].map(|places| {
            let bound = |(low, high): (DVec3, DVec3), &p: &DVec3| (low.min(p), high.max(p));
            places.iter().fold((DVec3::INFINITY, DVec3::NEG_INFINITY), bound)
        });
        // A result in millimetres that is read in metres may well surround the run.
        let is_alike =
            theirs.0.distance(theirs.1) < 9.0 * ours.0.distance(ours.1).max(rest.volumes[0].cbrt());
        let mut reached = 0.0;
        if is_alike || matches!(reference, Source::Run(_)) {
            interpolate(rest, reference, moved, |particle, _| reached += rest.volumes[particle]);
        }
        let overlap = reached / rest.volumes.iter().sum::<f64>();
        if overlap >= 0.5 {
            return Ok(overlap.min(1.0));
        }
        let span =
            |(low, high): (DVec3, DVec3)| format!("{:.1} to {:.1} mm", low * 1e3, high * 1e3);
        Err(Error::input(
            format!(
                "the bodies do not overlap: {} lies from {}, and {} from {}",
                self.run.display(),
                span(ours),
                self.reference.display(),
                span(theirs)
            ),
            "the reference must be of like size, and reach at least half of the run at rest; \
             if it is not in metres, give --unit",
        ))
    }
}

fn unfinished((side, path): (&Source, &Path)) -> Option<String> {
    let Source::Run(run) = side else { return None };
    let finished = run.summary().is_some_and(|summary| summary.status == Status::Finished);
    (!finished).then(|| format!("{} has not reached its end", path.display()))
}

/// Visits each particle that the reference reaches, with the reference's components there.
fn interpolate(
    rest: &RestParticles,
    reference: &Source,
    theirs: &Samples,
    mut visit: impl FnMut(usize, Vec<f64>),
) {
    let cloud = |points: std::ops::Range<usize>| Cloud::new(points.map(|i| (i, theirs.places[i])));
    let whole = std::cell::LazyCell::new(|| cloud(0..theirs.places.len()));
    for (name, particles) in &rest.bodies {
        // Bodies that touch do not move together, so they are kept apart where names allow it.
        let namesake = reference.body(name).map(cloud);
        for particle in particles.clone() {
            let cloud = namesake.as_ref().unwrap_or_else(|| &whole);
            let Some(weights) = cloud.weights(rest.positions[particle]) else { continue };
            let value =
                |values: &[f64]| weights.iter().map(|&(i, weight)| weight * values[i]).sum();
            visit(particle, theirs.columns.iter().map(|(_, values)| value(values)).collect());
        }
    }
}

fn pairs(rest: &RestParticles, ours: &Samples, reference: &Source, theirs: &Samples) -> Vec<Pair> {
    let (regions, mut pairs) = (regions(rest), Vec::new());
    interpolate(rest, reference, theirs, |particle, there| {
        let values =
            ours.columns.iter().zip(there).map(|((_, here), there)| [here[particle], there]);
        let values: Vec<_> = values.collect();
        if values.len() == ours.columns.len() && values.as_flattened().iter().all(|v| v.is_finite())
        {
            pairs.push(Pair { volume: rest.volumes[particle], region: regions[particle], values });
        }
    });
    pairs
}

fn regions(rest: &RestParticles) -> Vec<&'static str> {
    let mut regions = Vec::new();
    for (_, body) in &rest.bodies {
        let (places, volumes) = (&rest.positions[body.clone()], &rest.volumes[body.clone()]);
        let (_, direction) = principal_direction(places, volumes);
        let along = || places.iter().map(|place| place.dot(direction));
        let half = (volumes.iter().sum::<f64>() / volumes.len() as f64).cbrt() / 2.0;
        let low = along().fold(f64::INFINITY, f64::min) - half;
        let length = along().fold(low, f64::max) + half - low;
        let region =
            |share: f64| REGIONS[usize::from(share >= END) + usize::from(share > 1.0 - END)];
        regions.extend(along().map(|along| region((along - low) / length)));
    }
    regions
}

fn measure(field: &str, ours: &Samples, pairs: &[Pair]) -> Vec<Discrepancy> {
    let width = ours.columns.len();
    let each = ours.columns.iter().enumerate().map(|(at, (name, _))| (name.as_str(), at..at + 1));
    let components: Vec<_> =
        [("all", 0..width)].into_iter().chain(each.filter(|_| width > 1)).collect();
    let mut errors = Vec::new();
    for region in ["all"].into_iter().chain(REGIONS) {
        let pairs: Vec<_> =
            pairs.iter().filter(|p| region == "all" || p.region == region).collect();
        let volume: f64 = pairs.iter().map(|pair| pair.volume).sum();
        for (component, range) in components.iter().filter(|_| !pairs.is_empty()) {
            let mean = |of: &dyn Fn(&[[f64; 2]]) -> f64| {
                pairs.iter().map(|p| p.volume * of(&p.values[range.clone()])).sum::<f64>() / volume
            };
            let square = |values: &[[f64; 2]], side: usize| {
                values.iter().map(|v| v[side].powi(2)).sum::<f64>()
            };
            let size = |side: usize| {
                mean(&|values| {
                    if let [one] = values { one[side] } else { square(values, side).sqrt() }
                })
            };
            let rmse = mean(&|values| values.iter().map(|[a, b]| (a - b).powi(2)).sum()).sqrt();
            let scale = mean(&|values| square(values, 1)).sqrt();
            errors.push(Discrepancy {
                field: field.into(),
                region,
                component: (*component).into(),
                unit: ours.unit.clone(),
                rmse,
                relative: (scale > 0.0).then(|| rmse / scale),
                mean: size(0),
                reference_mean: size(1),
            });
        }
    }
    errors
}
