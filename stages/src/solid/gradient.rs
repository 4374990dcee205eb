//! The displacement gradient.

use sinew_engine::{DISPLACEMENT, Kernel, Lanes, Particle, kernel};

use super::anchor::Supports;
use super::{DISPLACEMENT_GRADIENT, ELASTIC_WEIGHT};

/// ```text
/// G = (sum_j w u_ij X_ij^T) A^-1        r = u_anchor - u - G d        H = G + sum r a^T / V
/// ```
///
/// A particle that touches an anchor at offset `d`, over the area vector `a`, leaves a gap `r`
/// there. Counting the gap as strain is Nitsche's method in its lifted form, which is stable
/// without a large penalty and exact for uniform stress.
pub(super) struct Gradient(pub Supports);

#[kernel]
impl Kernel for Gradient {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (u, guides) = (p.get(DISPLACEMENT), self.0.guides);
        let moment = p.sum_bonds(|j| {
            guides
                .other(j, (j.get(DISPLACEMENT) - u) * j.value(ELASTIC_WEIGHT))
                .outer(j.rest_offset())
        });
        let fitted = guides.per_moment(p, moment);
        let mut gradient = fitted;
        for layer in &self.0.layers {
            let (gap, lift) = layer.anchor(p).gt(0.0).then(|| {
                let contact = layer.contact(p);
                let target = self.0.target(p, contact.axes * layer.anchor(p));
                let gap = guides.own(p, contact.axes) * (target - u - fitted * contact.offset);
                (gap, gap.outer(contact.area_density))
            });
            gradient += lift;
            p.set(layer.gap, gap);
        }
        p.set(DISPLACEMENT_GRADIENT, gradient);
    }
}
