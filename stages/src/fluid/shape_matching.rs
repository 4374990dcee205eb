//! The shape-matching velocity correction.

use glam::{Mat3, Vec3};
use sinew_engine::{
    Body, BodyField, BodyKernel, DISPLACEMENT, Kernel, Lanes, Matrix, Particle, REST, Stage,
    Symmetric, Vector, kernel,
};

use crate::fields::{MASS, VELOCITY};

const BODY_MASS: BodyField = BodyField::new("body_mass", "kg");
const REST_MOMENT: BodyField<Vec3> = BodyField::new("rest_moment", "kg m");
const REST_SPREAD: BodyField<Symmetric> = BodyField::new("rest_spread", "kg m^2");
const SHIFT_MOMENT: BodyField<Vec3> = BodyField::new("displacement_moment", "kg m");
const SHIFT_SPREAD: BodyField<Mat3> = BodyField::new("displacement_spread", "kg m^2");
const MOMENTUM: BodyField<Vec3> = BodyField::new("momentum", "kg m/s");
/// A particle's goal is its place at rest, moved by `GOAL_GRADIENT * rest + GOAL_SHIFT`.
const GOAL_GRADIENT: BodyField<Mat3> = BodyField::new("goal_gradient", "1");
const GOAL_SHIFT: BodyField<Vec3> = BodyField::new("goal_shift", "m");
const DRIFT_VELOCITY: BodyField<Vec3> = BodyField::new("drift_velocity", "m/s");

/// Δv = ω² Δt (g - x): eq. 23 with k = (ω Δt)², so that the stiffness does not depend on the step.
///
/// The goal g is the body's shape at rest under the rigid motion, or the linear map, that fits its
/// particles best (Müller et al. 2005). The velocity is then damped.
#[derive(Clone, Copy, Debug)]
pub struct ShapeMatching {
    frequency: f64,
    damping: f64,
    linear: f64,
    free: bool,
}

impl ShapeMatching {
    /// For an angular frequency ω and a rate of damping, both in 1/s.
    pub fn new(frequency: f64, damping: f64) -> Self {
        Self { frequency, damping, linear: 0.0, free: false }
    }

    /// Blends the goal from the rigid fit, at 0, to the linear one, at 1.
    pub fn linear(self, linear: f64) -> Self {
        Self { linear, ..self }
    }

    /// Damps only the motion relative to the centre of mass, so that a body that nothing holds
    /// keeps its momentum and falls freely.
    pub fn free(self, free: bool) -> Self {
        Self { free, ..self }
    }

    /// The stage `rest-shape`, which measures each body in the first step and must come first.
    pub fn rest_stage() -> Stage {
        Stage::new("rest-shape", RestMoments).once()
    }

    /// The stage `shape-matching`.
    pub fn stage(self) -> Stage {
        Stage::new("shape-matching", Moments(self)).then_per_body(Fit(self)).then(Pull(self))
    }
}

struct RestMoments;
struct Moments(ShapeMatching);
struct Fit(ShapeMatching);
struct Pull(ShapeMatching);

#[kernel]
impl Kernel for RestMoments {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (mass, rest) = (p.get(MASS), p.get(REST));
        p.sum_into(BODY_MASS, mass);
        p.sum_into(REST_MOMENT, rest * mass);
        p.sum_into(REST_SPREAD, (rest * mass).outer(rest));
    }
}

#[kernel]
impl Kernel for Moments {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let moment = p.get(DISPLACEMENT) * p.get(MASS);
        p.sum_into(SHIFT_MOMENT, moment);
        p.sum_into(SHIFT_SPREAD, moment.outer(p.get(REST)));
        if self.0.free {
            p.sum_into(MOMENTUM, p.get(VELOCITY) * p.get(MASS));
        }
    }
}

#[kernel]
impl BodyKernel for Fit {
    fn run<L: Lanes>(&self, body: &mut Body<L>) {
        let per_mass = 1.0 / body.get(BODY_MASS);
        let (centre, shift) = (body.get(REST_MOMENT) * per_mass, body.get(SHIFT_MOMENT) * per_mass);
        let rest = body.get(REST_SPREAD) * per_mass - centre.outer(centre);
        let change = body.get(SHIFT_SPREAD) * per_mass - shift.outer(centre);
        // A body on a line or in one place has no best turn; the diagonal term picks the least.
        let scale = 1.0 / rest.trace().max(1e-30);
        let (rest, change) = ((rest * scale).add_diagonal(1e-6), change * scale);
        let mut gradient = rotation(rest + change).add_diagonal(-1.0);
        if self.0.linear != 0.0 {
            gradient += (change * rest.inverse() - gradient) * self.0.linear;
        }
        // Rounding in the rotation must not stir a body that has not moved.
        let gradient = change.contract(change).gt(0.0).select(gradient, Matrix::zero());
        body.set(GOAL_GRADIENT, gradient);
        body.set(GOAL_SHIFT, shift - gradient * centre);
        let drift = if self.0.free { body.get(MOMENTUM) * per_mass } else { Vector::zero() };
        body.set(DRIFT_VELOCITY, drift);
    }
}

/// The rotation of a polar decomposition, by Higham's scaled Newton iteration. Adding the cofactor
/// first keeps the rotation and gives a flat or slightly inverted body a positive determinant.
#[kernel]
fn rotation<L: Lanes>(matrix: Matrix<L>) -> Matrix<L> {
    let mut turn = matrix + matrix.cofactor() / matrix.contract(matrix).sqrt();
    for _ in 0..7 {
        let inverse = turn.cofactor() / turn.determinant();
        let balance = (inverse.contract(inverse) / turn.contract(turn)).sqrt().sqrt();
        turn = (turn * balance + inverse / balance) * 0.5;
    }
    turn
}

#[kernel]
impl Kernel for Pull {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let to_goal =
            p.body(GOAL_GRADIENT) * p.get(REST) + p.body(GOAL_SHIFT) - p.get(DISPLACEMENT);
        let velocity = to_goal.mul_add(self.0.frequency.powi(2) * p.time_step(), p.get(VELOCITY));
        let drift = p.body(DRIFT_VELOCITY);
        p.set(VELOCITY, drift + (velocity - drift) / p.time_step().mul_add(self.0.damping, 1.0));
    }
}
