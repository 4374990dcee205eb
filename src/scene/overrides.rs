//! `--set KEY=VALUE`: edits to a scene's tree, made before it is read.

use super::spelling;
use super::tree::{Data, Entry, Node};
use crate::error::{Place, Result};

/// For each kind of table, keys that exclude each other. Each is followed by those that need it.
const ALTERNATIVES: &[(&str, &[&[&str]])] = &[
    ("run", &[&["duration"], &["steps"], &["until", "tolerance", "max_steps"]]),
    ("body", &[&["particles"], &["spacing"]]),
    (
        "shape",
        &[
            &["box"],
            &["sphere", "centre"],
            &["spindle"],
            &["mesh", "unit", "label"],
            &["image", "unit", "label"],
            &["points", "unit"],
        ],
    ),
    ("anchor", &[&["path"], &["displacement", "curve"]]),
    ("tool", &[&["path"], &["position"]]),
    ("load", &[&["force"], &["traction"], &["pressure"]]),
    ("stimulus", &[&["period"], &["frequency"]]),
    ("stimulus", &[&["pulses"], &["stop"]]),
];

const DEEPEST: usize = 16;

/// Applies one `KEY=VALUE`. An empty value removes the key.
pub(super) fn apply(root: &mut Node, setting: &str) -> Result<()> {
    const FORM: &str = "write it as in --set body.0.particles=5000 or --set 'run.duration=50 ms'";
    let Some((key, value)) = setting.split_once('=') else {
        return Err(Place::setting(setting).error("an override needs `=` and a value", FORM));
    };
    let place = Place::setting(key.trim());
    let path: Vec<String> = match toml_edit::Key::parse(key) {
        Ok(parts) => parts.into_iter().map(String::from).collect(),
        Err(_) => key.split('.').map(|part| part.trim().to_owned()).collect(),
    };
    if path.len() > DEEPEST || path.iter().any(String::is_empty) {
        return Err(place.error("this is not the path of a key", FORM));
    }
    let value = match value.trim() {
        "" => None,
        text => Some(Node::parse_value(text, &place)?),
    };
    set(root, "", &path, value, &place)
}

/// Follows `path` down from `node`, which is the value of the key `owner` or an element of it.
fn set(
    node: &mut Node,
    owner: &str,
    path: &[String],
    value: Option<Node>,
    place: &Place,
) -> Result<()> {
    let [part, rest @ ..] = path else {
        if let Some(value) = value {
            *node = value;
        }
        return Ok(());
    };
    let removes = rest.is_empty() && value.is_none();
    let nothing_to_remove = || {
        place.error(
            format!("there is no `{part}` to remove"),
            "an empty value removes a key; to set one, put its value after `=`",
        )
    };
    let blank = || {
        let is_list = rest.first().is_some_and(|next| next.parse::<usize>().is_ok());
        let data = if is_list { Data::List(Vec::new()) } else { Data::Table(Vec::new()) };
        Node { data, place: place.clone() }
    };
    match &mut node.data {
        Data::Table(entries) => {
            if value.is_some() {
                drop_alternatives(entries, owner, part);
            }
            let index = entries.iter().position(|entry| entry.is(part)).unwrap_or(entries.len());
            if index == entries.len() {
                value.as_ref().ok_or_else(nothing_to_remove)?;
                entries.push(Entry::new(part, blank()));
            }
            if removes {
                entries.remove(index);
                return Ok(());
            }
            if rest.is_empty() {
                entries[index].place = place.clone();
            }
            set(&mut entries[index].node, part, rest, value, place)
        }
        Data::List(nodes) => {
            let index = element(nodes, owner, part, place)?;
            if index == nodes.len() {
                value.as_ref().ok_or_else(nothing_to_remove)?;
                nodes.push(blank());
            }
            if removes {
                nodes.remove(index);
                return Ok(());
            }
            set(&mut nodes[index], owner, rest, value, place)
        }
        _ => Err(place.error(
            format!("`{owner}` is a single value, so it has no `{part}`"),
            format!("set the whole of `{owner}`"),
        )),
    }
}

/// The position that `part` names in a list. One past the end adds an element.
fn element(nodes: &[Node], owner: &str, part: &str, place: &Place) -> Result<usize> {
    if let Some(index) = part.parse().ok().filter(|&index| index <= nodes.len()) {
        return Ok(index);
    }
    let name = |(index, node): (usize, &Node)| {
        let Data::Table(entries) = &node.data else { return index.to_string() };
        match entries.iter().find(|entry| entry.is("name")).map(|entry| &entry.node.data) {
            Some(Data::Text(name)) => name.clone(),
            _ => format!("{}{index}", owner.to_ascii_lowercase()),
        }
    };
    let names: Vec<String> = nodes.iter().enumerate().map(name).collect();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    names.iter().position(|&name| name == part).ok_or_else(|| {
        let known = spelling::suggest(part, "names", &names);
        place.error(
            format!("there is no {owner} `{part}`"),
            format!("after `{owner}.` comes an index, counted from 0, or a name; {known}"),
        )
    })
}

fn drop_alternatives(entries: &mut Vec<Entry>, owner: &str, key: &str) {
    for (_, group) in ALTERNATIVES.iter().filter(|(table, _)| table.eq_ignore_ascii_case(owner)) {
        if let Some(chosen) = group.iter().find(|keys| keys[0].eq_ignore_ascii_case(key)) {
            let among = |keys: &[&str], entry: &Entry| keys.iter().any(|key| entry.is(key));
            entries.retain(|entry| among(chosen, entry) || !group.iter().any(|k| among(k, entry)));
        }
    }
}
