//! A scene of one shape, from the options of a command.

use std::path::Path;

use super::Scene;
use super::tree::{Data, Entry, Node};
use crate::error::{Place, Result};

/// Keys with their values as text, where they were given.
type Options<'a> = &'a [(&'a str, Option<String>)];

impl Scene {
    /// A rigid body named after `file`, whose shape has that file under the key `kind`. A fault in
    /// one of the other keys of the `shape` or the `body` is reported as that of `--key`.
    pub(crate) fn of_shape(kind: &str, file: &Path, shape: Options, body: Options) -> Result<Self> {
        let entry = |key: &str, data: Data| Entry::new(key, data.into());
        let given = |options: Options| {
            let parse = |key, text| Node::parse_value(text, &Place::option(key));
            let given = options.iter().filter_map(|(key, text)| Some((*key, text.as_deref()?)));
            given
                .map(|(key, text)| Ok(Entry::new(key, parse(key, text)?)))
                .collect::<Result<Vec<_>>>()
        };
        let (mut shape, mut body) = (given(shape)?, given(body)?);
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        let name = name.split('.').find(|part| !part.trim().is_empty()).unwrap_or("shape");
        shape.push(entry(kind, Data::Text(file.to_string_lossy().into())));
        body.extend([
            entry("name", Data::Text(name.into())),
            entry("shape", Data::Table(shape)),
            entry("material", Data::Table(vec![entry("model", Data::Text("rigid".into()))])),
        ]);
        let root = vec![
            entry("run", Data::Table(vec![entry("steps", Data::Integer(1))])),
            entry("body", Data::List(vec![Data::Table(body).into()])),
        ];
        Self::from_tree(&Data::Table(root).into(), Path::new(""))
    }
}
