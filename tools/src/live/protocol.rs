//! The messages between a page and the server, which `docs/live.md` describes.

use axum::body::Bytes;
use serde::Deserialize;
use serde_json::{Value, json};

/// It is in the socket's path, and grows with any change that a client could trip over.
pub const VERSION: u32 = 1;

/// In the scene's coordinates, in metres.
pub type Point = [f64; 3];

/// What a client sends, as JSON text.
#[derive(Debug, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase", deny_unknown_fields)]
pub enum Command {
    Next {},
    Press { at: Point, normal: Point, depth: f64 },
    Pull { at: Point, normal: Point, to: Point },
    Cut { tip: Point, heel: Point },
    Stimulate { at: Point },
    Lift {},
    Pause {},
    Resume {},
    Reset {},
    Record {},
    Save {},
    Speed { factor: f64 },
    Show { field: String },
}

/// The text that tells a client why its command was not carried out.
pub fn refusal(message: &str) -> String {
    json!({ "type": "error", "message": message }).to_string()
}

/// A binary message: the length of a JSON header, the header, and the arrays that it lists. Each
/// array starts at a multiple of four bytes, so that a page can use it where it lies.
pub struct Packet {
    header: Value,
    arrays: Vec<Value>,
    data: Vec<u8>,
}

impl Packet {
    pub fn new(header: Value) -> Self {
        Self { header, arrays: Vec::new(), data: Vec::new() }
    }

    pub fn floats(self, name: &str, values: impl IntoIterator<Item = f32>) -> Self {
        self.array(name, "f32", values.into_iter().map(f32::to_le_bytes))
    }

    pub fn integers(self, name: &str, values: impl IntoIterator<Item = u32>) -> Self {
        self.array(name, "u32", values.into_iter().map(u32::to_le_bytes))
    }

    fn array(mut self, name: &str, kind: &str, values: impl Iterator<Item = [u8; 4]>) -> Self {
        let values: Vec<_> = values.collect();
        self.arrays.push(json!({ "name": name, "type": kind, "length": values.len() }));
        self.data.extend_from_slice(values.as_flattened());
        self
    }

    pub fn finish(mut self) -> Bytes {
        self.header["arrays"] = self.arrays.into();
        let mut header = self.header.to_string().into_bytes();
        header.resize(header.len().next_multiple_of(4), b' ');
        [&(header.len() as u32).to_le_bytes()[..], &header, &self.data].concat().into()
    }
}
