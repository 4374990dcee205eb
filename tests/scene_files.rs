//! Scene files as users write them: what is accepted, and what each mistake is told.

use miette::Diagnostic;
use proptest::prelude::*;
use sinew::{Error, Scene};

const BAR: &str = r#"[run]
duration = "500 ms"

[[body]]
name = "bar"
shape = { box = ["0 0 0 mm", "100 5 5 mm"] }
spacing = "1 mm"
material = { model = "rigid" }
electrics = { cell = "fitzhugh-nagumo" }

[[anchor]]
name = "wall"
region = { x_max = "2 mm" }

[[stimulus]]
current = "0.2 uA/mm^2"
duration = "5 ms"

[[probe]]
name = "far"
field = "potential"
"#;

const EVERY_TABLE: &str = r#"
[run]
until = "equilibrium"
gravity = "0 -9.81 0 m/s^2"
gravity_curve = [[0, 0], { time = "1 s", value = 1 }]

[output]
every = "never"
fields = ["velocity", "density"]

[[body]]
name = 'Müller "left" \ 1.5'
shape = { mesh = "meshes/lîver 2.obj", unit = "mm" }
particles = 2e4
scale = 1.5
rotate = { axis = [1, 1, 0], angle = "30 deg" }
fibres = { from = { x_max = 0 }, to = [{ x_min = "1 in" }, { along = [0.9, 1] }] }
material.model = "viscoelastic-fluid"

[[body]]
shape = { points = "cloud.csv", unit = "270 mm" }
support = "10.8 mm"
fibres = "laplace"
material = { model = "rigid" }

[[body]]
shape = { sphere = "10mm" }
spacing = 0.002
velocity = ["1 mm/s", 0, 0]
material = { model = "rigid" }

[[anchor]]
body = "body1"
axes = ["x", "z"]
path = [{ time = 0, displacement = "0 0 0 mm" }, { time = "1 s", displacement = "1 0 2 mm" }]

[[load]]
region = { centre = "70 80 160 mm", radius = "20 mm" }
pressure = "10 mmHg"

[[stimulus]]
current = 0.05
duration = "1 ms"
frequency = "30 Hz"
pulses = 5

[reduce]
load_radius = "20 mm"
max_force = "20 N"
"#;

fn bar_with(overrides: &[&str]) -> Result<Scene, Error> {
    Scene::parse_with(BAR, "bar.toml", overrides)
}

fn edited(from: &str, to: &str) -> Result<Scene, Error> {
    assert!(BAR.contains(from), "{from}");
    Scene::parse_with(&BAR.replacen(from, to, 1), "bar.toml", &[""; 0])
}

#[track_caller]
fn assert_refused(result: Result<Scene, Error>, place: &str, words: &str) {
    let error = result.unwrap_err();
    let told = format!("{error}; {}", error.help().expect("every error has a fix"));
    assert!(told.starts_with(&format!("{place}: ")) && told.contains(words), "{told}");
    assert_eq!(error.exit_code(), 2);
}

#[test]
fn the_filled_in_scene_loads_to_the_same_scene_from_anywhere() {
    let examples = Scene::examples().iter().map(|example| example.text());
    for text in examples.chain([BAR, EVERY_TABLE]) {
        let scene = Scene::parse_with(text, "here/scene.toml", &[""; 0]).unwrap();
        let again = Scene::parse_with(&scene.to_toml(), "there/scene.toml", &[""; 0]).unwrap();
        assert_eq!(again, scene);
        assert_eq!(again.to_toml(), scene.to_toml());
    }
}

#[test]
fn defaults_are_written_out() {
    let text = bar_with(&[]).unwrap().to_toml();
    for line in [
        "version = 1",
        "[output]",
        "[[body]]",
        "gravity = \"0 0 0 m/s^2\"",
        "checkpoint_every = \"60 s\"",
        "density = \"1000 kg/m^3\"",
        "axes = \"xyz\"",
        "name = \"stimulus0\"",
    ] {
        assert!(text.lines().any(|written| written == line), "{line} is not in\n{text}");
    }
}

#[test]
fn spelling_does_not_change_a_scene_but_values_do() {
    let clean = bar_with(&[]).unwrap();
    for (from, to) in [
        ("\"500 ms\"", "0.5"),
        ("\"1 mm\"", "'1000µm'"),
        ("uA/mm^2", "μA/mm²"),
        ("\"100 5 5 mm\"", "[0.1, '5 mm', '0.5 cm']"),
        ("[[body]]\nname", "[[BODY]]\nNAME"),
        ("[[body]]", "[body]"),
        ("rigid", "RIGID"),
        ("[run]", "\u{feff}[run]"),
    ] {
        assert_eq!(edited(from, to).unwrap(), clean, "{to}");
    }
    for line_end in ["\r\n", "\r", "\n\n"] {
        assert_eq!(Scene::parse(&BAR.replace('\n', line_end)).unwrap(), clean);
    }
    for (from, to) in [("500", "501"), ("1 mm", "2 mm"), ("2 mm", "3 mm"), ("far", "near")] {
        assert_ne!(edited(from, to).unwrap(), clean, "{to}");
    }
}

#[test]
fn mistakes_are_told_with_their_line_and_fix() {
    for (from, to, line, words) in [
        ("[run]", "version = 2\n[run]", 1, "newer Sinew"),
        ("duration = \"500 ms\"", "", 1, "needs `duration`, `steps` or `until`"),
        ("duration", "duraton", 2, "unknown key `duraton` in `run`; did you mean `duration`?"),
        ("500 ms\"", "500 ms\"\nsteps = 5", 3, "both `duration` and `steps`"),
        ("500 ms\"", "500 ms\"\nDURATION = 5", 3, "given twice"),
        ("500 ms\"", "500 ms\"\ntolerance = 0.1", 3, "only applies"),
        ("500 ms", "500 mm", 2, "is a length, not a time; write a time such as \"250 ms\""),
        ("500 ms", "0,5 s", 2, "decimals with a point"),
        ("\"500 ms\"", "0,5", 2, "decimals with a point"),
        ("\"500 ms\"", "500 ms", 2, "in quotes"),
        ("\"500 ms\"", "“500 ms”", 2, "curly quotes"),
        ("\"500 ms\"", "nan", 2, "not a finite number"),
        ("\"500 ms\"", "1e39", 2, "single precision"),
        ("100 5 5", "100 -5 5", 6, "along y is not positive"),
        ("100 5 5", "100 5", 6, "2 numbers"),
        ("box = [\"0 0 0 mm\", \"100 5 5 mm\"]", r#"mesh = "a\new.obj""#, 6, "forward slashes"),
        ("\"1 mm\"", "\"-1 mm\"", 7, "must be above 0 m"),
        ("spacing = \"1 mm\"", "particles = 20.000", 7, "whole number"),
        ("spacing = \"1 mm\"", "", 4, "needs `particles` or `spacing`"),
        ("spacing", "fibers = [1, 0, 0]\nspacing", 7, "did you mean `fibres`?"),
        ("spacing", "fibres = [0, 0, 0]\nspacing", 7, "cannot be zero"),
        ("spacing", "fibres = 'line of action'\nspacing", 7, "`line-of-action`"),
        ("spacing", "rotate = { axis = [0, 0, 1], angle = 90 }\nspacing", 7, "\"90 deg\""),
        ("rigid", "rigd", 8, "did you mean `rigid`?"),
        ("{ model = \"rigid\" }", "7", 8, "material = { model"),
        ("name = \"wall\"", "body = \"baz\"", 12, "unknown body `baz`; did you mean `bar`?"),
        ("name = \"wall\"", "axes = 'xw'", 12, "`w` is no axis"),
        ("name = \"wall\"", "displacement = [0, 1, 0]\naxes = 'x'", 12, "does not hold"),
        ("name = \"wall\"", "path = [[1, [0, 0, 0]], [0, [0, 0, 0]]]", 12, "backwards"),
        ("x_max", "x_min = 1, x_max", 13, "region is empty"),
        ("x_max", "center = [0, 0, 0], radius", 13, "did you mean `centre`?"),
        ("x_max = \"2 mm\"", "along = [0, 10]", 13, "at most 1"),
        ("{ x_max = \"2 mm\" }", "[]", 13, "expected a region"),
        ("\"5 ms\"", "\"5 ms\"\nfrequency = '1 kHz'", 18, "overlap"),
        ("\"5 ms\"", "\"5 ms\"\npulses = 3", 15, "needs `period` or `frequency`"),
        ("[[probe]]", "[[probes]]", 19, "did you mean `probe`?"),
        ("far", "wall", 20, "taken by the anchor at bar.toml:12"),
        ("far", "Time", 20, "is taken"),
    ] {
        assert_refused(edited(from, to), &format!("bar.toml:{line}"), words);
    }
    assert_refused(Scene::parse(""), "scene", "needs `run`");
    assert_refused(Scene::parse("run.steps = 1"), "scene", "[[body]]");
}

#[test]
fn an_error_underlines_its_value() {
    let error = edited("1 mm", "1 kg").unwrap_err();
    let label = error.labels().unwrap().next().unwrap();
    let snippet = error.source_code().unwrap().read_span(label.inner(), 0, 0).unwrap();
    assert_eq!((snippet.name(), snippet.data()), (Some("bar.toml"), &b"\"1 kg\""[..]));
}

#[test]
fn overrides_equal_edits() {
    for (setting, from, to) in [
        ("run.duration=50 ms", "500 ms", "50 ms"),
        ("run.steps = 10", "duration = \"500 ms\"", "steps = 10"),
        ("body.0.particles=5000", "spacing = \"1 mm\"", "particles = 5000"),
        ("BODY.bar.Spacing=2mm", "1 mm", "2 mm"),
        ("body.0.shape.box.1=50 5 5 mm", "100 5 5", "50 5 5"),
        ("body.0.shape.sphere=1 cm", "box = [\"0 0 0 mm\", \"100 5 5 mm\"]", "sphere = 0.01"),
        ("stimulus.stimulus0.duration=1 ms", "\"5 ms", "\"1 ms"),
        ("anchor.wall.region={ x_min = 0.09 }", "x_max = \"2 mm\"", "x_min = 0.09"),
        ("anchor.wall.region=", "region = { x_max = \"2 mm\" }", ""),
        ("output.every=never", "[run]", "output.every = 'never'\n[run]"),
        ("load.0.pressure=1 kPa", "[[probe]]", "[[load]]\npressure = 1000\n[[probe]]"),
    ] {
        assert_eq!(bar_with(&[setting]).unwrap(), edited(from, to).unwrap(), "{setting}");
    }
    let static_scene = bar_with(&["run.until=equilibrium"]).unwrap().to_toml();
    let timed = Scene::parse_with(&static_scene, "filled.toml", &["run.duration=0.5"]).unwrap();
    assert_eq!(timed, bar_with(&[]).unwrap());
}

#[test]
fn a_bad_override_is_named_and_leaves_line_numbers_alone() {
    for (setting, words) in [
        ("run.duration", "needs `=`"),
        ("run..duration=1", "not the path"),
        ("run.duration=5 kg", "not a time"),
        ("run.duraton=1", "did you mean `duration`?"),
        ("run.duration.x=1", "single value"),
        ("run.gravity=[0, 0", "not valid TOML"),
        ("run.steps=", "no `steps` to remove"),
        ("body.7.particles=1", "no body `7`"),
        ("body.baz.particles=1", "did you mean `bar`?"),
        ("ouput.every=1", "did you mean `output`?"),
    ] {
        let key = setting.split('=').next().unwrap();
        assert_refused(bar_with(&[setting]), &format!("--set {key}"), words);
    }
    let broken = BAR.replace("2 mm", "2 kg");
    let result = Scene::parse_with(&broken, "bar.toml", &["output.every=1 ms", "run.steps=1"]);
    assert_refused(result, "bar.toml:13", "not a length");
}

#[test]
fn paths_start_at_the_scene_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("scène 1.toml");
    assert_refused(Scene::load(&path), &path.display().to_string(), "cannot read");
    std::fs::write(&path, EVERY_TABLE).unwrap();
    let text = Scene::load(&path).unwrap().to_toml();
    assert!(text.contains(folder.path().join("cloud.csv").to_str().unwrap()), "{text}");
}

#[test]
fn encodings_give_the_same_scene() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bar.toml");
    let text = BAR.replace("uA/mm^2", "\u{b5}A/mm²").replace('\n', "\r\n");
    let marked = format!("\u{feff}{text}");
    for bytes in [
        marked.as_bytes().to_vec(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|letter| u8::try_from(letter).unwrap()).collect(),
    ] {
        std::fs::write(&path, bytes).unwrap();
        assert_eq!(Scene::load(&path).unwrap(), Scene::parse(BAR).unwrap());
    }
}

#[test]
fn examples_are_found_by_name() {
    for example in Scene::examples() {
        assert_eq!(Scene::example(example.name()).unwrap(), Scene::parse(example.text()).unwrap());
        assert!(example.summary().ends_with('.'), "{}", example.summary());
    }
    let error = Scene::example("tricep").unwrap_err();
    assert_eq!(error.help().unwrap().to_string(), "did you mean `triceps`?");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_scene_is_refused_or_survives_a_round_trip(
        at in 0..EVERY_TABLE.len(),
        removed in 0..6usize,
        inserted in r#"[-0-9a-z"'\[\]{}=,.µ² \n]{0,3}"#,
    ) {
        let mut text = EVERY_TABLE.to_owned();
        let range = text.floor_char_boundary(at)..text.floor_char_boundary(at + removed);
        text.replace_range(range, &inserted);
        match Scene::parse(&text) {
            Ok(scene) => prop_assert_eq!(Scene::parse(&scene.to_toml()).unwrap(), scene),
            Err(error) => prop_assert!(error.to_string().starts_with("scene"), "{error}"),
        }
    }
}
