//! The elements of a VTK XML file. Its appended data is not XML, so the parser stops there.

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use crate::geometry::error::{Fault, Parsed, Place};
use crate::geometry::formats::cursor::{Cursor, Encoding, Scalar, whole};
use crate::geometry::limits;

/// More elements than any real file has.
const MOST_ELEMENTS: usize = 1_000_000;

#[derive(Default)]
pub struct Element<'a> {
    pub name: String,
    /// Where it starts in the file.
    pub offset: usize,
    attributes: Vec<(String, String)>,
    /// The text between its children.
    pub text: Vec<&'a [u8]>,
    children: Vec<Element<'a>>,
}

impl<'a> Element<'a> {
    /// An element without a name that holds the file's.
    pub fn document(bytes: &'a [u8]) -> Parsed<Self> {
        let mut reader = Reader::from_reader(bytes);
        let mut open = vec![Self::default()];
        for _ in 0..MOST_ELEMENTS {
            let offset = reader.buffer_position() as usize;
            let here = |fault: Fault| fault.at(Place::Byte(offset));
            let event = reader.read_event().map_err(Fault::damaged).map_err(here)?;
            let end = reader.buffer_position() as usize;
            match &event {
                Event::Start(tag) | Event::Empty(tag) => {
                    open.push(Self::start(tag, offset).map_err(here)?)
                }
                Event::Eof if open.len() > 1 => {
                    return Err(here(Fault::damaged("the XML ends early")));
                }
                _ => {}
            }
            if open.len() > limits::NESTING {
                let problem = format!("elements nest deeper than the limit of {}", limits::NESTING);
                return Err(here(Fault::damaged(problem)));
            }
            let last = open.len() - 1;
            let appended = open[last].name == "AppendedData";
            if appended || matches!(event, Event::Text(_)) {
                open[last].text.extend(if appended {
                    bytes.get(end..)
                } else {
                    bytes.get(offset..end)
                });
            }
            let done = appended || matches!(event, Event::Eof);
            let closes = matches!(event, Event::End(_) | Event::Empty(_));
            let keep = if done { 1 } else { (open.len() - usize::from(closes)).max(1) };
            for child in (keep..open.len()).rev() {
                let element = open.remove(child);
                open[child - 1].children.push(element);
            }
            if done {
                return Ok(open.remove(0));
            }
        }
        Err(Fault::damaged(format!("the XML has over {MOST_ELEMENTS} parts")))
    }

    fn start(tag: &BytesStart, offset: usize) -> Parsed<Self> {
        let mut element = Self { name: tag.name().as_ref().to_owned(), offset, ..Self::default() };
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(Fault::damaged)?;
            // Scripts that write these files by hand often leave an ampersand as it is.
            let value = unescape(&attribute.value).unwrap_or_else(|_| attribute.value.clone());
            element.attributes.push((attribute.key.as_ref().to_owned(), value.into_owned()));
        }
        Ok(element)
    }

    pub fn children(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name.eq_ignore_ascii_case(name))
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children(name).next()
    }

    pub fn lacks(&self, what: &str) -> Fault {
        Fault::damaged(format!("<{}> lacks {what}", self.name)).at(Place::Byte(self.offset))
    }

    /// An attribute's value, which is empty if there is none.
    pub fn attribute(&self, name: &str) -> &str {
        let found = self.attributes.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
        found.map_or("", |(_, value)| value.trim())
    }

    /// The numbers in an attribute, or `default` if there is no such attribute.
    pub fn numbers<const N: usize>(&self, name: &str, default: [f64; N]) -> Parsed<[f64; N]> {
        let text = self.attribute(name);
        if text.is_empty() {
            return Ok(default);
        }
        let values = Cursor::new(text.as_bytes(), Encoding::Text).values(N, Scalar::F64).ok();
        values.and_then(|v| v.try_into().ok()).ok_or_else(|| self.lacks(&format!("a sound {name}")))
    }

    /// A count or an offset, which is zero if there is no such attribute.
    pub fn count(&self, name: &str) -> Parsed<usize> {
        whole(self.numbers(name, [0.0])?[0]).map_err(|fault| fault.at(Place::Byte(self.offset)))
    }
}
