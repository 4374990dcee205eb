//! The haptic loop. Most tests take the ticks and the steps in turn, so that no clock matters.

use std::io;
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use sinew::prelude::*;
use sinew::{Coupling, Hand, HapticDevice, Haptics, ScriptedHand, Servo, Tool, Wrench};

use super::{BALL, SLAB, assert_near, model, start, up};

const TICK: f64 = 1e-3;
const STIFFNESS: f64 = 200.0;
const LIMIT: f64 = 0.25;

struct Rig {
    tool: Tool,
    simulation: Simulation,
    haptics: Haptics,
    servo: Servo,
    ticks: u64,
}

impl Rig {
    fn new() -> Self {
        let (tool, simulation) = start(model(&["run.steps = 1\ntool.radius = 0.01", SLAB]));
        let (haptics, servo) = Haptics::new(tool.clone(), Coupling::new(STIFFNESS, LIMIT)).unwrap();
        Self { tool, simulation, haptics, servo, ticks: 0 }
    }

    /// One tick. The solver catches up in one of every `period`.
    fn tick(&mut self, hand: Hand, period: u64) -> DVec3 {
        let force = self.servo.tick(hand).force;
        self.ticks += 1;
        if self.ticks.is_multiple_of(period) {
            let behind = self.ticks as f64 * TICK - self.simulation.time();
            let steps = (behind / self.simulation.time_step()).round() as u64;
            self.haptics.step(&mut self.simulation, steps).unwrap();
        }
        assert!(force.length() <= LIMIT * (1.0 + 1e-9));
        force
    }

    /// Moves the hand evenly between two heights, and gives the forces.
    fn stroke(&mut self, [from, to]: [f64; 2], ticks: u32, grasps: bool) -> Vec<DVec3> {
        let height = |n: u32| from + (to - from) * f64::from(n) / f64::from(ticks);
        (1..=ticks).map(|n| self.tick(Hand::at(up(height(n))).grasping(grasps), 1)).collect()
    }

    fn height(&mut self) -> f64 {
        self.tool.pose(&mut self.simulation).unwrap().unwrap().position.z
    }

    fn borne(&mut self) -> DVec3 {
        self.tool.wrench(&mut self.simulation).unwrap().force
    }
}

#[test]
fn the_hand_feels_nothing_in_the_open_and_then_what_the_tissue_bears() {
    let mut rig = Rig::new();
    assert!(rig.stroke([0.03, 0.0102], 100, false).iter().all(|force| *force == DVec3::ZERO));
    let pressing = rig.stroke([0.0102, 0.008], 200, false);
    assert!(pressing.windows(2).all(|pair| (pair[1].z - pair[0].z).abs() < 0.003));
    let felt = rig.stroke([0.008; 2], 300, false)[299];
    assert_near("the tissue's force", felt.z, -rig.borne().z, 0.01);
    assert_near("the coupling's force", felt.z, STIFFNESS * (rig.height() - 0.008), 0.01);
    assert!(rig.stroke([0.008, 0.02], 100, false).iter().all(|force| force.z >= 0.0), "it sticks");
    assert_eq!(rig.borne(), DVec3::ZERO);

    rig.stroke([0.02, 0.01], 100, false);
    rig.stroke([0.01, 0.012], 100, true);
    let felt = rig.stroke([0.012; 2], 300, true)[299];
    assert!(felt.z < -0.02);
    assert_near("a pull", felt.z, -rig.borne().z, 0.01);
    drop(rig.haptics);
    let fading = (0..50).map(|_| rig.servo.tick(Hand::at(up(0.012)).grasping(true)).force);
    assert!(fading.last().unwrap().length() < 1e-5);
}

#[test]
fn a_hand_that_jumps_through_tissue_or_is_not_finite_meets_a_bounded_force() {
    let mut rig = Rig::new();
    // It starts inside, where the tool cannot appear.
    assert!(rig.stroke([-0.008; 2], 20, false).iter().all(|force| *force == DVec3::ZERO));
    assert_eq!(rig.tool.pose(&mut rig.simulation).unwrap(), None);
    rig.stroke([0.015; 2], 5, false);
    assert_near("felt", rig.stroke([-0.5; 2], 600, false)[599].z, LIMIT, 0.001);
    assert_near("borne", -rig.borne().z, LIMIT, 0.01);
    let height = rig.height();
    for bad in [f64::NAN, f64::INFINITY, 1e30] {
        assert_eq!(rig.tick(Hand::at(up(bad)), 1), DVec3::ZERO);
    }
    assert!(height > 0.004 && (rig.height() - height).abs() < 1e-5);
}

#[test]
fn a_rough_tool_that_is_dragged_and_held_does_not_shake() {
    let slab = SLAB.replace("0.3", "0.48");
    let (tool, mut simulation) = start(model(&["run.steps = 1\n", BALL, "friction = 0.8", &slab]));
    let (coupling, mut forces) = (Coupling::new(STIFFNESS, 1.0), Vec::new());
    let steps = (0.3 / simulation.time_step()) as u64;
    for hand in [up(0.007), DVec3::new(0.002, 0.0, 0.007)] {
        tool.follow(&mut simulation, hand, coupling, steps).unwrap();
    }
    for _ in 0..20 {
        tool.follow(&mut simulation, DVec3::new(0.002, 0.0, 0.007), coupling, 3).unwrap();
        forces.push(tool.wrench(&mut simulation).unwrap().force);
    }
    assert!(forces[0].x > 0.02, "{forces:?}");
    assert!(forces.iter().all(|force| force.distance(forces[0]) < 0.001), "{forces:?}");
}

/// A handle of 100 g, which a hand with little damping leans on the tissue.
#[test]
fn a_held_device_comes_to_rest_however_late_the_solver_is() {
    let (mass, damping, lean) = (0.1, 1.0, 0.1);
    for period in [1, 20, 70, 150, 400] {
        let (mut rig, mut height, mut speed, mut fastest) = (Rig::new(), 0.011, 0.0_f64, 0.0_f64);
        rig.stroke([height; 2], 3, false);
        for tick in 0..4000 {
            let force = rig.tick(Hand::at(up(height)), period).z;
            speed += (force - lean - damping * speed) / mass * TICK;
            height += speed * TICK;
            fastest = if tick < 3500 { 0.0 } else { fastest.max(speed.abs()) };
        }
        println!("a solver that answers every {period} ms: {fastest:.1e} m/s at {height:.4} m");
        assert!(fastest < 1e-3 && (0.006..0.01).contains(&height));
    }
}

/// Tells of each force, and fails in a tick.
struct Failing(u32, Sender<Wrench>);

impl HapticDevice for Failing {
    fn read(&mut self) -> io::Result<Hand> {
        self.0 = self.0.checked_sub(1).ok_or_else(|| io::Error::other("unplugged"))?;
        Ok(Hand::at(up(0.009)))
    }

    fn exert(&mut self, wrench: Wrench) -> io::Result<()> {
        self.1.send(wrench).map_err(io::Error::other)
    }
}

#[test]
fn the_thread_serves_a_device_without_the_solver_and_ends_with_no_force() {
    let (mut rig, (sender, forces)) = (Rig::new(), channel());
    rig.stroke([0.011, 0.009], 50, false);
    let thread = rig.servo.spawn(Failing(30, sender), 1000.0).unwrap();
    let forces: Vec<Wrench> = forces.iter().collect();
    assert!(forces.len() == 31 && forces[..30].iter().all(|wrench| wrench.force.z > 0.0));
    assert_eq!(forces[30], Wrench::default());
    assert_eq!(thread.stop().err().unwrap().to_string(), "unplugged");
}

#[test]
fn a_recorded_hand_presses_by_the_wall_clock() {
    let Rig { tool, mut simulation, mut haptics, servo, .. } = Rig::new();
    tool.place(&mut simulation, up(0.011)).unwrap();
    let samples = vec![(0.0, Hand::at(up(0.011))), (0.05, Hand::at(up(0.008)))];
    let (begun, thread) =
        (std::time::Instant::now(), servo.spawn(ScriptedHand::recorded(samples), 1e3));
    while tool.wrench(&mut simulation).unwrap().force.z > -0.05 {
        haptics.run_for(&mut simulation, Duration::from_millis(20)).unwrap();
        assert!(
            simulation.time() < begun.elapsed().as_secs_f64() + 0.002 && simulation.time() < 60.0
        );
    }
    let (hand, timing) = thread.unwrap().stop().unwrap();
    assert!(hand.felt().iter().any(|(_, wrench)| wrench.force.z > 0.0));
    assert!(timing.rate() > 0.0 && timing.rate() < 1000.1 && timing.latency(0.99) > Duration::ZERO);
}
