//! The arrays of a VTK XML file: text, base64 or raw, inline or appended, packed or not.

use std::borrow::Cow;
use std::io::Read;

use base64::Engine;

use super::tree::Element;
use crate::geometry::error::{Fault, Parsed, Place, quoted};
use crate::geometry::formats::cursor::{Cursor, Encoding, Scalar, expected};
use crate::geometry::formats::image::unreadable;
use crate::geometry::limits;

/// How a file stores its binary arrays.
pub struct Storage<'a> {
    pub order: Encoding,
    /// The type of the lengths before each array.
    length: Scalar,
    compressor: &'a str,
    appended: &'a [u8],
    appended_is_raw: bool,
}

impl<'a> Storage<'a> {
    pub fn of(file: &'a Element) -> Parsed<Self> {
        let appended = file.child("AppendedData");
        let data = appended.and_then(|element| element.text.first().copied()).unwrap_or_default();
        let is_big = file.attribute("byte_order").eq_ignore_ascii_case("BigEndian");
        Ok(Self {
            order: if is_big { Encoding::Big } else { Encoding::Little },
            length: match file.attribute("header_type") {
                "" => Scalar::Unsigned(4),
                name => Scalar::named(name.as_bytes())?,
            },
            compressor: file.attribute("compressor"),
            appended: data.trim_ascii_start().strip_prefix(b"_").unwrap_or_default(),
            appended_is_raw: appended.is_some_and(|data| data.attribute("encoding") == "raw"),
        })
    }

    /// The values of an array, which has at most `most` of them.
    pub fn values(&self, array: &Element, most: usize) -> Parsed<Vec<f64>> {
        let read = || match self.binary(array, most)? {
            Some((bytes, scalar)) => {
                Cursor::new(&bytes, self.order).values(bytes.len() / scalar.width(), scalar)
            }
            None => {
                let text = array.text.join(&b' ');
                let words = text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
                Cursor::new(&text, Encoding::Text).values(words.count(), Scalar::F64)
            }
        };
        read().map_err(|fault: Fault| fault.at(Place::Byte(array.offset)))
    }

    /// The bytes of an array of at most `most` values, and their type; `None` if it is text.
    pub fn binary(&self, array: &Element, most: usize) -> Parsed<Option<(Vec<u8>, Scalar)>> {
        let scalar = Scalar::named(array.attribute("type").as_bytes())?;
        let stored = match array.attribute("format").to_lowercase().as_str() {
            "ascii" | "" => return Ok(None),
            "binary" => Cow::Owned(decode_base64(&array.text.concat())?),
            "appended" => {
                let offset = array.count("offset")?;
                let data = self.appended.get(offset..).unwrap_or_default();
                if self.appended_is_raw {
                    Cow::Borrowed(data)
                } else {
                    Cow::Owned(self.decode_appended(data)?)
                }
            }
            other => {
                return Err(expected("`ascii`, `binary` or `appended`", Some(other.as_bytes())));
            }
        };
        let mut stored = Cursor::new(&stored, self.order);
        let bytes = if self.compressor.is_empty() {
            stored.index(self.length).and_then(|length| stored.take(length))?.to_vec()
        } else {
            self.unpack(&mut stored, most.saturating_mul(scalar.width()))?
        };
        Ok(Some((bytes, scalar)))
    }

    /// Decodes the array at the start of `text`. Nothing marks its end but the lengths in it.
    fn decode_appended(&self, text: &[u8]) -> Parsed<Vec<u8>> {
        // The lengths and the data may be padded apart, which takes up to four more characters.
        let decode = |bytes: usize| {
            let characters = (bytes.div_ceil(3).saturating_add(1)).saturating_mul(4);
            let text = &text[..characters.min(text.len())];
            decode_base64(text.split(|&byte| byte == b'<').next().unwrap_or_default())
        };
        let width = self.length.width();
        let first = Cursor::new(&decode(width)?, self.order).index(self.length)?;
        if self.compressor.is_empty() {
            return decode(width + first);
        }
        let lengths = decode((3 + first) * width)?;
        let lengths = Cursor::new(&lengths, self.order).values(3 + first, self.length)?;
        decode(((3 + first) * width).saturating_add(lengths[3..].iter().sum::<f64>() as usize))
    }

    /// Unpacks blocks that follow their count, their two unpacked lengths and their packed ones.
    fn unpack(&self, stored: &mut Cursor, most: usize) -> Parsed<Vec<u8>> {
        let mut next = || stored.index(self.length);
        let (blocks, full, last) = (next()?, next()?, next()?);
        let packed: Vec<usize> = (0..blocks).map(|_| next()).collect::<Parsed<_>>()?;
        let length = |block: usize| if block + 1 == blocks && last > 0 { last } else { full };
        let total = (0..blocks).map(length).fold(0, usize::saturating_add);
        if total > most {
            return Err(Fault::damaged(format!("an array of {most} bytes unpacks to {total}")));
        }
        limits::admit(total as f64, "unpacked bytes", limits::FILE_BYTES, 1)
            .map_err(|excess| format!("{excess}; crop or coarsen the model"))?;
        let mut bytes = Vec::new();
        for (block, packed) in packed.into_iter().enumerate() {
            let (packed, start) = (stored.take(packed)?, bytes.len());
            let mut inflate = |decoder: &mut dyn Read| {
                decoder.take(length(block) as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)
            };
            let unpacked = match self.compressor {
                "vtkZLibDataCompressor" => inflate(&mut flate2::bufread::ZlibDecoder::new(packed))?,
                "vtkLZ4DataCompressor" => {
                    // LZ4 cannot shrink its input by more than this.
                    bytes.resize(start + length(block).min(255 * packed.len()), 0);
                    lz4_flex::decompress_into(packed, &mut bytes[start..])
                        .map_err(Fault::damaged)?
                }
                "vtkLZMADataCompressor" => inflate(&mut xz_block(packed, length(block))?)?,
                other => {
                    return Err(format!("{} is not read; save with zlib", quoted(other)).into());
                }
            };
            if unpacked != length(block) {
                return Err(Fault::damaged("a block does not unpack to its stated length"));
            }
        }
        Ok(bytes)
    }
}

/// A reader of the one block in an xz stream. Its dictionary is sized by what the block should
/// hold, since the stream's own header may ask for gigabytes.
fn xz_block(stream: &[u8], length: usize) -> Parsed<impl Read> {
    const STREAM_HEADER: usize = 12;
    let words = stream.get(STREAM_HEADER).filter(|_| stream.starts_with(b"\xFD7zXZ\0"));
    let data = words.and_then(|&words| stream.get(STREAM_HEADER + 4 * (usize::from(words) + 1)..));
    let data = data.ok_or_else(|| Fault::damaged("a block is not an xz stream"))?;
    Ok(lzma_rust2::Lzma2Reader::new(data, length.clamp(1 << 12, 1 << 26) as u32, None))
}

/// Decodes pieces of base64 that stand end to end, each with its own padding.
fn decode_base64(text: &[u8]) -> Parsed<Vec<u8>> {
    let text: Vec<u8> = text.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
    let mut bytes = Vec::new();
    for piece in text.split(|&byte| byte == b'=') {
        let decoded =
            base64::engine::general_purpose::STANDARD_NO_PAD.decode_vec(piece, &mut bytes);
        decoded.map_err(|error| Fault::damaged(format!("an array is not base64 ({error})")))?;
    }
    Ok(bytes)
}
