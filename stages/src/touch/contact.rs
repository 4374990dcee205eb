//! The force between a tool and a skin.

use glam::{DVec3, Vec3};
use sinew_engine::{
    BodyId, DISPLACEMENT, Field, Kernel, Lanes, Matrix, Particle, REST, Real, Stage, Vector, kernel,
};

use super::motion::{CLOSING, Fields};
use super::shape::ToolShape;
use super::skin::{CENTRES, GRIP, GRIP_SPRING, LEVERAGE, RADIUS, REACH, SPRINGS};
use crate::fields::{MASS, VELOCITY};
use crate::solid::{
    DISPLACEMENT_GRADIENT, ELASTIC_INVERSE_MOMENT, ELASTIC_VOLUME, FORCE, PIOLA_STRESS,
};

/// The force of all that touches a particle, until it has been applied.
const PUSH: Field<Vec3> = Field::new("skin:push", "N").starting_at(0.0);
/// One where there is such a force.
const PUSHED: Field = Field::new("skin:pushed", "1").starting_at(0.0);

/// The least share of their stiffness that a cut leaves to a particle's springs.
const SOFTEST: f64 = 0.25;

/// The steps between looks for the particles that a tool is near.
pub(super) const WATCH_PERIOD: u64 = 8;

/// The share of a step's change in the springs' force that is added to it. It stills the chatter of
/// particles on their springs, and takes almost nothing from slower motion.
pub(super) const DAMPING: f64 = 0.2;

/// Marks the particles that may touch a tool before the next look. [`Press`] skips the others.
pub(super) struct Watch {
    pub fields: Fields,
    pub shape: ToolShape,
    pub direction: DVec3,
    /// What a grasp and the motion until the next look add to a particle's reach.
    pub margin: f64,
}

#[kernel]
impl Kernel for Watch {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (pose, frame) = (p.body(self.fields.pose), p.body(self.fields.frame));
        let place = p.get(REST) - pose.x + p.get(DISPLACEMENT);
        let (distance, _) = self.shape.nearest(place, frame * Vector::constant(self.direction));
        let near = pose.z.y.gt(0.5) & distance.lt(p.get(REACH) + self.margin);
        let watched = near | p.get(self.fields.load).abs().gt(0.0);
        p.set(self.fields.near, watched.select(Real::new(1.0), Real::new(0.0)));
    }
}

/// ```text
/// f = sum_b k_b (r - distance(x + F d_b))+ n_b        |t| <= mu |f|
/// ```
///
/// The sum is over a particle's balls. Friction `t` is a spring from the particle's grip to the
/// point of the tool that it stuck to, which slips at Coulomb's limit. A grasp is the same spring in
/// all directions.
pub(super) struct Press {
    pub fields: Fields,
    pub shape: ToolShape,
    pub direction: DVec3,
    pub friction: f64,
    pub grasp_reach: f64,
    /// How far any spring can be pressed in or pulled out before its force stops growing.
    pub travel: f64,
    pub is_solid: bool,
}

/// Sums over a particle's balls.
struct Balls<L> {
    force: Vector<L>,
    /// The sum of f d^T.
    couple: Matrix<L>,
    torque: Vector<L>,
    load: Real<L>,
    stiffness: Real<L>,
    clearance: Real<L>,
}

/// A particle as seen from the tool's position.
#[derive(Clone, Copy)]
struct Seen<L> {
    place: Vector<L>,
    gradient: Matrix<L>,
    radius: Real<L>,
    firmness: Real<L>,
    direction: Vector<L>,
}

#[kernel]
impl Press {
    fn ball<L: Lanes>(&self, sums: &mut Balls<L>, seen: Seen<L>, at: Vector<L>, spring: Real<L>) {
        let centre = seen.place + seen.gradient * at;
        let (distance, normal) = self.shape.nearest(centre, seen.direction);
        let depth = seen.radius - distance;
        let load = spring * depth.clamp(0.0, self.travel);
        let force = normal * load;
        sums.force += force;
        sums.couple += force.outer(at);
        sums.torque += centre.cross(force);
        sums.load += load;
        sums.stiffness += depth.gt(0.0).select(spring, Real::new(0.0));
        sums.clearance = sums.clearance.min(-depth);
    }

    fn balls<L: Lanes>(&self, p: &Particle<L>, seen: Seen<L>) -> Balls<L> {
        let (zero, none, clearance) = (Real::new(0.0), Vector::zero(), Real::new(1e9));
        let (couple, stiffness) = (Matrix::zero(), zero);
        let mut sums =
            Balls { force: none, couple, torque: none, load: zero, stiffness, clearance };
        for layer in 0..if self.is_solid { CENTRES.len() } else { 1 } {
            let (centres, springs) = (p.get(CENTRES[layer]), p.get(SPRINGS[layer]) * seen.firmness);
            self.ball(&mut sums, seen, centres.x, springs.x);
            self.ball(&mut sums, seen, centres.y, springs.y);
            self.ball(&mut sums, seen, centres.z, springs.z);
        }
        sums
    }
}

#[kernel]
impl Kernel for Press {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (fields, zero) = (self.fields, Real::new(0.0));
        let (pose, frame, before) = (p.body(fields.pose), p.body(fields.frame), p.get(fields.load));
        let place = p.get(REST) - pose.x + p.get(DISPLACEMENT);
        let (direction, jaws) = (frame * Vector::constant(self.direction), pose.z.z);
        let closing = (jaws - CLOSING).abs().lt(0.5);
        let reach = p.get(REACH) + closing.select(Real::new(self.grasp_reach), zero);
        let near = pose.z.y.gt(0.5) & self.shape.nearest(place, direction).0.lt(reach);
        let holds = before.lt(0.0) & jaws.gt(CLOSING + 0.5);
        // For any other particle that runs with these, all that is set below stays as it was.
        (near | before.abs().gt(0.0)).then(|| {
            let gradient = deformation(p, self.is_solid);
            let (radius, firmness) = (p.get(RADIUS), firmness(p, self.is_solid));
            let balls = self.balls(p, Seen { place, gradient, radius, firmness, direction });
            let presses = near & !holds & balls.load.gt(0.0);
            let takes = near & closing & balls.clearance.lt(self.grasp_reach);
            let rise = 1.0 - before.max(0.0) / balls.load;
            let scale = presses.select(rise.mul_add(DAMPING, 1.0).max(0.0), zero);
            let (pressure, normal) = (balls.force * scale, balls.force.normalize_or_zero());

            let (grip, spring) = (p.get(GRIP), p.get(GRIP_SPRING) * firmness);
            let (at, stuck) = (place + gradient * grip, p.get(fields.stuck));
            let stretch = (holds | before.gt(0.0)).select(frame * stuck - at, Vector::zero());
            let pull = holds.select(stretch, stretch - normal * normal.dot(stretch)) * spring;
            let most = holds.select(spring * self.travel, pressure.length() * self.friction);
            let pull = pull * (most / pull.length().max(1e-18)).min(1.0);
            // A grasp takes over the pressure, so the force does not jump.
            let kept = takes.select(pull + pressure, pull) / spring.max(1e-18);
            let touches = presses | takes | holds;
            p.set(fields.stuck, touches.select(frame.transpose() * (at + kept), stuck));
            p.set(
                fields.load,
                (takes | holds).select(zero - 1.0, presses.select(balls.load, zero)),
            );

            let force = pressure + pull;
            push(p, force, balls.couple.mul_add(scale, pull.outer(grip)), self.is_solid);
            p.sum_into(fields.force, force);
            p.sum_into(fields.torque, balls.torque.mul_add(scale, at.cross(pull)));
            let stiffness = if self.friction > 0.0 { spring } else { zero }.max(balls.stiffness);
            p.sum_into(fields.stiffness, holds.select(spring, presses.select(stiffness, zero)));
            zero
        });
    }
}

#[kernel]
pub(super) fn deformation<L: Lanes>(p: &Particle<L>, is_solid: bool) -> Matrix<L> {
    if !is_solid {
        return Matrix::identity();
    }
    (p.get(DISPLACEMENT_GRADIENT) * soundness(p)).add_diagonal(1.0)
}

/// One, until a cut takes bonds from the particle and its springs get a longer lever on the others.
/// The springs then soften by as much, down to [`SOFTEST`].
#[kernel]
fn wholeness<L: Lanes>(p: &Particle<L>) -> Real<L> {
    (p.get(LEVERAGE) / p.get(ELASTIC_INVERSE_MOMENT).trace().max(1e-18)).min(1.0).squared()
}

/// The share of their stiffness that the particle's springs have.
#[kernel]
pub(super) fn firmness<L: Lanes>(p: &Particle<L>, is_solid: bool) -> Real<L> {
    if is_solid { wholeness(p).max(SOFTEST) } else { Real::new(1.0) }
}

/// The share of H that the skin follows. It shortens the lever where softening is not enough.
#[kernel]
fn soundness<L: Lanes>(p: &Particle<L>) -> Real<L> {
    (wholeness(p) * SOFTEST.recip()).min(1.0)
}

/// Applies forces that act beside the particle. Their couple works on H as a stress does.
#[kernel]
pub(super) fn push<L: Lanes>(
    p: &mut Particle<L>,
    force: Vector<L>,
    couple: Matrix<L>,
    solid: bool,
) {
    p.set(PUSH, p.get(PUSH) + force);
    p.set(PUSHED, Real::new(1.0));
    if solid {
        let volume = p.get(ELASTIC_VOLUME);
        let density = volume.gt(0.0).select(-soundness(p) / volume, Real::new(0.0));
        p.set(PIOLA_STRESS, couple.mul_add(density, p.get(PIOLA_STRESS)));
    }
}

/// The stage `contact-force`, which hands what has touched solids to their forces. It goes after
/// `elastic-force`.
pub fn add_to_force(solids: impl IntoIterator<Item = BodyId>) -> Stage {
    Stage::new("contact-force", Apply { is_solid: true }).only_where(PUSHED).on(solids)
}

/// The stage `contact-kick`, which does that for [loose](super::Skin::loose) bodies. It goes just
/// before their anchors.
pub fn add_to_velocity(bodies: impl IntoIterator<Item = BodyId>) -> Stage {
    Stage::new("contact-kick", Apply { is_solid: false }).only_where(PUSHED).on(bodies)
}

struct Apply {
    is_solid: bool,
}

#[kernel]
impl Kernel for Apply {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let push = p.get(PUSH);
        if self.is_solid {
            p.set(FORCE, p.get(FORCE) + push);
        } else {
            p.set(VELOCITY, push.mul_add(p.time_step() / p.get(MASS), p.get(VELOCITY)));
        }
        p.set(PUSH, Vector::zero());
        p.set(PUSHED, Real::new(0.0));
    }
}
