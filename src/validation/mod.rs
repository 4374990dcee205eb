//! Cases with known answers, which need no outside file. `sinew validate` runs them.
//!
//! ```
//! use sinew::{Cpu, validation::Case};
//!
//! for finding in Case::find("rod")?.run(2.0, Cpu::new())? {
//!     assert!(finding.passes());
//! }
//! # Ok::<(), sinew::Error>(())
//! ```

mod cases;

use sinew_engine::Scheduler;

use crate::error::{Place, Result};
use crate::run::Trace;
use crate::scene::Named;
use crate::{Model, Scene};

/// The error within which a result passes, as a share of the reference.
pub const TOLERANCE: f64 = 0.03;

/// A scene, and what it should give.
#[derive(Clone, Copy, Debug)]
pub struct Case {
    name: &'static str,
    source: &'static str,
    /// The scene, but for its spacing, and the keys in which this case differs from it.
    scene: (&'static str, &'static [&'static str]),
    spacing: f64,
    /// Sets what a scene file cannot.
    prepare: fn(&mut Model),
    judge: fn(&Trace) -> Vec<Finding>,
}

/// One result of a case.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// What was measured, with its unit.
    pub quantity: String,
    /// What Sinew gives.
    pub result: f64,
    /// What it should give.
    pub reference: f64,
}

impl Finding {
    /// The error, as a share of the reference.
    pub fn error(&self) -> f64 {
        self.result / self.reference - 1.0
    }

    /// Whether the error is within [`TOLERANCE`].
    pub fn passes(&self) -> bool {
        self.error().abs() <= TOLERANCE
    }
}

impl Case {
    /// Every case.
    pub fn all() -> &'static [Self] {
        cases::ALL
    }

    /// The case called `name`. The error suggests the nearest name.
    pub fn find(name: &str) -> Result<Self> {
        let names: Vec<&str> = cases::ALL.iter().map(Self::name).collect();
        let named = Named { name: name.to_owned(), place: Place::default() };
        Ok(cases::ALL[named.find("case", "cases", &names)?])
    }

    /// Its name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Where its reference values come from.
    pub fn source(&self) -> &'static str {
        self.source
    }

    /// Runs it with its usual spacing times `coarsen`.
    pub fn run(&self, coarsen: f64, scheduler: impl Scheduler + 'static) -> Result<Vec<Finding>> {
        let (text, changes) = self.scene;
        let spacing = format!("body.0.spacing={:e}", self.spacing * coarsen);
        let changes: Vec<&str> = changes.iter().copied().chain([spacing.as_str()]).collect();
        let mut model = Model::new(&Scene::parse_with(text, self.name, &changes)?)?;
        (self.prepare)(&mut model);
        Ok((self.judge)(&Trace::record(model, scheduler)?))
    }
}
