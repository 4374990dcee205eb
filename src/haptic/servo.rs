//! The force that a hand feels between the solver's answers.

use std::sync::Arc;

use sinew_stages::touch::{Coupling, Pose, Screw, Wrench};

use super::{Hand, Mail, Wall};

/// The servo eases into a new wall over this many times the wall's age.
///
/// A wall that follows the hand after a delay `d` feeds vibrations whose period is below `2 d`. Eased
/// over `EASE d`, it takes at most `1 / (2 pi EASE)` from their damping ratio, whatever the delay.
const EASE: f64 = 3.0;

/// The device's side of a haptic loop. [Spawn](Self::spawn) a thread for it, or call
/// [`tick`](Self::tick) from the driver's own.
#[derive(Debug)]
pub struct Servo {
    mail: Arc<Mail>,
    coupling: Coupling,
    arm: f64,
    ticks: u64,
    hand: Option<Pose>,
    /// The latest wall, and the tick of the hand that it answers.
    wall: Option<(Wall, u64)>,
    /// The age that the wall before it had reached.
    last_age: u64,
    felt: Felt,
}

/// A mean of past walls, as seen from the hand. Between answers it is a plain spring.
#[derive(Clone, Copy, Debug, Default)]
struct Felt {
    normal: Screw,
    depth: f64,
    /// The share of the walls that hold, and the stretch of their springs.
    hold: f64,
    stretch: Screw,
}

impl Servo {
    pub(super) fn new(mail: Arc<Mail>, coupling: Coupling, arm: f64) -> Self {
        let felt = Felt::default();
        Self { mail, coupling, arm, ticks: 0, hand: None, wall: None, last_age: 0, felt }
    }

    /// Takes the hand, and gives the force and torque on it, within the coupling's limit. It neither
    /// waits nor allocates. A pose that is not [valid](Pose::is_valid) is ignored, and feels nothing.
    pub fn tick(&mut self, mut hand: Hand) -> Wrench {
        self.ticks += 1;
        if !hand.pose.is_valid() {
            return Wrench::default();
        }
        hand.pose.rotation = hand.pose.rotation.normalize();
        // If the solver is at the mail just now, the next tick will do.
        if let Ok(mut latest) = self.mail.hand.try_lock() {
            *latest = Some((hand, self.ticks));
        }
        let answer = self.mail.wall.try_lock().ok().and_then(|mut wall| wall.take());
        if let Some((wall, tick)) = answer {
            self.last_age = self.age();
            self.wall = Some((wall, tick));
        }

        let before = self.hand.replace(hand.pose).unwrap_or(hand.pose);
        self.felt.follow(Screw::between(before, hand.pose, self.arm));
        if let Some((wall, tick)) = self.wall {
            // The solver's last word has no age, and is no delayed answer.
            let age = if tick == u64::MAX { 1 } else { self.age().max(self.last_age) };
            let beyond = Screw::between(wall.pose, hand.pose, self.arm);
            self.felt.ease(wall, beyond, 1.0 / (1.0 + EASE * age as f64));
        }
        let Felt { normal, depth, stretch, .. } = self.felt;
        let spring = normal.times(depth.max(0.0)).plus(stretch).times(-self.coupling.stiffness);
        let Screw(force, torque) = spring.at_most(self.coupling.max_force);
        Wrench { force, torque: torque * self.arm }
    }

    /// The ticks since the hand was read that the solver's latest answer is for.
    pub fn age(&self) -> u64 {
        self.wall.map_or(0, |(_, tick)| self.ticks.saturating_sub(tick))
    }
}

impl Felt {
    fn follow(&mut self, moved: Screw) {
        self.depth += self.normal.dot(moved);
        self.stretch = self.stretch.plus(moved.times(self.hold));
    }

    /// Takes in a share of a wall, given the way from its pose to the hand.
    fn ease(&mut self, wall: Wall, beyond: Screw, share: f64) {
        let (hold, press) = (f64::from(wall.holds), f64::from(!wall.holds));
        let toward = |now: Screw, goal: Screw| now.plus(goal.minus(now).times(share));
        self.normal = toward(self.normal, wall.normal.times(press));
        self.depth += (press * (wall.normal.dot(beyond) - wall.gap) - self.depth) * share;
        self.hold += (hold - self.hold) * share;
        self.stretch = toward(self.stretch, beyond.times(hold));
    }
}
