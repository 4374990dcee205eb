use tempfile::tempdir;

use crate::{command, finish, python, sinew, succeed};

const SMALL: [&str; 6] =
    ["run", "triceps", "--set", "body.0.particles=800", "--set", "run.duration=50 ms"];

#[test]
fn duckdb_reads_a_run_as_it_is() {
    let folder = tempdir().unwrap();
    let output = succeed(folder.path(), &SMALL);
    assert!(
        output.out.contains("shape-matching") && output.out.contains("motion"),
        "{}",
        output.out
    );
    let script = r#"
import duckdb, json
run = "runs/triceps"
summary = json.load(open(f"{run}/summary.json"))
one = lambda query: duckdb.sql(query).fetchall()[0]
frames = f"'{run}/trajectory/*.parquet'"
assert one(f"select count(*) from {frames}") == (6 * summary["particles"],)
times = [t for t, in duckdb.sql(f"select distinct time from {frames} order by 1").fetchall()]
assert all(abs(t - 0.01 * k) < 1e-12 for k, t in enumerate(times)), times
motion, = one(f"""select sum(volume * sqrt((t.x - p.x)^2 + (t.y - p.y)^2 + (t.z - p.z)^2)) / sum(volume)
    from {frames} t join '{run}/particles.parquet' p using (id) where step = {summary["steps"]}""")
assert abs(motion / summary["probes"]["motion"]["final"] - 1) < 1e-3
assert one(f"select count(distinct time), count(*) from '{run}/probes.parquet'") == (summary["steps"] + 1,) * 2
seconds, = one(f"select sum(seconds) from '{run}/timings.parquet' where stage = 'forces'")
assert abs(seconds / next(s["seconds"] for s in summary["stages"] if s["name"] == "forces") - 1) < 1e-6
print(round(one(f"select sum(volume) from '{run}/particles.parquet'")[0] * 1e6))
"#;
    assert!(python(folder.path(), script).is_none_or(|volume| volume == "133"));
}

#[test]
fn steps_to_equilibrium_are_not_given_a_length() {
    let folder = tempdir().unwrap();
    let scene = r#"[run]
until = "equilibrium"
gravity = "0 0 -9.81 m/s^2"
[[body]]
shape = { box = ["0 0 0 mm", "20 20 20 mm"] }
spacing = "5 mm"
material = { model = "neo-hookean", young = "100 kPa", poisson = 0.3 }
[[anchor]]
region = { z_max = "5 mm" }
"#;
    std::fs::write(folder.path().join("block.toml"), scene).unwrap();
    let out = succeed(folder.path(), &["run", "block.toml"]).out;
    assert!(out.contains("steps to equilibrium") && !out.contains("steps of"), "{out}");
}

#[test]
fn a_run_never_replaces_another_unless_told_to() {
    let folder = tempdir().unwrap();
    succeed(folder.path(), &SMALL);
    assert!(succeed(folder.path(), &SMALL).err.contains("triceps-2"));
    let again = [&SMALL[..], &["--out", "runs/triceps"]].concat();
    assert_eq!(sinew(folder.path(), &again).code, 2);
    succeed(folder.path(), &[&again[..], &["--overwrite"]].concat());
}

#[test]
fn the_stored_scene_and_the_printed_example_run_again() {
    let folder = tempdir().unwrap();
    succeed(folder.path(), &SMALL);
    succeed(folder.path(), &["run", "runs/triceps/scene.toml", "--out", "again"]);
    let probes = |run: &str| sinew::Summary::read(folder.path().join(run)).unwrap().probes;
    assert_eq!(probes("runs/triceps"), probes("again"));

    assert!(succeed(folder.path(), &["examples"]).out.contains("triceps"));
    let example = succeed(folder.path(), &["examples", "triceps"]).out;
    std::fs::write(folder.path().join("my muscle é.toml"), example).unwrap();
    let check = succeed(folder.path(), &["check", "my muscle é.toml"]).out;
    for part in ["particles", "limited by the speed of sound", "memory", "reads from others"] {
        assert!(check.contains(part), "{check}");
    }
}

#[test]
fn without_a_driver_vulkan_says_what_to_install_and_auto_uses_the_cpu() {
    let folder = tempdir().unwrap();
    let without = |arguments: &[&str]| {
        let none = folder.path().join("none.json");
        finish(
            command(folder.path(), arguments)
                .env("VK_ICD_FILENAMES", &none)
                .env("VK_DRIVER_FILES", &none),
        )
    };
    let refused = without(&[&SMALL[..], &["--scheduler", "vulkan"]].concat());
    assert!(refused.code == 1 && refused.err.contains("install"), "{}", refused.err);
    let fallen_back = without(&SMALL);
    assert!(
        fallen_back.code == 0 && fallen_back.err.contains("runs on the CPU"),
        "{}",
        fallen_back.err
    );
    assert!(without(&["devices"]).out.contains("cpu"));
}
