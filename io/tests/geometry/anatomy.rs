//! Real anatomy and other programs' files, against the volumes in their manifest.
//!
//! The files are other people's work and are kept outside the project, in `../shared/data`.

use std::io::Write;
use std::path::{Path, PathBuf};

use sinew_io::geometry::{ReadOptions, Resolution, Shape, fill};

use crate::{METRES, assert_close, volume};

fn data() -> Option<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data");
    if folder.join("MANIFEST.tsv").exists() {
        return Some(folder);
    }
    assert!(std::env::var_os("CI").is_none(), "CI needs {}", folder.display());
    // Written to the stream itself, since the harness hides what a passing test prints.
    let notice = format!("skipped: {} is absent\n", folder.display());
    std::io::stderr().write_all(notice.as_bytes()).unwrap();
    None
}

#[test]
fn every_file_fills_to_its_volume() {
    let Some(data) = data() else { return };
    let manifest = std::fs::read_to_string(data.join("MANIFEST.tsv")).unwrap();
    for line in manifest.lines().skip(1) {
        let [file, listed, ..] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let filled = Shape::read(data.join(file), &METRES)
            .and_then(|shape| fill(&shape, Resolution::Particles(20_000)));
        println!("{file}");
        match listed.parse() {
            Ok(expected) => {
                let filling = filled.unwrap();
                assert_close(volume(&filling), expected, 0.01);
                assert_close(filling.positions().len() as f64, 20_000.0, 0.02);
            }
            Err(_) => {
                assert!(filled.is_ok() || filled.is_err_and(|e| e.to_string().contains(file)))
            }
        }
    }
}

#[test]
fn a_segmented_liver_has_the_volume_of_its_voxels() {
    let Some(data) = data() else { return };
    let path = data.join("formats/totalseg_example_seg_fast.nii.gz");
    let liver = Shape::read(path, &ReadOptions { unit: None, label: Some(5) }).unwrap();
    assert_close(liver.volume().unwrap(), 1_062_450e-9, 1e-9);
    assert_close(
        volume(&fill(&liver, Resolution::Particles(20_000)).unwrap()),
        1_062_450e-9,
        0.005,
    );
}

#[test]
fn muscles_stay_in_one_piece_at_any_resolution() {
    let Some(data) = data() else { return };
    for muscle in ["triceps_long_head", "biceps_long_head", "brachialis", "vastus_lateralis"] {
        let shape =
            Shape::read(data.join(format!("anatomy/bp3d_{muscle}_right.obj")), &METRES).unwrap();
        for count in [2231, 4944, 9888, 18475] {
            let filling = fill(&shape, Resolution::Particles(count)).unwrap();
            assert_close(filling.positions().len() as f64, count as f64, 0.02);
            let mut warnings = filling.warnings().iter();
            assert!(
                warnings.all(|w| w.contains("thinner")),
                "{muscle}, {count}: {:?}",
                filling.warnings()
            );
        }
    }
}
