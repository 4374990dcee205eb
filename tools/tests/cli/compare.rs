use std::fs;
use std::path::Path;

use serde_json::Value;
use tempfile::{TempDir, tempdir};

use crate::sweep::COASTING;
use crate::{python, sinew, succeed};

/// The row of a comparison for a field, a region and a component.
pub fn row(folder: &Path, arguments: &[&str], key: [&str; 3]) -> Value {
    let output = succeed(folder, &[&["compare", "--json"], arguments].concat());
    let json: Value = serde_json::from_str(&output.out).unwrap();
    let is_wanted =
        |row: &&Value| [&row["field"], &row["region"], &row["component"]] == key.each_ref();
    json["errors"].as_array().unwrap().iter().find(is_wanted).unwrap().clone()
}

pub fn assert_near(found: &Value, expected: f64, within: f64) {
    let error = (found.as_f64().unwrap() - expected).abs();
    assert!(error <= within * expected.abs(), "{found} is not {expected}");
}

const WHOLE: [&str; 3] = ["displacement", "all", "all"];

/// Runs of the coasting block, each with a name and some settings.
fn runs(runs: &[(&str, &[&str])]) -> TempDir {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("scene.toml"), COASTING).unwrap();
    for (name, settings) in runs {
        let settings = settings.iter().flat_map(|setting| ["--set", setting]);
        let run = ["run", "scene.toml", "--scheduler", "cpu", "--out", name];
        succeed(folder.path(), &run.into_iter().chain(settings).collect::<Vec<_>>());
    }
    folder
}

#[test]
fn runs_compare_across_resolutions_and_between_frames() {
    let other = [
        "body.0.velocity=0 4 0 mm/s",
        "body.0.spacing=2 mm",
        "run.duration=2 s",
        "output.every=300 ms",
    ];
    let folder = runs(&[("a", &["body.0.velocity=3 4 0 mm/s"]), ("b", &other)]);
    let whole = row(folder.path(), &["a", "b"], WHOLE);
    for (key, expected) in
        [("rmse", 3e-3), ("relative", 0.75), ("mean", 5e-3), ("reference_mean", 4e-3)]
    {
        assert_near(&whole[key], expected, 1e-4);
    }
    let early = row(folder.path(), &["b", "a", "--time", "250 ms"], ["displacement", "end", "x"]);
    assert_near(&early["rmse"], 0.75e-3, 1e-4);
    assert_near(
        &row(folder.path(), &["a", "b", "--fields", "velocity"], ["velocity", "all", "x"])["rmse"],
        3e-3,
        1e-4,
    );
    assert!(succeed(folder.path(), &["compare", "a", "b"]).out.contains("75.00%"));

    // An export has its points where they moved to.
    succeed(folder.path(), &["export", "b", "--to", "vtk", "--out", "vtk"]);
    assert_near(&row(folder.path(), &["a", "vtk/particles.pvd"], WHOLE)["rmse"], 3e-3, 1e-4);
}

#[test]
fn a_vtk_result_is_interpolated_and_measured_by_region() {
    let folder = runs(&[("still", &["output.fields=['velocity']"])]);
    // In millimetres, u = (0, 0, x / 2) on a grid that the particles do not share.
    let points = (0..11 * 9).map(|i| [2 * (i % 11), 2 * (i / 11 % 3), 2 * (i / 33)].map(f64::from));
    let lines = |of: &dyn Fn([f64; 3]) -> String| points.clone().map(of).collect::<String>();
    for (name, moved) in [("rest.vtk", 0.0), ("moved.vtk", 0.5)] {
        let text = format!(
            "# vtk DataFile Version 3.0\nshear\nASCII\nDATASET POLYDATA\nPOINTS 99 double\n{}\
             POINT_DATA 99\nVECTORS U double\n{}",
            lines(&|[x, y, z]| format!("{x} {y} {}\n", z + moved * x)),
            lines(&|[x, ..]| format!("0 0 {}\n", x / 2.0))
        );
        fs::write(folder.path().join(name), text).unwrap();
    }
    for arguments in [
        &["still", "rest.vtk", "--unit", "mm"][..],
        &["still", "moved.vtk", "--unit", "mm", "--displaced"],
    ] {
        for (region, centre, length) in
            [("start", 2.0, 4.0), ("middle", 10.0, 12.0), ("end", 18.0, 4.0_f64)]
        {
            let found = row(folder.path(), arguments, ["displacement", region, "z"]);
            let mean_square = centre * centre + (length * length - 1.0) / 12.0;
            assert_near(&found["rmse"], 0.5e-3 * mean_square.sqrt(), 1e-6);
        }
    }
    let output = sinew(folder.path(), &["compare", "still", "rest.vtk"]);
    assert!(output.code == 2 && output.err.contains("--unit"), "{}", output.err);
}

#[test]
fn files_that_meshio_writes_give_their_pressure() {
    let folder = tempdir().unwrap();
    fs::write(
        folder.path().join("scene.toml"),
        COASTING.replace("rigid", "viscoelastic-fluid").replace("10 ms", "auto"),
    )
    .unwrap();
    succeed(folder.path(), &["run", "scene.toml", "--out", "still", "--set", "run.steps=1"]);
    let script = "import meshio, numpy as np
n = np.arange(11 * 9).reshape(11, 3, 3)
p = 2e-3 * np.argwhere(n >= 0)
corners = [(0,0,0), (1,0,0), (1,1,0), (0,1,0), (0,0,1), (1,0,1), (1,1,1), (0,1,1)]
cells = np.stack([n[i:10+i, j:2+j, k:2+k].ravel() for i, j, k in corners], 1)
stress = np.outer(p[cells].mean(1)[:, 0], [-3e4, 0, 0, 7, 7, 7])
mesh = meshio.Mesh(p, [('hexahedron', cells)], {'displacement': p / 10}, {'stress': [stress]})
mesh.write('fe.vtu'); mesh.write('fe.vtk'); mesh.write('text.vtk', binary=False)
open('fe.pvd', 'w').write('<VTKFile><Collection><DataSet file=\"fe.vtu\"/></Collection></VTKFile>')";
    if python(folder.path(), script).is_none() {
        return;
    }
    for name in ["fe.vtu", "fe.vtk", "text.vtk", "fe.pvd"] {
        let found = |key| row(folder.path(), &["still", name], key);
        assert_near(&found(["pressure", "end", "all"])["reference_mean"], 180.0, 1e-6);
        assert_near(&found(["displacement", "all", "x"])["reference_mean"], 1e-3, 1e-6);
    }
}

#[test]
fn what_cannot_be_compared_exits_2_with_the_cause() {
    let folder = runs(&[
        ("a", &[]),
        ("far", &["body.0.translate=0 9 0 mm"]),
        ("bare", &["output.every=never"]),
        ("newer", &[]),
    ]);
    fs::write(folder.path().join("newer/summary.json"), r#"{ "version": 99 }"#).unwrap();
    fs::write(folder.path().join("cut.frd"), "    1C\n    2C\n -1         1 0.00000E+00").unwrap();
    for (arguments, cause) in [
        (&["a", "far"][..], "do not overlap"),
        (&["a", "."], "not a run"),
        (&["scene.toml", "a"], "not a run"),
        (&["a", "scene.toml"], ".frd"),
        (&["a", "absent.frd"], "absent.frd"),
        (&["a", "cut.frd"], "no displacements"),
        (&["a", "newer"], "newer Sinew"),
        (&["a", "bare"], "every"),
        (&["a", "a", "--fields", "potential"], "`potential` was not logged"),
        (&["a", "a", "--time", "3 s"], "does not reach"),
        (&["a", "a", "--time", "3 m"], "time"),
    ] {
        let output = sinew(folder.path(), &[&["compare"], arguments].concat());
        assert!(output.code == 2 && output.err.contains(cause), "{arguments:?}: {}", output.err);
    }
}
