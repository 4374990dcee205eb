//! The displacement gradient.

use sinew_engine::{DISPLACEMENT, Kernel, Lanes, Matrix, Particle, kernel};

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
        let guides = self.0.guides;
        let fitted = guides.known(|guides| {
            let u = p.get(DISPLACEMENT);
            let moment = p.fold_bonds(|moment: Matrix<L>, j| {
                let change = guides.other(j, j.get(DISPLACEMENT) - u);
                let weight = j.value(ELASTIC_WEIGHT);
                j.fold_axes(moment, |mut moment, axis, length| {
                    moment[axis] = change.mul_add(length * weight, moment[axis]);
                    moment
                })
            });
            guides.per_moment(p, moment)
        });
        p.set(DISPLACEMENT_GRADIENT, fitted);
        self.0.where_touching(p, |p| {
            let (u, fitted) = (p.get(DISPLACEMENT), p.get(DISPLACEMENT_GRADIENT));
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
        });
    }
}
