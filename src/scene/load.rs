//! `[[load]]`: forces on the tissue.

use glam::DVec3;

use super::curve::Curve;
use super::quantity::{FORCE, PRESSURE};
use super::table::Table;
use super::target::Target;
use crate::error::{Place, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Load {
    pub(crate) name: String,
    pub(crate) target: Target,
    pub(crate) kind: LoadKind,
    pub(crate) curve: Curve,
    pub(crate) place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum LoadKind {
    /// A total in N, spread evenly over the material in the region.
    Force(DVec3),
    /// In Pa, on the surface in the region; it keeps its direction.
    Traction(DVec3),
    /// In Pa, on the surface in the region; it follows the surface.
    Pressure(f64),
}

impl Load {
    pub(super) fn read(table: &mut Table, name: String, target: Target) -> Result<Self> {
        const KINDS: &[&str] = &["force", "traction", "pressure"];
        const HELP: &str =
            "add force = \"0 0 2 N\", traction = \"0 0 1 kPa\" or pressure = \"1 kPa\"";
        let given = table.one_of(KINDS)?.ok_or_else(|| table.missing(KINDS, HELP))?;
        let kind = match given.key {
            "force" => LoadKind::Force(given.vector(FORCE)?),
            "traction" => LoadKind::Traction(given.vector(PRESSURE)?),
            _ => LoadKind::Pressure(given.quantity(PRESSURE)?),
        };
        Ok(Self { name, target, kind, curve: Curve::read(table, "curve")?, place: table.place() })
    }
}
