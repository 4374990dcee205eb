//! Finds the fields that only pass from one kernel of a round to the next.
//!
//! If a round writes a field before it reads it, and the next use of that field is to overwrite it,
//! its values need never reach its column. Each thread keeps them in a spare chunk instead, which
//! stays in its cache. That spares a solid half its traffic with memory.

use std::ops::Range;

use crate::field::{FieldInfo, Scope};
use crate::graph::{Loop, Pass, Plan};
use crate::particles::BodyId;
use crate::scheduler::Call;

/// Particle fields, as a bit for each. Those beyond its width have none, and always use their column.
pub type FieldSet = u128;

pub fn bit(plan: &Plan, field: &FieldInfo) -> FieldSet {
    let mut fields = plan.fields().iter().filter(|field| field.scope() == Scope::Particle);
    let position = fields.position(|known| known.key == field.key);
    position.and_then(|at| FieldSet::from(1_u8).checked_shl(at as u32)).unwrap_or(0)
}

/// What a pass does with fields.
pub struct Use {
    reads: FieldSet,
    /// Set in every particle, if the pass is not skipped.
    writes: FieldSet,
    /// Read from neighbours, which may belong to any body.
    far: FieldSet,
}

impl Use {
    pub fn new(plan: &Plan, pass: &Pass) -> Self {
        let set = |fields: &[FieldInfo]| fields.iter().fold(0, |set, f| set | bit(plan, f));
        let (reads, far) = (set(pass.reads()), set(pass.neighbour_reads()));
        // The scheduler looks for waking particles in the column itself.
        let far = far | set(pass.recording.awake.as_slice());
        // Lists are built only now and then, and sleeping particles keep what they have.
        if pass.kind() == Loop::Particles && pass.recording.awake.is_none() {
            Self { reads, writes: set(pass.writes()), far }
        } else {
            Self { reads: reads | set(pass.writes()), writes: 0, far }
        }
    }
}

/// The passing fields of each round, body after body. The host may read any field after the last.
pub fn find(
    plan: &Plan,
    uses: &[Use],
    (calls, rounds): (&[Call], &[Range<usize>]),
    bodies: usize,
) -> Vec<FieldSet> {
    let mut passing = vec![0; rounds.len() * bodies];
    let mut needed = vec![FieldSet::MAX; bodies];
    for (round, passing) in rounds.iter().zip(passing.chunks_mut(bodies)).rev() {
        passing.iter_mut().zip(&needed).for_each(|(passing, after)| *passing = !after);
        for call in calls[round.clone()].iter().rev() {
            let Use { reads, writes, far } = uses[call.pass];
            let writes = if call.unless.is_none() { writes } else { 0 };
            for &BodyId(body) in plan.passes[call.pass].bodies() {
                needed[body] = needed[body] & !writes | reads;
            }
            needed.iter_mut().for_each(|needed| *needed |= far);
        }
        passing.iter_mut().zip(&needed).for_each(|(passing, before)| *passing &= !before);
    }
    passing
}
