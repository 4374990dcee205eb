//! Text as people save it.

use std::borrow::Cow;

/// Why some bytes are not text.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes hold a zero, which no text does.
    #[error("byte {offset} is zero, so this is not a text file; save it as UTF-8 text")]
    Binary {
        /// Where the zero is.
        offset: usize,
    },
    /// The bytes announce an encoding and then break its rules.
    #[error("the {encoding} text is damaged at byte {offset}; save it again as UTF-8")]
    Damaged {
        /// The encoding that the file announces.
        encoding: &'static str,
        /// Where the first bad character starts.
        offset: usize,
    },
}

const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// Decodes a text file, and ends every line with `\n` alone.
///
/// UTF-8, UTF-16 and UTF-32 are known by their byte-order marks, and UTF-16 without one by its
/// zero bytes. What is not valid UTF-8 is taken as Windows-1252, the Western code page.
///
/// ```
/// assert_eq!(sinew_io::text::decode(b"10 \xB5m\r\n").unwrap(), "10 µm\n");
/// ```
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Error> {
    let text = match Wide::detect(bytes) {
        Some(wide) => Cow::Owned(wide.decode(bytes)?),
        None => decode_narrow(bytes)?,
    };
    // DOS editors close a file with Ctrl-Z, and a second conversion can double the mark.
    let padding = ['\u{feff}', '\u{1a}'];
    if text.contains('\r') || text.starts_with(padding) || text.ends_with(padding) {
        let text = text.trim_matches(padding).replace("\r\r\n", "\n").replace("\r\n", "\n");
        return Ok(Cow::Owned(text.replace('\r', "\n")));
    }
    Ok(text)
}

/// Whether the bytes announce themselves as Unicode text that is not plain UTF-8.
pub(crate) fn is_marked(bytes: &[u8]) -> bool {
    bytes.starts_with(UTF8_MARK) || Wide::detect(bytes).is_some()
}

/// The bytes without the Ctrl-Z that DOS editors close a text with. Binary data is left whole.
pub(crate) fn without_end_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_suffix(b"\x1a").filter(|text| !text.contains(&0)).unwrap_or(bytes)
}

fn decode_narrow(bytes: &[u8]) -> Result<Cow<'_, str>, Error> {
    if let Some(offset) = bytes.iter().position(|&byte| byte == 0) {
        return Err(Error::Binary { offset });
    }
    let body = bytes.strip_prefix(UTF8_MARK).unwrap_or(bytes);
    match std::str::from_utf8(body) {
        Ok(text) => Ok(Cow::Borrowed(text)),
        Err(error) if body.len() < bytes.len() => {
            Err(Error::Damaged { encoding: "UTF-8", offset: UTF8_MARK.len() + error.valid_up_to() })
        }
        Err(_) => Ok(Cow::Owned(body.iter().map(|&byte| windows_1252(byte)).collect())),
    }
}

fn windows_1252(byte: u8) -> char {
    // The code page is Latin-1 but for these 32 places.
    const FROM_0X80: [char; 32] = [
        '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8d}', 'Ž',
        '\u{8f}', '\u{90}', '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9d}',
        'ž', 'Ÿ',
    ];
    match byte {
        0x80..=0x9F => FROM_0X80[usize::from(byte - 0x80)],
        _ => char::from(byte),
    }
}

/// An encoding of two or four bytes a unit.
struct Wide {
    width: usize,
    big_endian: bool,
}

impl Wide {
    fn detect(bytes: &[u8]) -> Option<Self> {
        let (width, big_endian) = match bytes {
            [0xFF, 0xFE, 0, 0, ..] => (4, false),
            [0, 0, 0xFE, 0xFF, ..] => (4, true),
            [0xFF, 0xFE, ..] => (2, false),
            [0xFE, 0xFF, ..] => (2, true),
            _ => {
                let pairs = bytes[..bytes.len().min(256)].as_chunks::<2>().0;
                let mostly_ascii = |low: usize| {
                    let plain = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
                    let count = pairs.iter().filter(|p| plain(p[low]) && p[1 - low] == 0).count();
                    4 * count > 3 * pairs.len()
                };
                (2, (0..2).find(|&low| mostly_ascii(low))? == 1)
            }
        };
        Some(Self { width, big_endian })
    }

    fn decode(&self, bytes: &[u8]) -> Result<String, Error> {
        let encoding = if self.width == 2 { "UTF-16" } else { "UTF-32" };
        let units = bytes.chunks_exact(self.width).map(|unit| {
            let append = |value: u32, byte: &u8| value << 8 | u32::from(*byte);
            if self.big_endian { unit.iter().fold(0, append) } else { unit.iter().rfold(0, append) }
        });
        let characters: Box<dyn Iterator<Item = Option<char>>> = match self.width {
            2 => Box::new(char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok)),
            _ => Box::new(units.map(char::from_u32)),
        };
        let mut text = String::with_capacity(bytes.len() / self.width);
        let mut offset = 0;
        for character in characters.map_while(|character| character) {
            if character == '\0' {
                return Err(Error::Binary { offset });
            }
            text.push(character);
            offset += self.width.max(2 * character.len_utf16());
        }
        if offset < bytes.len() { Err(Error::Damaged { encoding, offset }) } else { Ok(text) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = "spacing = \"10 µm\" # 𝜌, café\nx\n";

    #[test]
    fn every_unicode_form_gives_the_same_text() {
        for text in [SAMPLE.to_owned(), format!("\u{feff}{SAMPLE}")] {
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).unwrap(), SAMPLE);
            }
        }
        let marked = format!("\u{feff}{SAMPLE}");
        let utf32: Vec<u8> = marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
        assert_eq!(decode(&utf32).unwrap(), SAMPLE);
    }

    #[test]
    fn line_ends_become_line_feeds() {
        assert_eq!(decode(b"a\r\nb\rc\nd\r\r\ne\x1a").unwrap(), "a\nb\nc\nd\ne");
    }

    #[test]
    fn the_windows_code_page_is_the_fallback() {
        assert_eq!(decode(b"mm\xB2 \x80 \x93caf\xE9\x94").unwrap(), "mm² € “café”");
    }

    #[test]
    fn damage_is_located() {
        assert_eq!(decode(b"abc\0defgh"), Err(Error::Binary { offset: 3 }));
        let damaged = |encoding, offset| Err(Error::Damaged { encoding, offset });
        assert_eq!(decode(b"\xFF\xFEa\0b"), damaged("UTF-16", 4));
        assert_eq!(decode(b"\xFF\xFEa\0\x00\xD8b\0"), damaged("UTF-16", 4));
        assert_eq!(decode(b"\xEF\xBB\xBFa\xE9"), damaged("UTF-8", 4));
    }
}
