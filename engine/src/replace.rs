//! Giving a body other particles while it runs.

use glam::Vec3;

use crate::error::{Error, Result};
use crate::field::{FieldInfo, REST, Scope};
use crate::graph::Unroller;
use crate::particles::{BodyId, to_numbers};
use crate::scheduler::Report;
use crate::state::State;

impl State {
    /// Gives a body new particles, with these places at rest from its
    /// [`origin`](crate::BodyInfo::origin). It needs a graph with a
    /// [`Stage::replacing`](crate::Stage::replacing), and a body without bonds.
    ///
    /// `columns` has their fields, as [`read_numbers`](Self::read_numbers) would give them for this
    /// body alone. Any other field of theirs takes its starting value, or zero. Ids still count from
    /// zero through the bodies, so those of later bodies shift.
    pub fn replace_particles(
        &mut self,
        body: BodyId,
        rest: Vec<Vec3>,
        columns: &[(FieldInfo, Vec<f32>)],
    ) -> Result<()> {
        self.reload(body, rest, columns)?;
        // A sum over neighbours may come before the next search.
        let mut unroller = Unroller::new(&self.plan);
        unroller.searches(body, self.steps(), self.time(), self.time_step());
        let mut report = Report::default();
        if !unroller.calls.is_empty() {
            self.scheduler.run(&unroller.calls, &mut report)?;
        }
        report
            .failure
            .map_or(Ok(()), |failure| Err(self.explain(&unroller.calls[failure.call], &failure)))
    }

    pub(crate) fn reload(
        &mut self,
        id: BodyId,
        rest: Vec<Vec3>,
        columns: &[(FieldInfo, Vec<f32>)],
    ) -> Result<()> {
        let invalid = |problem: String| Err(Error::InvalidParticles(problem));
        let mut bodies = self.bodies.clone();
        let Some(body) = bodies.get_mut(id.0) else {
            return invalid("that body belongs to another simulation".into());
        };
        let name = body.name().to_owned();
        if !self.plan.replaces_particles() {
            return invalid(format!(
                "replacing the particles of `{name}` needs `Stage::replacing`"
            ));
        }
        if body.bonds().is_some() {
            return invalid(format!(
                "body `{name}` has bonds, so its particles cannot be replaced"
            ));
        }
        if rest.is_empty() || !rest.iter().all(|place| place.is_finite()) {
            return invalid(format!("body `{name}` needs particles, all at finite places"));
        }
        body.rest = rest;
        let mut first = 0;
        for body in &mut bodies {
            body.ids = first..first + body.rest.len();
            first = body.ids.end;
        }
        for (field, numbers) in columns {
            self.length(field)?;
            bodies[id.0].check_length(field, numbers.len())?;
        }

        let mut kept = Vec::new();
        for field in self.plan.fields().iter().filter(|field| field.key != REST.0.key) {
            for body in &bodies {
                let mut numbers = vec![field.start.unwrap_or(0.0); body.numbers(field)];
                if body.id() != id || field.scope() != Scope::Particle {
                    self.scheduler.read(field, body.id(), &mut numbers)?;
                } else if columns.iter().any(|(given, _)| given.key == field.key) {
                    continue;
                }
                // Loading leaves zeros.
                if numbers.iter().any(|number| number.to_bits() != 0) {
                    kept.push((field, body.id(), numbers));
                }
            }
            // The particles that the simulation started from no longer give any field.
            if field.scope() == Scope::Particle && !self.written.contains(&field.key) {
                self.written.push(field.key);
            }
        }
        self.scheduler.load(&self.plan, &bodies)?;
        self.bodies = bodies;
        let given = columns.iter().map(|(field, numbers)| (field, id, numbers));
        for (field, body, numbers) in kept.iter().map(|(f, b, n)| (*f, *b, n)).chain(given) {
            self.scheduler.write(field, body, numbers)?;
        }
        for body in &self.bodies {
            self.scheduler.write(&REST.0, body.id(), &to_numbers(body.rest().iter().copied()))?;
        }
        Ok(())
    }
}
