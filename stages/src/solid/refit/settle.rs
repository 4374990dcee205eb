//! Keeps a cut from adding energy.
//!
//! A gradient fitted to fewer bonds finds another strain, and where the displacement is rough that
//! may hold more energy than the old one. The cut particles are then moved down the slope of the
//! energy until the gain is gone. Velocities stay as they are, and so does momentum.

use std::collections::BTreeMap;

use glam::{DMat3, DVec3, Vec3};
use sinew_engine::{DISPLACEMENT, Result, State, Symmetric};

use super::Refit;
use super::element::{Element, Present};
use super::tissue::Tissue;
use crate::fields::ACTIVATION;
use crate::solid::stress::PART;
use crate::solid::viscosity::RELAXED_STRAIN;

/// A gain of energy below this share of what the cut particles hold is rounding.
const ROUNDING: f64 = 1e-6;
/// The most moves that are tried. One or two are usual.
const TRIALS: usize = 256;
/// The descent ends when a move promises less than this share of what is left to lose. A body at
/// rest may have nothing to give.
const HOPELESS: f64 = 1e-3;

impl Refit {
    /// Makes the particles' state fit their new terms of the energy, given the old ones.
    pub(super) fn write_motion(
        &self,
        state: &mut State,
        before: &BTreeMap<usize, Element>,
        refitted: impl Fn(usize) -> Element,
    ) -> Result<()> {
        let (tissue, has) = (&self.tissue, |state: &State, name| state.field(name).is_ok());
        let is_active = has(state, ACTIVATION.info().name());
        let mut present = Present {
            moved: self.read(state, DISPLACEMENT)?,
            parts: self.read(state, PART)?,
            activations: if is_active { self.read(state, ACTIVATION)? } else { Vec::new() },
        };
        let mut after: Vec<Element> = before.keys().map(|&i| refitted(i)).collect();
        let energy = |element: &Element| element.energy(tissue, &present, |_, _| ());
        let plain = before.values().zip(&after).filter(|(old, _)| tissue.is_plain(old.particle));
        let (old, new) =
            plain.fold((0.0, 0.0), |(a, b), (old, new)| (a + energy(old), b + energy(new)));
        let mut strains: Vec<DMat3> =
            before.values().map(|old| old.shear_strain(&present.moved)).collect();

        if new - old > ROUNDING * f64::abs(old) {
            let is_free = |&i: &usize| tissue.bonded(i).chain([i]).all(|j| tissue.is_plain(j));
            let free =
                before.keys().copied().filter(is_free).map(|i| (i, self.budget.stiffness(i)));
            let free: Vec<_> = free.filter(|&(_, stiffness)| stiffness > 0.0).collect();
            let mut around: Vec<usize> = free.iter().flat_map(|&(i, _)| tissue.bonded(i)).collect();
            around.sort_unstable();
            around.dedup();
            for i in around.into_iter().filter(|i| !before.contains_key(i)) {
                after.push(refitted(i));
                strains.extend(after.last().map(|new| new.shear_strain(&present.moved)));
            }
            descend(tissue, &after, &free, &mut present, new - old);
            let free: Vec<usize> = free.iter().map(|&(i, _)| i).collect();
            let moved = free.iter().map(|&i| present.moved[i]);
            state.write_some(self.body, DISPLACEMENT, &free, moved)?;
        }

        // The stiff viscous branch must not take the change of strain for motion.
        if !has(state, RELAXED_STRAIN.info().name()) {
            return Ok(());
        }
        let relaxed = self.read(state, RELAXED_STRAIN)?;
        let shifted = after.iter().zip(strains).map(|(new, old)| {
            Symmetric(relaxed[new.particle].0 + (new.shear_strain(&present.moved) - old).as_mat3())
        });
        let particles: Vec<usize> = after.iter().map(|new| new.particle).collect();
        state.write_some(self.body, RELAXED_STRAIN, &particles, shifted)
    }
}

/// Moves the `free` particles until the `elements`, which must be all that depend on them, have lost
/// `gain` joules. Each comes with a bound on its stiffness, and they are in rising order.
fn descend(
    tissue: &Tissue,
    elements: &[Element],
    free: &[(usize, f64)],
    present: &mut Present,
    gain: f64,
) {
    let survey = |present: &Present| {
        let mut forces = vec![DVec3::ZERO; free.len()];
        let mut push = |j: usize, force: DVec3| {
            if let Ok(k) = free.binary_search_by_key(&j, |entry| entry.0) {
                forces[k] += force;
            }
        };
        let energy: f64 = elements.iter().map(|e| e.energy(tissue, present, &mut push)).sum();
        (energy, forces)
    };
    let (mut energy, mut forces) = survey(present);
    let (goal, mut rate) = (energy - gain, 2.0);
    for _ in 0..TRIALS {
        let slope: f64 = free.iter().zip(&forces).map(|(&(_, k), f)| f.length_squared() / k).sum();
        if !(energy > goal && slope > HOPELESS * (energy - goal)) {
            return;
        }
        let kept: Vec<Vec3> = free.iter().map(|&(i, _)| present.moved[i]).collect();
        let step = f64::min(rate, 2.0 * (energy - goal) / slope);
        for (&(i, stiffness), force) in free.iter().zip(&forces) {
            present.moved[i] += (*force * (step / stiffness)).as_vec3();
        }
        let next = survey(present);
        if next.0 < energy {
            ((energy, forces), rate) = (next, 1.5 * rate);
        } else {
            free.iter().zip(kept).for_each(|(&(i, _), old)| present.moved[i] = old);
            rate = 0.3 * step;
        }
    }
}
