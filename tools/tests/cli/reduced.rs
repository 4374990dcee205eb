use std::fs;
use std::path::Path;

use serde_json::Value;
use tempfile::tempdir;

use crate::{node, sinew, succeed, with};

const SCENE: &str = include_str!("../../../tests/data/block.toml");
const MODEL: &[u8] = include_bytes!("../../../tests/data/block.pgd");
const AT: &str = "12 19 30 mm";

fn respond(folder: &Path, option: &str, value: &str) -> Value {
    let output = succeed(folder, &["respond", "m.pgd", "--at", AT, option, value]);
    serde_json::from_str(&output.out).unwrap()
}

fn vector(answer: &Value, key: &str) -> sinew::glam::DVec3 {
    serde_json::from_value::<[f64; 3]>(answer[key].clone()).unwrap().into()
}

#[test]
fn a_scene_is_reduced_and_its_model_answers_without_it() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("s.toml"), SCENE).unwrap();
    let name = "body.0.name=</script><img src=x onerror=console.error(1)>";
    let reduce = with(&["reduce", "s.toml", "--out", "m.pgd", "--checks", "5"], &[name]);
    let output = succeed(folder, &reduce);
    assert!(output.err.contains("load increments") && output.out.contains("under 5 unused loads"));
    assert!(sinew(folder, &reduce).err.contains("already exists"));
    fs::remove_file(folder.join("s.toml")).unwrap();

    let pushed = respond(folder, "--force", "-0.1 0.2 -0.4 N");
    let dent = vector(&pushed, "displacement");
    assert!(dent.z < 0.0 && pushed["seconds"].as_f64().unwrap() > 0.0);
    let held = respond(folder, "--indentation", &format!("{} {} {}", dent.x, dent.y, dent.z));
    assert!(vector(&held, "force").distance([-0.1, 0.2, -0.4].into()) < 1e-5);
    let pressed = respond(folder, "--depth", "0.2 mm");
    let normal = vector(&pressed, "normal");
    assert!(normal.z > 0.99 && vector(&pressed, "force").normalize().dot(normal) < -0.999);
    assert!((vector(&pressed, "displacement").dot(normal) + 2e-4).abs() < 1e-9);

    succeed(folder, &["export", "m.pgd", "--to", "page", "--out", "m.html"]);
    let printed = node(folder, &["reduced.js", &pushed.to_string()]);
    assert!(printed.is_none_or(|printed| printed == "2 widths"));
}

#[test]
fn a_scene_that_cannot_be_reduced_exits_2_with_the_cause() {
    const ANCHOR: &str = "[[anchor]]\nregion = { z_max = \"0 mm\" }";
    const MATERIAL: &str = r#"{ model = "neo-hookean", young = "20 kPa", poisson = 0.4 }"#;
    const CUT: &str =
        "[[cut]]\nname = 'slit'\ncorners = [[0, 0, 0.02], [1, 0, 0.02], [0, 1, 0.02]]";
    const REMESHED: &str =
        "{ model = 'linear', young = '20 kPa', poisson = 0.3 }\nmethod = 'remeshed-sph'";
    let more = |text: &str| format!("{text}\n{ANCHOR}");
    let anchor = |text: &str| format!("{ANCHOR}\n{text}");
    let body = "[[body]]\nshape = { box = [[1, 1, 1], [2, 2, 2]] }\nspacing = 0.5\nmaterial =";
    for (right, wrong, cause) in [
        (ANCHOR, String::new(), "no anchor"),
        (ANCHOR, anchor("axes = 'z'"), "anchors"),
        (ANCHOR, anchor("displacement = '1 0 0 mm'"), "moves"),
        (ANCHOR, "[[anchor]]".into(), "hold all of body"),
        (ANCHOR, more("electrics = { cell = 'fitzhugh-nagumo' }"), "electrics"),
        (ANCHOR, more("active = { tension = '1 kPa' }"), "active"),
        (ANCHOR, more(&format!("{body} {MATERIAL}")), "2 bodies"),
        (ANCHOR, anchor(CUT), "cut `slit`"),
        (MATERIAL, REMESHED.into(), "reduced: body `block` has method = \"remeshed-sph\""),
        (MATERIAL, "{ model = 'viscoelastic-fluid' }".into(), "fluid"),
        (&SCENE[SCENE.find("[reduce]").unwrap()..], String::new(), "no [reduce]"),
        ("z_min = \"30 mm", "z_min = \"30 m".into(), "selects nothing"),
        ("\"0.5 N", "\"0.5 kN".into(), "lower `max_force`"),
        ("increments = 2", "increments = 1000".into(), "at most 16"),
        ("sites = 5", "sites = 0".into(), "sites"),
    ] {
        let folder = tempdir().unwrap();
        fs::write(folder.path().join("s.toml"), SCENE.replacen(right, &wrong, 1)).unwrap();
        let output = sinew(folder.path(), &["reduce", "s.toml", "--out", "m.pgd"]);
        let named = output.err.contains(cause) && output.err.contains("s.toml");
        assert!(output.code == 2 && named, "{wrong}: {}", output.err);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

#[test]
fn a_question_out_of_range_or_a_damaged_file_exits_2_with_the_cause() {
    let folder = tempdir().unwrap();
    for (name, bytes) in [("m", MODEL), ("short", &MODEL[..5000]), ("scene", SCENE.as_bytes())] {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    for (file, at, option, value, cause) in [
        ("m", AT, "--force", "0 0.4 0.4 N", "past the model's range of 0.5 N"),
        ("m", AT, "--force", "0 0 1 mm", "--force: \"0 0 1 mm\" is a length"),
        ("m", AT, "--force", "0 NaN 0", "not a finite number"),
        ("m", AT, "--indentation", "0 0 -20 mm", "no force in the model's range"),
        ("m", AT, "--depth", "20 mm", "no force in the model's range"),
        ("m", "12 19 50 mm", "--force", "0 0 0.1 N", "the nearest place is 12.0 19.0 30.0 mm"),
        ("m", "12 19 mm", "--force", "0 0 0.1 N", "--at"),
        ("short", AT, "--force", "0 0 0.1 N", "short: it is damaged"),
        ("scene", AT, "--force", "0 0 0.1 N", "not a reduced model"),
        ("absent", AT, "--force", "0 0 0.1 N", "cannot use absent"),
    ] {
        let output = sinew(folder.path(), &["respond", file, "--at", at, option, value]);
        assert!(output.code == 2 && output.err.contains(cause), "{value}: {}", output.err);
        assert_eq!(output.out, "");
    }
    assert_eq!(sinew(folder.path(), &["export", "short", "--to", "page", "--out", "p"]).code, 2);
}
