//! Gzip streams, unpacked only as far as the limits allow.

use std::io::{self, Read};

use flate2::bufread::MultiGzDecoder;

use super::image::unreadable;
use crate::geometry::error::Parsed;
use crate::geometry::limits;

pub fn is_packed(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1F, 0x8B, 8])
}

pub fn unpacking(packed: &[u8]) -> impl Read {
    MultiGzDecoder::new(packed)
}

/// The first `length` bytes, or all if there are fewer.
pub fn head(packed: &[u8], length: usize) -> Parsed<Vec<u8>> {
    let mut head = Vec::with_capacity(length);
    unpacking(packed).take(length as u64).read_to_end(&mut head).map_err(unreadable)?;
    Ok(head)
}

/// Everything, after a dry run that measures it: the length that a stream states cannot be trusted.
pub fn unpack(packed: &[u8]) -> Parsed<Vec<u8>> {
    let mut bounded = unpacking(packed).take(limits::UNPACKED_BYTES as u64 + 1);
    let length = io::copy(&mut bounded, &mut io::sink()).map_err(unreadable)?;
    limits::admit(length as f64, "unpacked bytes", limits::UNPACKED_BYTES, 2)
        .map_err(|excess| format!("{excess}; unpack the file first"))?;
    head(packed, length as usize)
}
