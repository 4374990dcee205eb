//! A body that can be cut while it runs.

use glam::{DMat3, DVec3};
use sinew_engine::{BodyId, DISPLACEMENT, Result, State};

use super::chart::Chart;
use super::{Enrichment, Stroke};
use crate::{electrics, solid};

/// What the host keeps of one body of one simulation, in order to cut it.
#[derive(Clone, Debug)]
pub struct Cuttable {
    body: BodyId,
    cuts: Enrichment,
    solid: Option<solid::Refit>,
    electrics: Option<electrics::Refit>,
}

impl Cuttable {
    /// An uncut body, with what is to follow its cuts.
    pub fn new(
        body: BodyId,
        cuts: Enrichment,
        solid: Option<solid::Refit>,
        electrics: Option<electrics::Refit>,
    ) -> Self {
        Self { body, cuts, solid, electrics }
    }

    /// The cuts so far.
    pub fn cuts(&self) -> &Enrichment {
        &self.cuts
    }

    /// Cuts along triangles in the rest shape, and refits the particles near them.
    pub fn cut(&mut self, state: &mut State, triangles: &[[DVec3; 3]]) -> Result<()> {
        let near = self.cuts.add(triangles);
        if let Some(solid) = &mut self.solid {
            solid.apply(state, &self.cuts, &near)?;
        }
        if let Some(electrics) = &mut self.electrics {
            electrics.apply(state, &self.cuts, &near)?;
        }
        Ok(())
    }

    /// Moves a stroke's blade straight to `edge`, whose ends are given where the body is now, and
    /// gives the triangles to [`cut`](Self::cut). A move of under half a spacing waits for the
    /// next one, unless it is the `last`.
    pub fn sweep(
        &self,
        state: &mut State,
        stroke: &mut Stroke,
        edge: [DVec3; 2],
        last: bool,
    ) -> Result<Vec<[DVec3; 3]>> {
        let moved = state.read(DISPLACEMENT)?;
        let moved = &moved[state.bodies()[self.body.index()].ids()];
        let displacement = |i: usize| moved[i].as_dvec3();
        let gradient =
            |i: usize| self.solid.as_ref().map_or(DMat3::ZERO, |s| s.gradient(i, displacement));
        let corners = [stroke.edge().unwrap_or(edge), edge];
        let chart = Chart::new(&self.cuts, corners.as_flattened(), displacement, gradient);
        Ok(stroke.advance(&chart, edge, last))
    }
}
