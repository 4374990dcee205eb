//! Cuts in a run's folder and in its checkpoints.

use glam::DVec3;
use serde::{Deserialize, Serialize};
use sinew_engine::State;
use sinew_io::run::Folder;
use sinew_stages::cut::Stroke;

use super::Cutter;
use crate::error::Result;

/// Triangles that were cut together.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Batch {
    body: usize,
    time: f64,
    triangles: Vec<[[f64; 3]; 3]>,
}

impl Batch {
    pub(super) fn new(body: usize, time: f64, triangles: &[[DVec3; 3]]) -> Self {
        Self { body, time, triangles: triangles.iter().map(|t| t.map(Into::into)).collect() }
    }
}

/// What a checkpoint holds of cuts, beside the fields that they have changed.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct SavedCuts {
    batches: Vec<Batch>,
    /// For each of the scene's cuts, the times passed and the numbers of its strokes.
    script: Vec<(usize, Vec<Vec<f64>>)>,
}

impl SavedCuts {
    /// Makes the cuts again, which gives the cutter the same bits. Restore the fields afterwards.
    pub(crate) fn repeat(&self, cutter: Option<&Cutter>, state: &mut State) -> Result<()> {
        let Some(mut wounds) = cutter.map(Cutter::wounds) else { return Ok(()) };
        for Batch { body, time, triangles } in &self.batches {
            let triangles: Vec<_> = triangles.iter().map(|t| t.map(DVec3::from)).collect();
            wounds.cut(state, *body, *time, &triangles)?;
        }
        for (cut, (passed, strokes)) in wounds.script.iter_mut().zip(&self.script) {
            cut.passed = *passed;
            cut.strokes = strokes.iter().map(|numbers| Stroke::from_numbers(numbers)).collect();
        }
        Ok(())
    }
}

/// Keeps a folder's table of cuts up with a cutter, if there is one.
pub(crate) struct CutTable {
    folder: Folder,
    cutter: Option<Cutter>,
    /// The triangles in the table. At first it may be an earlier run's.
    written: Option<usize>,
}

impl CutTable {
    pub(crate) fn new(folder: &Folder, cutter: Option<Cutter>) -> Self {
        Self { folder: folder.clone(), cutter, written: None }
    }

    pub(crate) fn update(&mut self) -> Result<()> {
        let Some(cutter) = &self.cutter else { return Ok(()) };
        let count = Some(cutter.count());
        if count != self.written {
            let cuts = cutter.wounds().cuts.clone();
            let names = cutter.bodies.iter().map(|body| body.record.name.as_str());
            self.folder.write_cuts(&names.zip(&cuts).collect::<Vec<_>>())?;
            self.written = count;
        }
        Ok(())
    }

    pub(crate) fn save(&self) -> SavedCuts {
        let Some(wounds) = self.cutter.as_ref().map(Cutter::wounds) else {
            return SavedCuts::default();
        };
        let script = wounds.script.iter();
        let script =
            script.map(|cut| (cut.passed, cut.strokes.iter().map(Stroke::to_numbers).collect()));
        SavedCuts { batches: wounds.batches.clone(), script: script.collect() }
    }
}
