//! Filling a shape with particles.

mod cells;
mod grid;
mod lattice;
mod mask;
mod rows;

use glam::DVec3;
pub use lattice::Lattice;

use super::error::{Error, counted, extents, rounded};
use super::points::Points;
use super::shape::{Body, Shape, positive};
use super::surface::Solid;

/// A group of fewer particles than a block of 2 x 2 x 2 is a speck.
const SPECK: usize = 8;

/// How finely to fill a solid.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Resolution {
    /// This many particles, to within 2 % where the shape allows it.
    Particles(usize),
    /// This far apart in metres, adjusted so that whole cells span the shape's bounding box.
    Spacing(f64),
}

/// The particles of one body.
#[derive(Debug, Clone)]
pub struct Filling {
    points: Points,
    lattice: Option<Lattice>,
    warnings: Vec<String>,
}

impl Filling {
    /// Where the particles are: on a lattice, the centroids of the material that they own.
    pub fn positions(&self) -> &[DVec3] {
        &self.points.positions
    }

    /// Their volumes in cubic metres; `None` for a point table without a volume column.
    pub fn volumes(&self) -> Option<&[f64]> {
        self.points.volumes.as_deref()
    }

    /// Their fibre directions, if a point table gave some: of length one, or zero for no fibre.
    pub fn fibres(&self) -> Option<&[DVec3]> {
        self.points.fibres.as_deref()
    }

    /// The cube root of a cell's volume; `None` for a point table.
    pub fn spacing(&self) -> Option<f64> {
        self.lattice.as_ref().map(|lattice| lattice.cell_size().element_product().cbrt())
    }

    /// The cells behind the particles; `None` for a point table.
    pub fn lattice(&self) -> Option<&Lattice> {
        self.lattice.as_ref()
    }

    /// What the filling found, a sentence each. [`Shape::warnings`] has what the reading found.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// Fills a solid with particles, or passes a point table through, which needs no resolution.
pub fn fill(shape: &Shape, resolution: impl Into<Option<Resolution>>) -> Result<Filling, Error> {
    match (&shape.body, resolution.into()) {
        (Body::Points(points), resolution) => {
            let unused = "a point table is used as it is, whatever the particle count or spacing";
            let warnings = resolution.map(|_| unused.to_owned()).into_iter().collect();
            Ok(Filling { points: points.clone(), lattice: None, warnings })
        }
        (Body::Solid(solid), Some(resolution)) => fill_solid(solid, resolution),
        (Body::Solid(_), None) => {
            Err(Error::Invalid("a solid needs a resolution; give `particles` or `spacing`".into()))
        }
    }
}

fn fill_solid(solid: &Solid, resolution: Resolution) -> Result<Filling, Error> {
    let sampler = grid::Sampler::new(solid);
    let cells = match resolution {
        Resolution::Particles(n) => sampler.with_count(positive("a particle count", n as f64)?)?,
        Resolution::Spacing(spacing) => sampler.at_spacing(positive("a spacing", spacing)?)?,
    };
    let (lattice, apart) = (Lattice::new(&cells), loose_groups(&cells));
    drop(cells);
    if lattice.len() == 0 {
        return Err(Error::Invalid(format!(
            "the shape is too thin for cells of {} m to find any of it; use a finer resolution",
            extents(lattice.cell_size())
        )));
    }
    let (positions, volumes): (Vec<_>, Vec<_>) =
        (0..lattice.len()).map(|p| lattice.weigh(p)).unzip();
    let mut warnings = shortcomings(solid, resolution, &lattice, &volumes);
    warnings.extend(apart);
    let points = Points { positions, volumes: Some(volumes), fibres: None };
    Ok(Filling { points, lattice: Some(lattice), warnings })
}

/// Where the particles fall short of the shape, or of what was asked for.
fn shortcomings(
    solid: &Solid,
    asked: Resolution,
    lattice: &Lattice,
    volumes: &[f64],
) -> Vec<String> {
    let mut warnings = Vec::new();
    if let Resolution::Particles(n) = asked
        && (volumes.len() as f64 / n as f64 - 1.0).abs() > grid::TOLERANCE + 1e-12
    {
        let count = counted(volumes.len(), "particle");
        warnings.push(format!("the nearest that a lattice comes to {n} in this shape is {count}"));
    }
    if grid::aspect(lattice.cell_size()) > grid::MOST_ASPECT {
        warnings.push(format!(
            "the cells measure {} m, far from cubes, since the shape is so thin; a spacing of {} m \
             would even them",
            extents(lattice.cell_size()),
            rounded(lattice.cell_size().min_element())
        ));
    }
    let total: f64 = volumes.iter().sum();
    let thin: f64 = (0..).zip(volumes).filter(|(p, _)| lattice.is_thin(*p)).map(|(_, v)| v).sum();
    if thin > 0.01 * total {
        warnings.push(format!(
            "{:.0} % of the volume is in parts thinner than half the spacing; a finer resolution \
             would model them better",
            100.0 * thin / total
        ));
    }
    if (total / solid.volume - 1.0).abs() > 0.02 {
        warnings.push(format!(
            "the particles hold {:.0} % of the shape's volume; use a finer resolution",
            100.0 * total / solid.volume
        ));
    }
    warnings
}

/// Tells of particles that are not joined to the main body.
fn loose_groups(cells: &cells::Cells) -> Vec<String> {
    let (specks, parts): (Vec<_>, Vec<_>) =
        cells.groups.iter().partition(|(_, size)| *size < SPECK);
    let mut warnings = Vec::new();
    if parts.len() > 1 {
        warnings.push(format!("the body is in {} separate parts", parts.len()));
    }
    if let Some(&&(site, _)) = specks.first().filter(|_| cells.groups.len() > 1) {
        warnings.push(format!(
            "found {} of under {SPECK} particles, too few for a neighbourhood, the first at ({}) m; \
             clean the shape or use a finer resolution",
            counted(specks.len(), "stray speck"),
            cells.grid.position(site, DVec3::splat(0.5)).to_array().map(rounded).join(", ")
        ));
    }
    warnings
}
