//! Typed handles to columns.

use std::collections::BTreeSet;
use std::marker::PhantomData;
use std::sync::{Mutex, PoisonError};

use glam::Vec3;

use crate::value::Value;

/// A particle's place at rest, from its body's origin.
pub const REST: Field<Vec3> = Field::new("rest", "m");

/// The point that a body's [`REST`] is measured from. Only kernels that deal with fixed things, such
/// as walls, need it.
pub const ORIGIN: BodyField<Vec3> = BodyField::new("origin", "m").starting_at(0.0);

/// A particle's motion from [`REST`]. It is stored instead of the position because a step's motion
/// is often smaller than the rounding of an `f32` position.
pub const DISPLACEMENT: Field<Vec3> = Field::new("displacement", "m").starting_at(0.0);

/// What a field has one value for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scope {
    /// Each particle.
    Particle,
    /// Each body.
    Body,
    /// Each bond, as seen from each of its two particles.
    Bond,
}

/// The description of a field, without its type. A field's name is its identity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FieldInfo {
    name: &'static str,
    unit: &'static str,
    components: &'static [&'static str],
    scope: Scope,
    pub(crate) start: Option<f32>,
    /// A hash of the name, which lets a kernel find its column without comparing text.
    pub(crate) key: u32,
}

impl FieldInfo {
    /// The name that logs, probes and errors use.
    #[inline(always)]
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// The SI unit.
    pub const fn unit(&self) -> &'static str {
        self.unit
    }

    /// The names of the components, in the order stored. A scalar has one, which is empty.
    pub const fn components(&self) -> &'static [&'static str] {
        self.components
    }

    /// What the field has one value for.
    pub const fn scope(&self) -> Scope {
        self.scope
    }

    /// How many numbers one value is.
    pub(crate) const fn width(&self) -> usize {
        self.components.len()
    }

    /// Whether two declarations of one name can share a column.
    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        (self.unit, self.components, self.scope) == (other.unit, other.components, other.scope)
    }
}

/// FNV-1a.
const fn hash(name: &str) -> u32 {
    let (mut hash, mut index) = (0x811c_9dc5_u32, 0);
    while index < name.len() {
        hash = (hash ^ name.as_bytes()[index] as u32).wrapping_mul(0x0100_0193);
        index += 1;
    }
    hash
}

/// Keeps one copy of a name for good, so that handles stay `Copy`.
fn intern(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let kept = names.get(name).copied().unwrap_or_else(|| String::from(name).leak());
    names.insert(kept);
    kept
}

macro_rules! handle {
    ($(#[$doc:meta])* $handle:ident, $scope:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $handle<V = f32>(pub(crate) FieldInfo, PhantomData<V>);

        impl<V: Value> $handle<V> {
            /// Declares a field with a name and an SI unit.
            pub const fn new(name: &'static str, unit: &'static str) -> Self {
                let (components, key) = (V::COMPONENTS, hash(name));
                let scope = Scope::$scope;
                Self(FieldInfo { name, unit, components, scope, start: None, key }, PhantomData)
            }

            /// Declares a field whose name is made at run time.
            pub fn named(name: &str, unit: &str) -> Self {
                Self::new(intern(name), intern(unit))
            }

            /// Gives every component a value to start from, so that nobody has to provide one.
            pub const fn starting_at(mut self, value: f32) -> Self {
                self.0.start = Some(value);
                self
            }

            /// The field without its type.
            pub const fn info(&self) -> FieldInfo {
                self.0
            }

            /// The typed handle of a field, if it has this scope and type.
            pub fn from_info(info: FieldInfo) -> Option<Self> {
                (info.scope == Scope::$scope && info.components == V::COMPONENTS)
                    .then_some(Self(info, PhantomData))
            }
        }

        impl<V> From<$handle<V>> for FieldInfo {
            fn from(field: $handle<V>) -> Self {
                field.0
            }
        }
    };
}

handle! {
    /// A column with a value for each particle.
    ///
    /// ```
    /// # use sinew_engine::Field;
    /// const TEMPERATURE: Field = Field::new("temperature", "K");
    /// const HEAT_FLUX: Field<glam::Vec3> = Field::new("heat_flux", "W/m^2");
    /// assert_eq!(HEAT_FLUX.info().components(), ["x", "y", "z"]);
    /// ```
    Field, Particle
}

handle! {
    /// A value for each body, such as the result of a sum over its particles.
    BodyField, Body
}

handle! {
    /// A number for each bond, which the host sets and kernels read.
    BondField, Bond
}
