//! Input past a limit is refused before it is allocated.

use glam::DVec3;
use sinew_io::geometry::{Resolution, Shape, fill, limits};

use crate::samples::{self, Mode, gzip};
use crate::{METRES, assert_refused, read};

/// Runs the tests below in a process that the system ends if it takes 400 MB or a minute of
/// processor time.
#[test]
#[cfg(target_os = "linux")]
fn refusals_hold_under_a_cap_on_memory_and_time() {
    let script = r#"ulimit -v 400000 && ulimit -t 60 && exec "$0" --include-ignored --test-threads 1 refusals::capped_"#;
    let mut shell = std::process::Command::new("sh");
    let output = shell.args(["-c", script]).arg(std::env::current_exe().unwrap()).output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success(), "{report}{}", String::from_utf8_lossy(&output.stderr));
    assert!(report.contains("capped_memory_is_a_limit_too ... ok"), "{report}");
}

#[test]
#[ignore = "runs under the cap"]
fn capped_memory_is_a_limit_too() {
    let ball = Shape::sphere(DVec3::ZERO, 1.0).unwrap();
    assert_refused(fill(&ball, Resolution::Particles(limits::PARTICLES / 2)), "MB of memory");
}

#[test]
fn capped_headers_that_claim_billions() {
    let mut stl = samples::stl(Mode::Little);
    stl[80..84].copy_from_slice(&4_000_000_000_u32.to_le_bytes());
    assert_refused(read("a.stl", stl), "4000000000 triangles");
    for text in [
        "ply\nformat ascii 1.0\nelement face 4000000000\nproperty list uchar int vertex_index\nend_header\n",
        "OFF\n4000000000 1 0\n",
        "$NOD\n4000000000\n",
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 1 1 1\n3 1 0 4000000000\n",
        "# vtk DataFile Version 3.0\n\nBINARY\nDATASET POLYDATA\nPOINTS 4000000000 float\n",
        "<VTKFile type='PolyData'><PolyData><Piece NumberOfPoints='4000000000'/></PolyData></VTKFile>",
        "NRRD0004\ntype: uchar\nsizes: 2000 2000 1000\nencoding: gzip\n\n",
    ] {
        assert_refused(read("a", text), "4000000000");
    }
    let mut nifti = samples::nifti(Mode::Little, 1, false);
    nifti[42..48].fill(0x7F);
    assert_refused(read("a.nii", nifti), "voxels are more than the limit");
}

#[test]
fn capped_gzip_bombs() {
    let bomb = gzip(&vec![0; 1 << 20]).repeat(10_000);
    assert_refused(read("a.obj.gz", &bomb), "unpacked bytes are more than the limit");
    // An image takes the voxels that its header announces, and no more of the stream.
    let image = [gzip(&samples::nifti(Mode::Little, 1, false)), bomb].concat();
    assert_refused(read("a.nii.gz", image), "the image has 2 labels");
}

#[test]
fn capped_resolutions_in_the_wrong_unit() {
    let muscle = Shape::spindle(DVec3::ZERO, DVec3::Z, 270.0, 133_000.0).unwrap();
    for resolution in
        [Resolution::Spacing(0.002), Resolution::Spacing(1e-200), Resolution::Particles(usize::MAX)]
    {
        assert_refused(fill(&muscle, resolution), "check the units");
    }
}

#[test]
fn capped_points_in_one_place() {
    assert_refused(read("a.csv", "1,2,3\n".repeat(1_000_000)), "1000000 points lie at [1, 2, 3]");
}

#[test]
fn capped_nesting() {
    assert_refused(read("a.vtu", format!("<VTKFile>{}", "<a>".repeat(1_000_000))), "nest deeper");
}

#[test]
fn capped_tangles() {
    let sheets = (0..600).flat_map(|i| {
        crate::repairs::block([0.0, 0.0, f64::from(i)], [1.0, 1.0, f64::from(i) + 0.5])
    });
    assert_refused(crate::repairs::shape(&sheets.collect::<Vec<_>>()), "tangle");
}

#[test]
fn capped_files() {
    let folder = tempfile::tempdir().unwrap();
    assert_refused(Shape::read(folder.path(), &METRES), "not a file");
    let path = folder.path().join("sparse.stl");
    std::fs::File::create(&path).unwrap().set_len(limits::FILE_BYTES as u64 + 1).unwrap();
    assert_refused(Shape::read(&path, &METRES), "bytes are more than the limit");
}
