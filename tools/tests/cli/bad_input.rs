use tempfile::tempdir;

use crate::sinew;

const SCENE: &str = r#"[run]
steps = 2
[[body]]
shape = { box = ["0 0 0 mm", "10 10 10 mm"] }
spacing = "2 mm"
material = { model = "viscoelastic-fluid" }
[[probe]]
name = "motion"
field = "displacement"
region = { x_min = "5 mm" }
"#;

#[test]
fn a_mistake_exits_2_with_its_line_and_its_fix_and_writes_nothing() {
    let box_shape = r#"{ box = ["0 0 0 mm", "10 10 10 mm"] }"#;
    for (right, wrong, line, fix) in [
        (box_shape, r#"{ mesh = "absent.obj", unit = "mm" }"#, 4, "absent.obj"),
        (box_shape, r#"{ mesh = "broken.obj", unit = "mm" }"#, 4, "line 3"),
        ("spacing", "spaceing", 5, "spacing"),
        ("\"2 mm", "\"2 kPa", 5, "length"),
        ("\"2 mm", "\"-2 mm", 5, "spacing"),
        ("\"2 mm", "\"2 nm", 5, "particles"),
        ("\"2 mm\"", "\"2 mm\"\nsupport = \"1 mm\"", 6, "times the spacing"),
        ("\"5 mm", "\"5 m", 10, "x 1.0 to 9.0"),
        ("\"displacement", "\"displacment", 9, "`displacement`"),
        ("steps = 2", "until = \"equilibrium\"", 1, "duration"),
    ] {
        let folder = tempdir().unwrap();
        std::fs::write(folder.path().join("broken.obj"), "v 0 0 0\nv 1 0 0\nv 0 one 0\nf 1 2 3\n")
            .unwrap();
        std::fs::write(folder.path().join("scene.toml"), SCENE.replacen(right, wrong, 1)).unwrap();
        let output = sinew(folder.path(), &["run", "scene.toml", "--out", "run"]);
        assert_eq!(output.code, 2, "{wrong}: {}", output.err);
        assert!(
            output.err.contains(&format!("scene.toml:{line}")) && output.err.contains(fix),
            "{}",
            output.err
        );
        assert!(!folder.path().join("run").exists());
    }
}

#[test]
fn an_unknown_scene_exits_2() {
    let folder = tempdir().unwrap();
    for (scene, fix) in [("tricep", "triceps"), ("absent.toml", "absent.toml")] {
        let output = sinew(folder.path(), &["run", scene]);
        assert!(output.code == 2 && output.err.contains(fix), "{}", output.err);
    }
}
