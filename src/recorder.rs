//! A run folder for a simulation that a program steps itself.

use std::path::PathBuf;
use std::time::Duration;

use sinew_engine::{FieldInfo, Simulation};
use sinew_io::run::{BodyParticles, Existing, Folder, Layout, Status, Summary, Writer};
use sinew_stages::fields::{MASS, VOLUME};

use crate::cut::{CutTable, Cutter};
use crate::error::Result;
use crate::model::Quantity;
use crate::run::{describe, frame, send_times};

/// Writes a run folder for a simulation that the program steps itself: its particles, a frame when
/// asked, and the time of every stage in every step. A [`Run`](crate::Run) does this for a scene.
///
/// ```
/// use sinew::prelude::*;
///
/// # let folder = tempfile::tempdir().unwrap();
/// let scene = Scene::example_with("triceps", &["body.0.particles=500"])?;
/// let mut simulation = Model::new(&scene)?.simulation(Cpu::new())?;
/// let mut recorder = Recorder::new(folder.path(), &mut simulation, &[POTENTIAL.info()])?;
/// for _ in 0..3 {
///     simulation.step(10)?;
///     recorder.frame(&mut simulation)?;
/// }
/// assert_eq!(recorder.finish(&mut simulation)?.steps, 30);
/// assert!(folder.path().join("report.html").exists());
/// # Ok::<(), sinew::Error>(())
/// ```
pub struct Recorder {
    folder: Folder,
    writer: Writer,
    cuts: CutTable,
    logged: Vec<Quantity>,
}

impl Recorder {
    /// Starts a folder, which must not hold another run, for frames with these particle fields.
    pub fn new(
        folder: impl Into<PathBuf>,
        simulation: &mut Simulation,
        fields: &[FieldInfo],
    ) -> Result<Self> {
        let known = Quantity::all(simulation.plan().fields());
        let logged =
            fields.iter().map(|field| Quantity::of(field, &known)).collect::<Result<_>>()?;
        Self::start(folder.into(), simulation, logged)
    }

    pub(crate) fn start(
        folder: PathBuf,
        simulation: &mut Simulation,
        mut logged: Vec<Quantity>,
    ) -> Result<Self> {
        Quantity::complete(&mut logged, simulation.plan());
        let folder = Folder::open(folder, Existing::Refuse)?;
        let count = simulation.count();
        // Particles need have neither field, and the table then says zero.
        let [volumes, masses] = [VOLUME, MASS].map(|field| {
            let values = simulation.read(field).unwrap_or_else(|_| vec![0.0; count]);
            values.into_iter().map(f64::from).collect::<Vec<_>>()
        });
        let bodies = simulation.bodies();
        let places =
            bodies.iter().flat_map(|b| b.rest().iter().map(|rest| b.origin() + rest.as_dvec3()));
        let places: Vec<_> = places.collect();
        let tables = bodies.iter().map(|b| {
            BodyParticles::new(b.name(), &places[b.ids()], &volumes[b.ids()], &masses[b.ids()])
        });
        folder.write_particles(&tables.collect::<Vec<_>>())?;
        let columns = logged.iter().flat_map(|quantity| quantity.columns(&quantity.name()));
        let writer = Writer::start(&folder, &Layout::new(columns.collect(), Vec::new()))?;
        simulation.take_stage_times();
        Ok(Self { cuts: CutTable::new(&folder, None), folder, writer, logged })
    }

    /// Records a cutter's cuts too, so that the report and exported surfaces open along them.
    pub fn with_cuts(self, cutter: Cutter) -> Self {
        Self { cuts: CutTable::new(&self.folder, Some(cutter)), ..self }
    }

    /// Logs the present state as a frame, and the stage times since the last.
    pub fn frame(&mut self, simulation: &mut Simulation) -> Result<()> {
        send_times(&mut self.writer, simulation)?;
        self.cuts.update()?;
        Ok(self.writer.frame(frame(&self.logged, simulation)?)?)
    }

    /// Waits until all is written, and ends the folder with its summary and its report.
    pub fn finish(self, simulation: &mut Simulation) -> Result<Summary> {
        let folder = self.folder.clone();
        let (summary, _) = self.close(simulation)?;
        folder.write_report()?;
        Ok(summary)
    }

    /// Also gives the time for which the writer's thread was busy.
    pub(crate) fn close(mut self, simulation: &mut Simulation) -> Result<(Summary, Duration)> {
        send_times(&mut self.writer, simulation)?;
        self.cuts.update()?;
        let busy = self.writer.finish()?.busy;
        let mut summary = Summary::default();
        describe(&mut summary, simulation);
        (summary.status, summary.time_step) = (Status::Finished, simulation.time_step());
        self.folder.write_summary(&summary)?;
        Ok((summary, busy))
    }
}
