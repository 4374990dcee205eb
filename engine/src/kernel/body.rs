//! A kernel's view of a body.

use super::{Lanes, Particle, Signal};
use crate::field::BodyField;
use crate::math::{Mask, Real};
use crate::value::Value;

/// The body that a [`BodyKernel`](super::BodyKernel) is computing.
pub struct Body<'a, L: Lanes>(Particle<'a, L>);

impl<'a, L: Lanes> Body<'a, L> {
    pub(crate) fn new(cx: L::Context<'a>) -> Self {
        Self(Particle::new(cx))
    }

    /// This body's value of a field.
    pub fn get<V: Value>(&self, field: BodyField<V>) -> V::In<L> {
        self.0.body(field)
    }

    /// Sets this body's value of a field. A value that is not finite stops the simulation.
    pub fn set<V: Value>(&mut self, field: BodyField<V>, value: V::In<L>) {
        self.0.store::<V>(&field.0, value);
    }

    /// See [`Particle::time_step`].
    pub fn time_step(&self) -> Real<L> {
        self.0.time_step()
    }

    /// See [`Particle::time`].
    pub fn time(&self) -> Real<L> {
        self.0.time()
    }

    /// See [`Particle::signal`].
    pub fn signal(&self, signal: &Signal) -> Real<L> {
        self.0.signal(signal)
    }

    /// See [`Particle::require`].
    pub fn require(&self, condition: Mask<L>, problem: &'static str) {
        self.0.require(condition, problem);
    }
}
