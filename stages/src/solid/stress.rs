//! Stress from the material.

use std::sync::Arc;

use glam::DVec3;
use sinew_engine::{
    Field, Kernel, Lanes, Mask, Matrix, Particle, Real, Signal, Stage, Symmetric, Vector, kernel,
};

use super::{DISPLACEMENT_GRADIENT, ENERGY, MODULUS, PIOLA_STRESS};
use crate::fields::{ACTIVATION, FIBRE};
use crate::materials::{Deformation, Material, Stock, WithTension};

/// The number of a particle's material, from 0, or -1 if its neighbourhood is flat or thin.
pub(super) const PART: Field = Field::new("solid:part", "1");
/// The projection onto the directions in which a particle has neighbours.
pub(super) const SPAN: Field<Symmetric> = Field::new("solid:span", "1");
/// The most that a particle has been stiffer than its material's stiffest modulus, as a factor.
pub(super) const STIFFENING: Field = Field::new("solid:stiffening", "1").starting_at(1.0);

/// The share of the active stress that adds to the shear modulus in [`MODULUS`]. Tension stiffens
/// a fibre against bending, and in muscle it dwarfs the passive modulus.
const ACTIVE_SHARE: f64 = 0.25;

/// A material's moduli, in Pa.
#[derive(Clone, Copy, Debug)]
pub(super) struct Moduli {
    pub shear: f64,
    /// What full activation adds to `shear`.
    pub active: f64,
    pub stiffest: f64,
}

/// Which particles a kernel is for: those of one part, or all.
#[derive(Clone, Copy)]
pub(super) struct Members(pub Option<usize>);

#[kernel]
impl Members {
    pub fn include<L: Lanes>(self, p: &Particle<L>) -> Mask<L> {
        match self.0 {
            Some(part) => (p.get(PART) - part as f64).abs().lt(0.5),
            None => Real::new(0.0).lt(1.0),
        }
    }

    /// Whether an earlier kernel has written the fields that all parts share.
    fn follow(self) -> bool {
        self.0.is_some_and(|part| part > 0)
    }
}

/// A [`Material`] with its type erased. Any material converts into one.
#[derive(Clone)]
pub struct Law(pub(super) Arc<dyn Kernels>);

impl<M: Material> From<M> for Law {
    fn from(material: M) -> Self {
        Self(Arc::new(material))
    }
}

impl Law {
    /// A stock material, [with a tension](WithTension) in Pa if one is given. Its kernels are
    /// compiled already, so a program that uses this builds faster.
    #[inline(never)]
    pub fn stock(stock: Stock, tension: Option<f64>) -> Self {
        fn law(material: impl Material, tension: Option<f64>) -> Law {
            match tension {
                Some(tension) => WithTension::new(material, tension).into(),
                None => material.into(),
            }
        }
        match stock {
            Stock::Linear(material) => law(material, tension),
            Stock::StVenantKirchhoff(material) => law(material, tension),
            Stock::NeoHookean(material) => law(material, tension),
            Stock::Guccione(material) => law(material, tension),
            Stock::Muscle(material) => law(material, tension),
            Stock::Tendon(material) => law(material, tension),
        }
    }
}

impl std::fmt::Debug for Law {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Law").field(&self.0.moduli()).finish()
    }
}

pub(super) trait Kernels: Send + Sync {
    fn moduli(&self) -> Moduli;
    fn stress(&self, stage: Stage, members: Members, energy: bool) -> Stage;
    fn stiffening(&self, stage: Stage, members: Members) -> Stage;
    /// The stress and the energy, on the host.
    fn respond(&self, deformation: &Deformation<f64>) -> (Matrix<f64>, Real<f64>);
}

impl<M: Material> Kernels for M {
    fn moduli(&self) -> Moduli {
        let (shear, stiffest) = (self.shear_modulus(), self.stiffest_modulus());
        Moduli { shear, active: ACTIVE_SHARE * self.active_stress(), stiffest }
    }

    fn stress(&self, stage: Stage, members: Members, energy: bool) -> Stage {
        stage.then(Stress { material: self.clone(), moduli: self.moduli(), members, energy })
    }

    fn stiffening(&self, stage: Stage, members: Members) -> Stage {
        let mut directions = DVec3::AXES.map(|axis| (axis, 0.0)).to_vec();
        directions.extend(M::FIBROUS.then_some((DVec3::ZERO, 1.0)));
        let modulus = self.stiffest_modulus();
        stage.then(Stiffening { material: self.clone(), modulus, members, directions })
    }

    fn respond(&self, deformation: &Deformation<f64>) -> (Matrix<f64>, Real<f64>) {
        (Material::stress(self, deformation), self.energy(deformation))
    }
}

#[kernel]
fn deformation<M: Material, L: Lanes>(p: &Particle<L>) -> Deformation<L> {
    let fibre = if M::FIBROUS { p.get(FIBRE) } else { Vector::zero() };
    let activation = if M::ACTIVE { p.get(ACTIVATION) } else { Real::new(0.0) };
    Deformation::new(p.get(DISPLACEMENT_GRADIENT), fibre, activation)
}

/// P = dW/dF.
struct Stress<M> {
    material: M,
    moduli: Moduli,
    members: Members,
    energy: bool,
}

#[kernel]
impl<M: Material> Kernel for Stress<M> {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (member, d) = (self.members.include(p), deformation::<M, L>(p));
        p.require(
            !member | d.volume_change().gt(-1.0),
            "its neighbourhood has turned inside out; try a gentler or slower load, a shorter time \
             step, more particles or a stiffer material",
        );
        let (mut stress, mut modulus) = member.then(|| {
            (self.material.stress(&d), d.activation.mul_add(self.moduli.active, self.moduli.shear))
        });
        if self.members.follow() {
            stress += p.get(PIOLA_STRESS);
            modulus += p.get(MODULUS);
        }
        p.set(PIOLA_STRESS, stress);
        p.set(MODULUS, modulus);
        if self.energy {
            let others = if self.members.follow() { p.get(ENERGY) } else { Real::new(0.0) };
            p.set(ENERGY, others + member.then(|| self.material.energy(&d)));
        }
    }
}

/// The stress and the energy of a particle that cannot know its strain across itself.
///
/// ```text
/// W = mu/3 (sqrt(1 + 6 e) - 1)        e = E:E + tr(E)^2 for a sheet, 3/2 E:E for a strand
/// ```
///
/// `E` is taken within the `span`. At small strain that is incompressible material with free sides,
/// and the root keeps it from stiffening as it stretches. With a full span, `e = E:E`.
#[kernel]
pub(super) fn thin_law<L: Lanes>(
    d: &Deformation<L>,
    span: Matrix<L>,
    shear: f64,
) -> (Matrix<L>, Real<L>) {
    let strain = span * d.green_strain() * span;
    let sides = span.trace().lt(2.5).select(0.5 * span.trace(), Real::new(0.0));
    let second = span.mul_add(sides * strain.trace(), strain);
    let square = second.contract(strain);
    let root = square.mul_add(6.0, 1.0).sqrt();
    (d.gradient() * second * (2.0 * shear / root), 2.0 * shear * square / (root + 1.0))
}

/// Applies the [`thin_law`].
pub(super) struct ThinStress {
    pub shear: f64,
    pub energy: bool,
}

#[kernel]
impl Kernel for ThinStress {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let thin = p.get(PART).lt(-0.5);
        let (stress, modulus, energy): (Matrix<L>, _, _) = thin.then(|| {
            let d = Deformation::new(p.get(DISPLACEMENT_GRADIENT), Vector::zero(), Real::new(0.0));
            let (stress, energy) = thin_law(&d, p.get(SPAN), self.shear);
            (stress, Real::new(self.shear), energy)
        });
        p.set(PIOLA_STRESS, p.get(PIOLA_STRESS) + stress);
        p.set(MODULUS, p.get(MODULUS) + modulus);
        if self.energy {
            p.set(ENERGY, p.get(ENERGY) + energy);
        }
    }
}

/// Measures the modulus of pressure waves along the axes and the fibre, by finite differences.
struct Stiffening<M> {
    material: M,
    modulus: f64,
    members: Members,
    /// Each direction at rest, as a vector plus a multiple of the fibre.
    directions: Vec<(DVec3, f64)>,
}

#[kernel]
impl<M: Material> Kernel for Stiffening<M> {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        const NUDGE: f64 = 1e-3;
        let modulus = self.members.include(p).then(|| {
            let (d, mut most) = (deformation::<M, L>(p), Real::new(0.0));
            for &(axis, fibre) in &self.directions {
                let normal = Vector::constant(axis) + d.fibre * fibre;
                let motion = d.cofactor() * Vector::constant(axis) + d.stretched_fibre() * fibre;
                let mut nudged = d;
                nudged.displacement_gradient += (motion.normalize_or_zero() * NUDGE).outer(normal);
                let change = self.material.stress(&nudged) - p.get(PIOLA_STRESS);
                most = most.max((change * normal).length());
            }
            most
        });
        p.set(STIFFENING, p.get(STIFFENING).max(modulus * (1.0 / (NUDGE * self.modulus))));
    }
}

/// Sets the activation everywhere.
pub(super) struct Activate(pub Signal);

#[kernel]
impl Kernel for Activate {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.set(ACTIVATION, p.signal(&self.0));
    }
}
