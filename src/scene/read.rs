//! The top level of a scene: its tables in order, and the names that tie them together.

use std::collections::HashMap;
use std::path::Path;

use super::contact::{Collisions, LocalArea};
use super::cut::Cut;
use super::table::Table;
use super::tree::{Data, Node};
use super::{
    Anchor, Body, Load, Named, OutputSettings, Probe, ReduceSettings, RunSettings, Scene, Stimulus,
    Target, Tool,
};
use crate::error::{Place, Result};

/// The version of the scene format that is written, and the newest that is read.
const VERSION: i64 = 1;

impl Scene {
    /// Validates a tree. Relative paths in it start from `folder`.
    pub(crate) fn from_tree(tree: &Node, folder: &Path) -> Result<Self> {
        let (scene, filled) = Table::read_root(tree, folder, read_scene)?;
        Ok(Self { filled, ..scene })
    }
}

fn read_scene(root: &mut Table) -> Result<Scene> {
    check_version(root)?;
    let mut scene = Scene {
        run: root.table("run", RunSettings::HELP, RunSettings::read)?,
        output: root.table_or_empty("output", OutputSettings::read)?,
        reduce: None,
        place: root.place(),
        world: hecs::World::new(),
        order: Vec::new(),
        filled: Data::Table(Vec::new()).into(),
    };

    let mut names = Names::default();
    let bodies = root.tables("body", |table, index| {
        let name = names.claim(table, "body", index)?;
        Body::read(table, name)
    })?;
    if bodies.is_empty() {
        return Err(root.missing(&["body"], "add a [[body]] with a shape and a material"));
    }
    let body_names: Vec<&str> = bodies.iter().map(|body| body.name.as_str()).collect();

    // An anchor reports its force as a probe does, in a table whose first column is the time.
    let mut columns = Names(HashMap::from([("time".to_owned(), None)]));
    let anchors = attached(root, "anchor", &mut columns, &body_names, Anchor::read)?;
    let loads = attached(root, "load", &mut Names::default(), &body_names, Load::read)?;
    let mut cut_names = Names::default();
    let cuts = root.tables("cut", |table, index| {
        let name = cut_names.claim(table, "cut", index)?;
        Cut::read(table, name, &body_names)
    })?;
    let stimuli = attached(root, "stimulus", &mut Names::default(), &body_names, Stimulus::read)?;
    let probes = attached(root, "probe", &mut columns, &body_names, Probe::read)?;
    let tools = root.tables("tool", |table, index| {
        let name = columns.claim(table, "tool", index)?;
        columns.claim_torque(&name, table)?;
        Tool::read(table, name, &body_names)
    })?;
    let collisions = root.optional_table("collisions", |t| Collisions::read(t, &body_names))?;
    let local_area = root.optional_table("local_area", LocalArea::read)?;
    scene.reduce = root.optional_table("reduce", ReduceSettings::read)?;

    scene.spawn(bodies);
    scene.spawn(anchors);
    scene.spawn(loads);
    scene.spawn(cuts);
    scene.spawn(stimuli);
    scene.spawn(probes);
    scene.spawn(tools);
    scene.spawn(Vec::from_iter(collisions));
    scene.spawn(Vec::from_iter(local_area));
    Ok(scene)
}

fn check_version(root: &mut Table) -> Result<()> {
    root.record("version", Data::Integer(VERSION));
    let Some(value) = root.get("version") else { return Ok(()) };
    match value.count()? {
        version if version > VERSION.unsigned_abs() => Err(value.error(
            format!("this scene is in format {version}, and this Sinew reads up to {VERSION}"),
            "install a newer Sinew",
        )),
        _ => Ok(()),
    }
}

/// Reads the tables under `key`, each of which has a name and acts on a region of some bodies.
fn attached<T>(
    root: &mut Table,
    key: &'static str,
    names: &mut Names,
    bodies: &[&str],
    read: fn(&mut Table, String, Target) -> Result<T>,
) -> Result<Vec<T>> {
    root.tables(key, |table, index| {
        let name = names.claim(table, key, index)?;
        let target = Target::read(table, bodies)?;
        read(table, name, target)
    })
}

/// The names in use, each with its owner unless it is reserved. They are in lower case, because
/// SQL does not tell columns apart by case.
#[derive(Default)]
struct Names(HashMap<String, Option<(&'static str, Place)>>);

impl Names {
    fn claim(&mut self, table: &mut Table, kind: &'static str, index: usize) -> Result<String> {
        self.take(table.name_or(format!("{kind}{index}"))?, kind)
    }

    /// A tool's torque is a probe too.
    fn claim_torque(&mut self, tool: &str, table: &Table) -> Result<String> {
        self.take(Named { name: Tool::torque_name(tool), place: table.place_of("name") }, "tool")
    }

    fn take(&mut self, named: Named, kind: &'static str) -> Result<String> {
        let owner =
            match self.0.insert(named.name.to_lowercase(), Some((kind, named.place.clone()))) {
                None => return Ok(named.name),
                Some(None) => "a column of the probe table".to_owned(),
                Some(Some((kind, place))) => format!("the {kind} at {place}"),
            };
        let message = format!("the name `{}` is taken by {owner}", named.name);
        Err(named.place.error(message, format!("give this {kind} another `name`")))
    }
}
