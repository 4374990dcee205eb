//! Reading and filling a surface at two sizes, ten times apart.

use std::f32::consts::TAU;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};
use glam::Vec3;
use sinew_io::geometry::{ReadOptions, Resolution, Shape, fill};

/// A bumpy ring as binary STL. With `holes`, one triangle in a hundred is missing.
fn ring(triangles: usize, holes: bool) -> Vec<u8> {
    let (around, along) =
        (((triangles / 8) as f32).sqrt() as usize, (2.0 * triangles as f32).sqrt() as usize);
    let point = |i: usize, j: usize| {
        let (u, v) =
            (TAU * (i % along) as f32 / along as f32, TAU * (j % around) as f32 / around as f32);
        let tube = 30.0 + 3.0 * (7.0 * u).sin() * (5.0 * v).cos();
        Vec3::new(u.cos(), u.sin(), 0.0) * (100.0 + tube * v.cos()) + Vec3::Z * tube * v.sin()
    };
    let quads = (0..along).flat_map(|i| (0..around).map(move |j| (i, j)));
    let facets = quads.flat_map(|(i, j)| {
        let [a, b, c, d] = [point(i, j), point(i + 1, j), point(i + 1, j + 1), point(i, j + 1)];
        [[Vec3::ZERO, a, b, c], [Vec3::ZERO, a, c, d]]
    });
    let mut bytes = vec![0; 84];
    for (_, facet) in facets.enumerate().filter(|(index, _)| !holes || index % 100 != 0) {
        bytes.extend(facet.iter().flat_map(Vec3::to_array).flat_map(f32::to_le_bytes));
        bytes.extend([0; 2]);
    }
    let count = (bytes.len() as u32 - 84) / 50;
    bytes[80..84].copy_from_slice(&count.to_le_bytes());
    bytes
}

/// The most memory that `work` holds, its input included, where the system tells (Linux).
fn peak_megabytes(work: impl FnOnce()) -> Option<f64> {
    std::fs::write("/proc/self/clear_refs", "5").ok()?;
    work();
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? * 1024e-6)
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let mut group = criterion.benchmark_group("read and fill");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for triangles in [100_000, 1_000_000] {
        for (name, holes) in [("closed", false), ("with holes", true)] {
            let mut file = None;
            group.throughput(Throughput::Elements(triangles as u64));
            group.bench_function(BenchmarkId::new(name, triangles), |bencher| {
                let first = file.is_none();
                let file = file.get_or_insert_with(|| ring(triangles, holes));
                let work = || {
                    let options = ReadOptions { unit: Some(1e-3), label: None };
                    let shape =
                        Shape::from_bytes("ring.stl", file, &options).expect("a sound file");
                    fill(&shape, Resolution::Particles(triangles / 5)).expect("a sound shape")
                };
                if let Some(peak) = first.then(|| peak_megabytes(|| drop(work()))).flatten() {
                    println!("{name}/{triangles}: peak memory {peak:.0} MB");
                }
                bencher.iter(work);
            });
        }
    }
    group.finish();
    criterion.final_summary();
}
