//! Cells that a VTK file lists, but marks as not there.
//!
//! The same array marks the ghosts that two pieces share. Those are kept, since a cell that is given
//! twice counts once.

/// The name of the array of marks, on cells or on points.
pub const MARKS: &str = "vtkGhostType";

const HIDDEN_POINT: u8 = 2;
const REFINED_CELL: u8 = 8;
const HIDDEN_CELL: u8 = 32;

/// The marks of a piece. Either list may be empty.
#[derive(Default)]
pub struct Blanking {
    pub cells: Vec<f64>,
    pub points: Vec<f64>,
}

impl Blanking {
    pub fn shows_cell(&self, cell: usize) -> bool {
        self.cells.get(cell).is_none_or(|&mark| mark as u8 & (REFINED_CELL | HIDDEN_CELL) == 0)
    }

    /// A point that is not shown takes the cells around it out of a structured grid.
    pub fn shows_point(&self, point: usize) -> bool {
        self.points.get(point).is_none_or(|&mark| mark as u8 & HIDDEN_POINT == 0)
    }
}
