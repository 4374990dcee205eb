//! Dynamic relaxation (Underwood): a damped motion with made-up masses, which ends at rest.
//!
//! ```text
//! m (u'' + c u') = f        c = 2 omega        omega^2 = -Δf . Δu / (Δu . m Δu)
//! ```
//!
//! Time is counted in steps. Each mass is the least that is stable, and `c` damps the slowest
//! motion critically. Rounding `u` to `f32` shakes the particles with forces that can exceed the
//! load, so `f` and `u` are averaged before anything is judged by them: over a window of steps,
//! and then over about the time in which the slowest motion dies away.

use std::f64::consts::PI;

use glam::Vec3;
use sinew_engine::{
    Body, BodyField, BodyId, BodyKernel, DISPLACEMENT, Field, Kernel, Lanes, Particle, Particles,
    Result, Signal, Stage, State, Vector, kernel,
};

use super::anchor::Supports;
use super::stress::STIFFENING;
use super::{ELASTIC_WEIGHT, FORCE};

/// The number of steps between updates of the [`Balance`].
pub const WINDOW: u64 = 64;

const MOST_DAMPING: f64 = 0.1;

/// The mass that is stable until the material stiffens.
pub(super) const LEAST_MASS: Field = Field::new("relaxation:least_mass", "N/m");
pub(super) const MASS: Field = Field::new("relaxation:mass", "N/m");
const ADVANCE: Field<Vec3> = Field::new("relaxation:advance", "m").starting_at(0.0);
/// The displacement is `BASE + DRIFT`, so that advances below its rounding still add up.
const BASE: Field<Vec3> = Field::new("relaxation:base", "m").starting_at(0.0);
const DRIFT: Field<Vec3> = Field::new("relaxation:drift", "m").starting_at(0.0);
const MEAN_DRIFT: Field<Vec3> = Field::new("relaxation:mean_drift", "m").starting_at(0.0);
const MEAN_FORCE: Field<Vec3> = Field::new("relaxation:mean_force", "N").starting_at(0.0);
const LAST_FORCE: Field<Vec3> = Field::new("relaxation:last_force", "N").starting_at(0.0);

pub(super) const DAMPING: BodyField = BodyField::new("relaxation:damping", "1");
const WORK: BodyField = BodyField::new("relaxation:work", "J");
const INERTIA: BodyField = BodyField::new("relaxation:inertia", "J");
const RESIDUAL: BodyField = BodyField::new("residual", "N").starting_at(0.0);
const PEAK_RESIDUAL: BodyField = BodyField::new("peak_residual", "N").starting_at(0.0);
const REACH: BodyField = BodyField::new("reach", "m").starting_at(0.0);

/// How near a body was to equilibrium in the last [`WINDOW`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Balance {
    /// The sum of the sizes of the particles' unbalanced forces, in N.
    pub residual: f64,
    /// The largest residual so far, which is of the order of the load.
    pub peak_residual: f64,
    /// The largest displacement, in m.
    pub reach: f64,
}

impl Balance {
    /// Reads it from a body that [`Solid::relax`](super::Solid::relax) set up.
    pub fn read(state: &mut State, body: BodyId) -> Result<Self> {
        let mut read = |field| state.read_body::<f32>(body, field).map(f64::from);
        Ok(Self {
            residual: read(RESIDUAL)?,
            peak_residual: read(PEAK_RESIDUAL)?,
            reach: read(REACH)?,
        })
    }

    /// The residual as a share of its peak.
    pub fn relative_residual(&self) -> f64 {
        if self.residual == 0.0 { 0.0 } else { self.residual / self.peak_residual }
    }
}

/// The damping while the loads rise, which is critical for a period as long as that takes.
pub(super) fn first_damping(ramp: u64) -> f32 {
    (4.0 * PI / ramp as f64).min(MOST_DAMPING) as f32
}

/// Multiplies the masses of a body that relaxes, and gives them in N/m. Other bodies have none.
pub(crate) fn add_relaxation_mass(
    particles: &mut Particles,
    body: BodyId,
    factor: f32,
) -> Option<Vec<f32>> {
    let masses: Vec<f32> = particles.get(body, LEAST_MASS)?.iter().map(|m| m * factor).collect();
    for field in [LEAST_MASS, MASS] {
        particles.set(body, field, masses.iter().copied());
    }
    Some(masses)
}

/// The stages that move the particles, given their forces.
pub(super) fn stages(supports: &Supports, ramp: u64) -> [Stage; 2] {
    // The stage that reads this takes one step a window.
    let steady =
        Signal::new(move |time, step| f64::from(time / step > ramp as f64 / WINDOW as f64 + 1.0));
    let hann = Signal::new(|time, step| {
        let phase = ((time / step).round() + 0.5) / WINDOW as f64;
        2.0 * (PI * phase).sin().powi(2) / WINDOW as f64
    });
    [
        Stage::new("relax", Relax { supports: supports.ahead(), hann }),
        Stage::new("balance", CloseWindow).then_per_body(Retune { steady }).every(WINDOW),
    ]
}

/// Raises the masses with the stiffness of each particle and its neighbours.
pub(super) struct Reweigh;

#[kernel]
impl Kernel for Reweigh {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (sum, total) = p.sum_bonds(|j| {
            (j.value(ELASTIC_WEIGHT) * j.get(STIFFENING).squared(), j.value(ELASTIC_WEIGHT))
        });
        let around = (sum / total.max(1e-20)).sqrt();
        p.set(MASS, p.get(LEAST_MASS) * p.get(STIFFENING).max(around));
    }
}

struct Relax {
    supports: Supports,
    hann: Signal,
}

#[kernel]
impl Kernel for Relax {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (held, target) = self.supports.carried(p);
        let force = p.get(FORCE) - held * p.get(FORCE);
        let (half, weight) = (0.5 * p.body(DAMPING), p.signal(&self.hann));
        let advance = (p.get(ADVANCE) * (1.0 - half) + force / p.get(MASS)) / (1.0 + half);
        p.set(MEAN_FORCE, force.mul_add(weight, p.get(MEAN_FORCE)));
        p.set(MEAN_DRIFT, p.get(DRIFT).mul_add(weight, p.get(MEAN_DRIFT)));
        p.set(ADVANCE, advance);
        let drift = p.get(DRIFT) + advance;
        p.set(DRIFT, drift);
        p.set(DISPLACEMENT, p.get(BASE) + drift + held * target);
    }
}

/// Takes the sums for [`Retune`], and moves the base, which is the running mean of the displacement.
struct CloseWindow;

#[kernel]
impl Kernel for CloseWindow {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let weight = (p.body(DAMPING) * WINDOW as f64).clamp(1.0 / 64.0, 1.0);
        let force = p.get(LAST_FORCE) + (p.get(MEAN_FORCE) - p.get(LAST_FORCE)) * weight;
        let (moved, base) = (p.get(MEAN_DRIFT) * weight, p.get(BASE));
        p.sum_into(WORK, (p.get(LAST_FORCE) - force).dot(moved));
        p.sum_into(INERTIA, p.get(MASS) * moved.length_squared());
        p.sum_into(RESIDUAL, force.length());
        p.max_into(REACH, p.get(DISPLACEMENT).length());
        p.set(BASE, base + moved);
        p.set(DRIFT, p.get(DRIFT) - ((base + moved) - base));
        p.set(LAST_FORCE, force);
        p.set(MEAN_FORCE, Vector::zero());
        p.set(MEAN_DRIFT, Vector::zero());
    }
}

struct Retune {
    /// One once the loads have stopped rising, and zero before.
    steady: Signal,
}

#[kernel]
impl BodyKernel for Retune {
    fn run<L: Lanes>(&self, body: &mut Body<L>) {
        let (old, inertia) = (body.get(DAMPING), body.get(INERTIA));
        let critical = 2.0 * (body.get(WORK) / inertia).max(0.0).sqrt();
        // The quotient is never below the lowest frequency, but buckling can fool it, so the damping
        // changes in bounded steps. Near rest the stiffness is steady, and a rise is only noise.
        let near = body.get(RESIDUAL).lt(0.01 * body.get(PEAK_RESIDUAL));
        let telling =
            inertia.gt(0.0) & body.signal(&self.steady).gt(0.5) & (critical.gt(0.0) | !near);
        let most = near.select(old, 1.1 * old);
        let damping = telling.select(critical.clamp(0.7 * old, most), old);
        body.set(DAMPING, damping.clamp(1e-6, MOST_DAMPING));
        body.set(PEAK_RESIDUAL, body.get(PEAK_RESIDUAL).max(body.get(RESIDUAL)));
    }
}
