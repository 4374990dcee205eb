//! However a run stops, resuming it gives the output of an unbroken one.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use glam::DVec3;
use sinew_io::run::{Column, Error, Existing, Folder, Frame, Layout, Mark, Summary, Writer};

use crate::reader::{Table, names};

const CHECKPOINT: &str = "checkpoints/last.json";
const STAGES: [&str; 3] = ["density", "forces", "integrate"];

fn layout() -> Layout {
    Layout::new(vec![Column::new("a", "1")], vec![Column::new("odd", "1")])
}

fn probe(step: u64) -> Option<f64> {
    (step % 2 == 1).then_some(step as f64)
}

/// Logs from the last checkpoint up to step `end`, with a checkpoint every `interval` steps.
fn log(run: &Path, end: u64, interval: u64, mut after_step: impl FnMut(u64)) {
    let folder = Folder::open(run, Existing::Keep).unwrap();
    let (first, mark): (u64, Mark) = fs::read(run.join(CHECKPOINT))
        .map_or_else(|_| Default::default(), |bytes| serde_json::from_slice(&bytes).unwrap());
    let mut writer = Writer::resume(&folder, &layout(), mark).unwrap();
    for step in first..end {
        if step % 10 == 0 {
            let fields = vec![vec![step as f32; 2]];
            writer.frame(Frame::new(step, 0.0, vec![DVec3::ONE; 2], fields)).unwrap();
        }
        writer.probes(step as f64, &[probe(step).unwrap_or(f64::NAN)]).unwrap();
        for stage in STAGES {
            writer.timing(step, stage, 0.5).unwrap();
        }
        if (step + 1) % interval == 0 {
            let state = serde_json::to_vec(&(step + 1, writer.mark().unwrap())).unwrap();
            folder.write(CHECKPOINT, &state).unwrap();
        }
        after_step(step);
    }
    writer.finish().unwrap();
    folder.write_summary(&Summary::default()).unwrap();
}

#[track_caller]
fn assert_unbroken(run: &Path, end: u64) {
    let frames = Table::trajectory(run).numbers::<f32>("a");
    assert!(frames.into_iter().eq((0..end).step_by(10).flat_map(|step| [step as f32; 2])));
    let probes = Table::read([run.join("probes.parquet")]);
    assert!(probes.numbers::<f64>("time").into_iter().eq((0..end).map(|step| step as f64)));
    assert!(probes.optional("odd").into_iter().eq((0..end).map(probe)));
    let timings = Table::read([run.join("timings.parquet")]);
    assert!(timings.numbers::<i64>("step").into_iter().eq((0..end as i64).flat_map(|s| [s; 3])));
    assert!(timings.texts("stage") == STAGES.repeat(end as usize));
    assert_eq!(names(&run.join(".sinew")), ["lock"]);
}

#[test]
fn a_finished_run_is_extended_from_its_last_mark() {
    let run = tempfile::tempdir().unwrap();
    // No checkpoint yet; rows after the last checkpoint; none after it; several row groups.
    for end in [1, 3000, 10_000, 24_001] {
        log(run.path(), end, 2500, |_| assert!(!run.path().join("summary.json").exists()));
        assert_unbroken(run.path(), end);
    }
}

#[test]
fn a_killed_run_resumes_with_nothing_missing_or_doubled() {
    const CHILD_FOLDER: &str = "SINEW_TEST_RUN_TO_KILL";
    const END: u64 = 3000;
    if let Some(run) = env::var_os(CHILD_FOLDER) {
        return log(run.as_ref(), END, 70, |step| println!("\nstep {step}"));
    }
    let run = tempfile::tempdir().unwrap();
    for moment in (0..END - 1).step_by(173) {
        let mut child = Command::new(env::current_exe().unwrap())
            .args(["--nocapture", "a_killed_run_resumes"])
            .env(CHILD_FOLDER, run.path())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let step = |line: String| line.strip_prefix("step ")?.parse::<u64>().ok();
        let reached = lines.any(|line| step(line.unwrap()).is_some_and(|step| step >= moment));
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(reached, "the run ended before step {moment}");

        Table::trajectory(run.path());
        Table::read(["probes.parquet", "timings.parquet"].map(|name| run.path().join(name)));
    }
    log(run.path(), END, 70, |_| {});
    assert_unbroken(run.path(), END);
}

#[test]
fn segments_that_a_crash_left_behind_are_not_counted_twice() {
    let run = tempfile::tempdir().unwrap();
    let scratch = run.path().join(".sinew");
    let mut segments = Vec::new();
    log(run.path(), 100, 20, |step| {
        if step == 59 {
            let read =
                |name: String| Some((scratch.join(&name), fs::read(scratch.join(&name)).ok()?));
            segments = names(&scratch).into_iter().filter_map(read).collect();
        }
    });
    assert!(segments.len() > 1);
    for (path, bytes) in segments {
        fs::write(path, bytes).unwrap();
    }
    log(run.path(), 150, 20, |_| {});
    assert_unbroken(run.path(), 150);
}

#[test]
fn a_mark_that_cannot_be_reached_changes_nothing() {
    let run = tempfile::tempdir().unwrap();
    log(run.path(), 55, 20, |_| {});
    let (_, mark): (u64, Mark) =
        serde_json::from_slice(&fs::read(run.path().join(CHECKPOINT)).unwrap()).unwrap();
    let folder = Folder::open(run.path(), Existing::Keep).unwrap();
    let refused = |layout: &Layout, file: &str| {
        let result = Writer::resume(&folder, layout, mark);
        assert!(
            matches!(result, Err(Error::Unusable { path, .. }) if path.ends_with(file)),
            "{file}"
        );
    };
    refused(&Layout::default(), "part-00000000.parquet");
    refused(&Layout::new(vec![Column::new("a", "1")], vec![]), "probes.parquet");
    for file in ["timings.parquet", "trajectory/part-00000001.parquet"] {
        let path = run.path().join(file);
        let bytes = fs::read(&path).unwrap();
        fs::write(&path, &bytes[..bytes.len() / 2]).unwrap();
        refused(&layout(), file);
        fs::remove_file(&path).unwrap();
        refused(&layout(), file);
        fs::write(&path, bytes).unwrap();
    }
    assert_unbroken(run.path(), 55);
    assert!(run.path().join("summary.json").exists());
}
