//! `[[probe]]`: the mean of a field over a region, through time.

use super::table::Table;
use super::target::Target;
use super::value::Named;
use crate::error::{Place, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Probe {
    pub(crate) name: String,
    pub(crate) target: Target,
    pub(crate) field: Named,
    pub(crate) place: Place,
}

impl Probe {
    pub(super) fn read(table: &mut Table, name: String, target: Target) -> Result<Self> {
        let field = table.require("field", "add one such as field = \"displacement\"")?.named()?;
        Ok(Self { name, target, field, place: table.place() })
    }
}
