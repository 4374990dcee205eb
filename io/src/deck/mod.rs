//! Input decks for finite-element solvers, in SI units.
//!
//! The names in a deck are made here. Those from the scene appear only in comments.

mod calculix;
mod febio;

use glam::DVec3;

pub use calculix::calculix;
pub use febio::febio;

/// The version of the decks' layout, which their first comment gives.
const VERSION: u32 = 1;

/// The increments of a dynamic analysis.
const INCREMENTS: u32 = 200;

/// The local coordinates of a hexahedron's 20 nodes, in the order that both solvers use.
#[rustfmt::skip]
pub const HEXAHEDRON: [[i32; 3]; 20] = [
    [-1, -1, -1], [1, -1, -1], [1, 1, -1], [-1, 1, -1], [-1, -1, 1], [1, -1, 1], [1, 1, 1], [-1, 1, 1],
    [0, -1, -1], [1, 0, -1], [0, 1, -1], [-1, 0, -1], [0, -1, 1], [1, 0, 1], [0, 1, 1], [-1, 0, 1],
    [-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0],
];

/// The nodes of each face, anticlockwise from outside and corners first, in CalculiX's order of faces.
pub const FACES: [[usize; 8]; 6] = [
    [0, 3, 2, 1, 11, 10, 9, 8],
    [4, 5, 6, 7, 12, 13, 14, 15],
    [0, 1, 5, 4, 8, 17, 12, 16],
    [1, 2, 6, 5, 9, 18, 13, 17],
    [2, 3, 7, 6, 10, 19, 14, 18],
    [3, 0, 4, 7, 11, 16, 15, 19],
];

/// Times and values, with the times rising strictly. It is linear between them and held outside.
pub type Curve<T = f64> = Vec<(f64, T)>;

/// A mesh of 20-node hexahedra and what acts on it. Indices count from 0.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Deck {
    /// At rest.
    pub nodes: Vec<DVec3>,
    /// The hexahedra.
    pub elements: Vec<Element>,
    /// Each has at least one element.
    pub parts: Vec<Part>,
    /// No two hold a node along the same axis.
    pub anchors: Vec<Anchor>,
    /// The forces and pressures.
    pub loads: Vec<Load>,
    /// An acceleration, and what scales it.
    pub gravity: Option<(DVec3, Curve)>,
    /// Of a dynamic analysis. A static one follows its curves from time 0 to 1.
    pub duration: Option<f64>,
}

/// A hexahedron.
#[derive(Clone, Debug)]
pub struct Element {
    /// In the order of [`HEXAHEDRON`].
    pub nodes: [usize; 20],
    /// What it is made of.
    pub part: usize,
    /// A unit vector, in a body with fibres.
    pub fibre: Option<DVec3>,
    /// For its weight.
    pub volume: f64,
}

/// The elements of one body that are of one material.
#[derive(Clone, Debug)]
pub struct Part {
    /// What to call it in a comment.
    pub name: String,
    /// Its strain energy.
    pub law: Law,
    /// At rest.
    pub density: f64,
    /// A force on a unit of rest area along the fibre, at full activation.
    pub tension: Option<f64>,
    /// From 0 to 1.
    pub activation: Curve,
    /// At the start of a dynamic analysis.
    pub velocity: DVec3,
}

/// A material, with the symbols that `docs/materials.md` gives its parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant is the material of its name")]
pub enum Law {
    Linear { young: f64, poisson: f64 },
    StVenantKirchhoff { young: f64, poisson: f64 },
    NeoHookean { mu: f64, k: f64 },
    Guccione { c: f64, bf: f64, bt: f64, bfs: f64, k: f64 },
    Muscle { g: [f64; 2], p: [f64; 2], sigma_max: f64, optimal: f64, linear: f64, k: f64 },
    Tendon { g: [f64; 2], l: [f64; 2], linear: f64, k: f64 },
}

/// Nodes that are held, or moved.
#[derive(Clone, Debug)]
pub struct Anchor {
    /// What to call it in a comment.
    pub name: String,
    /// Those held along x, y and z.
    pub nodes: [Vec<usize>; 3],
    /// Their displacement.
    pub path: Curve<DVec3>,
}

/// Forces or pressures that one curve scales.
#[derive(Clone, Debug)]
pub struct Load {
    /// What to call it in a comment.
    pub name: String,
    /// What scales it.
    pub curve: Curve,
    /// Nodes, each with a force that keeps its direction.
    pub forces: Vec<(usize, DVec3)>,
    /// An element and one of its [`FACES`], each with a pressure that follows the face.
    pub pressures: Vec<((usize, usize), f64)>,
}

impl Deck {
    /// The elements of a part, each with its index.
    fn elements_of(&self, part: usize) -> impl Iterator<Item = (usize, &Element)> {
        self.elements.iter().enumerate().filter(move |(_, element)| element.part == part)
    }

    /// The nodes of each part that starts in motion, with their velocity.
    fn moving(&self) -> impl Iterator<Item = (usize, Vec<usize>, DVec3)> {
        let moves =
            |(_, part): &(usize, &Part)| self.duration.is_some() && part.velocity != DVec3::ZERO;
        self.parts.iter().enumerate().filter(moves).map(|(number, part)| {
            let nodes = self.elements_of(number).flat_map(|(_, element)| element.nodes);
            (number, distinct(nodes), part.velocity)
        })
    }
}

impl Anchor {
    /// The displacement along one axis.
    fn along(&self, axis: usize) -> Curve {
        self.path.iter().map(|&(time, point)| (time, point[axis])).collect()
    }
}

fn distinct(nodes: impl IntoIterator<Item = usize>) -> Vec<usize> {
    nodes.into_iter().collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

/// Indices as the solvers count them, from 1.
fn list(indices: &[usize]) -> String {
    indices.iter().map(|index| (index + 1).to_string()).collect::<Vec<_>>().join(",")
}

/// A name that can end neither kind of comment, and fits a line.
fn comment(name: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || " _.,:()`".contains(c);
    let name: String = name.chars().map(|c| if is_plain(c) { c } else { '_' }).collect();
    name[..name.floor_char_boundary(100)].to_owned()
}
