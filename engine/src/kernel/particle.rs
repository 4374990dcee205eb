//! A kernel's view of a particle and of its neighbours.

use super::{Input, Lanes, Neighbourhood, Reduction, Signal};
use crate::field::{BodyField, BondField, Field, FieldInfo, REST};
use crate::kernel;
use crate::math::{Bundle, Mask, Real, Vector};
use crate::scheduler::Fault;
use crate::search::{POSITION, RADIUS};
use crate::value::Value;

/// The particle that a [`Kernel`](super::Kernel) is computing.
pub struct Particle<'a, L: Lanes> {
    cx: L::Context<'a>,
}

/// A particle that is now within the search radius of the one being computed.
pub struct Neighbour<'p, 'a, L: Lanes> {
    cx: &'p L::Context<'a>,
    other: L::Other,
    offset: Vector<L>,
    distance_squared: Real<L>,
    is_near: Mask<L>,
}

/// A particle that was bonded at rest to the one being computed.
pub struct Bond<'p, 'a, L: Lanes> {
    particle: &'p Particle<'a, L>,
    other: L::Other,
}

#[kernel]
impl<'a, L: Lanes> Particle<'a, L> {
    pub(crate) fn new(cx: L::Context<'a>) -> Self {
        Self { cx }
    }

    /// This particle's value of a field.
    pub fn get<V: Value>(&self, field: Field<V>) -> V::In<L> {
        V::load(|component| Real(L::load(&self.cx, &field.0, component)))
    }

    /// Sets this particle's value of a field. A value that is not finite stops the simulation.
    pub fn set<V: Value>(&mut self, field: Field<V>, value: V::In<L>) {
        self.store::<V>(&field.0, value);
    }

    /// Sets a field where a mask holds, and leaves it elsewhere. Like [`Mask::then`], it costs little
    /// where the mask holds for none of the particles that run together.
    pub fn set_where<V: Value>(
        &mut self,
        mask: Mask<L>,
        field: Field<V>,
        compute: impl FnOnce(&Self) -> V::In<L>,
    ) {
        mask.then(|| {
            self.set(field, mask.select(compute(self), self.get(field)));
            Real::new(0.0)
        });
    }

    pub(super) fn store<V: Value>(&mut self, field: &FieldInfo, value: V::In<L>) {
        let to = L::target(&self.cx, field, false);
        V::store(value, |component, number| number.0.store(&mut self.cx, &to, component));
        self.check_finite::<V>(field, value);
    }

    /// A sum is finite only if its terms are, so one test serves all components. Three partial sums
    /// do not wait for each other.
    fn check_finite<V: Value>(&self, field: &FieldInfo, value: V::In<L>) {
        let mut totals: [Option<Real<L>>; 3] = [None; 3];
        let add =
            |total: Option<Real<L>>, term| Some(if let Some(t) = total { t + term } else { term });
        V::store(value, |index, number| totals[index / 3] = add(totals[index / 3], number));
        let [mut total, second, third] = totals;
        if let Some(second) = second {
            total = add(total, if let Some(third) = third { second + third } else { second });
        }
        if let Some(total) = total {
            L::check(&self.cx, total.0.finite(), Fault::NotFinite(field.name()));
        }
    }

    /// The value of a field of this particle's body.
    pub fn body<V: Value>(&self, field: BodyField<V>) -> V::In<L> {
        V::load(|component| Real(L::load_body(&self.cx, &field.0, component)))
    }

    /// Sets a field of the body to the sum of `value` over its particles, for later kernels.
    pub fn sum_into<V: Value>(&mut self, field: BodyField<V>, value: V::In<L>) {
        self.reduce::<V>(&field.0, value, Reduction::Sum);
    }

    /// Sets a field of the body to the largest `value` of its particles, for later kernels.
    pub fn max_into<V: Value>(&mut self, field: BodyField<V>, value: V::In<L>) {
        self.reduce::<V>(&field.0, value, Reduction::Max);
    }

    fn reduce<V: Value>(&mut self, field: &FieldInfo, value: V::In<L>, by: Reduction) {
        self.check_finite::<V>(field, value);
        let to = L::target(&self.cx, field, true);
        V::store(value, |component, number| number.0.reduce(&mut self.cx, &to, component, by));
    }

    /// The length of the step that this stage takes, in seconds.
    pub fn time_step(&self) -> Real<L> {
        Real(L::input(&self.cx, Input::TimeStep))
    }

    /// The time at the start of that step, in seconds.
    pub fn time(&self) -> Real<L> {
        Real(L::input(&self.cx, Input::Time))
    }

    /// The value of a signal for that step.
    pub fn signal(&self, signal: &Signal) -> Real<L> {
        Real(L::input(&self.cx, Input::Signal(signal)))
    }

    /// Stops the simulation where a condition fails. The error gives the step, the stage, the body
    /// and the place, followed by `problem`.
    pub fn require(&self, condition: Mask<L>, problem: &'static str) {
        L::check(&self.cx, condition.0, Fault::Unmet(problem));
    }

    /// The sum of `term` over the other particles within the radius of the last
    /// [`Search`](crate::Search), at the places where that search found them.
    pub fn sum_neighbours<T: Bundle<L>>(&self, term: impl Fn(&Neighbour<L>) -> T) -> T {
        self.fold_neighbours(|total, q| plus_where(total, q.is_near, term(q)))
    }

    /// A faster [`sum_neighbours`](Self::sum_neighbours), in which multiplying and adding can be
    /// one instruction: `add` gets the total so far, from zero, and adds the neighbour's term.
    ///
    /// It is also called with particles that are no neighbours, and the particle itself. So the term
    /// must be something finite times a [`weight`](Neighbour::weight).
    pub fn fold_neighbours<T: Bundle<L>>(&self, add: impl Fn(T, &Neighbour<L>) -> T) -> T {
        let (cx, here, limit) = (&self.cx, self.get(POSITION), self.body(RADIUS).squared());
        L::fold(cx, Neighbourhood::Current, |total, other| {
            let offset = get_other::<L, _>(cx, other, POSITION) - here;
            let distance_squared = offset.length_squared();
            let is_near = Mask(L::is_listed(other)) & distance_squared.lt(limit);
            add(total, &Neighbour { cx, other, offset, distance_squared, is_near })
        })
    }

    /// The sum of `term` over this particle's [`Bonds`](crate::Bonds).
    pub fn sum_bonds<T: Bundle<L>>(&self, term: impl Fn(&Bond<L>) -> T) -> T {
        L::fold(&self.cx, Neighbourhood::Bonded, |total, other| {
            plus_where(total, Mask(L::is_listed(other)), term(&Bond { particle: self, other }))
        })
    }

    /// A faster [`sum_bonds`](Self::sum_bonds), in which multiplying and adding can be one
    /// instruction: `add` gets the total so far, from zero, and adds the bond's term.
    ///
    /// It is also called with bonds that are not there, whose [values](Bond::value) are all zero.
    /// So the term must be something finite times such a value.
    pub fn fold_bonds<T: Bundle<L>>(&self, add: impl Fn(T, &Bond<L>) -> T) -> T {
        L::fold_by_axes(&self.cx, |total, other| add(total, &Bond { particle: self, other }))
    }
}

#[kernel]
fn plus_where<L: Lanes, T: Bundle<L>>(total: T, mask: Mask<L>, term: T) -> T {
    total.zip(term, |total, term| Real(total.0.plus_where(mask.0, term.0)))
}

#[kernel]
fn get_other<L: Lanes, V: Value>(
    cx: &L::Context<'_>,
    other: L::Other,
    field: Field<V>,
) -> V::In<L> {
    V::load(|component| Real(L::load_other(cx, other, &field.0, component)))
}

#[kernel]
impl<L: Lanes> Neighbour<'_, '_, L> {
    /// The neighbour's value of a field.
    pub fn get<V: Value>(&self, field: Field<V>) -> V::In<L> {
        get_other::<L, V>(self.cx, self.other, field)
    }

    /// The value for a true neighbour, and zero for the others that
    /// [`fold_neighbours`](Particle::fold_neighbours) visits, for which it need not be finite. It is
    /// quickest on a factor that does not depend on the distance.
    pub fn weight(&self, value: Real<L>) -> Real<L> {
        Real(value.0.only_where(self.is_near.0))
    }

    /// The vector from the particle to the neighbour.
    pub fn offset(&self) -> Vector<L> {
        self.offset
    }

    /// The square of the distance between the two.
    pub fn distance_squared(&self) -> Real<L> {
        self.distance_squared
    }

    /// The distance between the two.
    pub fn distance(&self) -> Real<L> {
        self.distance_squared.sqrt()
    }
}

#[kernel]
impl<L: Lanes> Bond<'_, '_, L> {
    /// The bonded particle's value of a field.
    pub fn get<V: Value>(&self, field: Field<V>) -> V::In<L> {
        get_other::<L, V>(&self.particle.cx, self.other, field)
    }

    /// The bond's own value of a field.
    pub fn value<V: Value>(&self, field: BondField<V>) -> V::In<L> {
        V::load(|component| Real(L::load_bond(&self.particle.cx, self.other, &field.0, component)))
    }

    /// The vector from the particle to the bonded one, at rest.
    pub fn rest_offset(&self) -> Vector<L> {
        self.get(REST) - self.particle.get(REST)
    }

    /// Takes a total through the components of [`rest_offset`](Self::rest_offset): `add` gets the
    /// total so far, the axis from 0 to 2, and the component.
    ///
    /// Components that are zero, as almost half of a lattice's are, may be left out. So the term must
    /// be something finite times the component. On a lattice, the others may be its spacing, which
    /// differs from the offset by rounding.
    pub fn fold_axes<T>(&self, start: T, add: impl Fn(T, usize, Real<L>) -> T) -> T {
        let offset = self.rest_offset();
        let along = |total, axis| {
            if !L::spans(self.other, axis) {
                return total;
            }
            match L::known_offset(&self.particle.cx, self.other, axis) {
                Some(known) => add(total, axis, Real(known)),
                None => add(total, axis, offset[axis]),
            }
        };
        along(along(along(start, 0), 1), 2)
    }
}
