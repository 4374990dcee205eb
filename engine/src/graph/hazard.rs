//! Which passes have to wait for which.

use super::Pass;
use super::stage::Work;
use crate::field::{FieldInfo, Scope};
use crate::kernel::Neighbourhood;

/// What must be complete before a pass starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Barrier {
    /// Nothing: it may overlap the passes since the last barrier.
    None,
    /// Earlier passes on the same particle. A scheduler may fuse it with them.
    Particle,
    /// Earlier passes on all particles.
    All,
}

/// The barrier between two passes, whichever comes first.
pub(super) fn between(a: &Pass, b: &Pass) -> Barrier {
    disturbs(a, b).max(disturbs(b, a))
}

/// The barrier that keeps the writes of one pass apart from all that another does.
fn disturbs(writer: &Pass, other: &Pass) -> Barrier {
    let uses_lists = other.recording.sums.contains(&Neighbourhood::Current);
    match writer.work {
        Work::Host(_) => return Barrier::All,
        Work::Lists(_) if uses_lists => return Barrier::All,
        _ => {}
    }
    let among = |fields: &[FieldInfo], field: &FieldInfo| fields.iter().any(|f| f.key == field.key);
    let barrier = |field: &FieldInfo| {
        let touched = among(other.reads(), field)
            || other.recording.sets(field)
            || other.guard.is_some_and(|guard| guard.0.key == field.key);
        if among(other.neighbour_reads(), field) || (touched && field.scope() == Scope::Body) {
            Barrier::All
        } else if touched {
            Barrier::Particle
        } else {
            Barrier::None
        }
    };
    writer.recording.outputs().map(barrier).max().unwrap_or(Barrier::None)
}
