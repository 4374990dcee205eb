//! A tool: its stages, and the handle with which a program moves it.

use std::sync::Arc;

use glam::{DVec3, Mat3, Vec3};
use sinew_engine::{BodyField, Error, Graph, Particles, Result, Stage, State};

use super::contact::{Press, WATCH_PERIOD, Watch};
use super::motion::{Advance, Fields, Packed};
use super::shape::{Pose, ToolShape, Wrench};
use super::skin::Skin;

/// How deep in tissue a tool may be put, in spacings. It allows for the error of the skin.
const MOST_OVERLAP: f64 = 0.1;

/// A tool's pose at each time in seconds, and whether it grasps then.
#[derive(Clone)]
pub struct Script(Arc<dyn Fn(f64) -> (Pose, bool) + Send + Sync>);

impl Script {
    /// A script from a function, which may be called some steps ahead of the simulation.
    pub fn new(at: impl Fn(f64) -> (Pose, bool) + Send + Sync + 'static) -> Self {
        Self(Arc::new(at))
    }

    /// What it says at a time.
    pub fn at(&self, time: f64) -> (Pose, bool) {
        self.0(time)
    }
}

impl std::fmt::Debug for Script {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Script")
    }
}

/// What a [`Tool`] is made from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ToolSettings {
    /// What errors call it.
    pub name: String,
    /// Its shape.
    pub shape: ToolShape,
    /// Coulomb's coefficient.
    pub friction: f64,
    /// How far from the tool a grasp takes hold of the surface, in m. `None` is half a spacing.
    pub grasp_reach: Option<f64>,
    /// Without one, the tool is away until a program [places](Tool::place) it.
    pub script: Option<Script>,
}

impl ToolSettings {
    /// A tool without friction or script.
    pub fn new(name: impl Into<String>, shape: ToolShape) -> Self {
        Self { name: name.into(), shape, friction: 0.0, grasp_reach: None, script: None }
    }
}

/// The stages of a [`Tool`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ToolStages {
    /// `tools`, which moves it and goes first in a step.
    pub motion: Stage,
    /// `tool-search`, which goes next. Every few steps it finds the particles that are near.
    pub search: Stage,
    /// `contact`, which goes just before `elastic-force`. What it finds acts through
    /// [`add_to_force`](super::add_to_force) and [`add_to_velocity`](super::add_to_velocity).
    pub contact: Stage,
}

impl ToolStages {
    /// Adds those of another tool.
    pub fn and(self, other: Self) -> Self {
        Self {
            motion: self.motion.and(other.motion),
            search: self.search.and(other.search),
            contact: self.contact.and(other.contact),
        }
    }
}

/// A rigid shape that touches tissue. This is a handle, which is cheap to clone: the tool's state
/// is in the simulation's fields, so snapshots hold it.
///
/// A program that moves, places, retracts, grasps or releases takes the tool off its script.
#[derive(Clone, Debug)]
pub struct Tool {
    name: Arc<str>,
    shape: ToolShape,
    pub(super) friction: f64,
    pub(super) fields: Fields,
    /// Never empty.
    pub(super) skins: Vec<Arc<Skin>>,
}

impl Tool {
    /// A tool that touches these skins. Each tool of a simulation needs its own `number`. It is an
    /// error if the script starts inside tissue.
    pub fn new(
        number: usize,
        settings: ToolSettings,
        skins: Vec<Arc<Skin>>,
        particles: &mut Particles,
    ) -> Result<(Self, ToolStages)> {
        let ToolSettings { name, shape, friction, grasp_reach, script } = settings;
        let (fields, start) = (Fields::new(number), script.as_ref().map(|script| script.at(0.0).0));
        let tool = Self { name: name.into(), shape, friction, fields, skins };
        if tool.skins.is_empty() {
            return Err(tool.refuse("has no solid or fluid body to touch"));
        }
        let empty = |name| Stage::group(name, Graph::new());
        let (mut motion, mut contact) = (empty("tools"), empty("contact"));
        let mut search = empty("tool-search").every(WATCH_PERIOD);
        for skin in &tool.skins {
            if let Some(start) = start {
                let name = particles.bodies()[skin.body.index()].name();
                tool.check_clear(start, (skin, name), &skin.at_rest(particles))?;
            }
            let there = f64::from(start.is_some());
            let packed = |flag| Packed(start.unwrap_or_default(), [flag, 0.0]).matrix(skin.origin);
            particles.set_body(skin.body, fields.pose, packed(there));
            particles.set_body(skin.body, fields.goal, packed(-there));
            let advance = Advance::new(fields, script.as_ref(), skin.origin);
            let press = Press {
                fields,
                shape,
                direction: shape.direction(),
                friction,
                grasp_reach: grasp_reach.unwrap_or(0.5 * skin.spacing),
                travel: skin.spacing,
                is_solid: skin.is_solid,
            };
            let margin = press.grasp_reach + skin.spacing;
            let watch = Watch { fields, shape, direction: press.direction, margin };
            search = search.and(Stage::new("", watch).on([skin.body]));
            motion = motion.and(Stage::per_body("", advance).on([skin.body]));
            contact = contact.and(Stage::new("", press).only_where(fields.near).on([skin.body]));
        }
        Ok((tool, ToolStages { motion, search, contact }))
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its shape.
    pub fn shape(&self) -> ToolShape {
        self.shape
    }

    /// The fields with the force and the torque that it exerts on each body, for sampled stages.
    pub fn wrench_fields(&self) -> [BodyField<Vec3>; 2] {
        [self.fields.force, self.fields.torque]
    }

    /// The speed in m/s to which [`move_to`](Self::move_to) is held: a fifth of the slowest shear
    /// wave, and at most a tenth of a spacing in a step.
    pub fn top_speed(&self) -> f64 {
        self.skins.iter().map(|skin| skin.top_speed).fold(f64::INFINITY, f64::min)
    }

    /// The length at which a rotation is counted as a motion, in m: the tool's reach, or for a plane
    /// the size of the largest body.
    pub fn arm(&self) -> f64 {
        let largest = || self.skins.iter().map(|skin| skin.size).fold(0.0, f64::max);
        self.shape.reach().unwrap_or_else(largest)
    }

    /// Where it is, or `None` if it is away.
    pub fn pose(&self, state: &mut State) -> Result<Option<Pose>> {
        let Packed(pose, [there, _]) = self.read(state, self.fields.pose)?;
        Ok((there > 0.5).then_some(pose))
    }

    /// What it exerted on the tissue in the last step.
    pub fn wrench(&self, state: &mut State) -> Result<Wrench> {
        let mut total = |field: BodyField<Vec3>| -> Result<DVec3> {
            let numbers = state.read_numbers(&field.info())?;
            Ok(numbers.chunks(3).map(|body| Vec3::from_slice(body).as_dvec3()).sum())
        };
        Ok(Wrench { force: total(self.fields.force)?, torque: total(self.fields.torque)? })
    }

    /// Lets go and puts it at a pose at once. A pose inside tissue is an error, and changes nothing.
    pub fn place(&self, state: &mut State, pose: impl Into<Pose>) -> Result<()> {
        let pose = self.check_valid(pose.into())?;
        for skin in &self.skins {
            let places = skin.now(state)?;
            self.check_clear(pose, (skin, state.bodies()[skin.body.index()].name()), &places)?;
        }
        state.write(self.fields.near, &vec![1.0; state.count()])?;
        self.write(state, self.fields.pose, Packed(pose, [1.0, 0.0]))?;
        self.write(state, self.fields.goal, Packed(pose, [0.0, 0.0]))
    }

    /// Lets go and takes it away, until it is [placed](Self::place) again.
    pub fn retract(&self, state: &mut State) -> Result<()> {
        let away = Packed(self.read(state, self.fields.pose)?.0, [0.0, 0.0]);
        self.write(state, self.fields.pose, away)?;
        self.write(state, self.fields.goal, away)
    }

    /// Moves it evenly to a pose in the steps to come, whatever force that takes. It arrives after
    /// `seconds`, or later if that would be faster than its [top speed](Self::top_speed). To push
    /// with a bounded force, [`follow`](Self::follow) a hand instead.
    pub fn move_to(&self, state: &mut State, pose: impl Into<Pose>, seconds: f64) -> Result<()> {
        let mut goal = self.check_valid(pose.into())?;
        let (now, Packed(_, [_, grasps])) = (self.placed(state)?, self.goal(state)?);
        goal.rotation *= goal.rotation.dot(now.rotation).signum();
        let way = now.position.distance(goal.position)
            + self.arm() * now.rotation.angle_between(goal.rotation);
        let seconds = seconds.max(way / self.top_speed()).min(f32::MAX.into());
        self.write(state, self.fields.goal, Packed(goal, [seconds, grasps]))
    }

    /// In the next step, takes hold of the surface that is within reach. Grasping again takes no
    /// more, unless a step has passed since a release.
    pub fn grasp(&self, state: &mut State) -> Result<()> {
        self.placed(state)?;
        self.set_jaws(state, 1.0)
    }

    /// Lets go of what it holds.
    pub fn release(&self, state: &mut State) -> Result<()> {
        self.set_jaws(state, 0.0)
    }

    fn set_jaws(&self, state: &mut State, grasps: f64) -> Result<()> {
        let Packed(goal, [left, _]) = self.goal(state)?;
        self.write(state, self.fields.goal, Packed(goal, [left, grasps]))
    }

    /// The program's goal, or else to stay as the script has left it.
    pub(super) fn goal(&self, state: &mut State) -> Result<Packed> {
        let goal = self.read(state, self.fields.goal)?;
        if goal.1[0] >= 0.0 {
            return Ok(goal);
        }
        let Packed(pose, [_, jaws]) = self.read(state, self.fields.pose)?;
        Ok(Packed(pose, [0.0, jaws.min(1.0)]))
    }

    pub(super) fn placed(&self, state: &mut State) -> Result<Pose> {
        self.pose(state)?.ok_or_else(|| self.refuse("is away: place it first"))
    }

    fn read(&self, state: &mut State, field: BodyField<Mat3>) -> Result<Packed> {
        Ok(Packed::read(state.read_body(self.skins[0].body, field)?, self.skins[0].origin))
    }

    fn write(&self, state: &mut State, field: BodyField<Mat3>, packed: Packed) -> Result<()> {
        let write =
            |skin: &Arc<Skin>| state.write_body(skin.body, field, packed.matrix(skin.origin));
        self.skins.iter().try_for_each(write)
    }

    pub(super) fn check_valid(&self, pose: Pose) -> Result<Pose> {
        if pose.is_valid() {
            return Ok(Pose { rotation: pose.rotation.normalize(), ..pose });
        }
        let Pose { position, rotation } = pose;
        Err(self.refuse(&format!(
            "needs a finite position and a rotation of length 1, not {position} and {rotation}"
        )))
    }

    fn check_clear(
        &self,
        pose: Pose,
        (skin, body): (&Skin, &str),
        places: &[(DVec3, Mat3)],
    ) -> Result<()> {
        let depth = skin.depth(places, |point| self.shape.distance(pose, point));
        if depth <= MOST_OVERLAP * skin.spacing {
            return Ok(());
        }
        let DVec3 { x, y, z } = pose.position * 1e3;
        Err(self.refuse(&format!(
            "would start at least {:.2} mm inside body `{body}`, at {x:.2} {y:.2} {z:.2} mm",
            depth * 1e3
        )))
    }

    pub(super) fn refuse(&self, problem: &str) -> Error {
        Error::InvalidParticles(format!("tool `{}` {problem}", self.name))
    }
}
