//! Label images: the choice of a label, the header's placement, and its unit.

use glam::DVec3;
use sinew_io::geometry::{ReadOptions, Shape};

use crate::samples::{self, Mode};
use crate::{assert_close, assert_refused, assert_warns, read};

const LABEL: ReadOptions = ReadOptions { unit: None, label: Some(3) };

#[track_caller]
fn assert_is_the_label(shape: &Shape) {
    let (lo, hi) = shape.bounds();
    assert!(lo.abs_diff_eq(DVec3::new(5.0, 20.5, 13.5) * 1e-3, 1e-8), "{lo}");
    assert!(hi.abs_diff_eq(DVec3::new(11.0, 22.5, 25.5) * 1e-3, 1e-8), "{hi}");
    assert_close(shape.volume().unwrap(), 6.0 * 2.0 * 12.0 * 1e-9, 1e-6);
    let surface = shape.surface().unwrap();
    for [a, b, c] in surface.triangles.iter().map(|&triangle| surface.corners(triangle)) {
        assert!((b - a).cross(c - a).dot(a - lo.midpoint(hi)) > 0.0, "a face looks inwards");
    }
}

#[test]
fn every_format_places_the_label_by_its_header() {
    for (name, bytes) in samples::images() {
        let options = ReadOptions { unit: name.starts_with("vtk").then_some(1e-3), ..LABEL };
        let shape = Shape::from_bytes("image", &bytes, &options).unwrap();
        assert_is_the_label(&shape);
        assert_eq!(shape.warnings(), [""; 0]);
    }
}

#[test]
fn the_labels_are_listed_when_none_or_a_missing_one_is_chosen() {
    for (name, bytes) in samples::images() {
        for label in [None, Some(4)] {
            let result = Shape::from_bytes(name, &bytes, &ReadOptions { unit: None, label });
            assert_refused(result, "from 3 (24 voxels), 7 (1 voxel)");
        }
    }
    assert_refused(Shape::from_bytes("a.stl", &samples::stl(Mode::Text), &LABEL), "only an image");
}

#[test]
fn data_may_lie_beside_its_header() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, bytes: &[u8]| std::fs::write(folder.path().join(name), bytes).unwrap();
    let (header, data) = samples::nrrd(Mode::Big, "raw");
    write("a.nhdr", format!("{header}data file: the data.raw\nbyte skip: -1\n").as_bytes());
    assert_refused(Shape::read(folder.path().join("a.nhdr"), &LABEL), "the data.raw");
    write("the data.raw", &[b"a preamble", &data[..]].concat());

    let mut nifti = samples::nifti(Mode::Little, 1, true);
    nifti[345] = b'i';
    nifti[108..112].fill(0);
    write("b.hdr", &nifti[..348]);
    write("b.img.gz", &samples::gzip(&nifti[368..]));
    for name in ["a.nhdr", "b.hdr"] {
        assert_is_the_label(&Shape::read(folder.path().join(name), &LABEL).unwrap());
    }
    assert_refused(Shape::read(folder.path().join("b.img.gz"), &LABEL), "name the .hdr");
}

#[test]
fn a_nifti_offset_is_cut_to_a_whole_byte_after_the_header() {
    let mut bytes = samples::nifti(Mode::Little, 1, false);
    bytes.drain(352..368);
    for offset in [-1.0_f32, 0.0, 352.5] {
        bytes[108..112].copy_from_slice(&offset.to_le_bytes());
        assert_is_the_label(&Shape::from_bytes("a.nii", &bytes, &LABEL).unwrap());
    }
}

#[test]
fn a_legacy_vtk_grid_may_give_its_extent() {
    let head = "# vtk DataFile Version 5.1\n\nASCII\nDATASET";
    let image = "STRUCTURED_POINTS\nEXTENT 2 3 0 1 -1 0\nSPACING 1 2 3\nORIGIN 0 0 0\n\
                 CELL_DATA 1\nSCALARS labels int\nLOOKUP_TABLE default\n1";
    let grid = "RECTILINEAR_GRID\nEXTENT 2 3 0 1 -1 0\nX_COORDINATES 2 int\n2 3\n\
                Y_COORDINATES 2 int\n0 2\nZ_COORDINATES 2 int\n-3 0";
    for rest in [image, grid] {
        let bounds = read("a.vtk", format!("{head} {rest}\n")).unwrap().bounds();
        assert_eq!(bounds, (DVec3::new(2.0, 0.0, -3.0), DVec3::new(3.0, 2.0, 0.0)));
    }
}

#[test]
fn a_unit_that_is_assumed_or_overridden_is_reported() {
    let mut bytes = samples::nifti(Mode::Little, 1, false);
    let overridden =
        Shape::from_bytes("a.nii", &bytes, &ReadOptions { unit: Some(1e-2), ..LABEL }).unwrap();
    assert_warns(overridden.warnings(), "the file states 0.001 m");
    assert_close(overridden.volume().unwrap(), 144e-6, 1e-6);
    bytes[123] = 0;
    let assumed = Shape::from_bytes("a.nii", &bytes, &LABEL).unwrap();
    assert_warns(assumed.warnings(), "took millimetres");
    assert_is_the_label(&assumed);
}

#[test]
fn what_is_no_label_image_is_refused() {
    let nrrd = |rest: &str| {
        Shape::from_bytes(
            "a.nrrd",
            format!("NRRD0004\ntype: float\nencoding: text\n{rest}").as_bytes(),
            &LABEL,
        )
    };
    assert_refused(nrrd("sizes: 2 1 1\n\n0 0.4"), "threshold or segment");
    assert_refused(nrrd("sizes: 2 1 1\n\n0 0"), "every voxel is zero");
    assert_refused(
        nrrd("sizes: 2 1 1 2\n\n3 3 3 3"),
        "line 4: the sizes `2 1 1 2` are not one 3D volume",
    );
    let greys: String = (0..5000).map(|value| format!("{value} ")).collect();
    assert_refused(nrrd(&format!("sizes: 50 10 10\n\n{greys}")), "no label image");

    let mut packed = samples::gzip(&samples::nifti(Mode::Little, 1, false));
    let checksum = packed.len() - 8;
    packed[checksum] ^= 1;
    assert_refused(Shape::from_bytes("a.nii.gz", &packed, &LABEL), "damaged");
}
