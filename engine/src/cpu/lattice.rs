//! The lattice that most of a body's bonds follow.
//!
//! A bond from a site to one of the 26 around it has a known offset, which a kernel then takes from a
//! small table instead of loading both ends.

use glam::{IVec3, Vec3};

use crate::particles::BodyInfo;

/// The particles whose bonds give the spacing.
const SAMPLES: usize = 512;

/// The way from one site to another that touches it: two bits for each axis, of which 0 is none, 1 is
/// forwards and 3 is backwards.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Step(u8);

impl Step {
    /// As bits, the axes along which it does not go.
    pub fn flat_axes(self) -> u8 {
        (0..3).map(|axis| u8::from(self.0 >> (2 * axis) & 3 == 0) << axis).sum()
    }
}

pub struct Lattice {
    spacing: Vec3,
    /// What rounding the two ends can do to an offset.
    rounding: f32,
    /// For each byte, so that a kernel needs no check of bounds.
    offsets: [[f32; 4]; 256],
}

impl Lattice {
    /// A body that is no lattice gets one that few of its bonds follow.
    pub fn of(body: &BodyInfo) -> Self {
        let rest = body.rest();
        let rounding =
            2.0 * f32::EPSILON * rest.iter().fold(0.0, |a, x| x.abs().max_element().max(a));
        let sampled = (0..rest.len()).step_by(1 + rest.len() / SAMPLES);
        let offsets: Vec<_> = body.bonds().map_or(Vec::new(), |bonds| {
            sampled.flat_map(|i| bonds.of(i).map(move |j| (rest[j] - rest[i]).abs())).collect()
        });
        let spacing = |axis: usize| {
            let lengths = offsets.iter().map(|offset| offset[axis]);
            usual(lengths.filter(|&length| length > rounding).collect(), rounding)
        };
        let spacing = Vec3::new(spacing(0), spacing(1), spacing(2));
        let offset = |byte: usize| {
            let sign = |axis: usize| [0.0, 1.0, 0.0, -1.0][byte >> (2 * axis) & 3];
            (spacing * Vec3::new(sign(0), sign(1), sign(2))).extend(0.0).to_array()
        };
        Self { spacing, rounding, offsets: std::array::from_fn(offset) }
    }

    /// The step that has this offset, but for rounding.
    pub fn step(&self, offset: Vec3) -> Option<Step> {
        let sites = (offset / self.spacing).round().as_ivec3().clamp(IVec3::NEG_ONE, IVec3::ONE);
        let step = Step((0..3).map(|axis| (sites[axis] as u8 & 3) << (2 * axis)).sum());
        let is_same = |axis| (offset[axis] - self.offset(step, axis)).abs() <= self.rounding;
        (0..3).all(is_same).then_some(step)
    }

    #[inline(always)]
    pub fn offset(&self, step: Step, axis: usize) -> f32 {
        self.offsets[usize::from(step.0)][axis % 4]
    }
}

/// The mean of the lengths that differ from their median by rounding alone, or 1 if there are none.
fn usual(mut lengths: Vec<f32>, rounding: f32) -> f32 {
    lengths.sort_unstable_by(f32::total_cmp);
    let Some(&median) = lengths.get(lengths.len() / 2) else { return 1.0 };
    lengths.retain(|length| (length - median).abs() <= rounding);
    (lengths.iter().map(|&length| f64::from(length)).sum::<f64>() / lengths.len() as f64) as f32
}
