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
        let moment = p.fold_bonds(|moment, j| {
            let change = (j.get(DISPLACEMENT) - u) * j.value(ELASTIC_WEIGHT);
            guides.other(j, change).outer_add(j.rest_offset(), moment)
        });
        let fitted = guides.per_moment(p, moment);
        let mut gradient = fitted;
        for layer in &self.0.layers {
            let touches = layer.touches(p);
            p.set_where(touches, layer.gap, |p| {
                let contact = layer.contact(p);
                let target = self.0.target(p, contact.axes * layer.anchor(p));
                guides.own(p, contact.axes) * (target - u - fitted * contact.offset)
            });
            gradient = touches.then_or(gradient, || {
                p.get(layer.gap).outer_add(layer.contact(p).area_density, gradient)
            });
        }
        p.set(DISPLACEMENT_GRADIENT, gradient);
    }
}
