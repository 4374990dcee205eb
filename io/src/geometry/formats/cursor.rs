//! Reading words, lines and numbers from bytes that may mix text and binary data.

use std::fmt::Display;

use glam::DVec3;

use crate::geometry::error::{Fault, Parsed, Place, quoted};
use crate::geometry::limits;

/// How numbers are stored.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Encoding {
    Text,
    Little,
    Big,
}

/// The type of a binary number. Integers carry their width in bytes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scalar {
    Signed(usize),
    Unsigned(usize),
    F32,
    F64,
}

impl Scalar {
    /// The type that a C-like name stands for, as PLY, VTK and NRRD spell them.
    pub fn named(name: &[u8]) -> Parsed<Self> {
        let lower = String::from_utf8_lossy(name).to_lowercase().replace([' ', '_'], "");
        let bare = lower.trim_start_matches("vtktype").trim_start_matches("signed");
        let unsigned = bare.strip_prefix("unsigned").or(bare.strip_prefix('u'));
        let width = match unsigned.unwrap_or(bare) {
            "float" | "float32" => return Ok(Self::F32),
            "double" | "float64" => return Ok(Self::F64),
            "char" | "int8" | "int8t" => 1,
            "short" | "shortint" | "int16" | "int16t" => 2,
            "int" | "int32" | "int32t" | "vtkidtype" => 4,
            "long" | "longlong" | "longlongint" | "int64" | "int64t" => 8,
            _ => return Err(Fault::damaged(format!("{} is not a type of number", quoted(name)))),
        };
        Ok(if unsigned.is_some() { Self::Unsigned(width) } else { Self::Signed(width) })
    }

    pub fn width(self) -> usize {
        match self {
            Self::Signed(width) | Self::Unsigned(width) => width,
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    /// The number in `bytes`, which are as many as the type's width.
    #[inline]
    pub fn decode(self, bytes: &[u8], encoding: Encoding) -> f64 {
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits = match encoding {
            Encoding::Big => bytes.iter().fold(0, append),
            _ => bytes.iter().rfold(0, append),
        };
        match self {
            Self::Signed(width) => ((bits << (64 - 8 * width)) as i64 >> (64 - 8 * width)) as f64,
            Self::Unsigned(_) => bits as f64,
            Self::F32 => f64::from(f32::from_bits(bits as u32)),
            Self::F64 => f64::from_bits(bits),
        }
    }
}

/// A number in text. A decimal comma, a Fortran exponent and a typographic minus are understood.
pub fn number(word: &[u8]) -> Option<f64> {
    let text = std::str::from_utf8(word).ok()?;
    let respelled = || text.replace(',', ".").replace(['d', 'D'], "e").replace('−', "-").parse();
    text.parse().or_else(|_| respelled()).ok()
}

/// A value that counts or indexes something.
pub fn whole(value: f64) -> Parsed<usize> {
    if (0.0..9e15).contains(&value) && value as usize as f64 == value {
        return Ok(value as usize);
    }
    Err(Fault::damaged(format!("{value:?} stands where a count or an index should")))
}

/// A position in a file.
#[derive(Clone)]
pub struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
    /// The start of what was read last, which is what a fault is about.
    last: usize,
    pub encoding: Encoding,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8], encoding: Encoding) -> Self {
        Self { bytes, at: 0, last: 0, encoding }
    }

    /// Runs a parser, and places its fault at what it read last.
    pub fn run<T>(mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        parse(&mut self).map_err(|fault| {
            if self.encoding != Encoding::Text {
                return fault.at(Place::Byte(self.last));
            }
            let mut before =
                Self::new(&self.bytes[..(self.last + 1).min(self.bytes.len())], Encoding::Text);
            fault.at(Place::Line(std::iter::from_fn(|| before.line()).count().max(1)))
        })
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    /// The rest of the line, without its end, whichever system wrote that.
    pub fn line(&mut self) -> Option<&'a [u8]> {
        let rest = Some(self.rest()).filter(|rest| !rest.is_empty())?;
        let length = rest.iter().position(|&b| b == b'\n' || b == b'\r').unwrap_or(rest.len());
        let end = if rest[length..].starts_with(b"\r\n") { 2 } else { 1 };
        self.last = self.at;
        self.at += (length + end).min(rest.len());
        Some(&rest[..length])
    }

    pub fn word(&mut self) -> Option<&'a [u8]> {
        let rest = Some(self.rest().trim_ascii_start()).filter(|rest| !rest.is_empty())?;
        let length = rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len());
        self.last = self.bytes.len() - rest.len();
        self.at = self.last + length;
        Some(&rest[..length])
    }

    /// The next word in lower case, or nothing at the end.
    pub fn keyword(&mut self) -> String {
        String::from_utf8_lossy(self.word().unwrap_or_default()).to_lowercase()
    }

    /// Passes the next word if it is `keyword`, in either case.
    pub fn accept(&mut self, keyword: &str) -> bool {
        let mut ahead = self.clone();
        let found = ahead.word().is_some_and(|word| word.eq_ignore_ascii_case(keyword.as_bytes()));
        if found {
            *self = ahead;
        }
        found
    }

    pub fn expect(&mut self, keyword: &str) -> Parsed<()> {
        if self.accept(keyword) { Ok(()) } else { Err(expected(quoted(keyword), self.word())) }
    }

    /// Passes white space and comments from `#` to the end of the line.
    pub fn skip_comments(&mut self) {
        loop {
            self.at = self.bytes.len() - self.rest().trim_ascii_start().len();
            if !self.rest().starts_with(b"#") {
                return;
            }
            self.line();
        }
    }

    /// Refuses data beyond what the header announced, which means that its counts are wrong.
    pub fn expect_end(&mut self) -> Parsed<()> {
        let is_padding = |byte: &u8| byte.is_ascii_whitespace() || *byte == 0;
        if self.rest().iter().all(is_padding) {
            return Ok(());
        }
        self.word();
        Err(Fault::damaged("there is more data than the header announces"))
    }

    pub fn take(&mut self, length: usize) -> Parsed<&'a [u8]> {
        self.last = self.at;
        let taken =
            self.rest().get(..length).ok_or_else(|| Fault::damaged("the data ends early"))?;
        self.at += length;
        Ok(taken)
    }

    /// A number in text, whatever the encoding.
    pub fn number(&mut self) -> Parsed<f64> {
        let word = self.word();
        word.and_then(number).ok_or_else(|| expected("a number", word))
    }

    /// A count or an index in text, whatever the encoding.
    pub fn whole(&mut self) -> Parsed<usize> {
        whole(self.number()?)
    }

    /// A number in the cursor's encoding.
    pub fn value(&mut self, scalar: Scalar) -> Parsed<f64> {
        match self.encoding {
            Encoding::Text => self.number(),
            binary => Ok(scalar.decode(self.take(scalar.width())?, binary)),
        }
    }

    pub fn index(&mut self, scalar: Scalar) -> Parsed<usize> {
        whole(self.value(scalar)?)
    }

    pub fn point(&mut self, scalar: Scalar) -> Parsed<DVec3> {
        Ok(DVec3::new(self.value(scalar)?, self.value(scalar)?, self.value(scalar)?))
    }

    pub fn values(&mut self, count: usize, scalar: Scalar) -> Parsed<Vec<f64>> {
        self.has_room(count, "values")?;
        limits::admit(count as f64, "values", limits::FILE_BYTES, 8)?;
        (0..count).map(|_| self.value(scalar)).collect()
    }

    /// Checks the number of vertices, faces or cells that a header announces.
    pub fn announced(&self, count: usize, things: &str) -> Parsed<usize> {
        self.has_room(count, things)?;
        super::admit_elements(count, things)?;
        Ok(count)
    }

    fn has_room(&self, count: usize, things: &str) -> Parsed<()> {
        let left = self.rest().len();
        if count <= left {
            return Ok(());
        }
        Err(Fault::damaged(format!("{count} {things} are announced, but only {left} bytes follow")))
    }
}

pub fn expected(wanted: impl Display, found: Option<&[u8]>) -> Fault {
    let found = found.map_or("nothing more".to_owned(), quoted);
    Fault::new(format!("expected {wanted} but found {found}; correct it, or export the file again"))
}
