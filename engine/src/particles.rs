//! Bodies, their particles and the values that they start with.

use std::ops::Range;

use glam::{DVec3, Vec3};

use crate::bonds::Bonds;
use crate::error::{Error, Result};
use crate::field::{BodyField, BondField, Field, FieldInfo, REST, Scope};
use crate::value::Value;

/// A body, by its position among the bodies of a simulation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BodyId(pub(crate) usize);

impl BodyId {
    /// The position, from zero.
    pub fn index(self) -> usize {
        self.0
    }
}

/// What does not change about a body, unless its particles are
/// [replaced](crate::State::replace_particles).
#[derive(Clone, Debug)]
pub struct BodyInfo {
    id: BodyId,
    name: String,
    pub(crate) ids: Range<usize>,
    origin: DVec3,
    pub(crate) rest: Vec<Vec3>,
    bonds: Option<Bonds>,
}

impl BodyInfo {
    /// The body's handle.
    pub fn id(&self) -> BodyId {
        self.id
    }

    /// The body's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The ids of its particles, which are their positions in every column.
    pub fn ids(&self) -> Range<usize> {
        self.ids.clone()
    }

    /// The point that [`REST`] is measured from: the middle of the body's bounds.
    pub fn origin(&self) -> DVec3 {
        self.origin
    }

    /// Each particle's [`REST`].
    pub fn rest(&self) -> &[Vec3] {
        &self.rest
    }

    /// Its bonds, if it has been given any.
    pub fn bonds(&self) -> Option<&Bonds> {
        self.bonds.as_ref()
    }

    /// How many numbers a field has in this body.
    pub fn numbers(&self, field: &FieldInfo) -> usize {
        field.width()
            * match field.scope() {
                Scope::Particle => self.ids.len(),
                Scope::Body => 1,
                Scope::Bond => self.bonds.as_ref().map_or(0, Bonds::count),
            }
    }

    /// Where among those are the numbers of one particle, or of its bonds.
    pub(crate) fn numbers_of(&self, field: &FieldInfo, particle: usize) -> Range<usize> {
        let values = match field.scope() {
            Scope::Bond => self.bonds.as_ref().map_or(0..0, |bonds| bonds.range(particle)),
            _ => particle..particle + 1,
        };
        values.start * field.width()..values.end * field.width()
    }

    pub(crate) fn check_length(&self, field: &FieldInfo, numbers: usize) -> Result<()> {
        let (given, wanted) = (numbers / field.width(), self.numbers(field) / field.width());
        if numbers == self.numbers(field) {
            return Ok(());
        }
        Err(Error::WrongLength { field: field.name(), body: self.name.clone(), given, wanted })
    }
}

/// The values of one field in one body, with the components of each value together.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub field: FieldInfo,
    pub body: BodyId,
    pub numbers: Vec<f32>,
}

/// The particles that a [`Simulation`](crate::Simulation) starts from.
///
/// A field that is given for one body only is zero in the others, or its starting value.
///
/// ```
/// # use sinew_engine::*;
/// # use glam::DVec3;
/// const CHARGE: Field = Field::new("charge", "C");
/// let mut particles = Particles::new();
/// let pair = particles.add_body("pair", &[DVec3::ZERO, DVec3::X]);
/// particles.set(pair, CHARGE, [1.0, -1.0]);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Particles {
    pub(crate) bodies: Vec<BodyInfo>,
    pub(crate) columns: Vec<Column>,
}

impl Particles {
    /// No particles.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a body with particles at these places, in metres.
    ///
    /// The CPU scheduler is several times faster on a lattice whose points are given row by row.
    pub fn add_body(&mut self, name: impl Into<String>, places: &[DVec3]) -> BodyId {
        let low = places.iter().copied().reduce(DVec3::min).unwrap_or_default();
        let origin = low.midpoint(places.iter().copied().fold(low, DVec3::max));
        let (id, first) = (BodyId(self.bodies.len()), self.count());
        let rest = places.iter().map(|&place| (place - origin).as_vec3()).collect();
        let ids = first..first + places.len();
        self.bodies.push(BodyInfo { id, name: name.into(), ids, origin, rest, bonds: None });
        id
    }

    /// The number of particles in all bodies.
    pub fn count(&self) -> usize {
        self.bodies.last().map_or(0, |body| body.ids.end)
    }

    /// The bodies, in the order added.
    pub fn bodies(&self) -> &[BodyInfo] {
        &self.bodies
    }

    /// Gives each particle of a body a value.
    pub fn set<V: Value>(
        &mut self,
        body: BodyId,
        field: Field<V>,
        values: impl IntoIterator<Item = V>,
    ) {
        self.put(body, field.0, values);
    }

    /// Gives all particles of a body the same value.
    pub fn fill<V: Value>(&mut self, body: BodyId, field: Field<V>, value: V) {
        let count = self.bodies.get(body.0).map_or(0, |body| body.ids.len());
        self.put(body, field.0, std::iter::repeat_n(value, count));
    }

    /// Gives a body a value.
    pub fn set_body<V: Value>(&mut self, body: BodyId, field: BodyField<V>, value: V) {
        self.put(body, field.0, [value]);
    }

    /// Ties a body's particles together.
    ///
    /// # Panics
    /// If the body belongs to other particles.
    pub fn bond(&mut self, body: BodyId, bonds: Bonds) {
        self.bodies[body.0].bonds = Some(bonds);
    }

    /// Gives each bond of a body a value, in the order of [`Bonds::range`].
    pub fn set_bonds<V: Value>(
        &mut self,
        body: BodyId,
        field: BondField<V>,
        values: impl IntoIterator<Item = V>,
    ) {
        self.put(body, field.0, values);
    }

    /// The values that a body has been given, if any.
    pub fn get<V: Value>(&self, body: BodyId, field: Field<V>) -> Option<Vec<V>> {
        let column = self.columns.iter().find(|c| c.body == body && c.field == field.0)?;
        Some(from_numbers(&column.numbers))
    }

    fn put<V: Value>(
        &mut self,
        body: BodyId,
        field: FieldInfo,
        values: impl IntoIterator<Item = V>,
    ) {
        self.columns.retain(|column| (column.body, column.field.name()) != (body, field.name()));
        self.columns.push(Column { field, body, numbers: to_numbers(values) });
    }

    /// Refuses what no scheduler could run.
    pub(crate) fn check(&self) -> Result<()> {
        let invalid = |problem: String| Err(Error::InvalidParticles(problem));
        if self.bodies.is_empty() {
            return invalid("there is no body: add one with `Particles::add_body`".into());
        }
        for body in &self.bodies {
            let (name, count) = (&body.name, body.ids.len());
            if count == 0 || !body.rest.iter().all(|place| place.is_finite()) {
                return invalid(format!("body `{name}` needs particles, all at finite places"));
            }
            if body.bonds.as_ref().is_some_and(|bonds| !bonds.suits(count)) {
                return invalid(format!(
                    "body `{name}` needs one list of bonds for each of its {count} particles, \
                     of different indices below {count}"
                ));
            }
        }
        for Column { field, body, numbers } in &self.columns {
            let Some(body) = self.bodies.get(body.0) else {
                return invalid(format!(
                    "`{}` was given for a body of other particles",
                    field.name()
                ));
            };
            if field.name() == REST.0.name() {
                return invalid("`rest` is set by `Particles::add_body` alone".into());
            }
            body.check_length(field, numbers.len())?;
        }
        Ok(())
    }
}

pub(crate) fn to_numbers<V: Value>(values: impl IntoIterator<Item = V>) -> Vec<f32> {
    let values = values.into_iter();
    let width = V::COMPONENTS.len();
    let (mut numbers, mut own) = (vec![0.0; values.size_hint().0 * width], Vec::new());
    for (index, value) in values.enumerate() {
        own.clear();
        value.append_to(&mut own);
        match numbers.get_mut(index * width..(index + 1) * width) {
            Some(room) => room.iter_mut().zip(&own).for_each(|(old, &new)| change(old, new)),
            None => numbers.extend(&own),
        }
    }
    numbers
}

/// Writes only what differs. Pages that stay zero take no memory, and many fields are zero almost
/// everywhere.
#[inline]
pub(crate) fn change(old: &mut f32, new: f32) {
    if old.to_bits() != new.to_bits() {
        *old = new;
    }
}

pub(crate) fn from_numbers<V: Value>(numbers: &[f32]) -> Vec<V> {
    numbers.chunks_exact(V::COMPONENTS.len()).map(V::from_components).collect()
}
