//! What earlier releases wrote, from `tests/stored`.

use std::fs;
use std::path::Path;

use sinew::{ProbeValue, Status, Summary};
use tempfile::{TempDir, tempdir};

use crate::{repository, succeed, with};

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() { copy(&from, &to) } else { fs::copy(from, to).map(drop).unwrap() }
    }
}

/// A copy of each version's samples.
fn versions() -> Vec<TempDir> {
    let entries = fs::read_dir(repository().join("tests/stored")).unwrap().map(Result::unwrap);
    let samples = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with('v'));
    let copies = samples.map(|entry| (entry.path(), tempdir().unwrap()));
    let copies: Vec<_> = copies.inspect(|(from, to)| copy(from, to.path())).map(|c| c.1).collect();
    assert!(!copies.is_empty());
    copies
}

fn runs(version: &TempDir) -> Vec<std::path::PathBuf> {
    let entries = fs::read_dir(version.path().join("runs")).unwrap();
    entries.map(|entry| entry.unwrap().path()).collect()
}

fn motion(summary: &Summary) -> f64 {
    match summary.probes.iter().find(|probe| probe.0 == "motion").unwrap().1.last {
        Some(ProbeValue::Number(value)) => value,
        ref other => panic!("{other:?}"),
    }
}

#[test]
fn run_folders_export_and_compare() {
    for version in versions() {
        for run in runs(&version) {
            let summary = Summary::read(&run).unwrap();
            assert_eq!((summary.status, summary.steps), (Status::Finished, 240));
            for (format, out) in [("vtk", "vtk"), ("surface", "skin.glb"), ("report", "page.html")]
            {
                succeed(&run, &["export", ".", "--to", format, "--out", out]);
            }
            succeed(&run, &["export", ".", "--to", "csv", "--out", "all.csv"]);
            let table = fs::read_to_string(run.join("all.csv")).unwrap();
            assert_eq!(
                table.lines().filter(|row| row.starts_with("240,")).count() as u64,
                summary.particles
            );
            succeed(&run, &["compare", ".", "."]);
        }
    }
}

/// The state in a checkpoint must still mean the same: it leads where a new run does.
#[test]
fn scenes_run_and_checkpoints_resume() {
    for version in versions() {
        for run in runs(&version) {
            let longer = |out: &str, more: &[&str]| {
                let command = [&["run", "scene.toml", "--scheduler", "cpu", "--out", out], more];
                let output = succeed(&run, &with(&command.concat(), &["run.steps=300"]));
                (output.err, Summary::read(run.join(out)).unwrap())
            };
            let ((_, new), (told, resumed)) = (longer("../new", &[]), longer(".", &["--resume"]));
            assert!(told.contains("resuming at step 240"), "{told}");
            assert!((motion(&resumed) / motion(&new) - 1.0).abs() < 0.01, "{run:?}");
            fs::remove_dir_all(run.join("../new")).unwrap();
        }
    }
}

#[test]
fn profiles_load_and_sweeps_go_on() {
    for version in versions() {
        let folder = version.path();
        assert!(
            succeed(folder, &["profile", "--compare", "profile"]).out.contains("4 steps of 96")
        );
        let first = || fs::read_dir(folder.join("sweep")).unwrap().count();
        let before = first();
        let sweep = "sweep swept.toml --set output.every=never --vary run.steps=2,4 --out sweep";
        succeed(folder, &sweep.split(' ').collect::<Vec<_>>());
        assert!(first() > before);
    }
}
