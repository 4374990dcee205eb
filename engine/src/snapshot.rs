//! Saving a simulation between steps, and taking it up again.

use crate::error::{Error, Result};
use crate::field::FieldInfo;
use crate::graph::Unroller;
use crate::particles::{BodyId, from_numbers, to_numbers};
use crate::simulation::Simulation;
use crate::state::Clock;

/// What the name of a body's places at rest starts with, in a graph that may replace them.
const PLACES: &str = "rest:";

type Outline = ([u64; 4], Vec<(String, usize)>);

fn placed_body(name: &str) -> Option<usize> {
    name.strip_prefix(PLACES)?.parse().ok()
}

/// All that a [`Simulation`] has beyond its particles and its graph: the clock, and every field that
/// a stage writes or the program has written. It does not depend on the scheduler.
///
/// What a host stage keeps in its closure is not part of it, so keep such state in a field.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Snapshot {
    /// The bits of the clock, which mean something only to [`Simulation::restore`].
    pub clock: [u64; 4],
    /// Each field's name, with what [`read_numbers`](crate::State::read_numbers) gives for it.
    /// Where particles may be replaced, `rest:N` has the places at rest of body N.
    pub fields: Vec<(String, Vec<f32>)>,
}

impl Snapshot {
    /// A snapshot from the parts of an earlier one.
    pub fn new(clock: [u64; 4], fields: Vec<(String, Vec<f32>)>) -> Self {
        Self { clock, fields }
    }
}

impl Simulation {
    /// Copies what [`restore`](Self::restore) needs.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        let (clock, outline) = self.snapshot_outline()?;
        let mut fields = Vec::new();
        for (name, _) in outline {
            let numbers = self.snapshot_field(&name)?;
            fields.push((name, numbers));
        }
        Ok(Snapshot { clock, fields })
    }

    /// A snapshot's clock, and its fields' names and lengths: to save one field at a time.
    #[doc(hidden)]
    pub fn snapshot_outline(&self) -> Result<Outline> {
        let mut fields = Vec::new();
        let replaces = self.plan.replaces_particles();
        for body in self.bodies.iter().filter(|body| replaces && body.bonds().is_none()) {
            fields.push((format!("{PLACES}{}", body.id().index()), 3 * body.rest().len()));
        }
        for field in self.plan.fields() {
            if self.is_computed(field) || self.written.contains(&field.key) {
                fields.push((field.name().into(), self.length(field)?));
            }
        }
        let Clock { step, time_step, base_step, base_time } = self.clock;
        Ok(([step, time_step.to_bits(), base_step, base_time.to_bits()], fields))
    }

    /// The numbers of a field of the outline.
    #[doc(hidden)]
    pub fn snapshot_field(&mut self, name: &str) -> Result<Vec<f32>> {
        if let Some(body) = placed_body(name).and_then(|body| self.bodies.get(body)) {
            return Ok(to_numbers(body.rest().iter().copied()));
        }
        let field = self.field(name)?;
        self.read_numbers(&field)
    }

    /// Takes a new simulation of the same particles and graph to a snapshot. On the same scheduler
    /// it then goes on with the same bits as the one that was saved.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        let [step, time_step, base_step, base_time] = snapshot.clock;
        let [time_step, base_time] = [time_step, base_time].map(f64::from_bits);
        let is_saved = |field: &FieldInfo| snapshot.fields.iter().any(|f| f.0 == field.name());
        if let Some(field) = self.plan.fields().iter().find(|f| self.is_computed(f) && !is_saved(f))
        {
            let name = field.name();
            let problem = format!("the saved state has no `{name}`, so it is of another graph");
            return Err(Error::InvalidParticles(problem));
        }
        if base_step > step || !base_time.is_finite() {
            return Err(Error::InvalidParticles("the saved state's clock is damaged".into()));
        }
        self.set_time_step(time_step)?;
        for (name, numbers) in &snapshot.fields {
            if let Some(body) = placed_body(name) {
                let rest = from_numbers(numbers);
                if self.bodies.get(body).is_none_or(|body| body.rest() != rest) {
                    self.reload(BodyId(body), rest, &[])?;
                }
                continue;
            }
            let field = self.field(name)?;
            self.write_numbers(&field, numbers)?;
        }
        self.clock = Clock { step, time_step, base_step, base_time };
        // A search need not run in every step, so its lists cannot wait for the next one. Before the
        // first step there are no positions to list.
        let mut unroller = Unroller::new(&self.plan);
        if step > 0 {
            unroller.lists(step, self.time(), time_step);
        }
        let calls = unroller.calls;
        self.run(&calls, 0, std::time::Instant::now())
    }

    fn is_computed(&self, field: &FieldInfo) -> bool {
        self.plan.passes().iter().any(|pass| {
            let reduced = pass.reductions().iter().map(|(field, _)| field);
            pass.writes().iter().chain(reduced).any(|written| written.key == field.key)
        })
    }
}
