//! Refusals, under a cap on memory and on processor time.

use std::fmt::Write;
use std::fs;

use tempfile::tempdir;

use crate::limited;

const CAP: &str = "ulimit -v 600000 && ulimit -t 20";
const FLUID: &str = "material.model = 'viscoelastic-fluid'";
const SOLID: &str = "material.preset = 'niroomandi-liver'";

fn block(resolution: &str, material: &str) -> String {
    format!("[[body]]\nshape.box = [[0, 0, 0], [0.1, 0.1, 0.1]]\n{resolution}\n{material}\n")
}

#[track_caller]
fn assert_refused(tables: &str, points: &str, cause: &str) {
    let home = tempdir().unwrap();
    fs::write(home.path().join("scene.toml"), format!("run.steps = 1\n{tables}")).unwrap();
    fs::write(home.path().join("points.csv"), points).unwrap();
    let arguments = ["run", "scene.toml", "--out", "run", "--scheduler", "cpu", "--threads", "1"];
    let output = limited(home.path(), CAP, &arguments);
    assert!(output.err.len() < 10_000, "a message of {} bytes", output.err.len());
    assert!(output.code == 2 && output.err.contains(cause), "{}", output.err);
    assert!(!home.path().join("run").exists());
}

#[test]
fn more_particles_than_memory_holds_are_refused() {
    assert_refused(&block("particles = 5000000", FLUID), "", "would fit");
    assert_refused(&block("spacing = '1 mm'", SOLID), "", "would fit");
    assert_refused(&block("particles = 100000", SOLID).repeat(20), "", "would fit");
    assert_refused(&block("spacing = '1 um'", FLUID), "", "limit");
}

#[test]
fn a_scene_that_is_too_large_or_too_deep_is_refused() {
    let body = block("particles = 100", FLUID);
    assert_refused(&"# padding\n".repeat(2_000_000), "", "MiB");
    assert_refused(&format!("{body}{}", "[[probe]]\nfield = 'density'\n".repeat(5000)), "", "256");
    for deep in ["[".repeat(100_000), "{a=".repeat(100_000)] {
        assert_refused(&format!("a = {deep}"), "", "TOML");
    }
    assert_refused(&format!("{}a = 1", "a.".repeat(100_000)), "", "TOML");
    assert_refused(&format!("a = [{}]\n{body}", "1,".repeat(500_000)), "", "unknown key");
    assert_refused(&format!("a = [{}]", "1,".repeat(8_000_000)), "", "memory");
}

/// A cube of points, `side` along each edge, in millimetres.
fn cube(side: usize, corner: f64, spacing: f64) -> String {
    (0..side.pow(3)).fold(String::new(), |mut rows, i| {
        let [x, y, z] = [1, side, side * side].map(|n| corner + (i / n % side) as f64 * spacing);
        writeln!(rows, "{x},{y},{z}").unwrap();
        rows
    })
}

#[test]
fn crowded_points_are_refused() {
    let cloud =
        |keys: &str| format!("[[body]]\nshape = {{ points = 'points.csv', unit = 'mm' }}\n{keys}");
    assert_refused(&cloud(FLUID), &cube(100, 1.0, 0.0), "one place");
    let heap = cube(10, 0.0, 1.0) + &cube(100, 4.5, 1e-7);
    assert_refused(&cloud(FLUID), &heap, "999999 neighbours");
    assert_refused(&cloud(&format!("support = 1\n{FLUID}")), &cube(60, 0.0, 1.0), "`support`");
    let shell = (0..3000).map(|i| {
        let (z, angle) = (1.0 - f64::from(i) / 1500.0, 2.399_963 * f64::from(i));
        let radius = (1.0 - z * z).sqrt();
        format!("{},{},{z},1\n", radius * angle.cos(), radius * angle.sin())
    });
    let table = format!("x,y,z,volume\n0,0,0,1\n{}", shell.collect::<String>());
    assert_refused(&cloud(SOLID), &table, "3000 bonds");
}
