//! Weighted sums over a body, from which probes are made.

use glam::Vec3;
use sinew_engine::{BodyField, Field, Kernel, Lanes, Particle, Real, Value, kernel};

/// Σ wᵢ fᵢ. With weights that add up to one, it is the mean of the field.
#[derive(Clone, Copy, Debug)]
pub struct WeightedSum<V> {
    /// f.
    pub field: Field<V>,
    /// w.
    pub weight: Field,
    /// Where the sum goes.
    pub sum: BodyField<V>,
}

#[kernel]
impl<V: Value> Kernel for WeightedSum<V> {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.sum_into(self.sum, p.get(self.weight).scale(p.get(self.field)));
    }
}

/// Σ wᵢ |fᵢ|.
#[derive(Clone, Copy, Debug)]
pub struct WeightedLength {
    /// f.
    pub field: Field<Vec3>,
    /// w.
    pub weight: Field,
    /// Where the sum goes.
    pub sum: BodyField,
}

#[kernel]
impl Kernel for WeightedLength {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.sum_into(self.sum, p.get(self.weight) * p.get(self.field).length());
    }
}

/// Σ wᵢ fᵢ and Σ wᵢ over the particles where f is not negative: for a time that is negative until
/// its event has happened.
#[derive(Clone, Copy, Debug)]
pub struct WeightedEvents {
    /// f.
    pub field: Field,
    /// w.
    pub weight: Field,
    /// Where the first sum goes.
    pub sum: BodyField,
    /// Where the second goes.
    pub share: BodyField,
}

#[kernel]
impl Kernel for WeightedEvents {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let time = p.get(self.field);
        let weight = time.ge(0.0).select(p.get(self.weight), Real::new(0.0));
        p.sum_into(self.sum, weight * time);
        p.sum_into(self.share, weight);
    }
}
