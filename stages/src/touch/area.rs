//! Liu's dynamic local interaction area: a solid that is computed only near its tools.
//!
//! ```text
//! R = radius + growth |f|        x = (distance - R) / spacing        w = 1 - x / (N + 1)
//! ```
//!
//! Within `R` of a tool the solid is whole. Beyond lie `N` layers, which pass on `w` of their stress
//! (Liu's eq. 21), so that they give way for the tissue that is left out. The rest stays at rest.

use glam::DVec3;
use sinew_engine::{
    Body, BodyField, BodyKernel, DISPLACEMENT, Field, Graph, Kernel, Lanes, Particle, Particles,
    REST, Real, Stage, Vector, kernel,
};

use super::motion::Fields;
use super::shape::ToolShape;
use super::skin::Skin;
use super::tool::Tool;
use crate::fields::VELOCITY;
use crate::solid::PIOLA_STRESS;

/// The updates for which a particle will still be computed. Give it to the solid's stages with
/// [`Stage::only_where`].
pub const AWAKE: Field = Field::new("awake", "1").starting_at(0.0);
/// `x`, from 0 within the radius.
const LAYER: Field = Field::new("local_area:layer", "1");

/// The steps between updates.
const PERIOD: u64 = 8;
/// The steps in which a particle that the area has left goes most of the way back to rest.
const HOMING: f64 = 48.0;
/// The updates after which it has arrived, and sleeps.
const LINGER: f64 = 8.0 * HOMING / PERIOD as f64;
/// The seconds in which the area forgets a load. Shrinking makes the tissue stiffer, so an area that
/// followed at once would swing.
const MEMORY: f64 = 0.2;
/// A layer that no tool is near.
const FAR: f64 = 1e6;

/// The size of the area.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LocalArea {
    /// How far it reaches from a tool's surface without a load, in m.
    pub radius: f64,
    /// What a load adds to that, in m/N.
    pub growth: f64,
    /// The number of transmission layers, each a spacing thick.
    pub layers: u32,
}

/// The stages of a [`LocalArea`] in one body.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LocalAreaStages {
    /// `local-area`, which goes just after `tools`.
    pub update: Stage,
    /// `transmission`, which goes just before `contact`.
    pub transmission: Stage,
    /// `far-tissue`, which goes just before `anchors`.
    pub far: Stage,
}

impl LocalArea {
    /// From a radius in m, its growth in m/N, and the number of layers.
    pub fn new(radius: f64, growth: f64, layers: u32) -> Self {
        Self { radius, growth, layers }
    }

    /// The stages that wake a solid near those tools that touch it.
    pub fn stages(
        &self,
        skin: &Skin,
        tools: &[Tool],
        particles: &mut Particles,
    ) -> LocalAreaStages {
        let (body, layers) = (skin.body, f64::from(self.layers));
        particles.fill(body, LAYER, FAR as f32);
        let touches = |tool: &&Tool| tool.skins.iter().any(|skin| skin.body == body);
        let tools: Vec<_> = tools.iter().filter(touches).collect();
        let load = |number: usize| {
            BodyField::named(&format!("local_area:load{number}"), "N").starting_at(0.0)
        };
        let mut update = Stage::group("local-area", Graph::new());
        for (number, tool) in tools.iter().enumerate() {
            update = update.then_per_body(Weigh { fields: tool.fields, load: load(number) });
        }
        // What moves needs the stress of its neighbours.
        let waking = layers + skin.bond_length / skin.spacing + 0.25;
        for (number, tool) in tools.iter().enumerate() {
            update = update.then(Reach {
                area: *self,
                fields: tool.fields,
                load: load(number),
                shape: tool.shape(),
                direction: tool.shape().direction(),
                spacing: skin.spacing,
                is_first: number == 0,
                waking: (number + 1 == tools.len()).then_some(waking),
            });
        }
        let near = |stage: Stage| stage.only_where(AWAKE).on([body]);
        LocalAreaStages {
            update: update.on([body]).every(PERIOD),
            transmission: near(Stage::new("transmission", Transmit { layers })),
            far: near(Stage::new("far-tissue", GoHome { layers })),
        }
    }
}

/// The tool's force, which rises at once and falls slowly.
struct Weigh {
    fields: Fields,
    load: BodyField,
}

#[kernel]
impl BodyKernel for Weigh {
    fn run<L: Lanes>(&self, body: &mut Body<L>) {
        let faded = body.get(self.load) * (body.time_step() * (-1.0 / MEMORY)).exp();
        body.set(self.load, faded.max(body.get(self.fields.force).length()));
    }
}

/// Brings one tool into each particle's layer.
struct Reach {
    area: LocalArea,
    fields: Fields,
    load: BodyField,
    shape: ToolShape,
    direction: DVec3,
    spacing: f64,
    is_first: bool,
    /// For the last tool, the layer up to which particles wake.
    waking: Option<f64>,
}

#[kernel]
impl Kernel for Reach {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (pose, frame) = (p.body(self.fields.pose), p.body(self.fields.frame));
        let place = p.get(REST) - pose.x + p.get(DISPLACEMENT);
        let (distance, _) = self.shape.nearest(place, frame * Vector::constant(self.direction));
        let radius = p.body(self.load).mul_add(self.area.growth, self.area.radius);
        let layer = ((distance - radius) * self.spacing.recip()).max(0.0);
        let others = if self.is_first { Real::new(FAR) } else { p.get(LAYER) };
        let layer = pose.z.y.gt(0.5).select(layer.min(others), others);
        p.set(LAYER, layer);
        if let Some(waking) = self.waking {
            p.set(AWAKE, layer.lt(waking).select(Real::new(LINGER), (p.get(AWAKE) - 1.0).max(0.0)));
        }
    }
}

/// P <- w P.
struct Transmit {
    layers: f64,
}

#[kernel]
impl Kernel for Transmit {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let weight = p.get(LAYER).min(self.layers).mul_add(-1.0 / (self.layers + 1.0), 1.0);
        p.set(PIOLA_STRESS, p.get(PIOLA_STRESS) * weight);
    }
}

/// Leads what lies beyond the layers back to rest. Frozen as it is, it would keep a dent.
struct GoHome {
    layers: f64,
}

#[kernel]
impl Kernel for GoHome {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.set_where(p.get(LAYER).gt(self.layers), VELOCITY, |p| {
            let rate = p.get(AWAKE).gt(1.5).select(-1.0 / HOMING / p.time_step(), Real::new(0.0));
            p.get(DISPLACEMENT) * rate
        });
    }
}
