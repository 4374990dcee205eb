//! The file of a reduced model, and its page. `sinew::reduced` builds and evaluates the tables, and
//! `docs/reduced.md` describes them.

mod file;
mod page;

use serde::{Deserialize, Serialize};

pub use self::page::write_page;

/// The monomials of degree 2 and 3 in the components of a force.
pub const TERMS: usize = 16;
/// The sites that a node takes its nonlinear part from.
pub const NEAR: usize = 6;
/// The most load increments in a model.
pub const MOST_INCREMENTS: usize = 16;
/// The most modes in a model.
pub const MOST_MODES: usize = 1024;

/// All that a model file holds. Forces are in units of the largest, and lengths in metres.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Tables {
    /// The sizes of the tables, and what they are of.
    pub header: Header,
    /// The surface at rest, from the origin. The nodes, at which a load can act, come first.
    pub vertices: Vec<[f32; 3]>,
    /// Those that can be loaded come first.
    pub triangles: Vec<[u32; 3]>,
    /// For each node, the linear displacement of the load under a force along x, y and z.
    pub compliances: Vec<[f32; 9]>,
    /// For each node, the sites near it.
    pub near: Vec<[u32; NEAR]>,
    /// The weights of those sites.
    pub blends: Vec<[f32; NEAR]>,
    /// For each site, increment and term, the displacement of the load.
    pub dents: Vec<[f32; 3]>,
    /// The space modes: a row for each vertex and axis.
    pub shapes: Rows,
    /// The position modes of the linear part: a row for each node and axis of the force.
    pub linear: Rows,
    /// Those of the rest: a row for each site, increment and term.
    pub nonlinear: Rows,
}

/// The part of a model file that is JSON.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each count is that of its name")]
pub struct Header {
    /// The body's name.
    pub name: String,
    /// In m.
    pub load_radius: f64,
    /// In N.
    pub max_force: f64,
    /// What the vertices are measured from, in m.
    pub origin: [f64; 3],
    pub particles: usize,
    pub vertices: usize,
    pub triangles: usize,
    pub nodes: usize,
    pub loaded_triangles: usize,
    pub sites: usize,
    pub increments: usize,
    pub modes: usize,
    /// The comparisons with the full model.
    pub checks: Vec<Check>,
}

/// A reduced model against the full one, under a load that it was not built from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Check {
    /// The centre of the load, in m.
    pub at: [f64; 3],
    /// In N.
    pub force: [f64; 3],
    /// How far the load moves in the full model, in m.
    pub dent: f64,
    /// The error in that displacement, as a share of it.
    pub error: f64,
    /// The largest error at a vertex of the surface, as a share of the largest displacement of one.
    pub surface_error: f64,
}

/// Rows of a number for each mode, in 16 bits with a scale for each row.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rows {
    scales: Vec<f32>,
    values: Vec<i16>,
}

impl Rows {
    /// Rounds a row and adds it.
    pub fn push(&mut self, row: &[f32]) {
        let scale = row.iter().fold(0.0, |most, value| value.abs().max(most)) / f32::from(i16::MAX);
        self.scales.push(scale);
        self.values.extend(row.iter().map(|value| (value / scale).round() as i16));
    }

    /// A row of this many modes, and its scale.
    ///
    /// # Panics
    /// If there is no such row.
    #[inline]
    pub fn get(&self, row: usize, modes: usize) -> (&[i16], f32) {
        (&self.values[row * modes..][..modes], self.scales[row])
    }
}
