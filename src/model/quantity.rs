//! What can be logged or probed: a field of particles, or the length of a vector field.

use glam::Vec3;
use sinew_engine::{DISPLACEMENT, Field, FieldInfo, Plan, State};
use sinew_io::run::Column;
use sinew_stages::electrics::ACTIVATION_TIME;
use sinew_stages::fields::{MASS, VOLUME};

use crate::error::Result;
use crate::scene::Named;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    Field(FieldInfo),
    Length(FieldInfo),
    /// A time that is negative until its event, and is null in the output until then.
    Event(FieldInfo),
    /// The position of a particle's body among the bodies.
    Body,
}

const BODY_INDEX: Field = Field::new(sinew_io::run::BODY_INDEX, "1");

impl Quantity {
    /// All that can be made from these fields. Those with a colon in their name are scratch.
    pub(crate) fn all(fields: &[FieldInfo]) -> Vec<Self> {
        let mut all = Vec::new();
        for &field in fields {
            if field.scope() != sinew_engine::scheduler::Scope::Particle
                || field.name().contains(':')
            {
                continue;
            }
            let event = field.name() == ACTIVATION_TIME.info().name();
            all.push(if event { Self::Event(field) } else { Self::Field(field) });
            all.extend(Field::<Vec3>::from_info(field).map(|_| Self::Length(field)));
        }
        all
    }

    pub(crate) fn find(named: &Named, all: &[Self]) -> Result<Self> {
        let names: Vec<_> = all.iter().map(Self::name).collect();
        let names: Vec<_> = names.iter().map(String::as_str).collect();
        Ok(all[named.find("field", "fields of this scene", &names)?])
    }

    /// The quantity that a program means by a field.
    pub(crate) fn of(field: &FieldInfo, all: &[Self]) -> Result<Self> {
        Self::find(&Named { name: field.name().into(), place: Default::default() }, all)
    }

    /// Where particles may be replaced, adds what the particle table then no longer tells of them.
    pub(crate) fn complete(logged: &mut Vec<Self>, plan: &Plan) {
        let fields = [DISPLACEMENT.info(), VOLUME.info(), MASS.info()].map(|field| field.name());
        let fields = plan.fields().iter().filter(|field| fields.contains(&field.name()));
        for quantity in fields.map(|&field| Self::Field(field)).chain([Self::Body]) {
            if plan.replaces_particles() && logged.iter().all(|q| q.name() != quantity.name()) {
                logged.push(quantity);
            }
        }
    }

    pub(crate) fn name(&self) -> String {
        let suffix = if matches!(self, Self::Length(_)) { "_length" } else { "" };
        format!("{}{suffix}", self.field().name())
    }

    pub(crate) fn field(&self) -> FieldInfo {
        match *self {
            Self::Field(field) | Self::Length(field) | Self::Event(field) => field,
            Self::Body => BODY_INDEX.info(),
        }
    }

    /// A flat column for each component, named after `name`.
    pub(crate) fn columns(&self, name: &str) -> Vec<Column> {
        match self {
            Self::Field(field) => flat_columns(name, field),
            Self::Length(_) | Self::Body => vec![Column::new(name, self.field().unit())],
            Self::Event(field) => vec![Column::new(name, field.unit()).nullable()],
        }
    }

    /// The values of those columns.
    pub(crate) fn read(&self, state: &mut State) -> Result<Vec<Vec<f32>>> {
        let numbers = if *self == Self::Body {
            let bodies = state.bodies().iter();
            bodies.flat_map(|body| body.ids().map(|_| body.id().index() as f32)).collect()
        } else {
            state.read_numbers(&self.field())?
        };
        let width = self.field().components().len();
        Ok(match self {
            Self::Field(_) | Self::Body if width == 1 => vec![numbers],
            Self::Field(_) | Self::Body => {
                (0..width).map(|c| numbers[c..].iter().step_by(width).copied().collect()).collect()
            }
            Self::Length(_) => {
                vec![numbers.chunks(3).map(|v| Vec3::from_slice(v).length()).collect()]
            }
            Self::Event(_) => {
                vec![numbers.iter().map(|&t| if t < 0.0 { f32::NAN } else { t }).collect()]
            }
        })
    }
}

pub(crate) fn flat_columns(name: &str, field: &FieldInfo) -> Vec<Column> {
    let column = |&component: &&str| match component {
        "" => Column::new(name, field.unit()),
        _ => Column::new(format!("{name}_{component}"), field.unit()),
    };
    field.components().iter().map(column).collect()
}
