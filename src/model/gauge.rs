//! Probes and anchor forces: sums that each body takes on the device, and the host adds up.

use glam::{Mat3, Vec3};
use sinew_engine::{
    Body, BodyField, BodyId, BodyKernel, Field, FieldInfo, Lanes, Sample, Stage, Symmetric, Value,
    kernel,
};
use sinew_io::run::Column;
use sinew_stages::probe::{WeightedEvents, WeightedLength, WeightedSum};

use super::assembly::{Assembly, select};
use super::quantity::{Quantity, flat_columns};
use super::sampled::Sampled;
use super::solid::{point_moments, point_weights};
use crate::error::Result;
use crate::scene::{Anchor, Named, Probe};

/// The name of the stage that takes the samples.
pub(crate) const PROBES: &str = "probes";

/// The fields that mean nothing in a body without electrics.
const ELECTRICAL: [&str; 4] = ["potential", "activation_time", "excitation", "recovery"];

/// The fields of a solid that are smooth enough to be extrapolated within a particle's cell.
const SMOOTH: [&str; 2] = ["displacement", "velocity"];

/// The force that an anchor, by its position in the scene, exerts on each body.
pub(crate) fn anchor_force(number: usize) -> BodyField<Vec3> {
    BodyField::named(&format!("anchor{number}:force"), "N").starting_at(0.0)
}

/// Each particle's weight in a probe, by the probe's position in the scene.
pub(super) fn probe_weight(number: usize) -> Field {
    Field::named(&format!("probe{number}:weight"), "1")
}

/// One named entry of `probes.parquet` and of the summary.
#[derive(Clone, Debug)]
pub(crate) struct Gauge {
    pub(crate) name: String,
    pub(crate) sum: FieldInfo,
    /// What the sum is divided by, if its weights do not add up to one.
    share: Option<FieldInfo>,
}

impl Gauge {
    /// A field of bodies, added up over them.
    pub(super) fn total(name: String, sum: FieldInfo) -> Self {
        Self { name, sum, share: None }
    }

    pub(crate) fn columns(&self) -> Vec<Column> {
        flat_columns(&self.name, &self.sum)
    }

    /// A number for each column, which is NaN where there is nothing to take a mean of.
    pub(crate) fn read(&self, sample: &Sample) -> Vec<f64> {
        let share = self.share.map_or(1.0, |share| sample.total(&share)[0]);
        sample.total(&self.sum).into_iter().map(|sum| sum / share).collect()
    }
}

/// A probe whose weights are set, and whose field is looked up only when the graph is final, since
/// a program may add it.
#[derive(Clone, Debug)]
pub(crate) struct Weighted {
    name: String,
    pub(super) field: Named,
    weight: Field,
    bodies: Vec<BodyId>,
}

/// Checks that each anchor holds something, and makes its force a gauge.
pub(super) fn add_anchors(assembly: &mut Assembly, bodies: &[Sampled]) -> Result<()> {
    for (number, anchor) in assembly.scene.all::<Anchor>().enumerate() {
        select(&format!("anchor `{}`", anchor.name), &anchor.target, bodies)?;
        let sum = anchor_force(number).info();
        assembly.gauges.push(Gauge { name: anchor.name.clone(), sum, share: None });
    }
    Ok(())
}

/// Gives the particles each probe's weights: the volume in its region, over the total.
pub(super) fn weigh_probes(assembly: &mut Assembly, bodies: &[Sampled]) -> Result<Vec<Weighted>> {
    let mut weighted = Vec::new();
    for (number, probe) in assembly.scene.all::<Probe>().enumerate() {
        let electric = |body: &Sampled| body.body.tissue.electrics.is_some();
        let reached = |body: &&Sampled| probe.target.includes_body(body.id.index());
        let only_electric = ELECTRICAL.contains(&probe.field.name.to_lowercase().as_str())
            && bodies.iter().filter(reached).any(electric);
        let candidates = bodies.iter().filter(|body| electric(body) || !only_electric);
        let mut selected = select(&format!("probe `{}`", probe.name), &probe.target, candidates)?;
        let is_smooth = SMOOTH.contains(&probe.field.name.to_lowercase().as_str());
        for (body, shares) in &mut selected {
            shares.iter_mut().zip(&body.volumes).for_each(|(share, volume)| *share *= volume);
            if body.is_solid() && is_smooth {
                *shares =
                    point_weights(body, &probe.target.region).unwrap_or(std::mem::take(shares));
            }
        }
        let total: f64 = selected.iter().flat_map(|(_, volumes)| volumes).sum();
        let weight = probe_weight(number);
        for (body, volumes) in &selected {
            assembly.particles.set(body.id, weight, volumes.iter().map(|v| (v / total) as f32));
            if let Some(parts) = assembly.cuts.of(body).filter(|_| body.is_solid() && is_smooth) {
                parts.probes.push((weight, point_moments(body, &probe.target.region, total)));
            }
        }
        let bodies = selected.iter().map(|(body, _)| body.id).collect();
        weighted.push(Weighted {
            name: probe.name.clone(),
            field: probe.field.clone(),
            weight,
            bodies,
        });
    }
    Ok(weighted)
}

/// The stage that takes the probes' sums, and their gauges.
pub(super) fn probe_stage(probes: &[Weighted], known: &[Quantity]) -> Result<(Stage, Vec<Gauge>)> {
    fn plain<V: Value>(field: FieldInfo, weight: Field, name: &str) -> Option<(Stage, FieldInfo)> {
        let (sum, field) = (BodyField::named(name, field.unit()), Field::<V>::from_info(field)?);
        Some((Stage::new(PROBES, WeightedSum { field, weight, sum }), sum.info()))
    }
    let (mut stage, mut gauges) = (Stage::group(PROBES, Default::default()), Vec::new());
    for (number, probe) in probes.iter().enumerate() {
        let quantity = Quantity::find(&probe.field, known)?;
        let (weight, name, mut share) = (probe.weight, format!("probe{number}:sum"), None);
        let sum = BodyField::named(&name, quantity.field().unit());
        let made = match quantity {
            Quantity::Field(field) => plain::<f32>(field, weight, &name)
                .or_else(|| plain::<Vec3>(field, weight, &name))
                .or_else(|| plain::<Symmetric>(field, weight, &name))
                .or_else(|| plain::<Mat3>(field, weight, &name)),
            Quantity::Body => None,
            Quantity::Length(field) => Field::from_info(field).map(|field| {
                (Stage::new(PROBES, WeightedLength { field, weight, sum }), sum.info())
            }),
            Quantity::Event(field) => Field::from_info(field).map(|field| {
                let fired = BodyField::named(&format!("probe{number}:share"), "1");
                share = Some(fired.info());
                (
                    Stage::new(PROBES, WeightedEvents { field, weight, sum, share: fired }),
                    sum.info(),
                )
            }),
        };
        let (kernel, sum) = made.ok_or_else(|| {
            probe.field.place.error("this field's type cannot be probed", "choose another field")
        })?;
        stage = stage.and(kernel.on(probe.bodies.iter().copied()));
        gauges.push(Gauge { name: probe.name.clone(), sum, share });
    }
    if probes.is_empty() {
        stage = stage.then_per_body(Nothing);
    }
    Ok((stage.sampled(), gauges))
}

/// Something for a sample of the anchors to follow, in a scene without probes.
struct Nothing;

#[kernel]
impl BodyKernel for Nothing {
    fn run<L: Lanes>(&self, _: &mut Body<L>) {}
}
