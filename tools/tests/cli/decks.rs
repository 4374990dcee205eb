use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::{TempDir, tempdir};

use crate::compare::{assert_near, row};
use crate::{python, sinew, succeed, with};

/// The beam of Niroomandi and others, bent far past the linear range.
const BEAM: &str = r#"[run]
until = "equilibrium"
[[body]]
name = "*STEP, beam --> <b>"
shape = { box = ["-20 0 0 mm", "400 40 40 mm"] }
spacing = "6.67 mm"
material = { model = "st-venant-kirchhoff", young = "1 MPa", poisson = 0.25 }
[[anchor]]
region = { x_max = "0 mm" }
[[load]]
region = { x_min = "400 mm" }
traction = "0 0 -625 Pa"
"#;

/// A block on rollers, whose strain is uniform under a load on its end.
const BLOCK: &str = r#"[run]
until = "equilibrium"
[[body]]
shape = { box = ["0 0 0 mm", "20 10 10 mm"] }
spacing = "5 mm"
material = { model = "linear", young = "100 kPa", poisson = 0.3 }
[[anchor]]
region = { x_max = "0 mm" }
axes = "x"
[[anchor]]
region = { y_max = "0 mm" }
axes = "y"
[[anchor]]
region = { z_max = "0 mm" }
axes = "z"
"#;

fn folder(scene: &str) -> TempDir {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("scene.toml"), scene).unwrap();
    folder
}

/// Exports a deck and solves it into `deck.frd`, if there is a CalculiX.
fn solve(folder: &Path, source: &str, settings: &[&str]) -> bool {
    succeed(
        folder,
        &with(
            &["export", source, "--to", "calculix", "--out", "deck.inp", "--overwrite"],
            settings,
        ),
    );
    let Ok(output) =
        Command::new("ccx").arg("deck").env("OMP_NUM_THREADS", "1").current_dir(folder).output()
    else {
        assert!(std::env::var_os("CI").is_none(), "CI must install calculix-ccx");
        eprintln!("ccx is not installed, so no deck was solved");
        return false;
    };
    let log = String::from_utf8_lossy(&output.stdout);
    assert!(
        log.contains("Job finished") && !log.contains("*ERROR") && !log.contains("*WARNING"),
        "{log}"
    );
    true
}

/// A run of one step, whose particles only say where to look at a result.
fn sample(folder: &Path, settings: &[&str]) {
    let run = [
        "run",
        "scene.toml",
        "--out",
        "run",
        "--overwrite",
        "--scheduler",
        "cpu",
        "--set",
        "run.steps=1",
    ];
    succeed(folder, &with(&run, settings));
}

#[test]
fn the_beam_is_within_3_percent_of_calculix() {
    let folder = folder(BEAM);
    let folder = folder.path();
    succeed(folder, &["run", "scene.toml", "--out", "run", "--scheduler", "cpu", "--threads", "1"]);
    // At this spacing the wall lies within a cell.
    if solve(folder, "run", &["body.0.spacing=13.3 mm"]) {
        let error = row(folder, &["run", "deck.frd"], ["displacement", "all", "all"]);
        assert!(error["relative"].as_f64().unwrap() < 0.03, "{error}");
    }
}

#[test]
fn each_kind_of_load_strains_a_block_as_analysis_says() {
    let folder = folder(BLOCK);
    let folder = folder.path();
    sample(folder, &[]);
    let end = "load.0.region.x_min=20 mm";
    let rubber = "body.0.material={ model = 'neo-hookean', young = '100 kPa', poisson = 0.4999 }";
    let pulled =
        "anchor.3={ region = { x_min = '20 mm' }, axes = 'x', displacement = '10 0 0 mm' }";
    let halves = [
        "load.0.traction=4 0 0 kPa",
        "load.0.curve=[[0, 0], [9, 0.5]]",
        end,
        "load.1.region.x_min=20 mm",
        "load.1.force=-0.1 0 0 N",
    ];
    // The mean displacement along x and the mean pressure.
    for (settings, moved, pressure) in [
        (&halves[..], 1e-4, -1e3 / 3.0),
        (&["load.0.pressure=1 kPa"], -0.4e-4, 1e3),
        // Half of the weight, rho g L, bears on the middle. The mean is that of four sections.
        (&["run.gravity=-10 0 0 m/s^2", "body.0.material.poisson=0"], -1.344e-5, 100.0 / 3.0),
        // Stretched by l = 1.5, the stress is mu (l^2 - 1 / l).
        (&[rubber, pulled], 5e-3, -1e5 / 9.0 * (2.25 - 1.0 / 1.5)),
    ] {
        if !solve(folder, "scene.toml", settings) {
            return;
        }
        let found = |key| row(folder, &["run", "deck.frd"], key)["reference_mean"].clone();
        assert_near(&found(["displacement", "all", "x"]), moved, 0.02);
        assert_near(&found(["pressure", "all", "all"]), pressure, 0.002);
    }
}

#[test]
fn a_nearly_incompressible_beam_bends_about_a_wall_within_a_cell() {
    let folder = folder(BEAM);
    let folder = folder.path();
    let soft = "body.0.material={ model = 'linear', young = '1 MPa', poisson = 0.4999 }";
    sample(folder, &[]);
    let tip = |wall, poisson| {
        solve(folder, "scene.toml", &["body.0.spacing=20 mm", soft, poisson, wall]).then(|| {
            row(folder, &["run", "deck.frd"], ["displacement", "all", "z"])["reference_mean"]
                .clone()
        })
    };
    // Timoshenko's deflection under 1 N, as a mean over the 420 mm.
    let expected =
        |free: f64| -(free.powi(4) / (8.0 * 0.21333) + free * free / (2.0 * 666.7)) / 0.42;
    let Some(plain) = tip("anchor.0.region.x_max=7 mm", "body.0.material.poisson=0") else {
        return;
    };
    assert_near(&plain, expected(0.393), 0.003);
    // The wall keeps the section from changing, which stiffens a stubby beam by a few percent.
    assert_near(
        &tip("anchor.0.region.x_max=7 mm", "body.0.material.poisson=0.4999").unwrap(),
        expected(0.393),
        0.08,
    );
}

#[test]
fn a_timed_run_becomes_a_dynamic_analysis() {
    let folder = folder(BLOCK);
    let folder = folder.path();
    let thrown = [
        "run.duration=100 ms",
        "anchor=",
        "body.0.spacing=10 mm",
        "body.0.velocity=0 0 1 m/s",
        "run.gravity=0 0 -10 m/s^2",
    ];
    succeed(
        folder,
        &with(
            &["run", "scene.toml", "--out", "run", "--scheduler", "cpu"],
            &[&thrown[..], &["body.0.spacing=5 mm"]].concat(),
        ),
    );
    if solve(folder, "scene.toml", &thrown) {
        let found =
            row(folder, &["run", "deck.frd", "--time", "50.5 ms"], ["displacement", "all", "z"]);
        assert_near(&found["reference_mean"], 0.0505 - 5.0 * 0.0505 * 0.0505, 0.005);
    }
}

#[test]
fn the_febio_deck_holds_the_scene_and_all_that_it_refers_to() {
    let folder = folder(BEAM);
    let settings = [
        "body.0.spacing=20 mm",
        "body.0.fibres=[0, 3, 4]",
        "body.0.material={ model = 'muscle' }",
        "body.0.active.activation=0.25",
        "body.0.part.0={ region = { x_min = '300 mm' }, material = { model = 'guccione' }, active = { tension = '5 kPa' } }",
        "load.1={ pressure = '7 Pa', region = { z_max = 0, x_min = '10 mm' } }",
        "run.gravity=0 -10 0 m/s^2",
    ];
    succeed(
        folder.path(),
        &with(&["export", "scene.toml", "--to", "febio", "--out", "deck.feb"], &settings),
    );
    let script = "import numpy as np, xml.etree.ElementTree as xml
deck = xml.parse('deck.feb').getroot()
row = lambda e: np.array(e.text.split(','), float)
rows = lambda path: np.array([row(e) for e in deck.findall(path)])
near = lambda found, expected: np.testing.assert_allclose(found, expected, 1e-5, 1e-9)
nodes = rows('Mesh/Nodes/node')
at = lambda e: nodes[row(e).astype(int) - 1]
for key, path in dict(node_set='NodeSet', surface='Surface', elem_set='Elements', mat='material', lc='load_controller').items():
    known = {e.get('id' if key == 'lc' else 'name') for e in deck.iter(path)}
    assert {e.get(key) for e in deck.iter() if key in e.attrib} <= known, key
cells = [at(e) for e in deck.findall('Mesh/Elements/elem')]
near(sum(np.linalg.det(c[[1, 3, 4]] - c[0]) for c in cells), 0.42 * 0.04 ** 2)
near(rows('MeshData/ElementData/elem/a'), [[0, 0.6, 0.8]] * len(cells))
near(rows('MeshData/NodeData[@name=\"load0\"]/node').sum(0), [0, 0, -1])
near(rows('MeshData/NodeData[@name=\"load2\"]/node').sum(0), [0, -6.72, 0])
near(at(deck.find('Mesh/NodeSet[@name=\"anchor0y\"]'))[:, 0].max(), 0)
push = lambda load: -row(load.find('pressure')) * sum(np.cross(f[1] - f[0], f[3] - f[0])
    for f in map(at, deck.find('Mesh/Surface[@name=\"%s\"]' % load.get('surface'))))
near(sum(map(push, deck.iter('surface_load'))), [0, 0, 7 * 0.39 * 0.04])
curve = deck.find('LoadData/load_controller[@id=\"%s\"]' % deck.find('.//activation').get('lc'))
print([e.get('type') for e in deck.find('Material').iter() if e.tag in ('material', 'solid')], curve.findall('.//pt')[-1].text)";
    if let Some(found) = python(folder.path(), script) {
        let laws =
            "['muscle material', 'solid mixture', 'Fung orthotropic', 'active fiber stress']";
        assert_eq!(found, format!("{laws} 1.0,0.25"));
    }
}

#[test]
fn what_a_solver_lacks_is_refused_by_name() {
    let folder = folder(BLOCK);
    let (fibres, timed) = ("body.0.fibres=[1, 0, 0]", "run.duration=1 s");
    let part = "body.0.part.0={ region = { x_min = '10 mm' }, material = { preset = 'niroomandi-liver' } }";
    for (solver, settings, cause) in [
        ("calculix", &[fibres, "body.0.material={ model = 'muscle' }"][..], "`muscle`"),
        ("calculix", &[fibres, "body.0.active.tension=1 kPa"], "`active`"),
        ("calculix", &[timed, "body.0.material.relaxation_time=1 ms"], "`relaxation_time`"),
        (
            "calculix",
            &[timed, "load.0.pressure=1", "load.1={ pressure = 1, curve = [[0, 0], [1, 1]] }"],
            "`load1`",
        ),
        ("calculix", &[part], "`linear`"),
        ("calculix", &["anchor.2="], "free to slide"),
        ("febio", &[], "`linear`"),
        ("febio", &[timed, "body.0.electrics.cell=aliev-panfilov"], "`electrics`"),
        (
            "febio",
            &[timed, "body.0.material={ model = 'viscoelastic-fluid' }"],
            "`viscoelastic-fluid`",
        ),
    ] {
        let output = sinew(
            folder.path(),
            &with(&["export", "scene.toml", "--to", solver, "--out", "deck"], settings),
        );
        assert!(output.code == 2 && output.err.contains(cause), "{settings:?}: {}", output.err);
        assert!(!folder.path().join("deck").exists());
    }
    for (source, out, cause) in
        [(".", "deck", "not a run"), ("scene.toml", "scene.toml", "already exists")]
    {
        let output = sinew(folder.path(), &["export", source, "--to", "calculix", "--out", out]);
        assert!(output.code == 2 && output.err.contains(cause), "{}", output.err);
    }
}
