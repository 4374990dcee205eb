//! The highest frequency of a solid, which limits its step.

use glam::{DVec3, Vec3};
use sinew_engine::{
    BodyField, BodyId, Cpu, DISPLACEMENT, Field, Graph, Kernel, Lanes, Particle, Particles, Result,
    Simulation, Stage, kernel,
};

use super::anchor::{Anchor, Supports};
use super::force::{BondStress, ElasticForce, hourglass_scale};
use super::gradient::Gradient;
use super::{DISPLACEMENT_GRADIENT, FORCE, MODULUS, PIOLA_STRESS};
use crate::fields::MASS;
use crate::stencil::Stencil;

const ITERATIONS: u64 = 60;

const LAME: Field<Vec3> = Field::new("solid:lame", "Pa");
const SIZE: BodyField = BodyField::new("solid:mode_size", "1");

/// An isotropic material that is at least as stiff as a particle's own, in Pa.
#[derive(Clone, Copy, Debug)]
pub(super) struct Envelope {
    pub stiffest: f64,
    pub shear: f64,
    pub hourglass: f64,
}

/// The largest eigenvalue of K / m, by power iteration with the solid's own force kernels. The
/// body has its stencil and its anchors, which stand still.
pub(super) fn largest_eigenvalue(
    (mut particles, body): (Particles, BodyId),
    supports: Supports,
    envelopes: impl Iterator<Item = Envelope>,
    masses: impl Iterator<Item = f64>,
) -> Result<f64> {
    let (mut lame, mut hourglass) = (Vec::new(), Vec::new());
    for Envelope { stiffest, shear, hourglass: modulus } in envelopes {
        lame.push(DVec3::new((stiffest - 2.0 * shear).max(0.0), shear, 0.0).as_vec3());
        hourglass.push(modulus as f32);
    }
    let count = lame.len() as u64;
    particles.set(body, LAME, lame);
    particles.set(body, MODULUS, hourglass);
    particles.set(body, MASS, masses.map(|mass| mass as f32));
    particles.set(body, DISPLACEMENT, (0..count).map(noise));
    let iteration = Stage::new("power-iteration", Gradient(supports.clone()))
        .then(Hooke)
        .then(BondStress(supports.clone()))
        .then(ElasticForce(supports.clone()))
        .then(Divide(supports))
        .then(Normalise);
    let graph = Graph::new().then(iteration);
    let mut simulation = Simulation::new(particles, &graph, 1.0, Cpu::new().threads(1))?;
    simulation.step(ITERATIONS)?;
    Ok(f64::from(simulation.read_body(body, SIZE)?).sqrt())
}

/// A vector that depends on nothing but the index (SplitMix's mixing).
fn noise(index: u64) -> Vec3 {
    let mut z = (index + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    Vec3::from_array([16, 32, 48].map(|shift| f32::from((z >> shift) as u16) / 65536.0 - 0.5))
}

/// About the diagonal of the stiffness matrix, in N/m: how the masses of a relaxation should vary.
pub(super) fn diagonal(
    stencil: &Stencil,
    anchors: &[Anchor],
    envelope: impl Fn(usize) -> Envelope,
) -> Vec<f64> {
    let volumes = stencil.volumes();
    let mut contacts: Vec<_> = anchors.iter().flat_map(|anchor| &anchor.contacts).collect();
    contacts.sort_by_key(|contact| contact.particle);
    let (mut diagonal, mut contacts) = (vec![0.0; volumes.len()], &contacts[..]);
    for (i, &volume) in volumes.iter().enumerate() {
        let Envelope { stiffest, hourglass, .. } = envelope(i);
        let scale = hourglass_scale(stencil, i);
        let own;
        (own, contacts) = contacts.split_at(contacts.partition_point(|c| c.particle == i));
        let lift = |gap: &dyn Fn(DVec3) -> f64| -> DVec3 {
            own.iter().map(|contact| contact.area_vector * gap(contact.offset) / volume).sum()
        };
        let mut total = lift(&|_| 1.0);
        for ((j, weight), (_, bond, _)) in stencil.gradient_weights(i).zip(stencil.neighbours(i)) {
            let weight = weight - lift(&|offset| weight.dot(offset));
            let spring = bond * hourglass * scale;
            diagonal[j] += volume * stiffest * weight.length_squared() + spring;
            diagonal[i] += spring;
            total += weight;
        }
        let penalty: f64 = own.iter().map(|contact| contact.penalty(volume)).sum();
        diagonal[i] += volume * stiffest * total.length_squared() + hourglass * penalty;
    }
    // A particle with no stiffness still needs a mass.
    let mean = diagonal.iter().sum::<f64>() / diagonal.len() as f64;
    let floor = if mean > 0.0 { 1e-4 * mean } else { 1.0 };
    diagonal.into_iter().map(|entry| entry.max(floor)).collect()
}

/// The multiple of its stiffness to which each mass can be raised, if the particles with volume may
/// gain `share` of their mass.
pub(super) fn affordable(masses: &[f64], stiffness: &[f64], volumes: &[f64], share: f64) -> f64 {
    let raised = |i: usize, by: f64| masses[i].max(by * stiffness[i]);
    let free = || (0..masses.len()).filter(|&i| volumes[i] > 0.0);
    let total = |by: f64| free().map(|i| raised(i, by)).sum::<f64>();
    let wanted = (1.0 + share) * total(0.0);
    let (mut low, mut high) = (0.0, wanted / free().map(|i| stiffness[i]).sum::<f64>());
    for _ in 0..40 {
        let middle = f64::midpoint(low, high);
        *(if total(middle) > wanted { &mut high } else { &mut low }) = middle;
    }
    if low.is_finite() { low } else { 0.0 }
}

struct Hooke;

#[kernel]
impl Kernel for Hooke {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (lame, strain) = (p.get(LAME), p.get(DISPLACEMENT_GRADIENT).symmetric());
        p.set(PIOLA_STRESS, (strain * (2.0 * lame.y)).add_diagonal(lame.x * strain.trace()));
    }
}

struct Divide(Supports);

#[kernel]
impl Kernel for Divide {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let mode = (self.0.carried(p).0 * p.get(FORCE) - p.get(FORCE)) / p.get(MASS);
        p.set(DISPLACEMENT, mode);
        p.sum_into(SIZE, p.get(MASS) * mode.length_squared());
    }
}

struct Normalise;

#[kernel]
impl Kernel for Normalise {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.set(DISPLACEMENT, p.get(DISPLACEMENT) / p.body(SIZE).max(1e-30).sqrt());
    }
}
