//! Force feedback: a device and a solver that run at their own rates, and never wait for each other.
//!
//! The solver leads the tool after the hand through a [`Coupling`], and leaves a [`Wall`]: what the
//! tool has met, or would meet first. The [`Servo`] presses the hand against the latest wall.

mod device;
mod scripted;
mod servo;
mod timing;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sinew_engine::Simulation;
use sinew_stages::touch::{Coupling, Pose, Screw, Tool};

pub use self::device::{HapticDevice, HapticThread};
pub use self::scripted::ScriptedHand;
pub use self::servo::Servo;
pub use self::timing::HapticTiming;
use crate::error::{Error, Result};

/// The simulated seconds between two looks at the hand in [`Haptics::run_for`].
const EXCHANGE: f64 = 1e-3;
/// The seconds that a late solver makes up for. It forgets any more, so that tissue does not race.
const MOST_BEHIND: f64 = 0.05;

/// What a device reads.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Hand {
    /// Where it wants the tool, in the scene's coordinates.
    pub pose: Pose,
    /// Whether it closes the tool's jaws.
    pub grasps: bool,
}

impl Hand {
    /// An open hand.
    pub fn at(pose: impl Into<Pose>) -> Self {
        Self { pose: pose.into(), grasps: false }
    }

    /// The same hand, closed or open.
    pub fn grasping(self, grasps: bool) -> Self {
        Self { grasps, ..self }
    }
}

/// What holds the tool back. The default holds nothing.
#[derive(Clone, Copy, Debug, Default)]
struct Wall {
    /// Where the tool was.
    pose: Pose,
    /// The unit motion that goes straight into the wall.
    normal: Screw,
    /// How much of that is free.
    gap: f64,
    /// Whether the tool holds tissue, which resists every motion.
    holds: bool,
}

/// The latest word from each side, with the tick in which the hand was read.
#[derive(Debug, Default)]
struct Mail {
    hand: Mutex<Option<(Hand, u64)>>,
    wall: Mutex<Option<(Wall, u64)>>,
}

/// The solver's side of a haptic loop. Once it is dropped, the device feels nothing.
///
/// ```
/// use std::time::Duration;
/// use sinew::prelude::*;
/// use sinew::{Coupling, Hand, Haptics, ScriptedHand};
///
/// let model = Model::new(&Scene::example_with("palpation", &["body.0.spacing=7 mm"])?)?;
/// let finger = model.tool("finger")?;
/// let mut simulation = model.simulation(Cpu::new())?;
///
/// let (mut haptics, servo) = Haptics::new(finger, Coupling::new(500.0, 3.0))?;
/// let hand = ScriptedHand::new(|time| Hand::at(DVec3::new(-0.035, 0.0, 0.013 - 0.05 * time)));
/// let thread = servo.spawn(hand, 1000.0)?;
/// haptics.run_for(&mut simulation, Duration::from_millis(100))?;
/// let (hand, timing) = thread.stop()?;
/// assert!(hand.felt().iter().all(|(_, wrench)| wrench.force.length() < 3.001));
/// println!("{:.0} Hz, 99 % within {:?}", timing.rate(), timing.latency(0.99));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Haptics {
    tool: Tool,
    coupling: Coupling,
    mail: Arc<Mail>,
    grasps: bool,
    /// An instant, and the simulated time that was due then.
    clock: Option<(Instant, f64)>,
}

impl Haptics {
    /// Both sides of a loop that leads a tool. Give the servo to the device's thread.
    pub fn new(tool: Tool, coupling: Coupling) -> Result<(Self, Servo)> {
        if !coupling.is_valid() {
            return Err(Error::input(
                format!("tool `{}` cannot be led through {coupling:?}", tool.name()),
                "give the stiffness and the force that the device can render, both above zero",
            ));
        }
        let mail = Arc::<Mail>::default();
        let servo = Servo::new(mail.clone(), coupling, tool.arm());
        Ok((Self { tool, coupling, mail, grasps: false, clock: None }, servo))
    }

    /// Takes steps in which the tool [follows](Tool::follow) the latest hand, and tells the servo
    /// what it has met. A tool that is away appears at the hand, once that is outside the tissue.
    pub fn step(&mut self, simulation: &mut Simulation, steps: u64) -> Result<()> {
        let latest = *lock(&self.mail.hand);
        let Some((hand, tick)) = latest else { return Ok(simulation.step(steps)?) };
        let outcome = self.lead(simulation, hand, steps);
        *lock(&self.mail.wall) = Some((outcome.as_ref().copied().unwrap_or_default(), tick));
        outcome.map(drop)
    }

    /// [Steps](Self::step) for so much time of the wall clock, and never runs ahead of it. Between
    /// calls a program can draw or cut.
    pub fn run_for(&mut self, simulation: &mut Simulation, duration: Duration) -> Result<()> {
        let begun = Instant::now();
        while begun.elapsed() < duration {
            let (now, time) = (Instant::now(), simulation.time());
            let due = self.clock.map_or(time, |(then, due)| due + (now - then).as_secs_f64());
            let steps = (EXCHANGE / simulation.time_step()).round().max(1.0);
            // A program that has stepped or reset the simulation itself starts the clock anew.
            let is_lost = time - due > 2.0 * steps * simulation.time_step();
            let due = if is_lost { time } else { due.min(time + MOST_BEHIND) };
            self.clock = Some((now, due));
            if time > due {
                std::thread::sleep(Duration::from_secs_f64(time - due).min(duration));
            } else {
                self.step(simulation, steps as u64)?;
            }
        }
        Ok(())
    }

    fn lead(&mut self, simulation: &mut Simulation, hand: Hand, steps: u64) -> Result<Wall> {
        let tool = &self.tool;
        if tool.pose(simulation)?.is_none() {
            self.grasps = false;
            if tool.place(simulation, hand.pose).is_err() {
                simulation.step(steps)?;
                return Ok(Wall::default());
            }
        }
        match (std::mem::replace(&mut self.grasps, hand.grasps), hand.grasps) {
            (false, true) => tool.grasp(simulation)?,
            (true, false) => tool.release(simulation)?,
            _ => {}
        }
        tool.follow(simulation, hand.pose, self.coupling, steps)?;

        let (pose, borne) = (tool.pose(simulation)?.unwrap_or(hand.pose), tool.wrench(simulation)?);
        let borne = Screw(borne.force, borne.torque / tool.arm());
        if borne.length() > 0.0 {
            let normal = borne.times(borne.length().recip());
            return Ok(Wall { pose, normal, gap: 0.0, holds: hand.grasps });
        }
        let Some(way) = tool.clearance(simulation)? else { return Ok(Wall::default()) };
        let turn = (way.point - pose.position).cross(way.direction) / tool.arm();
        let normal = Screw(way.direction, turn);
        let scale = normal.length().max(1.0).recip();
        Ok(Wall {
            pose,
            normal: normal.times(scale),
            gap: way.distance.max(0.0) * scale,
            holds: false,
        })
    }
}

impl Drop for Haptics {
    fn drop(&mut self) {
        *lock(&self.mail.wall) = Some((Wall::default(), u64::MAX));
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
