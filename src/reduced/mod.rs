//! Reduced models: a solid solved once for every place where a tool might push, by proper
//! generalised decomposition (Niroomandi et al. 2013).
//!
//! ```text
//! u(x, s, f) = sum_m X_m(x) Y_m(s, f)
//! ```
//!
//! `s` is the place of the load, and `Y_m` is linear in its force `f`, plus terms of degree 2 and 3
//! for each load increment. [`Reduce`] builds a [`ReducedModel`], and a [`Contact`] evaluates it.
//!
//! ```
//! use sinew::prelude::*;
//! use sinew::reduced::Reduce;
//!
//! let coarse = ["body.0.particles=400", "reduce.load_radius=35 mm", "reduce.sites=3"];
//! let model = Reduce::new().checks(2).build(&Scene::example_with("liver", &coarse)?)?;
//!
//! // Nothing from here on allocates.
//! let contact = model.contact(DVec3::new(0.0, 0.0, 0.072))?;
//! let dent = contact.displacement(DVec3::new(0.0, 0.0, -10.0))?;
//! assert!((contact.force(dent)?.z + 10.0).abs() < 1e-3);
//! # Ok::<(), sinew::Error>(())
//! ```

mod build;
mod contact;
mod locate;
mod terms;

use std::fmt;
use std::path::Path;

use glam::{DVec3, Vec3};
pub use sinew_io::reduced::Check;
use sinew_io::reduced::Tables;
use sinew_io::run::Destination;

pub use self::build::{Progress, Reduce};
pub use self::contact::{Contact, OutOfRange};
use self::locate::Locator;
use crate::error::{Error, Result};

/// A point may be this many load radii from the surface.
const REACH: f64 = 0.5;

/// How a solid answers a force at any place on a part of its surface. All values are SI.
#[derive(Clone)]
pub struct ReducedModel {
    tables: Tables,
    vertices: Vec<DVec3>,
    normals: Vec<DVec3>,
    locator: Locator,
}

impl ReducedModel {
    fn new(tables: Tables) -> Self {
        let origin = DVec3::from(tables.header.origin);
        let place = |&vertex: &[f32; 3]| origin + Vec3::from(vertex).as_dvec3();
        let vertices: Vec<DVec3> = tables.vertices.iter().map(place).collect();
        let corners = |triangle: &[u32; 3]| triangle.map(|vertex| vertices[vertex as usize]);
        let mut normals = vec![DVec3::ZERO; vertices.len()];
        for triangle in &tables.triangles {
            let [a, b, c] = corners(triangle);
            triangle.iter().for_each(|&vertex| normals[vertex as usize] += (b - a).cross(c - a));
        }
        normals.iter_mut().for_each(|normal| *normal = normal.normalize_or_zero());
        let loaded = &tables.triangles[..tables.header.loaded_triangles];
        let locator = Locator::new(loaded.iter().map(corners));
        Self { tables, vertices, normals, locator }
    }

    /// Opens a model file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Tables::read(path).map(Self::new).map_err(|why| unusable(&path.display(), &why))
    }

    /// Reads the bytes of a model file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Tables::decode(bytes).map(Self::new).map_err(|why| unusable(&"the model", &why))
    }

    /// The bytes of its file.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.tables.encode()
    }

    /// Writes its file, which appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>, overwrite: bool) -> Result<()> {
        let to = Destination::new(path.as_ref(), overwrite)?;
        Ok(to.write(|out| out.write_all(&self.to_bytes()))?)
    }

    /// Writes one page of HTML that opens offline, on which dragging deforms the body.
    pub fn save_page(&self, path: impl AsRef<Path>, overwrite: bool) -> Result<()> {
        let to = Destination::new(path.as_ref(), overwrite)?;
        Ok(sinew_io::reduced::write_page(&self.tables, &to)?)
    }

    /// The name of the body.
    pub fn name(&self) -> &str {
        &self.tables.header.name
    }

    /// The radius of the ball whose material bears the force.
    pub fn load_radius(&self) -> f64 {
        self.tables.header.load_radius
    }

    /// The largest force that it covers.
    pub fn max_force(&self) -> f64 {
        self.tables.header.max_force
    }

    /// The number of products in the sum.
    pub fn modes(&self) -> usize {
        self.tables.header.modes
    }

    /// How it compared with the full model when it was built, by rising dent.
    pub fn checks(&self) -> &[Check] {
        &self.tables.header.checks
    }

    /// The vertices of the body's whole surface at rest.
    pub fn vertices(&self) -> &[DVec3] {
        &self.vertices
    }

    /// Its triangles, anticlockwise as seen from outside.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.tables.triangles
    }

    /// The contact at the place nearest to `point` on the part of the surface that can be loaded.
    /// The point is given in the rest shape, and must be within half a load radius of that place.
    pub fn contact(&self, point: DVec3) -> Result<Contact<'_>, OutOfRange> {
        let contact = self.nearest_contact(point);
        let (nearest, reach) = (contact.place(), REACH * self.load_radius());
        if nearest.distance(point) <= reach {
            return Ok(contact);
        }
        Err(OutOfRange::Place { point, nearest, reach })
    }

    /// The same, however far away the point is.
    pub fn nearest_contact(&self, point: DVec3) -> Contact<'_> {
        let (triangle, weights) = self.locator.nearest(point);
        Contact::new(self, self.tables.triangles[triangle].map(|node| node as usize), weights)
    }
}

impl fmt::Debug for ReducedModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ReducedModel").field(&self.tables.header).finish()
    }
}

fn unusable(what: &dyn fmt::Display, why: &str) -> Error {
    let help = "name a whole file that `sinew reduce` of this or an older version wrote";
    Error::input(format!("cannot use {what}: {why}"), help)
}
