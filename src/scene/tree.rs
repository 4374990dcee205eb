//! A scene as written: a tree of TOML values in which each knows its place.
//!
//! Files, overrides and programs all make such a tree, and one reader validates it.

use toml_edit::{Item, TableLike, TomlError};

use super::quantity::has_decimal_comma;
use crate::error::{Error, Place, Result};

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) data: Data,
    pub(crate) place: Place,
}

#[derive(Clone, Debug)]
pub(crate) enum Data {
    Text(String),
    Integer(i64),
    Float(f64),
    Boolean(bool),
    List(Vec<Node>),
    Table(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) key: String,
    /// The place of the key.
    pub(crate) place: Place,
    pub(crate) node: Node,
}

impl Entry {
    pub(crate) fn new(key: &str, node: Node) -> Self {
        Self { key: key.to_owned(), place: node.place.clone(), node }
    }

    pub(super) fn is(&self, key: &str) -> bool {
        self.key.eq_ignore_ascii_case(key)
    }
}

impl From<Data> for Node {
    fn from(data: Data) -> Self {
        Self { data, place: Place::default() }
    }
}

impl Node {
    /// Parses the text of the file called `name`.
    pub(super) fn parse(name: &str, text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        let file = Place::file(name, text.clone());
        let document = toml_edit::Document::parse(text.as_str())
            .map_err(|error| syntax_error(&error, &text, &file))?;
        Ok(Self { data: from_table(document.as_table(), &file)?, place: file })
    }

    /// Parses one value as a command line has it, where a string needs no quotes.
    pub(super) fn parse_value(text: &str, place: &Place) -> Result<Self> {
        match text.parse::<toml_edit::Value>() {
            Ok(value) if !value.is_datetime() => from_value(&value, place),
            Err(error) if text.starts_with(['[', '{', '"', '\'']) => {
                Err(syntax_error(&error, text, place))
            }
            _ => Ok(Self { data: Data::Text(text.to_owned()), place: place.clone() }),
        }
    }

    pub(super) fn is_table(&self) -> bool {
        matches!(self.data, Data::Table(_))
    }

    /// A table as the text of a file: its own tables get headers, and deeper ones are inline.
    pub(super) fn to_document(&self) -> String {
        let mut document = toml_edit::DocumentMut::new();
        if let toml_edit::Value::InlineTable(root) = self.to_value() {
            for (key, value) in root {
                let item = match Item::Value(value).into_table() {
                    Ok(table) => Item::Table(table),
                    Err(item) => {
                        item.into_array_of_tables().map_or_else(|plain| plain, Item::ArrayOfTables)
                    }
                };
                document.insert(&key, item);
            }
        }
        document.to_string()
    }

    fn to_value(&self) -> toml_edit::Value {
        match &self.data {
            Data::Text(text) => text.into(),
            Data::Integer(number) => (*number).into(),
            Data::Float(number) => (*number).into(),
            Data::Boolean(flag) => (*flag).into(),
            Data::List(nodes) => nodes.iter().map(Self::to_value).collect(),
            Data::Table(entries) => {
                entries.iter().map(|entry| (entry.key.as_str(), entry.node.to_value())).collect()
            }
        }
    }
}

fn from_table(table: &dyn TableLike, outer: &Place) -> Result<Data> {
    let mut entries = Vec::new();
    let mut seen = std::collections::HashSet::new();
    for (key, item) in table.iter() {
        let place = outer.at(table.key(key).and_then(toml_edit::Key::span));
        if !seen.insert(key.to_ascii_lowercase()) {
            let help = "upper and lower case are the same key; spell it one way";
            return Err(place.error(format!("`{key}` is given twice"), help));
        }
        let with_header = |table: &toml_edit::Table| {
            let place = place.at(table.span());
            Ok(Node { data: from_table(table, &place)?, place })
        };
        let node = match item {
            Item::None => continue,
            Item::Value(value) => from_value(value, &place)?,
            Item::Table(table) => with_header(table)?,
            Item::ArrayOfTables(tables) => Node {
                data: Data::List(tables.iter().map(with_header).collect::<Result<_>>()?),
                place: place.clone(),
            },
        };
        entries.push(Entry { key: key.to_owned(), place, node });
    }
    Ok(Data::Table(entries))
}

fn from_value(value: &toml_edit::Value, outer: &Place) -> Result<Node> {
    use toml_edit::Value;
    let place = outer.at(value.span());
    let data = match value {
        Value::String(text) => Data::Text(text.value().clone()),
        Value::Datetime(time) => Data::Text(time.value().to_string()),
        Value::Integer(number) => Data::Integer(*number.value()),
        Value::Float(number) => Data::Float(*number.value()),
        Value::Boolean(flag) => Data::Boolean(*flag.value()),
        Value::Array(values) => {
            Data::List(values.iter().map(|v| from_value(v, &place)).collect::<Result<_>>()?)
        }
        Value::InlineTable(table) => from_table(table, &place)?,
    };
    Ok(Node { data, place })
}

/// The parser says what it expected; the line usually shows what the writer meant.
fn syntax_error(error: &TomlError, text: &str, place: &Place) -> Error {
    let at = text.floor_char_boundary(error.span().map_or(0, |span| span.start));
    let start = text[..at].rfind('\n').map_or(0, |end| end + 1);
    let line = text[start..].lines().next().unwrap_or_default();
    let help = if error.message().contains("duplicate") {
        "give each key once; a table that repeats has double brackets, as in [[body]]"
    } else if line.contains(['“', '”', '„', '‘', '’']) {
        "replace the curly quotes with straight ones (\")"
    } else if line.contains('\\') {
        "write a path with forward slashes, or put it in single quotes"
    } else if has_decimal_comma(line) {
        "write decimals with a point, not a comma, and thousands with no separator"
    } else if line.contains('\u{a0}') {
        "replace the no-break space on this line with an ordinary one"
    } else {
        "a scene is TOML: `key = value`, with words and quantities in quotes, as in spacing = \"4 mm\""
    };
    place.at(error.span()).error(format!("not valid TOML: {}", error.message().trim()), help)
}
