//! What can go wrong.

use glam::DVec3;

use crate::scheduler::Fault;

/// The result of anything in the engine.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A mistake in a graph or its particles, a failed simulation, or trouble with a device.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages show what each member is")]
pub enum Error {
    /// A stage reads a field that has no values.
    #[error(
        "stage `{stage}` reads `{field}`, which nothing provides: give the particles values for \
         it, declare it with `starting_at`, or add a stage that writes it"
    )]
    #[non_exhaustive]
    MissingField { stage: String, field: &'static str },

    /// A stage sums over current neighbours before any search has found them.
    #[error(
        "stage `{stage}` sums over neighbours in body `{body}`, but no stage before it lists \
         them: put `Stage::search` earlier in the graph"
    )]
    #[non_exhaustive]
    NoSearch { stage: String, body: String },

    /// A stage sums over the bonds of a body that has none.
    #[error(
        "stage `{stage}` sums over bonds, but body `{body}` has none: bond it, or keep the stage off it with `Stage::on`"
    )]
    #[non_exhaustive]
    NoBonds { stage: String, body: String },

    /// A kernel would see some neighbours before its own write and some after.
    #[error(
        "stage `{stage}` reads `{field}` from neighbours while it writes it, so the result would \
         depend on the order of particles: write to a second field, and copy that back in a \
         later kernel"
    )]
    #[non_exhaustive]
    NeighbourRace { stage: String, field: &'static str },

    /// Two declarations of one name disagree.
    #[error(
        "`{field}` is declared twice, with different types or units, and {user} uses one of them: rename one"
    )]
    #[non_exhaustive]
    ConflictingField { user: String, field: &'static str },

    /// The graph has no stage of this name.
    #[error("there is no stage `{name}`: {}", suggest(name, known))]
    #[non_exhaustive]
    UnknownStage { name: String, known: Vec<String> },

    /// Two stages have one name.
    #[error("there are two stages called `{name}`: rename one, or use `Graph::replace`")]
    #[non_exhaustive]
    RepeatedStage { name: String },

    /// A stage cannot run as it is, or not on this scheduler.
    #[error("stage `{stage}` {problem}")]
    #[non_exhaustive]
    InvalidStage { stage: String, problem: String },

    /// The simulation has no field of this name.
    #[error("there is no field `{name}`: {}", suggest(name, known))]
    #[non_exhaustive]
    UnknownField { name: String, known: Vec<String> },

    /// A column has too many values or too few.
    #[error("`{field}` needs {wanted} values for {body}, not {given}")]
    #[non_exhaustive]
    WrongLength { field: &'static str, body: String, given: usize, wanted: usize },

    /// The particles cannot be simulated.
    #[error("{0}")]
    InvalidParticles(String),

    /// A time step is not a positive number.
    #[error("the time step must be a positive number of seconds, not {0}")]
    InvalidTimeStep(f64),

    /// The simulation failed, and cannot go on.
    #[error(
        "step {step} (t = {time:.6} s), stage `{stage}`, body `{body}`{}: {fault}",
        particle.as_deref().map(|&(id, at)| describe(id, at)).unwrap_or_default()
    )]
    #[non_exhaustive]
    Failed {
        step: u64,
        time: f64,
        stage: String,
        body: String,
        /// The particle's id and its place at rest.
        particle: Option<Box<(usize, DVec3)>>,
        fault: Fault,
    },

    /// There is no such device, or it lacks something that Sinew needs.
    #[error("{0}")]
    NoDevice(String),

    /// The device failed.
    #[error("{0}")]
    Device(String),

    /// A host stage or a scheduler from outside the engine failed.
    #[error(transparent)]
    Other(Box<dyn std::error::Error + Send + Sync>),
}

fn describe(id: usize, at: DVec3) -> String {
    let DVec3 { x, y, z } = at * 1e3;
    format!(", particle {id} (at rest at {x:.2} {y:.2} {z:.2} mm)")
}

fn suggest(name: &str, known: &[String]) -> String {
    let nearest = known.iter().min_by_key(|known| strsim::damerau_levenshtein(name, known));
    let guess = nearest
        .filter(|nearest| strsim::damerau_levenshtein(name, nearest) <= 1 + name.len() / 4)
        .map_or_else(String::new, |nearest| format!("did you mean `{nearest}`? "));
    format!("{guess}There are: {}", known.join(", "))
}
