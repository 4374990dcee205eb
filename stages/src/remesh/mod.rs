//! Putting a body's particles back on a lattice (Hieber, Walther and Koumoutsakos 2004, section 3).
//!
//! Inside the body, mass and all that it carries are spread to the nodes with the kernel M'4. That
//! kernel would scatter small and negative masses beyond a free surface, so the outer three layers
//! are made from the boxes of material that the particles stand for.

mod distortion;
pub(crate) mod gradients;
mod mesh;
mod pieces;
mod transfer;

use std::sync::Arc;

use glam::{DVec3, Vec3};
use sinew_engine::scheduler::{POSITION, Scope};
use sinew_engine::{
    BodyId, DISPLACEMENT, Error, Field, FieldInfo, Graph, Particles, REST, Result, Stage, State,
    Value,
};

use crate::fields::{MASS, VOLUME};

/// The sides of the box of material that a particle stood for when it was placed, in cells.
const EXTENT: Field<Vec3> = Field::new("remesh:extent", "1");
/// Its displacement then.
const PLACED: Field<Vec3> = Field::new("remesh:placed", "m");

/// The field in which a search notes where it last listed the particles.
const LISTED: &str = "listed_position";

/// Fields of the new particles, as [`State::replace_particles`] takes them.
pub(crate) type Columns = Vec<(FieldInfo, Vec<f32>)>;
/// Gives fields that follow from the new particles' places at rest.
pub(crate) type Derive = Arc<dyn Fn(&[DVec3]) -> Columns + Send + Sync>;

/// The stages that give a body new particles on a lattice.
///
/// It keeps mass, volume, momentum, angular momentum and the mass-weighted sum of each carried
/// field. It carries every field of the particles but those with a colon in their name, which are
/// scratch and start again; a name that ends in `:weight`, as a probe's does, is an
/// [`amount`](Self::amount). A new particle's place at rest is where its material came from, so
/// `displacement` keeps its meaning.
///
/// ```
/// # use glam::{DVec3, Vec3};
/// # use sinew_engine::*;
/// # use sinew_stages::{fields::*, motion::Integrate, remesh::Remesh};
/// let mut particles = Particles::new();
/// let body = particles.add_body("pair", &[DVec3::ZERO, DVec3::X]);
/// particles.fill(body, VOLUME, 1.0);
/// particles.fill(body, MASS, 1000.0);
/// particles.set(body, VELOCITY, [Vec3::NEG_X, Vec3::X]);
/// let remesh = Remesh::new(DVec3::ZERO, DVec3::ONE).every(10).stage(&mut particles, body)?;
/// let graph = Graph::new().then(Stage::new("integrate", Integrate::new())).then(remesh);
/// let mut simulation = Simulation::new(particles, &graph, 0.01, Cpu::new())?;
/// simulation.step(100)?;
/// assert!((simulation.read(MASS)?.iter().sum::<f32>() - 2000.0).abs() < 0.01);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Remesh {
    node: DVec3,
    pub(crate) cell: DVec3,
    every: Option<u64>,
    /// The limit, and the steps between looks at it.
    distortion: Option<(f64, u64)>,
    present_volumes: bool,
    carried: Vec<FieldInfo>,
    amounts: Vec<FieldInfo>,
    pub(crate) derive: Option<Derive>,
}

impl Remesh {
    /// Onto the lattice that has a node at this place and cells with these sides, in metres. Until
    /// it is told when, it runs only on request.
    pub fn new(node: DVec3, cell: DVec3) -> Self {
        let (carried, amounts) = (Vec::new(), vec![VOLUME.info()]);
        Self {
            node,
            cell,
            every: None,
            distortion: None,
            present_volumes: false,
            carried,
            amounts,
            derive: None,
        }
    }

    /// Remeshes in the last of every `steps` steps.
    pub fn every(self, steps: u64) -> Self {
        Self { every: Some(steps), ..self }
    }

    /// Looks every `steps` steps, and remeshes if the distance between some two neighbours has
    /// changed by more than the share `limit` since they were placed.
    pub fn on_distortion(self, limit: f64, steps: u64) -> Self {
        Self { distortion: Some((limit, steps)), ..self }
    }

    /// Says that [`VOLUME`] is the room that a particle takes now, as in an incompressible flow or
    /// where a stage keeps it so. Otherwise that room follows from the motion of the neighbours.
    pub fn present_volumes(self) -> Self {
        Self { present_volumes: true, ..self }
    }

    /// Carries a field although its name has a colon.
    pub fn carry<V: Value>(mut self, field: Field<V>) -> Self {
        self.carried.push(field.info());
        self
    }

    /// Shares a field out as mass is, so that its plain sum is kept: a charge, or a heat in joules.
    pub fn amount<V: Value>(mut self, field: Field<V>) -> Self {
        self.amounts.push(field.info());
        self
    }

    /// The group `remeshing`, with the stages `remesh` and `remesh-if-distorted`. For any body but
    /// the first, `-N` follows each name, with the body's index. The body needs [`MASS`] and
    /// [`VOLUME`], and no bonds.
    pub fn stage(self, particles: &mut Particles, body: BodyId) -> Result<Stage> {
        self.install(particles, body)?;
        let always = self.clone();
        let remesh = Stage::replacing(named("remesh", body), move |state| always.run(state, body));
        let mut stages = Graph::new().then(match self.every {
            Some(steps) => remesh.every(steps),
            None => remesh.on_request(),
        });
        if let Some((limit, steps)) = self.distortion {
            let check = move |state: &mut State| {
                let is_due = distortion::largest(&self, state, body)? > limit;
                if is_due { self.run(state, body) } else { Ok(()) }
            };
            stages.push(Stage::replacing(named("remesh-if-distorted", body), check).every(steps));
        }
        Ok(Stage::group(named("remeshing", body), stages).on([body]))
    }

    fn install(&self, particles: &mut Particles, body: BodyId) -> Result<()> {
        let invalid = |problem: &str| Err(Error::InvalidParticles(format!("remeshing {problem}")));
        if !(self.node.is_finite() && self.cell.is_finite() && self.cell.min_element() > 0.0) {
            return invalid("needs a lattice with a finite node and cells of positive size");
        }
        let Some(info) = particles.bodies().get(body.index()).filter(|b| b.bonds().is_none())
        else {
            return invalid("needs a body of these particles that has no bonds");
        };
        let positive = |field| particles.get(body, field).filter(|v| v.iter().all(|&v| v > 0.0));
        let (Some(volumes), Some(_)) = (positive(VOLUME), positive(MASS)) else {
            return invalid("needs a positive `mass` and `volume` for each particle");
        };
        let extent = |(rest, &volume): (&Vec3, &f32)| {
            let fill = f64::from(volume) / self.cell.element_product();
            pieces::first_extent(self.in_cells(info.origin() + rest.as_dvec3()), fill).as_vec3()
        };
        let extents: Vec<_> = info.rest().iter().zip(&volumes).map(extent).collect();
        particles.set(body, EXTENT, extents);
        particles.fill(body, PLACED, Vec3::ZERO);
        Ok(())
    }

    /// A place, in the coordinates in which nodes are whole numbers.
    fn in_cells(&self, place: DVec3) -> DVec3 {
        (place - self.node) / self.cell
    }

    /// The fields to take along, each with whether it is an amount. Displacement is the first.
    fn fields(&self, state: &State) -> Vec<(FieldInfo, bool)> {
        let apart = [REST.info().name(), MASS.info().name(), POSITION.info().name(), LISTED];
        let usual = state.plan().fields().iter().filter_map(|&field| {
            let (name, is_weight) = (field.name(), field.name().ends_with(":weight"));
            let is_state = !name.contains(':') && !apart.contains(&name);
            (field.scope() == Scope::Particle && (is_state || is_weight))
                .then_some((field, is_weight))
        });
        let amounts = self.amounts.iter().map(|&field| (field, true));
        let carried = self.carried.iter().map(|&field| (field, false));
        let mut fields = vec![(DISPLACEMENT.info(), false)];
        for entry in amounts.chain(carried).chain(usual) {
            if fields.iter().all(|known| known.0.name() != entry.0.name()) {
                fields.push(entry);
            }
        }
        fields
    }

    fn run(&self, state: &mut State, body: BodyId) -> Result<()> {
        let (rest, mut columns) = transfer::remesh(self, state, body)?;
        if let Some(derive) = &self.derive {
            let origin = state.bodies()[body.index()].origin();
            let derived = derive(&rest.iter().map(|r| origin + r.as_dvec3()).collect::<Vec<_>>());
            columns.retain(|old| derived.iter().all(|new| new.0.name() != old.0.name()));
            columns.extend(derived);
        }
        state.replace_particles(body, rest, &columns)
    }
}

impl std::fmt::Debug for Remesh {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Remesh").field("cell", &self.cell).finish_non_exhaustive()
    }
}

/// A name for one body's stage. Groups cannot merge as plain stages do, so each body needs its own.
pub(crate) fn named(name: &str, body: BodyId) -> String {
    match body.index() {
        0 => name.into(),
        index => format!("{name}-{index}"),
    }
}

/// One body's values of a field.
fn read<V: Value>(state: &mut State, body: BodyId, field: Field<V>) -> Result<Vec<V>> {
    Ok(state.read(field)?[state.bodies()[body.index()].ids()].to_vec())
}
