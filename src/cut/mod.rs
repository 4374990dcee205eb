//! Cutting a running simulation, from a scene's script or from code.

mod blade;
mod record;
mod script;

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use glam::DVec3;
use sinew_engine::State;
use sinew_io::geometry::Surface;
use sinew_io::run::Cuts;
use sinew_io::skin::{Skin, enclose};
use sinew_stages::cut::Cuttable;

pub use self::blade::Blade;
pub(crate) use self::blade::check_reach;
use self::record::Batch;
pub(crate) use self::record::{CutTable, SavedCuts};
pub(crate) use self::script::{Cutting, Scripted};
use crate::error::{Error, Result};
use crate::model::BodyRecord;
use crate::scene::cut::polygon;

/// Cuts the simulation of one [`Model`](crate::Model), and knows its cuts. Clones share all that.
///
/// ```
/// use sinew::prelude::*;
///
/// let scene = Scene::example_with("liver", &["body.0.particles=500"])?;
/// let model = Model::cuttable(&scene)?;
/// let cutter = model.cutter().unwrap();
/// let mut simulation = model.simulation(Cpu::new())?;
/// let mut blade = cutter.blade();
/// for x in [-0.1, 0.0, 0.1] {
///     blade.move_to(&mut simulation, [DVec3::new(x, 0.0, 0.02), DVec3::new(x, 0.0, 0.1)])?;
///     simulation.step(5)?;
/// }
/// blade.lift(&mut simulation)?;
/// assert!(cutter.count() > 0);
///
/// let (skin, moved) = (cutter.skin(), simulation.read(DISPLACEMENT)?);
/// let vertices = skin.moved(|id| moved[id].as_dvec3());
/// assert!(skin.rest().is_closed() && vertices.len() == skin.rest().vertices.len());
/// # Ok::<(), sinew::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Cutter {
    bodies: Arc<[Outline]>,
    wounds: Arc<Mutex<Wounds>>,
}

/// A body at rest, with its closed surface once that has been asked for.
#[derive(Debug)]
struct Outline {
    record: BodyRecord,
    surface: OnceLock<Surface>,
}

/// All that changes with a cut.
#[derive(Clone, Debug)]
struct Wounds {
    /// For each body, unless it cannot be cut.
    tissues: Vec<Option<Cuttable>>,
    /// For each body, as they are drawn.
    cuts: Vec<Cuts>,
    /// As they were asked for, to be repeated when a run resumes.
    batches: Vec<Batch>,
    script: Vec<Scripted>,
}

impl Cutter {
    /// Cuts every body along a polygon in the rest shape, whose corners are in order round its edge.
    pub fn cut(&self, state: &mut State, corners: &[DVec3]) -> Result<()> {
        let help = "give 3 or more corners in metres, in order round the edge";
        let triangles = polygon(corners).map_err(|problem| Error::input(problem, help))?;
        self.check(state)?;
        let (mut wounds, time) = (self.wounds(), state.time());
        (0..self.bodies.len()).try_for_each(|body| wounds.cut(state, body, time, &triangles))?;
        Ok(())
    }

    /// A new blade, which is in the air until its first move.
    pub fn blade(&self) -> Blade {
        Blade::new(self.clone())
    }

    /// The number of triangles cut so far. The [`skin`](Self::skin) changes only when this does.
    pub fn count(&self) -> usize {
        self.wounds().cuts.iter().map(|cuts| cuts.before(f64::INFINITY).len()).sum()
    }

    /// The surfaces of all bodies, opened along their cuts. This takes as long as many steps, but
    /// does not hold up a simulation on another thread.
    pub fn skin(&self) -> Skin {
        let (cuts, mut skin) = (self.wounds().cuts.clone(), Skin::default());
        for (Outline { record, surface }, cuts) in self.bodies.iter().zip(cuts) {
            let close = || enclose(&record.places, &record.volumes, record.surface.clone());
            let surface = surface.get_or_init(close).clone();
            skin.add_cut_body(surface, &record.places, cuts.before(f64::INFINITY));
        }
        skin
    }

    fn wounds(&self) -> MutexGuard<'_, Wounds> {
        self.wounds.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn check(&self, state: &State) -> Result<()> {
        let sizes = self.bodies.iter().map(|body| body.record.places.len());
        if state.bodies().iter().take(self.bodies.len()).map(|body| body.ids().len()).eq(sizes) {
            return Ok(());
        }
        let help = "take the cutter from the model that the simulation was made of";
        Err(Error::input("this cutter belongs to another simulation", help))
    }
}

impl Wounds {
    fn cut(
        &mut self,
        state: &mut State,
        body: usize,
        time: f64,
        triangles: &[[DVec3; 3]],
    ) -> sinew_engine::Result<()> {
        let Some(Some(tissue)) = self.tissues.get_mut(body) else { return Ok(()) };
        let before = tissue.cuts().triangles().len();
        tissue.cut(state, triangles)?;
        if tissue.cuts().triangles().len() > before {
            tissue.cuts().triangles().skip(before).for_each(|new| self.cuts[body].push(time, new));
            self.batches.push(Batch::new(body, time, triangles));
        }
        Ok(())
    }
}
