//! One side of a comparison: fields at places in the rest shape, at any time.

use std::ops::Range;
use std::path::Path;

use glam::DVec3;
use sinew_io::geometry::Solution;
use sinew_io::run::{Column, Reader};

use super::{Compare, DISPLACEMENT, PRESSURE};
use crate::error::{Error, Result};

pub(super) enum Source {
    Run(Box<Reader>),
    Solver { solution: Solution, length: f64, pressure: f64, displaced: bool },
}

/// A field at one time, in SI units.
pub(super) struct Samples {
    pub(super) places: Vec<DVec3>,
    /// Each component's name and values, with NaN where there is none.
    pub(super) columns: Vec<(String, Vec<f64>)>,
    pub(super) unit: String,
}

impl Source {
    pub(super) fn open(path: &Path, options: &Compare) -> Result<Self> {
        if path.is_dir() || !path.exists() && path.extension().is_none() {
            return Ok(Self::Run(Box::new(Reader::open(path)?)));
        }
        let Compare { length, pressure, displaced, .. } = *options;
        Ok(Self::Solver {
            solution: Solution::open(path).map_err(unreadable)?,
            length,
            pressure,
            displaced,
        })
    }

    /// The time of each frame; none if only the final state has a meaning.
    pub(super) fn times(&self) -> &[f64] {
        match self {
            Self::Run(run) if run.summary().is_some_and(|ended| ended.residual.is_some()) => &[],
            Self::Run(run) => run.times(),
            Self::Solver { solution, .. } => solution.times(),
        }
    }

    /// The points of the body of this name, if the bodies have names.
    pub(super) fn body(&self, name: &str) -> Option<Range<usize>> {
        let Self::Run(run) = self else { return None };
        run.particles().bodies.iter().find(|body| body.0 == name).map(|body| body.1.clone())
    }

    /// A field at a time within the [`times`](Self::times), or else in the final state. It is
    /// `None` if the source lacks the field.
    pub(super) fn at(&self, field: &str, time: Option<f64>) -> Result<Option<Samples>> {
        let times = self.times();
        let Some(time) = time.filter(|_| !times.is_empty()) else { return self.frame(field, None) };
        let next = times.partition_point(|&t| t < time).min(times.len() - 1);
        let after = self.frame(field, Some(next))?;
        if next == 0 || times[next] <= time {
            return Ok(after);
        }
        let Some((mut before, after)) = self.frame(field, Some(next - 1))?.zip(after) else {
            return Ok(None);
        };
        if before.places.len() != after.places.len() {
            let message = format!("the mesh of the reference changes at {} s", times[next]);
            return Err(Error::input(message, "compare with one of its files"));
        }
        let share = (time - times[next - 1]) / (times[next] - times[next - 1]);
        for ((_, values), (_, later)) in before.columns.iter_mut().zip(&after.columns) {
            values
                .iter_mut()
                .zip(later)
                .for_each(|(value, later)| *value += share * (later - *value));
        }
        Ok(Some(before))
    }

    fn frame(&self, field: &str, index: Option<usize>) -> Result<Option<Samples>> {
        match self {
            Self::Run(run) => {
                let index = index.unwrap_or(run.times().len().saturating_sub(1));
                let places = run.particles().positions.clone();
                // Positions are always logged, and in double precision.
                if field == DISPLACEMENT {
                    let frame = run.frame(index, &[])?;
                    let moves = frame.positions().iter().zip(&places).map(|(now, rest)| now - rest);
                    let moves: Vec<_> = moves.collect();
                    return Ok(Some(Samples::displacement(places, &moves)));
                }
                let Ok(logged) = run.field(field) else { return Ok(None) };
                let frame = run.frame(index, std::slice::from_ref(&logged))?;
                let column = |(column, values): (&Column, &Vec<f32>)| {
                    let component = column.name().strip_prefix(field).unwrap_or_default();
                    (component.replace('_', ""), values.iter().map(|&value| value.into()).collect())
                };
                let columns = logged.columns.iter().zip(frame.fields()).map(column).collect();
                Ok(Some(Samples { places, columns, unit: logged.columns[0].unit().into() }))
            }
            &Self::Solver { ref solution, length, pressure, displaced } => {
                let state =
                    solution.state(index.unwrap_or(usize::MAX), displaced).map_err(unreadable)?;
                let metres = |all: &[DVec3]| all.iter().map(|v| v * length).collect::<Vec<_>>();
                Ok(match field {
                    DISPLACEMENT => Some(Samples::displacement(
                        metres(&state.nodes),
                        &metres(&state.displacement),
                    )),
                    PRESSURE => state.pressure.map(|(places, values)| Samples {
                        places: metres(&places),
                        columns: vec![(
                            String::new(),
                            values.iter().map(|v| v * pressure).collect(),
                        )],
                        unit: "Pa".into(),
                    }),
                    _ => None,
                })
            }
        }
    }

    /// The error for a field that this source lacks.
    pub(super) fn lacks(&self, field: &str, path: &Path) -> Error {
        let (reason, help) = match self {
            Self::Run(run) if let Err(error) = run.field(field) => {
                (error.to_string(), error.help())
            }
            _ => (
                format!("it has no `{field}`"),
                "another solver's result gives `displacement`, and `pressure` if it has stresses",
            ),
        };
        Error::input(format!("{}: {reason}", path.display()), help)
    }
}

impl Samples {
    fn displacement(places: Vec<DVec3>, moves: &[DVec3]) -> Self {
        let column =
            |(axis, name): (usize, &str)| (name.into(), moves.iter().map(|u| u[axis]).collect());
        let columns = ["x", "y", "z"].into_iter().enumerate().map(column).collect();
        Self { places, columns, unit: "m".into() }
    }
}

fn unreadable(error: sinew_io::geometry::Error) -> Error {
    Error::input(error.to_string(), "")
}
