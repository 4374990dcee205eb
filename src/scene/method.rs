//! A solid's `method`, and when it is remeshed.

use super::quantity::NUMBER;
use super::table::Table;
use super::tree::Data;
use crate::error::{Place, Result};

/// The settings of `method = "remeshed-sph"`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Remeshing {
    /// In steps.
    pub(crate) every: Option<u64>,
    /// The share by which the distance between neighbours may change.
    pub(crate) distortion: Option<f64>,
    pub(crate) place: Place,
}

/// Reads `method` and `remesh` from a `[[body]]`.
pub(super) fn read(body: &mut Table) -> Result<Option<Remeshing>> {
    const METHODS: [(&str, bool); 2] = [("total-lagrangian", false), ("remeshed-sph", true)];
    body.record("method", Data::Text(METHODS[0].0.into()));
    if body.get("method").is_none() || !body.choice("method", &METHODS)? {
        let help = "add method = \"remeshed-sph\", or remove it";
        body.forbid("remesh", "this method keeps its particles", help)?;
        return Ok(None);
    }
    let help = "remove it, or leave `method` out";
    body.forbid("electrics", "a `remeshed-sph` body cannot have electrics", help)?;
    body.forbid("part", "a `remeshed-sph` body has only one material", help)?;
    let place = body.place_of("method");
    body.table_or_empty("remesh", |table| {
        let mut is_never = |key| table.get(key).is_some_and(|value| value.is_word("never"));
        let (timed, watched) = (!is_never("every"), !is_never("distortion"));
        let every = timed.then(|| table.count_or("every", 200)).transpose()?;
        let distortion = watched.then(|| table.quantity_or("distortion", NUMBER.positive(), 0.2));
        Ok(Some(Remeshing { every, distortion: distortion.transpose()?, place }))
    })
}
