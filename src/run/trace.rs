//! A run that keeps its probes in memory and writes nothing.

use sinew_engine::{Scheduler, Simulation};

use super::pace::Pace;
use crate::error::Result;
use crate::model::{Gauge, Model, PROBES};

/// Every sample of a run's probes and anchors.
pub(crate) struct Trace {
    gauges: Vec<Gauge>,
    /// The time, and each gauge's components.
    rows: Vec<(f64, Vec<Vec<f64>>)>,
}

impl Trace {
    pub(crate) fn record(model: Model, scheduler: impl Scheduler + 'static) -> Result<Self> {
        let (ready, mut pace) = (model.ready()?, Pace::new(&model));
        let mut simulation = model.load(&ready.graph, scheduler)?;
        let mut trace = Self { gauges: ready.gauges, rows: Vec::new() };
        while !pace.is_finished(&simulation) {
            pace.take_frame(&simulation, false);
            pace.advance(&mut simulation)?;
            trace.collect(&mut simulation);
        }
        simulation.run_stage(PROBES)?;
        trace.collect(&mut simulation);
        Ok(trace)
    }

    fn collect(&mut self, simulation: &mut Simulation) {
        for sample in simulation.take_samples() {
            self.rows.push((sample.time(), self.gauges.iter().map(|g| g.read(&sample)).collect()));
        }
    }

    /// One component of a gauge through time. It is empty if there is no such gauge.
    pub(crate) fn series(&self, name: &str, component: usize) -> Vec<(f64, f64)> {
        let gauge = self.gauges.iter().position(|gauge| gauge.name == name);
        let point =
            |(time, row): &(f64, Vec<Vec<f64>>)| Some((*time, *row[gauge?].get(component)?));
        self.rows.iter().filter_map(point).collect()
    }

    /// The last value of that series, or NaN.
    pub(crate) fn last(&self, name: &str, component: usize) -> f64 {
        self.series(name, component).last().map_or(f64::NAN, |&(_, value)| value)
    }
}
