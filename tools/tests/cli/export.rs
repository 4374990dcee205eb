use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::{TempDir, tempdir};

use crate::{finish, node, python, repository, sinew, succeed};

/// A muscle with a surface of its own, and a cloud of points that falls past it.
const SCENE: &str = r#"[run]
duration = "40 ms"
gravity = "0 0 -2 m/s^2"
[output]
every = "10 ms"
fields = ["displacement", "velocity", "potential", "activation_time"]
[[body]]
name = "a <muscle> & more"
shape = { box = ["0 0 0 mm", "60 20 20 mm"] }
spacing = "4 mm"
fibres = "line-of-action"
material = { model = "viscoelastic-fluid" }
electrics = { cell = "fitzhugh-nagumo" }
[[body]]
name = "cloud"
shape = { points = "cloud.csv", unit = "mm" }
material = { model = "rigid" }
[[anchor]]
name = "wall"
region = { x_max = "8 mm" }
[[stimulus]]
region = { x_max = "20 mm" }
current = "0.2 uA/mm^2"
duration = "40 ms"
"#;

/// A folder that holds `run`, and no longer the files that it was made from.
fn ran() -> TempDir {
    let folder = tempdir().unwrap();
    let rows = (0..125).map(|k| format!("{},{},{}\n", 90 + k % 5 * 3, k / 5 % 5 * 3, k / 25 * 3));
    let inputs =
        [("cloud.csv", format!("x,y,z\n{}", rows.collect::<String>())), ("s.toml", SCENE.into())];
    inputs.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    succeed(folder.path(), &["run", "s.toml", "--out", "run", "--threads", "1"]);
    inputs.iter().for_each(|(name, _)| fs::remove_file(folder.path().join(name)).unwrap());
    folder
}

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

fn run_python(folder: &Path, script: &str) -> Option<String> {
    python(folder, &fs::read_to_string(repository().join(script)).unwrap())
}

#[test]
fn other_programs_find_the_runs_numbers_in_every_export() {
    let folder = ran();
    for line in [
        "vtk --out vtk --surface",
        "csv --out all.csv",
        "csv --out some.csv --frames last,::3 --fields potential,velocity_y",
        "arrow --out all.arrow",
        "surface --out last.ply",
        "surface --out last.stl",
        "surface --out first.obj --frames 0",
        "surface --out all.glb",
        "surface --out one.gltf --frames 2",
    ] {
        succeed(folder.path(), &words(&format!("export run --to {line}")));
    }
    let checked = run_python(folder.path(), "tests/clients/exports.py");
    assert!(checked.is_none_or(|checked| checked == "5 frames"));
    let validated = node(folder.path(), &["gltf.js", "all.glb", "one.gltf"]);
    assert!(validated.is_none_or(|validated| validated == "valid\nvalid"));
}

#[test]
fn a_mistake_exits_2_with_its_cause_and_writes_nothing() {
    let folder = ran();
    let at = |name: &str| folder.path().join(name);
    succeed(
        folder.path(),
        &words(
            "run triceps --set body.0.particles=300 --set run.steps=1 --set output.every=never --out bare",
        ),
    );
    fs::create_dir(at("empty")).unwrap();
    let refused = |line: &str, cause: &str| {
        let output = sinew(folder.path(), &words(&format!("export {line}")));
        assert!(output.code == 2 && output.err.contains(cause), "{line}: {}", output.err);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3, "{line}");
    };
    refused("absent --to csv --out a", "cannot be found");
    refused("empty --to vtk --out a", "not a run folder");
    refused("run/summary.json --to csv --out a", "it is a file");
    refused("run --to csv --out a --fields stress", "`stress` was not logged");
    refused("run --to arrow --out a --frames 5", "it has 5");
    refused("run --to arrow --out a --frames 1:3:0", "such as");
    refused("bare --to vtk --out a", "`every`");
    refused("run --to surface --out a.png", ".gltf");
    refused("run --to surface --out a.stl --frames 0,1", "one frame");
    refused("run --to surface --out a.obj --fields potential", "no fields");
    refused("run --to csv --out empty", "it is a folder");
    refused("run --to csv --out a --surface", "--surface");

    // A newer format is known by its tables too, when there is no summary.
    let summary = fs::read_to_string(at("run/summary.json")).unwrap();
    fs::write(at("run/summary.json"), summary.replace("\"version\": 1", "\"version\": 9")).unwrap();
    refused("run --to csv --out a", "newer Sinew");
    fs::remove_file(at("run/summary.json")).unwrap();
    let rewrite = "import pyarrow.parquet as p; f = 'run/particles.parquet'; \
        p.write_table(p.read_table(f).replace_schema_metadata({'sinew.version': '9'}), f)";
    if python(folder.path(), rewrite).is_some() {
        refused("run --to csv --out a", "newer Sinew");
    }
}

#[test]
fn an_export_replaces_only_its_own_files_and_only_when_told_to() {
    let folder = ran();
    let at = |name: &str| folder.path().join(name);
    fs::write(at("a.csv"), "mine").unwrap();
    succeed(folder.path(), &words("export run --to vtk --out vtk"));
    fs::write(at("vtk/view.pvsm"), "mine").unwrap();
    fs::remove_file(at("run/summary.json")).unwrap();
    let lines = ["export run --to csv --out a.csv", "export run --to vtk --out vtk --frames 1"];
    for line in lines {
        let output = sinew(folder.path(), &words(line));
        assert!(output.code == 2 && output.err.contains("--overwrite"), "{}", output.err);
    }
    assert_eq!(fs::read(at("a.csv")).unwrap(), b"mine");
    for line in lines {
        let output = succeed(folder.path(), &words(&format!("{line} --overwrite")));
        assert!(output.err.contains("not finished; it has 5 frames"), "{}", output.err);
    }
    assert_eq!(fs::read_to_string(at("a.csv")).unwrap().lines().count(), 1 + 5 * 500);
    let mut left: Vec<_> =
        fs::read_dir(at("vtk")).unwrap().map(|e| e.unwrap().file_name()).collect();
    left.sort();
    assert_eq!(left, ["particles.pvd", "particles_000001.vtu", "view.pvsm"]);
}

#[test]
fn the_analysis_page_runs_as_printed() {
    let folder = tempdir().unwrap();
    let Some(python) = crate::client("SINEW_TEST_PYTHON") else { return };
    let mut command = Command::new(python);
    command.arg(repository().join("tests/clients/recipes.py")).current_dir(folder.path());
    let output = finish(command.arg(env!("CARGO_BIN_EXE_sinew")));
    assert!(
        output.code == 0 && output.out.ends_with("all agree\n"),
        "{}{}",
        output.out,
        output.err
    );
}
