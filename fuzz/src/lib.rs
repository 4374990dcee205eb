//! What the fuzz targets share. A target is steered to its reader by its seeds and its file name.

use sinew_io::geometry::{ReadOptions, Resolution, Shape, fill};

/// Panics unless the file is refused, or gives particles that a simulation can use.
pub fn read_and_fill(name: &str, bytes: &[u8]) {
    // A header may name a second file, which is then sought in a folder that does not exist.
    let path = std::path::Path::new("no-such-folder").join(name);
    let read = |label| Shape::from_bytes(&path, bytes, &ReadOptions { unit: Some(1.0), label });
    let Ok(shape) = read(None).or_else(|_| read(Some(3))) else { return };
    let (lo, hi) = shape.bounds();
    // Most inputs that parse are the seed's shape again, so one in eight gets the slower search.
    let resolution = match bytes.iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte)) % 8 {
        0 => Resolution::Particles(20),
        _ => Resolution::Spacing((hi - lo).max_element() / 2.0),
    };
    if let Ok(filling) = fill(&shape, resolution) {
        assert!(filling.positions().iter().all(|position| position.is_finite()));
        assert!(filling.volumes().unwrap_or_default().iter().all(|&volume| volume > 0.0));
    }
}
