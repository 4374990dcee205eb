//! The arrays on a VTK file's points and cells.

use glam::DVec3;

use crate::geometry::error::{Fault, Parsed, quoted};
use crate::geometry::formats::cursor::whole;

#[derive(Default)]
pub struct Data {
    pub points: Vec<DVec3>,
    /// The nodes of each cell.
    pub cells: Vec<Vec<f64>>,
    /// Each has a value for every point.
    pub on_points: Vec<Array>,
    pub on_cells: Vec<Array>,
}

pub struct Array {
    pub name: String,
    pub width: usize,
    pub values: Vec<f64>,
}

/// Refuses a kind of data set that does not list its points and cells.
pub(super) fn unread(kind: &str) -> Fault {
    Fault::new(format!("results are not read from {}; save them as one VTU", quoted(kind)))
}

impl Data {
    pub(super) fn checked(self) -> Parsed<Self> {
        let misfits = |a: &&Array| Some(a.values.len()) != self.points.len().checked_mul(a.width);
        match self.on_points.iter().find(misfits) {
            Some(a) => Err(Fault::damaged(format!("{} does not fit the points", quoted(&a.name)))),
            None => Ok(self),
        }
    }

    /// The centres of the cells, of which there must be `count`, with the points at `nodes`.
    pub fn centres(&self, nodes: &[DVec3], count: usize) -> Parsed<Vec<DVec3>> {
        let misfit = || Fault::damaged("the cells do not fit their nodes or their data");
        let centre = |cell: &Vec<f64>| {
            let corners = cell.iter().map(|&node| nodes.get(whole(node)?).ok_or_else(misfit));
            let centre = corners.sum::<Parsed<DVec3>>()? / cell.len() as f64;
            if centre.is_finite() { Ok(centre) } else { Err(misfit()) }
        };
        if self.cells.len() != count {
            return Err(misfit());
        }
        self.cells.iter().map(centre).collect()
    }
}
