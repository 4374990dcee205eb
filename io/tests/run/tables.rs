//! The contents of each file.

use std::time::Duration;

use glam::DVec3;
use serde_json::json;
use sinew_io::run::{
    BodyParticles, Column, Existing, Folder, Frame, Layout, ProbeSummary, StageSummary, Status,
    Summary, Writer, write_particles,
};

use crate::reader::{Table, names};

#[test]
fn frames_read_back_with_their_units_and_nulls() {
    let run = tempfile::tempdir().unwrap();
    let folder = Folder::open(run.path(), Existing::Refuse).unwrap();
    let fields = vec![Column::new("velocity_x", "m/s"), Column::new("fired", "s").nullable()];
    let mut writer = Writer::start(&folder, &Layout::new(fields, vec![])).unwrap();
    // The small part would be lost in single precision.
    let positions = vec![DVec3::new(1.2 + 5e-9, 2.0, 3.0), DVec3::new(4.0, 5.0, 6.0)];
    for (step, time) in [(0, 0.0), (30, 0.01)] {
        let fields = vec![vec![0.5, step as f32], vec![f32::NAN, 0.25]];
        writer.frame(Frame::new(step, time, positions.clone(), fields)).unwrap();
    }
    assert!(writer.finish().unwrap().busy > Duration::ZERO);

    let table = Table::trajectory(run.path());
    assert_eq!(table.column_names(), ["step", "time", "id", "x", "y", "z", "velocity_x", "fired"]);
    assert_eq!(table.numbers::<i64>("step"), [0, 0, 30, 30]);
    assert_eq!(table.numbers::<f64>("time"), [0.0, 0.0, 0.01, 0.01]);
    assert_eq!(table.numbers::<i64>("id"), [0, 1, 0, 1]);
    assert_eq!(table.numbers::<f64>("x"), [1.2 + 5e-9, 4.0].repeat(2));
    assert_eq!(table.numbers::<f64>("z"), [3.0, 6.0].repeat(2));
    assert_eq!(table.numbers::<f32>("velocity_x"), [0.5, 0.0, 0.5, 30.0]);
    assert_eq!(table.optional::<f32>("fired"), [None, Some(0.25)].repeat(2));

    assert_eq!(table.schema.fields[6].metadata["unit"], "m/s");
    assert_eq!(table.metadata["sinew.version"], "1");
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&table.metadata["sinew.units"]).unwrap(),
        json!({ "time": "s", "x": "m", "y": "m", "z": "m", "velocity_x": "m/s", "fired": "s" })
    );
}

#[test]
fn a_long_trajectory_is_split_between_frames() {
    let run = tempfile::tempdir().unwrap();
    let folder = Folder::open(run.path(), Existing::Refuse).unwrap();
    let mut writer = Writer::start(&folder, &Layout::default()).unwrap();
    let particles = 100_001;
    let scattered = |i| DVec3::new(1.0, 2.0, 3.0).map(|k| (k * f64::from(i)).sin());
    let positions: Vec<DVec3> = (0..particles).map(scattered).collect();
    for step in 0..16 {
        writer.frame(Frame::new(step, 0.0, positions.clone(), vec![])).unwrap();
    }
    writer.finish().unwrap();

    let parts = names(&run.path().join("trajectory"));
    assert!(parts.len() > 1, "{parts:?}");
    let mut frames = 0;
    for part in parts {
        let ids = Table::read([run.path().join("trajectory").join(part)]).numbers::<i64>("id");
        for frame in ids.chunks(positions.len()) {
            assert!(frame.iter().copied().eq(0..particles.into()));
            frames += 1;
        }
    }
    assert_eq!(frames, 16);
}

#[test]
fn frames_and_rows_appear_while_the_run_goes_on() {
    let run = tempfile::tempdir().unwrap();
    let folder = Folder::open(run.path(), Existing::Refuse).unwrap();
    let mut writer = Writer::start(&folder, &Layout::default()).unwrap();
    writer.frame(Frame::new(7, 0.0, vec![DVec3::ONE], vec![])).unwrap();
    let appeared = (0..3000).any(|_| {
        std::thread::sleep(Duration::from_millis(100));
        writer.probes(0.0, &[]).unwrap();
        !Table::read([run.path().join("probes.parquet")]).numbers::<f64>("time").is_empty()
    });
    assert!(appeared);
    assert_eq!(Table::trajectory(run.path()).numbers::<i64>("step"), [7]);
}

#[test]
fn particles_are_numbered_through_the_bodies() {
    let place = tempfile::tempdir().unwrap();
    let path = place.path().join("cloud.parquet");
    let plain = BodyParticles::new("bone", &[DVec3::X, DVec3::Y], &[1.0, 2.0], &[3.0, 4.0]);
    let fibrous =
        BodyParticles::new("müscle", &[DVec3::Z], &[5.0], &[6.0]).with_fibres(&[DVec3::Y]);
    write_particles(&path, &[plain, fibrous]).unwrap();
    assert!(write_particles(&path, &[plain.with_fibres(&[])]).is_err());
    assert_eq!(names(place.path()), ["cloud.parquet"]);

    let table = Table::read([path]);
    assert_eq!(table.numbers::<i64>("id"), [0, 1, 2]);
    assert_eq!(table.texts("body"), ["bone", "bone", "müscle"]);
    assert_eq!(table.numbers::<f64>("y"), [0.0, 1.0, 0.0]);
    assert_eq!(table.numbers::<f64>("volume"), [1.0, 2.0, 5.0]);
    assert_eq!(table.numbers::<f64>("mass"), [3.0, 4.0, 6.0]);
    assert_eq!(table.optional::<f64>("fibre_y"), [None, None, Some(1.0)]);
}

#[test]
fn the_summary_has_the_documented_shape() {
    let run = tempfile::tempdir().unwrap();
    let folder = Folder::open(run.path(), Existing::Refuse).unwrap();
    let mut summary = Summary::default();
    summary.status = Status::Interrupted;
    summary.stages = vec![StageSummary::new("density", 0.5)];
    summary.probes = vec![
        ("wall".into(), ProbeSummary::new("N", &[0.0, 3.0, 4.0], Some((5.0, 0.1)))),
        ("motion".into(), ProbeSummary::new("m", &[0.25], Some((0.5, 0.2)))),
        ("belly".into(), ProbeSummary::new("s", &[f64::NAN], None)),
    ];
    folder.write_summary(&summary).unwrap();
    assert_eq!(Summary::read(run.path()).unwrap(), summary);

    let text = std::fs::read_to_string(run.path().join("summary.json")).unwrap();
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&text).unwrap(),
        json!({
            "version": 1, "status": "interrupted", "error": null, "warnings": [],
            "particles": 0, "steps": 0, "time_step": 0.0, "simulated_time": 0.0, "wall_time": 0.0,
            "scheduler": "", "device": "",
            "stages": [{ "name": "density", "seconds": 0.5 }],
            "probes": {
                "wall": { "final": [0.0, 3.0, 4.0], "peak": 5.0, "peak_time": 0.1, "unit": "N" },
                "motion": { "final": 0.25, "peak": 0.5, "peak_time": 0.2, "unit": "m" },
                "belly": { "final": null, "peak": null, "peak_time": null, "unit": "s" },
            },
        })
    );
    folder.write("summary.json", b"{ \"version\": 2 }").unwrap();
    assert!(Summary::read(run.path()).unwrap_err().to_string().contains("newer Sinew"));
}
