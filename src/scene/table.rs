//! The reader of one table of a scene.
//!
//! Asking for a key is what makes it known: whatever nobody asked for is reported when the table
//! ends. Each answer is recorded, defaults included, which gives the filled-in scene.

use std::path::{Path, PathBuf};

use glam::DVec3;

use super::quantity::Dimension;
use super::spelling;
use super::tree::{Data, Entry, Node};
use super::value::{Named, Value};
use crate::error::{Error, Place, Result};

/// Tables of one kind, such as `[[probe]]`. Each adds passes, and a plan weighs every pair of those.
const MOST_TABLES: usize = 256;

/// Reads the rest of a table, once a key has said what kind it is.
pub(crate) type Reader<T> = fn(&mut Table) -> Result<T>;

pub(crate) struct Table<'a> {
    /// What messages call this table.
    title: String,
    place: Place,
    entries: &'a [Entry],
    /// What relative paths start from.
    folder: &'a Path,
    known: Vec<&'static str>,
    record: Vec<Entry>,
}

impl<'a> Table<'a> {
    /// Reads a whole scene. Also gives its tree with the defaults filled in.
    pub(super) fn read_root<T>(
        node: &'a Node,
        folder: &'a Path,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Node)> {
        Self::read(Value { key: "scene", node }, "the scene".to_owned(), folder, read)
    }

    fn read<T>(
        value: Value<'a>,
        title: String,
        folder: &'a Path,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Node)> {
        let Data::Table(entries) = &value.node.data else {
            let help = format!("write it as in {} = {{ key = value }}", value.key);
            return Err(value.mismatch("a table", help));
        };
        let (known, record) = (Vec::new(), Vec::new());
        let mut table = Self { title, place: value.place(), entries, folder, known, record };
        let result = read(&mut table)?;
        if let Some(entry) = table.unasked().next() {
            return Err(table.unknown(entry, &table.known));
        }
        Ok((result, Data::Table(table.record).into()))
    }

    pub(crate) fn place(&self) -> Place {
        self.place.clone()
    }

    /// The place of a key's value, or of the table if the key is absent.
    pub(crate) fn place_of(&self, key: &'static str) -> Place {
        self.peek(key).map_or_else(|| self.place(), Value::place)
    }

    /// Looks at a value without making its key known.
    pub(crate) fn peek(&self, key: &'static str) -> Option<Value<'a>> {
        self.entries
            .iter()
            .find(|entry| entry.is(key))
            .map(|entry| Value { key, node: &entry.node })
    }

    /// The value of an optional key, which is recorded as it was written.
    pub(crate) fn get(&mut self, key: &'static str) -> Option<Value<'a>> {
        if !self.known.contains(&key) {
            self.known.push(key);
        }
        self.peek(key).inspect(|value| self.record(key, value.node.data.clone()))
    }

    /// The value of a key that must be there; `help` says how to write it.
    pub(crate) fn require(&mut self, key: &'static str, help: &str) -> Result<Value<'a>> {
        self.get(key).ok_or_else(|| self.missing(&[key], help))
    }

    /// The value of a key unless it is "auto", the default, which leaves the choice to Sinew.
    pub(crate) fn unless_auto(&mut self, key: &'static str) -> Option<Value<'a>> {
        let value = self.get(key).filter(|value| !value.is_word("auto"));
        if value.is_none() {
            self.record(key, Data::Text("auto".into()));
        }
        value
    }

    /// The one that is given of some keys that exclude each other. Its `key` says which.
    pub(crate) fn one_of(&mut self, keys: &[&'static str]) -> Result<Option<Value<'a>>> {
        let given: Vec<Value> = keys.iter().filter_map(|key| self.get(key)).collect();
        if let [first, second, ..] = given[..] {
            return Err(second.place().error(
                format!("{} has both `{}` and `{}`", self.title, first.key, second.key),
                format!("give only one of {}", spelling::list(keys, "and")),
            ));
        }
        Ok(given.first().copied())
    }

    /// Refuses a key that has no meaning beside the others in the table.
    pub(crate) fn forbid(&self, key: &'static str, why: &str, help: &str) -> Result<()> {
        self.peek(key).map_or(Ok(()), |value| Err(value.error(why, help)))
    }

    /// The error for a table with none of `keys`. If one of them is there but misspelt, says that.
    pub(crate) fn missing(&self, keys: &[&str], help: &str) -> Error {
        for entry in self.unasked() {
            if let Some(key) = keys.iter().find(|key| spelling::is_slip(&entry.key, key)) {
                return self.unknown(entry, &[key]);
            }
        }
        self.place.error(format!("{} needs {}", self.title, spelling::list(keys, "or")), help)
    }

    /// Sets what the filled-in scene has for `key`.
    pub(crate) fn record(&mut self, key: &'static str, data: Data) {
        let entry = Entry::new(key, data.into());
        match self.record.iter_mut().find(|entry| entry.is(key)) {
            Some(earlier) => *earlier = entry,
            None => self.record.push(entry),
        }
    }

    /// Records a default that is given as TOML.
    pub(crate) fn record_toml(&mut self, key: &'static str, toml: &str) -> Result<()> {
        self.record(key, Node::parse_value(toml, &Place::default())?.data);
        Ok(())
    }

    pub(crate) fn quantity(&mut self, key: &'static str, dimension: Dimension) -> Result<f64> {
        self.require(key, &dimension.advice(1))?.quantity(dimension)
    }

    /// The `default` is in SI units.
    pub(crate) fn quantity_or(
        &mut self,
        key: &'static str,
        dimension: Dimension,
        default: f64,
    ) -> Result<f64> {
        if let Some(value) = self.get(key) {
            return value.quantity(dimension);
        }
        let text = Data::Text(dimension.format(&[default]));
        self.record(key, if dimension.is_plain() { Data::Float(default) } else { text });
        Ok(default)
    }

    /// Replaces a default with the key's value, if it is there.
    pub(crate) fn update(
        &mut self,
        key: &'static str,
        dimension: Dimension,
        value: &mut f64,
    ) -> Result<()> {
        *value = self.quantity_or(key, dimension, *value)?;
        Ok(())
    }

    pub(crate) fn optional_quantity(
        &mut self,
        key: &'static str,
        dimension: Dimension,
    ) -> Result<Option<f64>> {
        self.get(key).map(|value| value.quantity(dimension)).transpose()
    }

    /// `None` for "auto", which is the default.
    pub(crate) fn quantity_or_auto(
        &mut self,
        key: &'static str,
        dimension: Dimension,
    ) -> Result<Option<f64>> {
        self.unless_auto(key).map(|value| value.quantity(dimension)).transpose()
    }

    pub(crate) fn vector(&mut self, key: &'static str, dimension: Dimension) -> Result<DVec3> {
        self.require(key, &dimension.advice(3))?.vector(dimension)
    }

    pub(crate) fn vector_or(
        &mut self,
        key: &'static str,
        dimension: Dimension,
        default: DVec3,
    ) -> Result<DVec3> {
        if let Some(value) = self.get(key) {
            return value.vector(dimension);
        }
        self.record(key, Data::Text(dimension.format(&default.to_array())));
        Ok(default)
    }

    pub(crate) fn count_or(&mut self, key: &'static str, default: u32) -> Result<u64> {
        self.record(key, Data::Integer(default.into()));
        self.get(key).map_or(Ok(default.into()), Value::count)
    }

    pub(crate) fn choice<T: Copy>(
        &mut self,
        key: &'static str,
        options: &[(&'static str, T)],
    ) -> Result<T> {
        let words: Vec<&str> = options.iter().map(|&(word, _)| word).collect();
        let help = format!("set it to {}", spelling::list(&words, "or"));
        let (word, meaning) = self.require(key, &help)?.choice(options)?;
        self.record(key, Data::Text(word.into()));
        Ok(meaning)
    }

    /// The table's `name`.
    pub(crate) fn name_or(&mut self, default: String) -> Result<Named> {
        self.record("name", Data::Text(default.clone()));
        self.get("name").map_or(Ok(Named { name: default, place: self.place() }), Value::named)
    }

    /// A value of this table as an absolute path.
    pub(crate) fn path(&mut self, value: Value) -> Result<PathBuf> {
        let text = value.text()?;
        // In double quotes, the \n of "meshes\new.obj" is a line break.
        if text.is_empty() || text.contains(char::is_control) {
            let help = "write a path with forward slashes, or put it in single quotes";
            return Err(value.error(format!("{text:?} is not a path"), help));
        }
        let mut path = self.folder.join(text);
        if !path.exists() {
            let from_windows = self.folder.join(text.replace('\\', "/"));
            // A shell completes paths from the working folder.
            let from_shell = value.node.place.is_override().then(|| PathBuf::from(text));
            path =
                from_shell.into_iter().chain([from_windows]).find(|p| p.exists()).unwrap_or(path);
        }
        let path = std::path::absolute(&path)
            .map_err(|error| value.error(error.to_string(), "give an absolute path"))?;
        self.record(value.key, Data::Text(path.to_string_lossy().into_owned()));
        Ok(path)
    }

    /// Reads a value of this table as a table of its own.
    pub(crate) fn nested<T>(
        &mut self,
        value: Value<'a>,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (result, record) = self.inner(value, read)?;
        self.record(value.key, record.data);
        Ok(result)
    }

    /// Reads a table without recording it, and gives its filled-in tree.
    pub(super) fn inner<T>(
        &self,
        value: Value<'a>,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Node)> {
        Self::read(value, format!("`{}`", value.key), self.folder, read)
    }

    /// Reads a sub-table that must be there; `help` says how to write it.
    pub(crate) fn table<T>(
        &mut self,
        key: &'static str,
        help: &str,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let value = self.require(key, help)?;
        if !value.is_table() {
            return Err(value.mismatch("a table", help));
        }
        self.nested(value, read)
    }

    pub(crate) fn optional_table<T>(
        &mut self,
        key: &'static str,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(|value| self.nested(value, read)).transpose()
    }

    /// Reads a sub-table in which every key has a default, as an empty one if it is absent.
    pub(crate) fn table_or_empty<T>(
        &mut self,
        key: &'static str,
        read: impl FnOnce(&mut Table) -> Result<T>,
    ) -> Result<T> {
        let empty = Node { data: Data::Table(Vec::new()), place: self.place() };
        let value = self.get(key).unwrap_or(Value { key, node: &empty });
        let (result, record) = Table::read(value, format!("`{key}`"), self.folder, read)?;
        self.record(key, record.data);
        Ok(result)
    }

    /// Reads each table of a list, with its index. A lone table is a list of one.
    pub(crate) fn tables<T>(
        &mut self,
        key: &'static str,
        mut read: impl FnMut(&mut Self, usize) -> Result<T>,
    ) -> Result<Vec<T>> {
        let Some(list) = self.get(key) else { return Ok(Vec::new()) };
        let elements = list.elements();
        if let Some(excess) = elements.get(MOST_TABLES) {
            let message =
                format!("{} tables are more than the limit of {MOST_TABLES}", elements.len());
            return Err(excess.error(message, "join some: a list of regions is their union"));
        }
        let (results, records) = (elements.into_iter().enumerate())
            .map(|(index, value)| self.inner(value, |table| read(table, index)))
            .collect::<Result<_>>()?;
        self.record(key, Data::List(records));
        Ok(results)
    }

    fn unasked(&self) -> impl Iterator<Item = &'a Entry> {
        self.entries.iter().filter(|entry| !self.known.iter().any(|key| entry.is(key)))
    }

    fn unknown(&self, entry: &Entry, known: &[&str]) -> Error {
        entry.place.error(
            format!("unknown key `{}` in {}", entry.key, self.title),
            spelling::suggest(&entry.key, "keys here", known),
        )
    }
}
