//! A body's shape, before it is filled.

use std::path::Path;

use glam::{DAffine3, DVec3};

use super::error::{Error, Fault, extents, rounded};
use super::formats::{self, Content};
use super::points::Points;
use super::surface::{Solid, Surface, bounds};
use super::{primitives, repair};

/// What a file may leave unsaid.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ReadOptions {
    /// Metres per unit of the file. Needed unless the file states its unit, which this overrides.
    pub unit: Option<f64>,
    /// The label to take from an image. Needed if it has several.
    pub label: Option<i64>,
}

/// A solid or a table of points, in metres.
#[derive(Debug, Clone)]
pub struct Shape {
    pub(super) body: Body,
    warnings: Vec<String>,
}

#[derive(Debug, Clone)]
pub(super) enum Body {
    Solid(Solid),
    Points(Points),
}

impl Shape {
    /// The box between its lowest and its highest corner.
    pub fn cuboid(lo: DVec3, hi: DVec3) -> Result<Self, Error> {
        positive(
            "each side of a box, from its first corner to its second,",
            (hi - lo).min_element(),
        )?;
        Self::generated(primitives::cuboid(lo, hi))
    }

    /// A ball.
    pub fn sphere(centre: DVec3, radius: f64) -> Result<Self, Error> {
        Self::generated(primitives::sphere(centre, positive("a sphere's radius", radius)?))
    }

    /// A fusiform muscle along `axis`, whose flat ends have a quarter of its belly's radius.
    pub fn spindle(centre: DVec3, axis: DVec3, length: f64, volume: f64) -> Result<Self, Error> {
        let axis = axis / positive("the length of a spindle's axis", axis.length())?;
        let length = positive("a spindle's length", length)?;
        let volume = positive("a spindle's volume", volume)?;
        Self::generated(primitives::spindle(centre, axis, length, volume))
    }

    /// Reads a mesh, a label image or a point table, and repairs what it can.
    ///
    /// The content decides the format; the extension only settles what the content leaves open.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::from_bytes(path, &formats::load(path)?, options)
    }

    /// As [`read`](Self::read), for a file that is already in memory. `path` names it in
    /// messages, and locates the data of a header that keeps its data in another file.
    pub fn from_bytes(
        path: impl AsRef<Path>,
        bytes: &[u8],
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let path = path.as_ref();
        let in_file = |fault: Fault| fault.in_file(path);
        let given = options.unit.map(|unit| positive("a unit of length", unit)).transpose()?;
        let mut warnings = Vec::new();
        let (content, stated) =
            formats::parse(path, bytes, options, &mut warnings).map_err(in_file)?;
        let body = match content {
            Content::Mesh(mesh) => {
                let surface = mesh.into_surface(&mut warnings).map_err(in_file)?;
                Body::Solid(repair::repair(surface, &mut warnings).map_err(in_file)?)
            }
            Content::Solid(solid) => Body::Solid(solid),
            Content::Points(mut points) => {
                points.check(&mut warnings).map_err(in_file)?;
                Body::Points(points)
            }
        };
        if let (Some(given), Some(stated)) = (given, stated)
            && (given / stated - 1.0).abs() > 1e-6
        {
            let [given, stated] = [given, stated].map(rounded);
            warnings.push(format!("used a unit of {given} m, though the file states {stated} m"));
        }
        let shape = Self { body, warnings };
        let Some(unit) = given.or(stated) else {
            let (lo, hi) = shape.bounds();
            return Err(Error::NoUnit { path: path.to_owned(), size: hi - lo });
        };
        shape
            .transformed(DAffine3::from_scale(DVec3::splat(unit)))
            .map_err(|error| in_file(Fault::new(error.to_string())))
    }

    /// The shape moved, turned, scaled or mirrored. A table's volumes and fibres follow.
    pub fn transformed(mut self, map: DAffine3) -> Result<Self, Error> {
        if !map.is_finite() || !map.matrix3.determinant().is_normal() {
            let problem = "the transform is not finite or flattens the shape; check its scale";
            return Err(Error::Invalid(problem.into()));
        }
        match &mut self.body {
            Body::Solid(solid) => solid.transform(map),
            Body::Points(points) => points.transform(map),
        }
        self.checked()
    }

    /// The lowest and the highest corner of the box around the shape.
    pub fn bounds(&self) -> (DVec3, DVec3) {
        bounds(self.coordinates().iter().copied())
    }

    /// The volume of a solid, or the sum of a table's volume column if it has one.
    pub fn volume(&self) -> Option<f64> {
        match &self.body {
            Body::Solid(solid) => Some(solid.volume),
            Body::Points(points) => points.volumes.as_ref().map(|volumes| volumes.iter().sum()),
        }
    }

    /// What was repaired or assumed in reading the file, a sentence each.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The boundary of a solid, with its holes closed; `None` for a point table.
    ///
    /// Where parts overlap, the faces of each that lie inside the other are included.
    pub fn surface(&self) -> Option<Surface> {
        let Body::Solid(solid) = &self.body else { return None };
        let mut surface = solid.surface.clone();
        if !solid.caps_are_surface {
            surface.triangles.truncate(solid.first_cap);
        }
        Some(surface)
    }

    fn generated(solid: Solid) -> Result<Self, Error> {
        Self { body: Body::Solid(solid), warnings: Vec::new() }.checked()
    }

    fn coordinates(&self) -> &[DVec3] {
        match &self.body {
            Body::Solid(solid) => &solid.surface.vertices,
            Body::Points(points) => &points.positions,
        }
    }

    /// Keeps sizes where areas and volumes neither overflow nor drown in rounding.
    fn checked(self) -> Result<Self, Error> {
        let (lo, hi) = self.bounds();
        let reach = lo.abs().max(hi.abs()).max_element();
        let resolved = match &self.body {
            Body::Solid(solid) => {
                (hi - lo).min_element() > (1e-10 * reach).max(1e-30) && solid.volume > 0.0
            }
            Body::Points(_) => true,
        };
        if resolved && reach < 1e30 && self.coordinates().iter().all(|point| point.is_finite()) {
            return Ok(self);
        }
        Err(Error::Invalid(format!(
            "a shape of {} m that reaches {} m from the origin is beyond computing with; check its \
             size, position and unit",
            extents(hi - lo),
            rounded(reach)
        )))
    }
}

pub(super) fn positive(what: &str, value: f64) -> Result<f64, Error> {
    if value > 0.0 && value.is_finite() {
        return Ok(value);
    }
    Err(Error::Invalid(format!("{what} must be positive and finite, not {}", rounded(value))))
}
