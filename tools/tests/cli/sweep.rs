use std::fs;
use std::process::Stdio;

use sinew::{Status, Summary};
use tempfile::{TempDir, tempdir};

use crate::{command, python, sinew, succeed, with};

/// A block that coasts, so that it ends at its velocity times the duration.
pub const COASTING: &str = r#"[run]
duration = "1 s"
time_step = "10 ms"
[[body]]
shape = { box = ["0 0 0 mm", "20 4 4 mm"] }
spacing = "1 mm"
material = { model = "rigid" }
[[probe]]
name = "it's"
field = "displacement"
"#;

const SWEEP: [&str; 10] = [
    "sweep",
    "scene.toml",
    "--out",
    "out",
    "--scheduler",
    "cpu",
    "--vary",
    "body.0.velocity=0 2 0 mm/s,[0, 0.003, 0]",
    "--vary",
    "run.duration=0.5,2",
];

fn folder() -> TempDir {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("scene.toml"), COASTING).unwrap();
    folder
}

#[test]
fn cases_run_alone_at_once_and_the_rest_follow_into_one_table() {
    let folder = folder();
    let (folder, index) = (folder.path(), |case| [&SWEEP[..], &["--index", case]].concat());
    let jobs = ["0", "1", "3"].map(|case| {
        command(folder, &index(case)).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
    });
    jobs.into_iter().for_each(|mut job| assert!(job.wait().unwrap().success()));
    let query = |columns: &str| {
        python(
            folder,
            &format!(
                "import duckdb; print(duckdb.sql('''select {columns} from \"out/sweep.parquet\"''').fetchall())"
            ),
        )
    };
    if let Some(rows) = query("status") {
        assert_eq!(rows, "[('finished',), ('finished',), ('pending',), ('finished',)]");
    }

    // One case looks as if it had been killed, and another must not run again.
    fs::remove_file(folder.join("out/case-001/summary.json")).unwrap();
    let first = Summary::read(folder.join("out/case-000")).unwrap();
    succeed(folder, &SWEEP);
    assert_eq!(Summary::read(folder.join("out/case-000")).unwrap(), first);
    assert_eq!(Summary::read(folder.join("out/case-001")).unwrap().steps, 200);
    let columns =
        r#""body.0.velocity", "run.duration", round(1e3 * "it's_final_y", 3), wall_time > 0"#;
    if let Some(rows) = query(columns) {
        let expected = "[('0 2 0 mm/s', 0.5, 1.0, True), ('0 2 0 mm/s', 2.0, 4.0, True), \
                        ('[0, 0.003, 0]', 0.5, 1.5, True), ('[0, 0.003, 0]', 2.0, 6.0, True)]";
        assert_eq!(rows, expected);
    }

    for (more, cause) in [
        (["--vary", "body.0.density=1,2"], "other keys"),
        (["--set", "body.0.density=1"], "another scene"),
    ] {
        let output = sinew(folder, &[&SWEEP[..], &more].concat());
        assert!(output.code == 2 && output.err.contains(cause), "{}", output.err);
    }
}

#[test]
fn a_failed_case_is_recorded_and_the_rest_go_on() {
    let folder = folder();
    let sagging = [
        "run={ until = 'equilibrium', gravity = [-10, 0, 0] }",
        "anchor.0.region.x_max=2 mm",
        "body.0.spacing=2 mm",
        "body.0.material={ model = 'linear', young = '10 kPa', poisson = 0 }",
    ];
    let vary = ["--vary", "probe.0.region.x_min=1 m,0 m", "--vary", "run.max_steps=3,100000"];
    let output = sinew(folder.path(), &with(&[&SWEEP[..6], &vary].concat(), &sagging));
    assert!(output.code == 3 && output.err.contains("3 of 4"), "{}", output.err);
    let ended = |case| Summary::read(folder.path().join(format!("out/case-00{case}"))).unwrap();
    assert_eq!(
        [1, 2, 3].map(|case| ended(case).status),
        [Status::Failed, Status::Failed, Status::Finished]
    );
    let script = "import duckdb; print(duckdb.sql(\"select status, error from 'out/sweep.parquet'\").fetchall()[1])";
    if let Some(row) = python(folder.path(), script) {
        assert!(row.starts_with("('failed'") && row.contains("selects nothing"), "{row}");
    }
}

#[test]
fn a_mistake_in_any_case_exits_2_before_anything_runs() {
    let folder = folder();
    for (more, cause) in [
        (["--vary", "body.0.spaceing=1 mm,2 mm"], "`spacing`"),
        (["--vary", "body.0.spacing=1 mm,2 kPa"], "length"),
        (["--vary", "run.duration=3"], "twice"),
        (["--vary", "run.gravity=[0,0,1"], "not closed"),
        (["--set", "probe.0.field=displacment"], "`displacement`"),
        (["--index", "4"], "0 to 3"),
    ] {
        let output = sinew(folder.path(), &[&SWEEP[..], &more].concat());
        assert!(output.code == 2 && output.err.contains(cause), "{}", output.err);
        assert!(!folder.path().join("out").exists());
    }
    let output =
        sinew(folder.path(), &["sweep", "scene.toml", "--vary", "run.steps=1", "--out", "."]);
    assert!(output.code == 2 && output.err.contains("other things"), "{}", output.err);
}
