//! Weights under which a uniform stress, or a uniform flux, leaves uneven points at rest.
//!
//! A uniform stress P puts the force `P r_i` on a particle:
//!
//! ```text
//! r_i = sum_j w_ij (V_i A_i^-1 + V_j A_j^-1) X_ij
//! ```
//!
//! Inside a lattice `r` is zero, and at its surface it lies along the normal. On uneven points the
//! rest of `r` drives zigzags that make the body too soft. So each weight is multiplied by
//! `exp(t)`, with the `t` that minimise that rest squared, plus [`RESTRAINT`] times `t` squared.

use glam::{DMat3, DVec3};

use super::{Stencil, outer};

/// Less would balance better, but would also raise the highest frequency.
const RESTRAINT: f64 = 0.02;
/// Where the mean `r` around a particle is above this share of its area, it is near the surface.
const SURFACE: f64 = 0.02;
const ITERATIONS: usize = 30;
/// The most that one iteration changes any `t`.
const STRIDE: f64 = 0.5;

/// A bond, once for both its ends.
struct Pair {
    ends: [usize; 2],
    offset: DVec3,
    weight: f64,
}

struct Problem<'a> {
    pairs: Vec<Pair>,
    volumes: &'a [f64],
    /// Takes `r_i` to its unwanted part, over the particle's area squared.
    penalties: Vec<DMat3>,
}

/// The balanced weights, in the order of the stencil's own.
pub(super) fn weights(stencil: &Stencil) -> Vec<f32> {
    let problem = Problem::new(stencil);
    let mut t = vec![0.0; problem.pairs.len()];
    let (mut least, mut slope) = problem.cost(&t);
    let (mut best, mut rate) = (t.clone(), f64::INFINITY);
    // Barzilai and Borwein's descent does not fall at every step, so the best one is kept.
    for _ in 0..ITERATIONS {
        let steepest = slope.iter().fold(1e-6, |most: f64, s| most.max(s.abs()));
        rate = rate.min(STRIDE / steepest);
        t.iter_mut().zip(&slope).for_each(|(t, slope)| *t -= rate * slope);
        let (cost, next) = problem.cost(&t);
        if cost < least {
            (least, best) = (cost, t.clone());
        }
        let turn: f64 = slope.iter().zip(&next).map(|(old, new)| old * (old - new)).sum();
        rate *= (slope.iter().map(|s| s * s).sum::<f64>() / turn).abs();
        slope = next;
    }
    let (bonds, mut weights) = (stencil.bonds(), stencil.weights().to_vec());
    for (Pair { ends: [i, j], weight, .. }, t) in problem.pairs.into_iter().zip(best) {
        for (from, to) in [(i, j), (j, i)] {
            if let Some(at) = bonds.position(from, to) {
                weights[at] = (weight * t.exp()) as f32;
            }
        }
    }
    weights
}

impl<'a> Problem<'a> {
    fn new(stencil: &'a Stencil) -> Self {
        let (bonds, volumes) = (stencil.bonds(), stencil.volumes());
        let all = 0..volumes.len();
        let is_round = |i| (stencil.moment(i) * stencil.inverse_moment(i)).determinant() > 0.5;
        let round: Vec<bool> = all.clone().map(is_round).collect();
        let pairs = all.clone().flat_map(|i| {
            let later = stencil.neighbours(i).filter(move |&(j, ..)| j > i);
            later.map(move |(j, weight, offset)| Pair { ends: [i, j], offset, weight })
        });
        let pairs = pairs.filter(|pair| pair.ends.iter().all(|&end| round[end])).collect();
        let mut problem = Self { pairs, volumes, penalties: Vec::new() };

        // The noise in `r` cancels among neighbours, which leaves the surface's normal.
        let area = |i: usize| volumes[i].cbrt().powi(2).max(f64::MIN_POSITIVE);
        let weights: Vec<f64> = problem.pairs.iter().map(|pair| pair.weight).collect();
        let mut normals = problem.residuals(&weights).0;
        for _ in 0..2 {
            let mean = |i: usize| {
                let others = bonds.of(i).map(|j| normals[j]);
                (normals[i] + others.sum::<DVec3>()) / (1 + bonds.of(i).len()) as f64
            };
            normals = all.clone().map(mean).collect();
        }
        let penalty = |i: usize| {
            let normal = normals[i] / area(i);
            let along = outer(normal) / (normal.length_squared() + SURFACE * SURFACE);
            if round[i] { (DMat3::IDENTITY - along) / area(i).powi(2) } else { DMat3::ZERO }
        };
        problem.penalties = all.clone().map(penalty).collect();
        problem
    }

    /// Each particle's `r` and `A^-1`.
    fn residuals(&self, weights: &[f64]) -> (Vec<DVec3>, Vec<DMat3>) {
        let mut inverses = vec![DMat3::ZERO; self.volumes.len()];
        for (pair, &weight) in self.pairs.iter().zip(weights) {
            let moment = outer(pair.offset) * weight;
            pair.ends.iter().for_each(|&end| inverses[end] += moment);
        }
        for moment in &mut inverses {
            let sound = moment.determinant() > 1e-9 * moment.diagonal().element_sum().powi(3);
            *moment = if sound { moment.inverse() } else { DMat3::ZERO };
        }
        let mut residuals = vec![DVec3::ZERO; inverses.len()];
        for (pair, &weight) in self.pairs.iter().zip(weights) {
            let face = self.face(pair, &inverses) * weight;
            residuals[pair.ends[0]] += face;
            residuals[pair.ends[1]] -= face;
        }
        (residuals, inverses)
    }

    /// A pair's term of `r` for each unit of weight.
    fn face(&self, pair: &Pair, inverses: &[DMat3]) -> DVec3 {
        pair.ends.iter().map(|&end| inverses[end] * pair.offset * self.volumes[end]).sum()
    }

    /// What is minimised, and its gradient.
    fn cost(&self, t: &[f64]) -> (f64, Vec<f64>) {
        let weights: Vec<f64> = self.pairs.iter().zip(t).map(|(p, t)| p.weight * t.exp()).collect();
        let (residuals, inverses) = self.residuals(&weights);
        let errors: Vec<DVec3> =
            self.penalties.iter().zip(&residuals).map(|(p, r)| p * r).collect();
        let drop = |pair: &Pair| errors[pair.ends[0]] - errors[pair.ends[1]];
        // A weight also acts through the inverse moments of its two ends.
        let mut through = vec![DMat3::ZERO; errors.len()];
        for (pair, &weight) in self.pairs.iter().zip(&weights) {
            let (drop, x) = (drop(pair) * weight, pair.offset);
            let term = DMat3::from_cols(drop * x.x, drop * x.y, drop * x.z);
            pair.ends.iter().for_each(|&end| through[end] += term);
        }
        for ((term, &inverse), &volume) in through.iter_mut().zip(&inverses).zip(self.volumes) {
            *term = inverse * *term * inverse * volume;
        }
        let slope = |((pair, weight), t): ((&Pair, &f64), &f64)| {
            let indirect = (through[pair.ends[0]] + through[pair.ends[1]]) * pair.offset;
            let direct = drop(pair).dot(self.face(pair, &inverses));
            weight * (direct - indirect.dot(pair.offset)) + RESTRAINT * t
        };
        let imbalance: f64 = errors.iter().zip(&residuals).map(|(e, &r)| e.dot(r)).sum();
        let cost = 0.5 * (imbalance + RESTRAINT * t.iter().map(|t| t * t).sum::<f64>());
        (cost, self.pairs.iter().zip(&weights).zip(t).map(slope).collect())
    }
}
