//! The last steps before a model runs, which wait until a program has finished changing it.

use std::fmt::Write;

use sinew_engine::scheduler::Scope;
use sinew_engine::{FieldInfo, Graph, Plan};

use super::gauge::{Gauge, PROBES, probe_stage};
use super::{Model, Quantity, solid};
use crate::cut::Cutter;
use crate::error::Result;
use crate::scene::{End, Every};

/// The fields that a trajectory has unless the scene says otherwise, where they exist.
const USUAL: [&str; 6] =
    ["displacement", "velocity", "density", "pressure", "potential", "activation"];

/// The least number of times that a run samples its probes, if it has that many steps.
const SAMPLES: u64 = 1000;

/// The steps between samples on the way to equilibrium, whose length nobody knows beforehand.
const SETTLING_PERIOD: u64 = 8;

/// The name of the stage that computes the fields of solids that only frames need.
pub(crate) const FRAME_OUTPUTS: &str = "solid-outputs";

/// The graph with its probes, and what a run writes.
pub(crate) struct Ready {
    pub(crate) graph: Graph,
    pub(crate) gauges: Vec<Gauge>,
    pub(crate) logged: Vec<Quantity>,
    pub(crate) cutter: Option<Cutter>,
}

impl Model {
    /// The number of steps that a run takes, unless the motion shortens them or it seeks equilibrium.
    pub(crate) fn planned_steps(&self) -> Option<u64> {
        match self.run.end {
            End::Duration(duration) => {
                Some((duration / self.step.seconds - 1e-6).ceil().max(1.0) as u64)
            }
            End::Steps(steps) => Some(steps),
            End::Equilibrium { .. } => None,
        }
    }

    /// The time between frames, if there are any.
    pub(crate) fn frame_period(&self) -> Option<f64> {
        let length = match self.run.end {
            End::Duration(duration) => duration,
            _ => {
                self.planned_steps().map_or(f64::INFINITY, |steps| steps as f64 * self.step.seconds)
            }
        };
        match self.output.every {
            Every::Never => None,
            Every::Auto => Some(length / 100.0),
            Every::Time(_) if length.is_infinite() => Some(length),
            Every::Time(period) => Some(period),
        }
    }

    pub(crate) fn ready(&self) -> Result<Ready> {
        let plan = self.graph.compile(&self.particles)?;
        let mut fields = plan.fields().to_vec();
        let is_new = |field: &FieldInfo| fields.iter().all(|known| known.name() != field.name());
        fields.extend(solid::offered(&self.solids).filter(is_new).collect::<Vec<_>>());
        let known = Quantity::all(&fields);
        let (probes, mut gauges) = probe_stage(&self.probes, &known)?;
        gauges.extend_from_slice(&self.gauges);
        let usual =
            USUAL.iter().filter_map(|&name| known.iter().find(|known| known.name() == name));
        let mut wanted = match &self.output.fields {
            Some(names) => {
                names.iter().map(|name| Quantity::find(name, &known)).collect::<Result<_>>()?
            }
            None => usual.copied().collect::<Vec<_>>(),
        };
        for field in &self.logged {
            wanted.push(Quantity::of(field, &known)?);
        }
        let first = |&at: &usize| !wanted[..at].contains(&wanted[at]);
        let mut logged: Vec<_> = (0..wanted.len()).filter(first).map(|at| wanted[at]).collect();
        Quantity::complete(&mut logged, &plan);

        let framed = logged.iter().filter(|_| self.output.every != Every::Never);
        let framed = solid::outputs(&self.solids, &framed.map(Quantity::field).collect::<Vec<_>>());
        let probed =
            self.probes.iter().map(|probe| Ok(Quantity::find(&probe.field, &known)?.field()));
        let probed = solid::outputs(&self.solids, &probed.collect::<Result<Vec<_>>>()?);
        let probes = solid::reactions(&self.solids).and(probed).and(probes).named(PROBES).sampled();
        let period = self.planned_steps().map_or(SETTLING_PERIOD, |steps| (steps / SAMPLES).max(1));
        let mut graph = self.graph.clone();
        if !framed.is_empty() {
            graph.push(framed.on_request());
        }
        graph.push(probes.every(period));
        Ok(Ready { graph, gauges, logged, cutter: self.cutter() })
    }

    /// The model's size, time step, memory and plan, as `sinew check` prints them.
    pub fn describe(&self) -> Result<String> {
        let (plan, mut text) = (self.plan()?, String::new());
        for body in &self.bodies {
            let places = body.places.iter().map(|place| place * 1e3);
            let low = places.clone().reduce(glam::DVec3::min).unwrap_or_default();
            let size = places.fold(low, glam::DVec3::max) - low + body.spacing * 1e3;
            let volume = body.volumes.iter().sum::<f64>();
            let _ = writeln!(
                text,
                "body       {}: {} particles, {:.3} mm apart; {:.1} x {:.1} x {:.1} mm, {:.4} cm^3, {:.4} g",
                body.name.escape_debug(),
                body.places.len(),
                body.spacing * 1e3,
                size.x,
                size.y,
                size.z,
                volume * 1e6,
                volume * body.density * 1e3
            );
        }
        let Self { step, .. } = self;
        let _ =
            writeln!(text, "time step  {:.4} ms, limited by {}", step.seconds * 1e3, step.cause);
        if let Some(steps) = self.planned_steps() {
            let _ = writeln!(text, "steps      {steps}");
        }
        let _ = writeln!(
            text,
            "memory     about {:.0} MB of particle data",
            (self.bytes(&plan) / 1e6).ceil()
        );
        let _ = write!(text, "\n{}", plan.to_text());
        Ok(text)
    }

    /// The fields and bonds, with a third more for lists and for empty lanes.
    pub(super) fn bytes(&self, plan: &Plan) -> f64 {
        let stored = |field: &&FieldInfo| field.scope() != Scope::Body;
        let body = |body: &sinew_engine::BodyInfo| {
            let fields: usize = plan.fields().iter().filter(stored).map(|f| body.numbers(f)).sum();
            4 * (fields + body.bonds().map_or(0, |bonds| bonds.count()))
        };
        self.particles.bodies().iter().map(body).sum::<usize>() as f64 * 4.0 / 3.0
    }
}
