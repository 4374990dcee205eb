//! What another solver found: displacement and pressure at points of a body.

mod frd;

use std::path::{Path, PathBuf};

use glam::DVec3;

use super::load;
use super::vtk::data::{Array, Data};
use super::vtk::{legacy, xml};
use crate::geometry::error::{Error, Fault, Parsed};

/// The names that solvers give each array, in lower case.
const DISPLACEMENT: &[&str] = &["displacement", "displacements", "disp", "u"];
const PRESSURE: &[&str] = &["pressure", "p"];
const STRESS: &[&str] = &["stress", "cauchy_stress", "s"];

/// A CalculiX `.frd` file, a VTK file, or a `.pvd` series of those, in the file's own units.
#[derive(Debug)]
pub struct Solution {
    path: PathBuf,
    times: Vec<f64>,
    source: Source,
}

#[derive(Debug)]
enum Source {
    Calculix(frd::Results),
    Vtk(Vec<PathBuf>),
}

/// A solution at one time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SolutionState {
    /// Where the displacement is known, at rest.
    pub nodes: Vec<DVec3>,
    /// Of each node.
    pub displacement: Vec<DVec3>,
    /// Places at rest, which are nodes or the centres of cells, and the pressure at each. It is
    /// minus the mean normal stress.
    pub pressure: Option<(Vec<DVec3>, Vec<f64>)>,
}

impl Solution {
    /// Opens a result, whose kind is told by its extension.
    pub fn open(path: impl Into<PathBuf>) -> Result<Self, Error> {
        let path = path.into();
        let opened = match extension(&path).as_str() {
            "frd" => frd::Results::new(load(&path)?).map(|r| (r.times(), Source::Calculix(r))),
            "pvd" => xml::data::series(&load(&path)?).map(|series| {
                let (times, files): (_, Vec<String>) = series.into_iter().unzip();
                let folder = path.parent().unwrap_or(Path::new(""));
                (times, Source::Vtk(files.iter().map(|file| folder.join(file)).collect()))
            }),
            "vtu" | "vtp" | "vtk" => Ok((Vec::new(), Source::Vtk(vec![path.clone()]))),
            _ => Err(Fault::new(
                "this is no result; name a run folder, or a .frd, .vtu, .vtp, .vtk or .pvd file",
            )),
        };
        let (times, source) = opened.map_err(|fault| fault.in_file(&path))?;
        Ok(Self { path, times, source })
    }

    /// The time of each state, in order. A result with one state, such as a static one, has none.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The state at one of the [`times`](Self::times), or the last if there is no such index.
    ///
    /// A VTK file does not say whether its points have moved. They are taken to be at rest, unless
    /// `displaced` is set or Sinew wrote the file.
    pub fn state(&self, index: usize, displaced: bool) -> Result<SolutionState, Error> {
        let (path, state) = match &self.source {
            Source::Calculix(results) => (&self.path, results.state(index)),
            Source::Vtk(files) => {
                let path = &files[index.min(files.len() - 1)];
                let parse =
                    if extension(path) == "vtk" { legacy::data::parse } else { xml::data::parse };
                (path, parse(&load(path)?).and_then(|data| from_vtk(&data, displaced)))
            }
        };
        state.and_then(SolutionState::checked).map_err(|fault| fault.in_file(path))
    }
}

impl SolutionState {
    fn checked(self) -> Parsed<Self> {
        let mut pressures = self.pressure.iter().flat_map(|(_, pressure)| pressure);
        if self.nodes.is_empty() {
            Err(Fault::new("it has no points; write the results of the whole body"))
        } else if self.nodes.iter().chain(&self.displacement).all(|vector| vector.is_finite())
            && pressures.all(|pressure| pressure.is_finite())
        {
            Ok(self)
        } else {
            Err(Fault::new("some of its values are not numbers; check that the solver converged"))
        }
    }
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn find<'a>(arrays: &'a [Array], names: &[&str], widths: &[usize]) -> Option<&'a Array> {
    let named = |name: &&str| {
        arrays.iter().find(|a| a.name.eq_ignore_ascii_case(name) && widths.contains(&a.width))
    };
    names.iter().find_map(named)
}

fn pressure(arrays: &[Array]) -> Option<Vec<f64>> {
    let from_stress = |stress: &Array| {
        let diagonal = if stress.width == 6 { [0, 1, 2] } else { [0, 4, 8] };
        let mean = |tensor: &[f64]| diagonal.iter().map(|&at| tensor[at]).sum::<f64>() / 3.0;
        stress.values.chunks_exact(stress.width).map(|tensor| -mean(tensor)).collect()
    };
    // A mixed method's `p` may have either sign, so the stress is trusted first.
    let given = || find(arrays, PRESSURE, &[1]).map(|array| array.values.clone());
    find(arrays, STRESS, &[6, 9]).map(from_stress).or_else(given)
}

fn from_vtk(data: &Data, displaced: bool) -> Parsed<SolutionState> {
    let displacement = find(&data.on_points, DISPLACEMENT, &[3]).ok_or_else(|| {
        let names: Vec<_> =
            data.on_points.iter().map(|a| a.name.escape_debug().to_string()).collect();
        format!(
            "its points have no vector called `displacement` or `U`, only [{}]; write it out",
            names.join(", ")
        )
    })?;
    let displacement: Vec<_> = displacement.values.chunks_exact(3).map(DVec3::from_slice).collect();
    let is_ours =
        ["id", "body", "volume"].iter().all(|&n| find(&data.on_points, &[n], &[1]).is_some());
    let moved = f64::from(displaced || is_ours);
    let nodes: Vec<_> =
        data.points.iter().zip(&displacement).map(|(&p, &u)| p - moved * u).collect();
    let pressure = match (pressure(&data.on_points), pressure(&data.on_cells)) {
        (Some(values), _) => Some((nodes.clone(), values)),
        (_, Some(values)) if !values.is_empty() => {
            Some((data.centres(&nodes, values.len())?, values))
        }
        _ => None,
    };
    Ok(SolutionState { nodes, displacement, pressure })
}
