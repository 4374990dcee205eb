//! A blade that a program moves.

use glam::DVec3;
use sinew_engine::State;
use sinew_stages::cut::Stroke;

use super::{Cutter, Wounds};
use crate::error::{Error, Result};

/// The most spacings in a blade's length, or in one move. The work grows with their product.
const LONGEST: f64 = 5000.0;

/// A straight edge that cuts whatever it sweeps through, and whatever moves across it. It exerts
/// no force. A [`Cutter`] makes one.
#[derive(Debug)]
pub struct Blade {
    cutter: Cutter,
    edge: Option<[DVec3; 2]>,
    /// One for each body.
    strokes: Vec<Stroke>,
}

impl Blade {
    pub(super) fn new(cutter: Cutter) -> Self {
        Self { strokes: vec![Stroke::default(); cutter.bodies.len()], edge: None, cutter }
    }

    /// Moves the two ends of the edge straight to these places in space, in metres, and cuts on the
    /// way. The first move only puts the blade there. The cut follows in strides of half a spacing.
    ///
    /// After an error about the edge, nothing has changed.
    pub fn move_to(&mut self, state: &mut State, edge: [DVec3; 2]) -> Result<()> {
        let bodies = self.cutter.bodies.iter();
        let spacing = bodies.map(|body| body.record.spacing).fold(f64::INFINITY, f64::min);
        check_reach(self.edge.unwrap_or(edge), edge, spacing).map_err(|problem| {
            Error::input(problem, "give the two ends of its edge in metres, near the tissue")
        })?;
        self.sweep(state, edge, false)
    }

    /// Finishes the cut, and takes the blade out. Its next move starts another.
    pub fn lift(&mut self, state: &mut State) -> Result<()> {
        self.edge.map_or(Ok(()), |edge| self.sweep(state, edge, true))?;
        *self = Self::new(self.cutter.clone());
        Ok(())
    }

    fn sweep(&mut self, state: &mut State, edge: [DVec3; 2], last: bool) -> Result<()> {
        self.cutter.check(state)?;
        self.edge = Some(edge);
        let mut wounds = self.cutter.wounds();
        for (body, stroke) in self.strokes.iter_mut().enumerate() {
            wounds.sweep(state, (body, stroke), edge, last)?;
        }
        Ok(())
    }
}

impl Wounds {
    pub(super) fn sweep(
        &mut self,
        state: &mut State,
        (body, stroke): (usize, &mut Stroke),
        edge: [DVec3; 2],
        last: bool,
    ) -> sinew_engine::Result<()> {
        let Some(Some(tissue)) = self.tissues.get(body) else { return Ok(()) };
        let (triangles, time) = (tissue.sweep(state, stroke, edge, last)?, state.time());
        self.cut(state, body, time, &triangles)
    }
}

/// What is wrong with a move of a blade among particles of a spacing, if anything.
pub(crate) fn check_reach(from: [DVec3; 2], to: [DVec3; 2], spacing: f64) -> Result<(), String> {
    let (length, most) = (to[0].distance(to[1]), LONGEST * spacing);
    let travel = from[0].distance(to[0]).max(from[1].distance(to[1]));
    if !to.iter().all(|end| end.is_finite()) {
        Err("an end of the blade is not finite".into())
    } else if length == 0.0 {
        Err("the blade has no length, so its cut has no area".into())
    } else if length.max(travel) > most {
        Err(format!(
            "the blade is {length:.3e} m long and moves by {travel:.3e} m, and neither may pass \
             {LONGEST} spacings, which is {most:.3e} m"
        ))
    } else {
        Ok(())
    }
}
