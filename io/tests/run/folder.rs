//! Who may use a folder, and what happens when writing fails.

use std::fs;

use glam::DVec3;
use sinew_io::run::{Column, Error, Existing, Folder, Frame, Layout, Summary, Writer};

use crate::reader::{Table, names};

fn frame() -> Frame {
    Frame::new(0, 0.0, vec![DVec3::ONE], vec![])
}

#[test]
fn a_run_is_replaced_only_on_request_and_other_files_stay() {
    let run = tempfile::tempdir().unwrap();
    let folder = Folder::open(run.path(), Existing::Refuse).unwrap();
    folder.write_scene("version = 1").unwrap();
    folder.write_particles(&[]).unwrap();
    folder.write("checkpoints/1", b"state").unwrap();
    Writer::start(&folder, &Layout::default()).unwrap().frame(frame()).unwrap();
    folder.write_summary(&Summary::default()).unwrap();
    drop(folder);
    fs::write(run.path().join("notes.txt"), "mine").unwrap();
    fs::write(run.path().join("trajectory/mine.parquet"), "mine").unwrap();

    assert!(matches!(Folder::open(run.path(), Existing::Refuse), Err(Error::Occupied(_))));
    assert_eq!(names(&run.path().join("trajectory")), ["mine.parquet", "part-00000000.parquet"]);
    fs::remove_dir_all(run.path().join(".sinew")).unwrap();
    Folder::open(run.path(), Existing::Overwrite).unwrap();
    assert_eq!(names(run.path()), [".sinew", "notes.txt", "trajectory"]);
    assert_eq!(names(&run.path().join("trajectory")), ["mine.parquet"]);
}

#[test]
fn a_folder_of_other_things_is_never_touched() {
    let home = tempfile::tempdir().unwrap();
    let scene = home.path().join("scene.toml");
    fs::write(&scene, "mine").unwrap();
    for existing in [Existing::Refuse, Existing::Overwrite, Existing::Keep] {
        assert!(matches!(Folder::open(home.path(), existing), Err(Error::NotARun(_))));
        assert!(matches!(Folder::open(&scene, existing), Err(Error::NotARun(_))));
    }
    assert_eq!(names(home.path()), ["scene.toml"]);
}

#[test]
fn two_runs_cannot_share_a_folder() {
    let run = tempfile::tempdir().unwrap();
    let first = Folder::open(run.path(), Existing::Refuse).unwrap();
    let writer = Writer::start(&first, &Layout::default()).unwrap();
    drop(first);
    for existing in [Existing::Refuse, Existing::Overwrite, Existing::Keep] {
        assert!(matches!(Folder::open(run.path(), existing), Err(Error::InUse(_))));
    }
    writer.finish().unwrap();
    Folder::open(run.path(), Existing::Overwrite).unwrap();
    assert!(Folder::open(run.path(), Existing::Refuse).is_ok(), "nothing was written since");
}

#[test]
fn a_failed_write_comes_back_with_its_path_and_the_rest_is_kept() {
    let run = tempfile::tempdir().unwrap();
    let folder = Folder::open(run.path(), Existing::Refuse).unwrap();
    let mut writer = Writer::start(&folder, &Layout::default()).unwrap();
    writer.probes(0.5, &[]).unwrap();
    writer.mark().unwrap();
    fs::write(run.path().join("trajectory"), "in the way").unwrap();
    writer.frame(frame()).unwrap();

    let errors = [
        writer.mark().unwrap_err(),
        writer.frame(frame()).unwrap_err(),
        writer.timing(0, "density", 0.0).unwrap_err(),
        writer.finish().unwrap_err(),
    ];
    for error in errors {
        assert!(matches!(&error, Error::Write { path, .. } if path.ends_with("trajectory")));
        assert!(!error.is_bad_input());
    }
    assert_eq!(Table::read([run.path().join("probes.parquet")]).numbers::<f64>("time"), [0.5]);
}

#[test]
fn misshapen_columns_are_refused() {
    let run = tempfile::tempdir().unwrap();
    let folder = Folder::open(run.path(), Existing::Refuse).unwrap();
    let clash = Layout::new(vec![Column::new("X", "m")], vec![]);
    assert!(matches!(Writer::start(&folder, &clash), Err(Error::Columns(_))));

    let layout = Layout::new(vec![Column::new("a", "1")], vec![Column::new("b", "1")]);
    let mut writer = Writer::start(&folder, &layout).unwrap();
    let short = Frame::new(0, 0.0, vec![DVec3::ONE], vec![vec![]]);
    for result in [writer.frame(frame()), writer.frame(short), writer.probes(0.0, &[])] {
        assert!(matches!(result, Err(Error::Columns(_))));
    }
    writer.finish().unwrap();
    assert_eq!(names(run.path()), [".sinew", "probes.parquet", "timings.parquet"]);
}
