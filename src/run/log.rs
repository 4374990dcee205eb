//! Takes frames, probe samples and stage times from a simulation to the writer.

use serde::{Deserialize, Serialize};
use sinew_engine::Simulation;
use sinew_io::run::{Folder, Frame, Layout, Mark, ProbeSummary, Summary, Writer};

use crate::cut::{CutTable, SavedCuts};
use crate::error::Result;
use crate::model::{FRAME_OUTPUTS, Gauge, PROBES, Quantity, Ready};

/// What the summary says of a gauge.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Reading {
    last: Vec<f64>,
    /// The largest magnitude, and its time.
    peak: Option<(f64, f64)>,
}

/// What a log has gathered, all of which a checkpoint holds.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    readings: Vec<Reading>,
    /// The step count of the last sample.
    sampled: Option<u64>,
    /// The step count of the last frame.
    framed: Option<u64>,
    /// The seconds of stepping, and of each stage, before the simulation was loaded.
    stepping: f64,
    stages: Vec<f64>,
    #[serde(default)]
    pub(super) cuts: SavedCuts,
}

pub(super) struct Log {
    writer: Writer,
    cuts: CutTable,
    logged: Vec<Quantity>,
    gauges: Vec<Gauge>,
    tally: Tally,
}

impl Log {
    /// Goes on from a mark with its tally. Their defaults are the beginning.
    pub(super) fn start(
        folder: &Folder,
        ready: Ready,
        simulation: &mut Simulation,
        (mark, mut tally): (Mark, Tally),
    ) -> Result<Self> {
        let Ready { gauges, logged, cutter, .. } = ready;
        let mut cuts = CutTable::new(folder, cutter);
        cuts.update()?;
        let fields = logged.iter().flat_map(|quantity| quantity.columns(&quantity.name()));
        let layout =
            Layout::new(fields.collect(), gauges.iter().flat_map(Gauge::columns).collect());
        simulation.take_stage_times();
        tally.readings.resize(gauges.len(), Reading::default());
        tally.stages.resize(simulation.plan().stages().len(), 0.0);
        Ok(Self { writer: Writer::resume(folder, &layout, mark)?, cuts, logged, gauges, tally })
    }

    /// Makes the output so far durable, and gives what [`Log::start`] needs to go on from here.
    pub(super) fn mark(&mut self, simulation: &Simulation) -> Result<(Mark, Tally)> {
        Ok((self.writer.mark()?, Tally { cuts: self.cuts.save(), ..self.tally_now(simulation) }))
    }

    fn tally_now(&self, simulation: &Simulation) -> Tally {
        let (mut tally, timings) = (self.tally.clone(), simulation.timings());
        tally.stepping += timings.stepping.as_secs_f64();
        for (total, time) in tally.stages.iter_mut().zip(timings.stages) {
            *total += time.as_secs_f64();
        }
        tally
    }

    /// Writes a frame, unless this step has one.
    pub(super) fn frame(&mut self, simulation: &mut Simulation) -> Result<()> {
        if self.tally.framed.replace(simulation.steps()) == Some(simulation.steps()) {
            return Ok(());
        }
        let frame = frame(&self.logged, simulation)?;
        // The time to compute a frame's fields belongs to no step.
        simulation.take_stage_times();
        self.cuts.update()?;
        Ok(self.writer.frame(frame)?)
    }

    /// Samples the probes, unless the step just taken did.
    pub(super) fn sample_now(&mut self, simulation: &mut Simulation) -> Result<()> {
        if self.tally.sampled != Some(simulation.steps()) {
            simulation.run_stage(PROBES)?;
            // These times belong to no step.
            simulation.take_stage_times();
        }
        self.collect(simulation)
    }

    /// Passes on the samples and times that the simulation has gathered.
    pub(super) fn collect(&mut self, simulation: &mut Simulation) -> Result<()> {
        let mut row = Vec::new();
        for sample in simulation.take_samples() {
            // A program's own sampled stage may come before the probes of the same step.
            if sample.stage() != simulation.plan().stages().len() - 1 {
                continue;
            }
            row.clear();
            for (gauge, reading) in self.gauges.iter().zip(&mut self.tally.readings) {
                reading.last = gauge.read(&sample);
                let size = reading.last.iter().map(|value| value * value).sum::<f64>().sqrt();
                if size > reading.peak.map_or(-1.0, |(peak, _)| peak) {
                    reading.peak = Some((size, sample.time()));
                }
                row.extend(&reading.last);
            }
            self.writer.probes(sample.time(), &row)?;
            self.tally.sampled = Some(sample.steps());
        }
        send_times(&mut self.writer, simulation)
    }

    /// Writes what is left, and puts the probes in the summary, and the times since step 0.
    pub(super) fn finish(
        mut self,
        simulation: &mut Simulation,
        summary: &mut Summary,
    ) -> Result<()> {
        let collected = self.collect(simulation).and(self.cuts.update());
        let Tally { stepping, stages, .. } = self.tally_now(simulation);
        summary.stages.iter_mut().zip(stages).for_each(|(stage, total)| stage.seconds = total);
        summary.wall_time = stepping;
        for (gauge, reading) in self.gauges.iter().zip(&self.tally.readings) {
            let probe = ProbeSummary::new(gauge.sum.unit(), &reading.last, reading.peak);
            summary.probes.push((gauge.name.clone(), probe));
        }
        self.writer.finish()?;
        collected
    }
}

/// The present state, with these quantities.
pub(crate) fn frame(logged: &[Quantity], simulation: &mut Simulation) -> Result<Frame> {
    if simulation.plan().stages().iter().any(|stage| stage == FRAME_OUTPUTS) {
        simulation.run_stage(FRAME_OUTPUTS)?;
    }
    let mut columns = Vec::new();
    for quantity in logged {
        columns.extend(quantity.read(simulation)?);
    }
    Ok(Frame::new(simulation.steps(), simulation.time(), simulation.positions()?, columns))
}

/// Passes on the stage times that the simulation has gathered.
pub(crate) fn send_times(writer: &mut Writer, simulation: &mut Simulation) -> Result<()> {
    for time in simulation.take_stage_times() {
        writer.timing(
            time.step,
            &simulation.plan().stages()[time.stage],
            time.duration.as_secs_f64(),
        )?;
    }
    Ok(())
}
