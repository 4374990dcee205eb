//! The materials of a body, and which particles each one has.

use glam::DMat3;
use sinew_engine::{BodyId, Particles, Stage, Symmetric};

use super::spectrum::Envelope;
use super::stress::{Law, Members, PART, SPAN, ThinStress};
use super::viscosity::{BRANCH, Viscosity};
use crate::stencil::Stencil;

#[derive(Clone, Debug)]
pub(super) struct Part {
    pub law: Law,
    pub relaxation_time: f64,
}

/// The kernels that differ from material to material.
#[derive(Clone, Debug)]
pub(super) struct Parts {
    list: Vec<Part>,
    /// The shear modulus of the particles that have a flat or thin neighbourhood, if any do.
    pub thin: Option<f64>,
}

impl Part {
    pub fn envelope(&self, viscous: bool) -> Envelope {
        let moduli = self.law.0.moduli();
        let shear = moduli.shear + moduli.active;
        let branch = if viscous && self.relaxation_time > 0.0 { BRANCH * shear } else { 0.0 };
        let stiffest = moduli.stiffest + 4.0 / 3.0 * branch;
        Envelope { stiffest, shear: shear + branch, hourglass: shear }
    }
}

impl Parts {
    /// Tells the particles their parts, unless all have the same. In a `cuttable` body any
    /// particle may become thin.
    pub fn install(
        list: &[Part],
        part_of: &[usize],
        stencil: &Stencil,
        cuttable: bool,
        (particles, body): (&mut Particles, BodyId),
    ) -> Self {
        let span = |i: usize| -> DMat3 { stencil.moment(i) * stencil.inverse_moment(i) };
        let is_thin =
            |&i: &usize| stencil.volumes()[i] > 0.0 && span(i).diagonal().element_sum() < 2.5;
        let thin: Vec<usize> = (0..part_of.len()).filter(is_thin).collect();
        // The softest of their materials keeps all thin particles within the time step.
        let used = thin.iter().map(|&i| &list[part_of[i]]).chain(list.iter().filter(|_| cuttable));
        let moduli = used.map(|part| part.law.0.moduli().shear);
        let parts = Self { list: list.to_vec(), thin: moduli.reduce(f64::min) };
        if parts.is_mixed() {
            let mut numbers: Vec<f32> = part_of.iter().map(|&part| part as f32).collect();
            thin.iter().for_each(|&i| numbers[i] = -1.0);
            particles.set(body, PART, numbers);
        }
        if parts.thin.is_some() {
            particles.set(body, SPAN, (0..part_of.len()).map(|i| Symmetric(span(i).as_mat3())));
        }
        parts
    }

    pub fn single(law: Law) -> Self {
        Self { list: vec![Part { law, relaxation_time: 0.0 }], thin: None }
    }

    /// Adds the kernels of the stress, and of the energy if it is wanted.
    pub fn stress(&self, stage: Stage, energy: bool) -> Stage {
        let stage = self.each().fold(stage, |stage, (p, who)| p.law.0.stress(stage, who, energy));
        self.thin.map(|shear| ThinStress { shear, energy }).into_iter().fold(stage, Stage::then)
    }

    pub fn viscosity(&self, stage: Stage) -> Stage {
        let viscous = self.each().filter(|(part, _)| part.relaxation_time > 0.0);
        viscous.fold(stage, |stage, (part, members)| {
            stage.then(Viscosity { relaxation_time: part.relaxation_time, members })
        })
    }

    pub fn stiffening(&self, stage: Stage) -> Stage {
        self.each().fold(stage, |stage, (part, members)| part.law.0.stiffening(stage, members))
    }

    fn is_mixed(&self) -> bool {
        self.list.len() > 1 || self.thin.is_some()
    }

    fn each(&self) -> impl Iterator<Item = (&Part, Members)> {
        self.list.iter().enumerate().map(|(n, part)| (part, Members(self.is_mixed().then_some(n))))
    }
}
