//! A virtual coupling: the spring by which a hand leads a tool.

use glam::{DQuat, DVec3};
use sinew_engine::{Result, Simulation};

use super::shape::Pose;
use super::tool::Tool;

/// The steps between looks at the force.
const SLICE: u64 = 4;
/// A grasp pulls at more than the tool's arm, where turning adds to the stiffness that it meets.
const GRASP_LEVERAGE: f64 = 4.0;
/// Friction pulls at that arm.
const FRICTION_LEVERAGE: f64 = 2.0;
/// The most that a tool follows in one step, in spacings, so that it meets tissue gently.
const STRIDE: f64 = 0.01;

/// A spring between a hand and a tool, whose force has a limit. A rotation stretches it as the
/// motion at the tool's [arm](Tool::arm) would.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coupling {
    /// In N/m.
    pub stiffness: f64,
    /// In N.
    pub max_force: f64,
}

impl Coupling {
    /// From a stiffness in N/m and a force in N.
    pub fn new(stiffness: f64, max_force: f64) -> Self {
        Self { stiffness, max_force }
    }

    /// Whether both are positive and finite.
    pub fn is_valid(&self) -> bool {
        [self.stiffness, self.max_force].iter().all(|value| value.is_finite() && *value > 0.0)
    }
}

/// A motion and a rotation times an arm, or a force and a torque over that arm.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Screw(pub DVec3, pub DVec3);

impl Screw {
    /// What takes one pose to another, by the shorter way round.
    pub fn between(from: Pose, to: Pose, arm: f64) -> Self {
        let turn = to.rotation * from.rotation.inverse();
        Self(to.position - from.position, (turn * turn.w.signum()).to_scaled_axis() * arm)
    }

    /// Where it takes a pose.
    pub fn apply(self, pose: Pose, arm: f64) -> Pose {
        let rotation = (DQuat::from_scaled_axis(self.1 / arm) * pose.rotation).normalize();
        Pose { position: pose.position + self.0, rotation }
    }

    /// The length of all six numbers.
    pub fn length(self) -> f64 {
        self.0.length().hypot(self.1.length())
    }

    /// Multiplies them.
    pub fn times(self, factor: f64) -> Self {
        Self(self.0 * factor, self.1 * factor)
    }

    /// The sum of the six products.
    pub fn dot(self, other: Self) -> f64 {
        self.0.dot(other.0) + self.1.dot(other.1)
    }

    /// Adds another.
    pub fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }

    /// Subtracts another.
    pub fn minus(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }

    /// The same direction, with no more than this length.
    pub fn at_most(self, length: f64) -> Self {
        if self.length() > length { self.times(length / self.length()) } else { self }
    }
}

impl Tool {
    /// Takes `steps` steps in which the tool is led by a hand through a coupling. In the open it
    /// goes to the hand, at up to a hundredth of a spacing in a step. On tissue it comes to rest
    /// where the coupling's force is borne, so a hand that jumps through an organ only presses it.
    pub fn follow(
        &self,
        simulation: &mut Simulation,
        hand: impl Into<Pose>,
        coupling: Coupling,
        steps: u64,
    ) -> Result<()> {
        let (hand, arm) = (self.check_valid(hand.into())?, self.arm());
        if !coupling.is_valid() {
            return Err(self.refuse("needs a coupling whose stiffness and force are above zero"));
        }
        let spacing = self.skins.iter().map(|skin| skin.spacing).fold(f64::INFINITY, f64::min);
        // The springs of a grasp and of friction are undamped, and an answer that came steps late
        // would shake them.
        let grasps = self.goal(simulation)?.1[1] > 0.5;
        let (period, leverage) = match (grasps, self.friction > 0.0) {
            (true, _) => (1, GRASP_LEVERAGE),
            (false, true) => (1, FRICTION_LEVERAGE),
            (false, false) => (SLICE, 1.0),
        };
        for taken in (0..steps).step_by(period as usize) {
            let (pose, slice) = (self.placed(simulation)?, period.min(steps - taken));
            let springs = simulation.read_numbers(&self.fields.stiffness.info())?;
            let springs = leverage * f64::from(springs.iter().sum::<f32>());
            let mut way = Screw::between(pose, hand, arm);
            // The tissue is never stiffer than the springs that act, so this cannot overshoot.
            if springs > 0.0 {
                let borne = self.wrench(simulation)?;
                let lead = way.times(coupling.stiffness).at_most(coupling.max_force);
                let excess = lead.minus(Screw(borne.force, borne.torque / arm));
                way = excess.times(1.0 / (coupling.stiffness + springs));
            }
            let goal = way.at_most(STRIDE * spacing * slice as f64).apply(pose, arm);
            let seconds = slice as f64 * simulation.time_step();
            self.move_to(simulation, goal, seconds)?;
            simulation.step(slice)?;
        }
        Ok(())
    }
}
