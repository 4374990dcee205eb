//! Loads, by virtual work on the displacement u_i + H_i (X - X_i) around each particle.

use glam::{DMat3, DVec3, Mat3, Vec3};
use sinew_engine::{
    BodyId, Field, Kernel, Lanes, Particle, Particles, Signal, Stage, Vector, kernel,
};

use super::{DISPLACEMENT_GRADIENT, FORCE, PIOLA_STRESS};

/// A load on a [`Solid`](super::Solid).
#[derive(Clone, Debug)]
pub struct Load {
    kind: Kind,
    pub(super) factor: Signal,
    pub(super) moments: Vec<(usize, DVec3)>,
}

#[derive(Clone, Debug)]
enum Kind {
    Dead { force: DVec3, shares: Vec<f64> },
    Pressure { pressure: f64, patches: Vec<(DVec3, DMat3)> },
}

impl Load {
    /// A load that keeps its direction: each particle gets `force` times its share. With masses
    /// for shares and an acceleration for the force, it is gravity.
    pub fn dead(force: DVec3, shares: Vec<f64>) -> Self {
        Self::new(Kind::Dead { force, shares })
    }

    /// A pressure in Pa that follows the surface. For each particle, `patches` has the integrals
    /// of `n` and of `n (X - X_i)^T` over its loaded surface, with `n` the outward normal at rest.
    pub fn pressure(pressure: f64, patches: Vec<(DVec3, DMat3)>) -> Self {
        Self::new(Kind::Pressure { pressure, patches })
    }

    fn new(kind: Kind) -> Self {
        Self { kind, factor: Signal::new(|_, _| 1.0), moments: Vec::new() }
    }

    /// Tells a dead load which first moments its shares hold, so that they
    /// [follow cuts](super::Refit::follow).
    pub fn with_moments(self, moments: Vec<(usize, DVec3)>) -> Self {
        Self { moments, ..self }
    }

    /// Multiplies the load by a signal.
    pub fn scaled(self, factor: Signal) -> Self {
        Self { factor, ..self }
    }

    /// The fields that a load with this number may have: its shares, areas and moments.
    pub(crate) fn fields(number: usize) -> (Field, Field<Vec3>, Field<Mat3>) {
        let name = |part: &str| format!("load{number}:{part}");
        let share = Field::named(&name("share"), "1");
        (share, Field::named(&name("area"), "m^2"), Field::named(&name("moment"), "1"))
    }

    /// Writes the load into fields, and adds its kernels to the stages that add to the stress and
    /// to the force.
    pub(crate) fn install(
        self,
        number: usize,
        volumes: &[f64],
        (particles, body): (&mut Particles, BodyId),
        (stresses, forces): (Stage, Stage),
    ) -> (Stage, Stage) {
        let (factor, (share, area, moment)) = (self.factor, Self::fields(number));
        match self.kind {
            Kind::Dead { force, shares } => {
                particles.set(body, share, shares.into_iter().map(|share| share as f32));
                (stresses, forces.then(Dead { force, share, factor }))
            }
            Kind::Pressure { pressure, patches } => {
                particles.set(body, area, patches.iter().map(|patch| patch.0.as_vec3()));
                let density = |(patch, &volume): (&(DVec3, DMat3), &f64)| {
                    if volume > 0.0 { (patch.1 / volume).as_mat3() } else { Mat3::ZERO }
                };
                particles.set(body, moment, patches.iter().zip(volumes).map(density));
                let pressure = Signal::new(move |time, step| pressure * factor.at(time, step));
                let couple = PressureCouple { pressure: pressure.clone(), moment };
                (stresses.then(couple), forces.then(Pressure { pressure, area }))
            }
        }
    }
}

struct Dead {
    force: DVec3,
    share: Field,
    factor: Signal,
}

#[kernel]
impl Kernel for Dead {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let share = p.get(self.share) * p.signal(&self.factor);
        p.set(FORCE, Vector::constant(self.force).mul_add(share, p.get(FORCE)));
    }
}

/// f = -p cof(F) a (Nanson's formula).
struct Pressure {
    pressure: Signal,
    area: Field<Vec3>,
}

#[kernel]
impl Kernel for Pressure {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let area = p.get(DISPLACEMENT_GRADIENT).add_diagonal(1.0).cofactor() * p.get(self.area);
        p.set(FORCE, area.mul_add(-p.signal(&self.pressure), p.get(FORCE)));
    }
}

/// That force acts on the surface and not at the particle, so it works on H as a stress does.
struct PressureCouple {
    pressure: Signal,
    moment: Field<Mat3>,
}

#[kernel]
impl Kernel for PressureCouple {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let moment = p.get(DISPLACEMENT_GRADIENT).add_diagonal(1.0).cofactor() * p.get(self.moment);
        p.set(PIOLA_STRESS, moment.mul_add(p.signal(&self.pressure), p.get(PIOLA_STRESS)));
    }
}
