//! No damage to a file makes a reader or the filling panic.

use proptest::prelude::*;
use sinew_io::geometry::{ReadOptions, Resolution, Shape, fill};

use crate::{samples, seeded};

/// A damaged file is refused by name, or gives particles that a simulation can use.
fn assert_refused_or_sound(name: &str, bytes: &[u8]) {
    for label in [None, Some(3)] {
        match Shape::from_bytes(name, bytes, &ReadOptions { unit: Some(1.0), label }) {
            Err(error) => assert!(error.to_string().contains(name), "{error}"),
            Ok(shape) => {
                let Ok(filling) = fill(&shape, Resolution::Particles(64)) else { continue };
                assert!(filling.positions().iter().all(|position| position.is_finite()));
                assert!(filling.volumes().unwrap_or_default().iter().all(|&volume| volume > 0.0));
            }
        }
    }
}

/// What a count, an index or a coordinate might be replaced with.
const SPLICES: [&[u8]; 10] = [
    b"",
    b" ",
    b"\n",
    b"0",
    b"-1",
    b"4294967295",
    b"1e300",
    b"nan",
    b"\xFF\xFF\xFF\x7F",
    b"\0\0\0\0",
];

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn damaged_files_are_refused_or_sound(
        (name, mut bytes) in prop::sample::select(samples::all()),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..5_usize, 0..20_usize, any::<u8>()), 1..4),
    ) {
        for (place, length, splice, byte) in edits {
            let start = place.index(bytes.len());
            match SPLICES.get(splice) {
                Some(splice) => drop(bytes.splice(start..bytes.len().min(start + length), splice.iter().copied())),
                None => bytes[start] = byte,
            }
        }
        assert_refused_or_sound(name, &bytes);
    }

    #[test]
    fn any_bytes_decode_to_clean_lines_or_an_error(bytes: Vec<u8>) {
        if let Ok(text) = sinew_io::text::decode(&bytes) {
            prop_assert!(!text.contains(['\r', '\0']));
        }
    }
}

#[test]
fn damaged_parquet_is_refused_or_sound() {
    let sound = crate::tables::parquet([Some(1.0), Some(2.0)]);
    for place in 0..sound.len() {
        let mut bytes = sound.clone();
        bytes[place] ^= 0x55;
        assert_refused_or_sound("a.parquet", &bytes);
    }
}
