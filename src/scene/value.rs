//! One value of a scene, read as the type that its key wants.

use std::ops::RangeInclusive;

use glam::DVec3;

use super::quantity::{Dimension, LENGTH, NUMBER};
use super::spelling;
use super::tree::{Data, Node};
use super::unit::Fault;
use crate::error::{Error, Place, Result};

/// The value of a key, or an element of it.
#[derive(Clone, Copy)]
pub(crate) struct Value<'a> {
    pub(super) key: &'static str,
    pub(super) node: &'a Node,
}

/// A name that can only be checked later, such as a field's.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Named {
    pub(crate) name: String,
    pub(crate) place: Place,
}

impl Named {
    /// The position of this name among the `known` ones, in any case, or an error that suggests
    /// one. `what` and `plural` say what they are names of.
    pub(crate) fn find(&self, what: &str, plural: &str, known: &[&str]) -> Result<usize> {
        let name = self.name.as_str();
        let exact = known.iter().position(|&other| other == name);
        exact
            .or_else(|| known.iter().position(|other| other.eq_ignore_ascii_case(name)))
            .ok_or_else(|| {
                let help = spelling::suggest(name, plural, known);
                self.place.error(format!("unknown {what} `{name}`"), help)
            })
    }
}

impl<'a> Value<'a> {
    pub(crate) fn place(self) -> Place {
        self.node.place.clone()
    }

    /// An error at this value, led by its key.
    pub(crate) fn error(self, message: impl AsRef<str>, help: impl Into<String>) -> Error {
        self.node.place.error(format!("`{}`: {}", self.key, message.as_ref()), help)
    }

    pub(crate) fn mismatch(self, wanted: &str, help: impl Into<String>) -> Error {
        let found = match &self.node.data {
            Data::Text(text) => format!("\"{text}\""),
            Data::Integer(number) => number.to_string(),
            Data::Float(number) => format!("{number:?}"),
            Data::Boolean(flag) => flag.to_string(),
            Data::List(nodes) => format!("a list of {}", nodes.len()),
            Data::Table(_) => "a table".to_owned(),
        };
        self.error(format!("expected {wanted}, found {found}"), help)
    }

    pub(crate) fn is_table(self) -> bool {
        self.node.is_table()
    }

    /// Whether this is the keyword `word`, in any case.
    pub(crate) fn is_word(self, word: &str) -> bool {
        self.as_text().is_some_and(|text| text.trim().eq_ignore_ascii_case(word))
    }

    pub(crate) fn as_text(self) -> Option<&'a str> {
        if let Data::Text(text) = &self.node.data { Some(text) } else { None }
    }

    pub(crate) fn as_list(self) -> Option<Vec<Self>> {
        let Data::List(nodes) = &self.node.data else { return None };
        Some(nodes.iter().map(|node| Self { node, ..self }).collect())
    }

    /// The elements of a list; any other value stands for a list of one.
    pub(crate) fn elements(self) -> Vec<Self> {
        self.as_list().unwrap_or_else(|| vec![self])
    }

    /// A list of two, such as the `example`.
    pub(crate) fn pair(self, example: &str) -> Result<[Self; 2]> {
        (self.as_list().and_then(|values| values.try_into().ok()))
            .ok_or_else(|| self.mismatch("a list of 2", format!("write it as in {example}")))
    }

    pub(crate) fn text(self) -> Result<&'a str> {
        self.as_text().ok_or_else(|| self.mismatch("a string", "put it in quotes"))
    }

    pub(crate) fn named(self) -> Result<Named> {
        let name = self.text()?;
        if name.trim().is_empty() || name.contains(char::is_control) {
            return Err(self.error(format!("{name:?} is not a name"), "write one line of text"));
        }
        Ok(Named { name: name.to_owned(), place: self.place() })
    }

    /// One of some keywords: its spelling in `options`, and its meaning.
    pub(crate) fn choice<T: Copy>(
        self,
        options: &[(&'static str, T)],
    ) -> Result<(&'static str, T)> {
        let words: Vec<&str> = options.iter().map(|&(word, _)| word).collect();
        let name = self.as_text().ok_or_else(|| {
            self.mismatch("a keyword", format!("write {}, in quotes", spelling::list(&words, "or")))
        })?;
        let named = Named { name: name.trim().to_owned(), place: self.place() };
        Ok(options[named.find(self.key, "choices", &words)?])
    }

    pub(crate) fn integer(self, range: RangeInclusive<i64>) -> Result<i64> {
        let help = format!("write a whole number from {} to {}", range.start(), range.end());
        let number = match self.node.data {
            Data::Integer(number) => number,
            // 2e6 is a count, but 20.000 may be twenty thousand as half the world writes it.
            Data::Float(number) if number.fract() == 0.0 && number >= 1000.0 => number as i64,
            _ => return Err(self.mismatch("a whole number", help + ", with no point or quotes")),
        };
        if range.contains(&number) {
            Ok(number)
        } else {
            Err(self.error(format!("{number} is out of range"), help))
        }
    }

    /// A whole number of at least 1.
    pub(crate) fn count(self) -> Result<u64> {
        // Beyond 2^53, a count of steps no longer converts to a time exactly.
        self.integer(1..=1 << 53).map(i64::unsigned_abs)
    }

    /// A number in SI units.
    pub(crate) fn quantity(self, dimension: Dimension) -> Result<f64> {
        match &self.node.data {
            Data::Text(text) => dimension.parse(text).map(|[value]| value),
            Data::Integer(number) => dimension.bare(*number as f64),
            Data::Float(number) => dimension.bare(*number),
            _ => return Err(self.mismatch(dimension.name(), dimension.advice(1))),
        }
        .map_err(|fault| self.fault(fault, dimension.advice(1)))
    }

    /// Three numbers in SI units.
    pub(crate) fn vector(self, dimension: Dimension) -> Result<DVec3> {
        if let Some(text) = self.as_text() {
            let parts = dimension.parse(text).map_err(|f| self.fault(f, dimension.advice(3)))?;
            return Ok(DVec3::from_array(parts));
        }
        let Some(&[x, y, z]) = self.as_list().as_deref() else {
            return Err(self.mismatch("a vector of 3", dimension.advice(3)));
        };
        Ok(DVec3::new(x.quantity(dimension)?, y.quantity(dimension)?, z.quantity(dimension)?))
    }

    /// A vector of any length but zero, scaled to length 1.
    pub(crate) fn direction(self) -> Result<DVec3> {
        (self.vector(NUMBER)?.try_normalize())
            .ok_or_else(|| self.error("a direction cannot be zero", NUMBER.advice(3)))
    }

    /// The length of a file's unit in metres, from a unit ("mm") or any length ("270 mm").
    pub(crate) fn length_unit(self) -> Result<f64> {
        match self.as_text().filter(|text| text.trim_start().starts_with(char::is_alphabetic)) {
            Some(unit) => (LENGTH.parse(&format!("1 {unit}")).map(|[metres]| metres))
                .map_err(|fault| self.fault(fault, "write a unit of length such as \"mm\"".into())),
            None => self.quantity(LENGTH.positive()),
        }
    }

    fn fault(self, fault: Fault, advice: String) -> Error {
        self.error(fault.message, fault.help.unwrap_or(advice))
    }
}
