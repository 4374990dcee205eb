//! Numbers as bytes, and bytes as text.

use std::io::{Result, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;

pub(crate) fn bytes<T, const N: usize>(
    values: impl IntoIterator<Item = T>,
    encode: impl Fn(T) -> [u8; N],
) -> Vec<u8> {
    values.into_iter().map(encode).collect::<Vec<_>>().into_flattened()
}

/// Writes what `fill` writes, in base 64.
pub(crate) fn base64(
    out: &mut dyn Write,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let mut encoder = EncoderWriter::new(out, &STANDARD);
    fill(&mut encoder)?;
    encoder.finish().map(drop)
}
