//! The material that an anchor, load, stimulus or probe acts on.

use super::region::Region;
use super::table::Table;
use crate::error::Result;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Target {
    /// An index into the scene's bodies, or `None` for all of them.
    pub(crate) body: Option<usize>,
    pub(crate) region: Region,
}

impl Target {
    /// Reads `body` and `region`, given the names of the bodies.
    pub(super) fn read(table: &mut Table, bodies: &[&str]) -> Result<Self> {
        let body = table.get("body").map(|name| name.named()?.find("body", "bodies", bodies));
        Ok(Self { body: body.transpose()?, region: Region::read(table, "region")? })
    }

    pub(crate) fn includes_body(&self, index: usize) -> bool {
        self.body.is_none_or(|body| body == index)
    }
}
