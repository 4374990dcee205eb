//! The stage that makes a scene's cuts when their time comes.

use std::sync::{Arc, Mutex, OnceLock};

use sinew_engine::{Graph, Result, Signal, Stage, State};
use sinew_stages::cut::{Cuttable, Stroke};

use super::{Cutter, Outline, Wounds};
use crate::model::BodyRecord;
use crate::scene::cut::CutKind;

const STAGE: &str = "cuts";
/// The steps between looks at a blade, in which tissue moves by a small part of a spacing.
const BLADE_PERIOD: u64 = 16;
/// A time this share of a step before the next one belongs to that.
const SLACK: f64 = 1e-3;

/// One of a scene's cuts, and how far it has come.
#[derive(Clone, Debug)]
pub(crate) struct Scripted {
    kind: Arc<CutKind>,
    bodies: Vec<usize>,
    /// How many of its times lie behind.
    pub(super) passed: usize,
    /// One for each of its bodies.
    pub(super) strokes: Vec<Stroke>,
}

/// A model's cutter. A clone has cuts of its own, since it becomes another simulation.
#[derive(Debug)]
pub(crate) struct Cutting(pub(crate) Cutter);

impl Scripted {
    pub(crate) fn new(kind: CutKind, bodies: Vec<usize>) -> Self {
        let strokes = vec![Stroke::default(); bodies.len()];
        Self { kind: Arc::new(kind), bodies, passed: 0, strokes }
    }

    fn advance(&mut self, wounds: &mut Wounds, state: &mut State) -> Result<()> {
        let (now, end) = (state.time(), state.time() + (1.0 - SLACK) * state.time_step());
        match &*self.kind {
            CutKind::Polygon { start, triangles } if self.passed == 0 && *start < end => {
                self.passed = 1;
                self.bodies.iter().try_for_each(|&body| wounds.cut(state, body, now, triangles))
            }
            CutKind::Polygon { .. } => Ok(()),
            CutKind::Blade(poses) => {
                let mut sweep = |edge, last| {
                    let mut all = self.bodies.iter().copied().zip(&mut self.strokes);
                    all.try_for_each(|stroke| wounds.sweep(state, stroke, edge, last))
                };
                while let Some(&(_, edge)) = poses.get(self.passed).filter(|pose| pose.0 < end) {
                    sweep(edge, true)?;
                    self.passed += 1;
                }
                match poses.get(self.passed.saturating_sub(1)..=self.passed) {
                    Some(&[(start, from), (stop, to)]) if start < now => {
                        let share = (now - start) / (stop - start);
                        sweep([0, 1].map(|end| from[end].lerp(to[end], share)), false)
                    }
                    _ => Ok(()),
                }
            }
        }
    }
}

/// Whether a cut has anything to do in the step that starts at `now`.
fn is_due(kind: &CutKind, now: f64, step: f64) -> bool {
    let (start, end) = (now - 2.0 * SLACK * step, now + (1.0 - SLACK) * step);
    match kind {
        CutKind::Polygon { start: time, .. } => (start..end).contains(time),
        CutKind::Blade(poses) => {
            let next = poses.partition_point(|pose| pose.0 < start);
            let is_time = next > 0 && ((now / step).round() as u64).is_multiple_of(BLADE_PERIOD);
            poses.get(next).is_some_and(|pose| is_time || pose.0 < end)
        }
    }
}

impl Cutting {
    pub(crate) fn new(
        bodies: &[BodyRecord],
        tissues: Vec<Option<Cuttable>>,
        script: Vec<Scripted>,
    ) -> Self {
        let outline =
            |body: &BodyRecord| Outline { record: body.clone(), surface: OnceLock::new() };
        let cuts = vec![Default::default(); bodies.len()];
        let wounds = Arc::new(Mutex::new(Wounds { tissues, cuts, batches: Vec::new(), script }));
        Self(Cutter { bodies: bodies.iter().map(outline).collect(), wounds })
    }

    /// The stage `cuts`, if the scene has any.
    pub(crate) fn stage(&self) -> Option<Stage> {
        let cutter = self.0.clone();
        let kinds: Vec<_> = cutter.wounds().script.iter().map(|cut| cut.kind.clone()).collect();
        let run = move |state: &mut State| {
            let mut wounds = cutter.wounds();
            let mut script = std::mem::take(&mut wounds.script);
            let outcome = script.iter_mut().try_for_each(|cut| cut.advance(&mut wounds, state));
            wounds.script = script;
            outcome
        };
        (!kinds.is_empty()).then(|| {
            let gate = move |now, step| f64::from(kinds.iter().any(|kind| is_due(kind, now, step)));
            Stage::host(STAGE, run).only_if(Signal::new(gate))
        })
    }

    /// The graph, with its stage `cuts` made this cutter's own.
    pub(crate) fn bind(&self, graph: &Graph) -> Graph {
        let mut graph = graph.clone();
        // A program may have taken the stage out.
        let _ = self.stage().map(|stage| graph.replace(STAGE, stage));
        graph
    }
}

impl Clone for Cutting {
    fn clone(&self) -> Self {
        let wounds = Arc::new(Mutex::new(self.0.wounds().clone()));
        Self(Cutter { bodies: self.0.bodies.clone(), wounds })
    }
}
