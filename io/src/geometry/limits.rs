//! The largest input that is accepted. Past a limit, the refusal comes before the allocation.

/// Bytes in a file, and in an image or an array once it is unpacked.
pub const FILE_BYTES: usize = 2_000_000_000;
/// Bytes that a mesh or a table in a gzip file unpacks to.
pub const UNPACKED_BYTES: usize = 500_000_000;
/// Triangles in a surface; also vertices, faces and cells in a mesh.
pub const TRIANGLES: usize = 50_000_000;
/// Faces that a straight line through a mesh crosses, on average.
pub const LAYERS: usize = 1000;
/// Voxels in a label image.
pub const VOXELS: usize = 1_100_000_000;
/// Particles in one body.
pub const PARTICLES: usize = 50_000_000;
/// Cells across the largest face of a lattice, whether they hold material or not.
pub const LATTICE_ROWS: usize = 64_000_000;
/// Points of a table that lie at one and the same place.
pub const COINCIDENT_POINTS: usize = 16;
/// Depth of the elements in an XML file.
pub const NESTING: usize = 32;

/// Refuses `count` things of `bytes_each` if they pass `limit` or the free memory.
pub(super) fn admit(
    count: f64,
    things: &str,
    limit: usize,
    bytes_each: usize,
) -> Result<(), String> {
    let shown = || if count < 1e12 { format!("{count:.0}") } else { format!("{count:.1e}") };
    if count.is_nan() || count > limit as f64 {
        return Err(format!("{} {things} are more than the limit of {limit}", shown()));
    }
    let needed = count * bytes_each as f64;
    // Asking the system costs more than a small allocation does.
    match (needed > 16e6).then(crate::memory::free).flatten() {
        Some(free) if needed > free => Err(format!(
            "{} {things} need about {:.0} MB of memory, and {:.0} MB are free",
            shown(),
            needed / 1e6,
            free / 1e6
        )),
        _ => Ok(()),
    }
}
