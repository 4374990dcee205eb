//! The search for an equilibrium by limited-memory BFGS, from gradients alone (Matthies and Strang).
//!
//! The coordinates are those in which the stiffness at rest is the identity. There may come to be
//! more of them on the way.

use std::collections::VecDeque;

use super::algebra::{add_scaled, dot, scaled};

/// The steps that are remembered.
const MEMORY: usize = 24;
/// A step is too long if the energy rises at its end by this share of how it fell at its start.
const OVERSHOOT: f64 = 0.9;
/// After this many shorter steps in a row, one is taken as it is.
const MOST_RETREATS: usize = 4;

#[derive(Default)]
pub(super) struct Descent {
    /// Where the gradient is wanted next.
    pub(super) trial: Vec<f32>,
    /// The last point that was accepted.
    pub(super) point: Vec<f32>,
    /// The gradient there, unless the problem has changed since.
    gradient: Option<Vec<f32>>,
    /// Each step, the change of the gradient over it, and their product.
    history: VecDeque<(Vec<f32>, Vec<f32>, f64)>,
    retreats: usize,
}

impl Descent {
    /// Goes on from a guess, after a change of the problem that leaves its curvature much the same.
    pub(super) fn restart(&mut self, guess: Vec<f32>) {
        (self.trial, self.gradient) = (guess, None);
    }

    /// Takes the gradient at the trial, or `None` if the material fails there, and chooses the next.
    /// Returns the gradient's length if the trial was accepted.
    pub(super) fn advance(&mut self, gradient: Option<Vec<f32>>) -> Option<f64> {
        let mut step = self.trial.clone();
        add_scaled(&mut step, -1.0, &self.point);
        let Some(gradient) = gradient else { return self.retreat(&step, 0.5) };
        if let Some(before) = &self.gradient {
            let (start, end) = (dot(before, &step), dot(&gradient, &step));
            if end > -OVERSHOOT * start && self.retreats < MOST_RETREATS {
                return self.retreat(&step, (start / (start - end)).clamp(0.1, 0.7));
            }
            if end > start {
                let change = gradient.iter().zip(before).map(|(now, then)| now - then).collect();
                self.history.truncate(MEMORY - 1);
                self.history.push_front((step, change, end - start));
            }
        }
        (self.point, self.retreats) = (self.trial.clone(), 0);
        let step = self.solve(&gradient);
        add_scaled(&mut self.trial, -1.0, &step);
        let length = dot(&gradient, &gradient).sqrt();
        self.gradient = Some(gradient);
        Some(length)
    }

    fn retreat(&mut self, step: &[f32], share: f64) -> Option<f64> {
        self.trial = scaled(step, share);
        add_scaled(&mut self.trial, 1.0, &self.point);
        self.retreats += 1;
        None
    }

    /// The gradient over the curvature that the history implies.
    fn solve(&self, gradient: &[f32]) -> Vec<f32> {
        let (mut result, mut shares) = (gradient.to_vec(), Vec::new());
        for (step, change, product) in &self.history {
            shares.push(dot(step, &result) / product);
            add_scaled(&mut result, -shares[shares.len() - 1], change);
        }
        if let Some((_, change, product)) = self.history.front() {
            result = scaled(&result, product / dot(change, change));
        }
        for ((step, change, product), share) in self.history.iter().zip(shares).rev() {
            let correction = share - dot(change, &result) / product;
            add_scaled(&mut result, correction, step);
        }
        result
    }
}
