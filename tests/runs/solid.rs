//! Solids, from scene to answer.

use sinew::prelude::*;
use sinew::validation::Case;

use crate::{drivers, last, run, run_text};

/// A bar of 40 x 12 x 12 mm. With no lateral strain, it stretches as a rod however it is held.
const BAR: &str = r#"
    [[body]]
    name = "bar"
    shape = { box = ["0 0 0 mm", "40 12 12 mm"] }
    spacing = "4 mm"
    material = { model = "linear", young = "10 kPa", poisson = 0 }
"#;
const STATIC: &str = "run = { until = 'equilibrium' }\n";
const WALL: &str = "anchor = [{ name = 'wall', region = { x_max = 0 } }]\n";
const END: &str = "probe = [{ name = 'end', field = 'displacement', region = { x_min = 0.04 } }]\n";
const PULL: &str = "load = [{ region = { x_min = 0.04 }, traction = [100, 0, 0] }]\n";
const SECTION: f64 = 0.012 * 0.012;

#[track_caller]
fn assert_near(found: f64, expected: f64, within: f64) {
    assert!((found / expected - 1.0).abs() <= within, "{found} is not near {expected}");
}

#[track_caller]
fn assert_fails(scene: &str, overrides: &[&str], code: u8, words: &str) {
    let scene = Scene::parse_with(scene, "scene", overrides);
    let error = scene.and_then(|scene| run(Model::new(&scene)?)).unwrap_err();
    assert_eq!(error.exit_code(), code, "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

/// They run coarser than usual, to the same tolerance.
#[test]
fn the_validation_cases_pass() {
    for case in Case::all() {
        let coarsen = match case.name() {
            "land-beam" => 1.2,
            _ => 2.0,
        };
        for finding in case.run(coarsen, Cpu::new()).unwrap() {
            assert!(finding.passes(), "{}: {finding:?}", case.name());
        }
    }
}

#[test]
fn vulkan_finds_the_same_answers() {
    for name in ["cube", "block-1MPa", "creep"] {
        let case = Case::find(name).unwrap();
        let expected = case.run(2.5, Cpu::new()).unwrap();
        for driver in drivers() {
            for (found, expected) in case.run(2.5, driver).unwrap().iter().zip(&expected) {
                assert_near(found.result, expected.result, 1e-3);
            }
        }
    }
}

#[test]
fn a_clamp_acts_where_it_is_within_a_cell() {
    for face in [0.0, 0.0007, 0.0019, 0.0023, 0.004, 0.0055, 0.0071] {
        let wall = format!("anchor = [{{ name = 'wall', region = {{ x_max = {face} }} }}]\n");
        let summary = run_text(&[STATIC, &wall, PULL, END, BAR].concat()).unwrap();
        let found = 0.04 - last(&summary, "end")[0] / 0.01;
        assert!((found - face).abs() < 0.1 * 0.004, "a clamp at {face} acts at {found}");
        assert_near(last(&summary, "wall")[0], -100.0 * SECTION, 1e-3);
        assert!(summary.residual.unwrap() <= 1e-4);
    }
}

#[test]
fn an_anchor_on_one_axis_acts_where_it_is_within_a_cell() {
    for face in [0.0, 0.0007, 0.001, 0.0019, 0.0023, 0.004, 0.0055, 0.0071, 0.0093] {
        let wall = format!(
            "anchor = [{{ name = 'wall', axes = ['x'], region = {{ x_max = {face} }} }}]\n"
        );
        let summary = run_text(&[STATIC, &wall, PULL, END, BAR].concat()).unwrap();
        let found = 0.04 - last(&summary, "end")[0] / 0.01;
        assert!((found - face).abs() < 0.15 * 0.004, "a guide at {face} acts at {found}");
        assert_near(last(&summary, "wall")[0], -100.0 * SECTION, 1e-3);
    }
}

#[test]
fn a_traction_covers_its_region_exactly() {
    let patch = "load = [{ traction = [100, 0, 0], region = \
                 { x_min = 0.04, centre = [0.04, 0.0055, 0.0062], radius = 0.0047 } }]\n";
    let summary = run_text(&[STATIC, WALL, patch, BAR].concat()).unwrap();
    assert_near(last(&summary, "wall")[0], -100.0 * std::f64::consts::PI * 0.0047 * 0.0047, 0.01);
}

#[test]
fn an_anchor_bears_the_whole_weight() {
    let run = "run = { until = 'equilibrium', gravity = [9.81, 0, 0] }\n";
    let wall = "anchor = [{ name = 'wall', region = { x_max = 0.007 } }]\n";
    let summary = run_text(&[run, wall, END, BAR].concat()).unwrap();
    assert_near(last(&summary, "wall")[0], -9810.0 * 0.04 * SECTION, 1e-3);
    assert_near(last(&summary, "end")[0], 9810.0 * 0.033 * 0.033 / 2e4, 0.02);
}

#[test]
fn an_anchor_on_a_path_reports_the_force_that_it_takes() {
    let anchors = "anchor = [{ region = { x_max = 0 } }, { name = 'grip', region = { x_min = 0.034 }, \
                   displacement = [0.001, 0, 0], curve = [[0, 0], [0.2, 1]] }]\n";
    let damped = BAR.replace("poisson = 0", "poisson = 0, relaxation_time = 0.005");
    for run in [STATIC, "run = { duration = 0.4 }\n"] {
        let summary = run_text(&[run, anchors, END, &damped].concat()).unwrap();
        assert_near(last(&summary, "grip")[0], 1e4 * SECTION / 34.0, 0.005);
        assert_near(last(&summary, "end")[0], 0.001, 1e-3);
    }
}

/// The gradient blurs the interface over a spacing, which is a tenth of this bar.
#[test]
fn parts_in_series_add_their_stretches() {
    let part = "[[body.part]]\nregion = { x_min = 0.02 }\n\
                material = { model = 'linear', young = '20 kPa', poisson = 0 }\n";
    let summary = run_text(&[STATIC, WALL, PULL, END, BAR, part].concat()).unwrap();
    assert_near(last(&summary, "end")[0], 0.02 * (0.01 + 0.005), 0.02);
}

/// St Venant and Kirchhoff's law with no lateral strain: P = Y l (l^2 - 1) / 2, and sigma = P.
#[test]
fn the_fields_are_those_of_a_uniform_stretch() {
    let (stretch, strain, stress) = (1.2, 0.22, 2640.0);
    let expected = [
        ("strain", strain),
        ("stress", stress),
        ("von_mises", stress),
        ("pressure", -stress / 3.0),
        ("fibre_stretch", stretch),
        ("volume_ratio", stretch),
        ("density", 1000.0 / stretch),
        ("energy", 0.5e4 * strain * strain),
    ];
    let body = BAR.replace("linear", "st-venant-kirchhoff") + "fibres = [1, 0, 0]\n";
    let probes =
        expected.map(|(field, _)| format!("[[probe]]\nname = '{field}'\nfield = '{field}'\n"));
    let pull = PULL.replace("100", "2640");
    let summary = run_text(&[STATIC, WALL, &pull, &body, &probes.concat()].concat()).unwrap();
    for (field, value) in expected {
        assert_near(last(&summary, field)[0], value, 0.005);
    }
}

/// Away from its ends, a cantilever's pressure is a third of the bending stress M z / I, whatever
/// its Poisson's ratio. It bends as Euler's beam does: shear adds 3 %, and the clamp takes as much away.
#[test]
fn a_nearly_incompressible_beam_neither_locks_nor_chequers() {
    let scene = r#"
        run = { until = "equilibrium" }
        anchor = [{ region = { x_max = 0 } }]
        load = [{ region = { x_min = 0.06 }, force = [0, 0, -0.001] }]
        probe = [{ name = "end", field = "displacement", region = { x_min = 0.06 } }]
        [[body]]
        shape = { box = [[0, -0.006, -0.006], [0.06, 0.006, 0.006]] }
        spacing = 0.0015
        material = { model = "linear", young = "50 kPa", poisson = 0.49 }
    "#;
    let (force, length, inertia) = (-0.001, 0.06, SECTION * SECTION / 12.0);
    let model = Model::new(&Scene::parse(scene).unwrap()).unwrap();
    let summary = run(model.clone()).unwrap();
    let bending = force * length * length * length / (3.0 * 5e4 * inertia);
    assert_near(last(&summary, "end")[2], bending, 0.04);

    let mut simulation = model.simulation(Cpu::new()).unwrap();
    simulation.step(summary.steps).unwrap();
    simulation.run_stage("solid-outputs").unwrap();
    let pressures = simulation.read(PRESSURE).unwrap();
    let expected = |x: f64, z: f64| force * (length - x) * z / (3.0 * inertia);
    let body = &simulation.bodies()[0];
    for (pressure, rest) in pressures.iter().zip(body.rest()) {
        let place = body.origin() + rest.as_dvec3();
        let error = (f64::from(*pressure) - expected(place.x, place.z)) / expected(0.0, 0.006);
        assert!(error.abs() < 0.1 || !(0.012..0.048).contains(&place.x), "{error} at {place}");
    }
}

#[test]
fn uneven_points_stretch_like_the_bar() {
    let folder = tempfile::tempdir().unwrap();
    let mut table = String::from("x,y,z,volume\n");
    for n in 0..30 * 8 * 8_u32 {
        let site = DVec3::new((n % 30).into(), (n / 30 % 8).into(), (n / 240).into());
        let jitter = DVec3::new(1.3, 2.9, 4.7).map(|rate| (rate * f64::from(n * n)).sin());
        let at = (site + 0.5 + 0.25 * jitter) * 0.002;
        table += &format!("{},{},{},8e-9\n", at.x, at.y, at.z);
    }
    std::fs::write(folder.path().join("bar.csv"), table).unwrap();
    let scene = r#"
        run = { until = "equilibrium" }
        anchor = [
            { region = { x_max = 0.01 } },
            { name = "grip", region = { x_min = 0.05 }, displacement = [0.0004, 0, 0] },
        ]
        [[body]]
        shape = { points = "bar.csv", unit = "m" }
        material = { model = "linear", young = "10 kPa", poisson = 0 }
    "#;
    let scene = Scene::parse_with(scene, folder.path().join("scene.toml"), &[""; 0]).unwrap();
    let summary = run(Model::new(&scene).unwrap()).unwrap();
    assert_near(last(&summary, "grip")[0], 100.0 * 0.016 * 0.016, 0.04);
}

/// Held at its rest length, the bar pulls with the tension times the activation.
#[test]
fn potential_drives_force_through_anchored_material() {
    let scene = r#"
        run = { duration = 0.2 }
        anchor = [{ name = "end", region = { x_max = 0.008 } }, { region = { x_min = 0.032 } }]
        stimulus = [{ region = { x_max = 0.004 }, current = "0.5 uA/mm^2", duration = "5 ms" }]
        probe = [{ name = "activation", field = "activation" }]
        [[body]]
        shape = { box = ["0 0 0 mm", "40 8 8 mm"] }
        spacing = "2 mm"
        fibres = "laplace"
        material = { model = "neo-hookean", young = "30 kPa", poisson = 0.3, relaxation_time = 0.002 }
        active = { tension = "2 kPa" }
        electrics = { cell = "aliev-panfilov", conductivity = "5 S/m" }
    "#;
    let summary = run_text(scene).unwrap();
    let activation = last(&summary, "activation")[0];
    assert!(activation > 0.8, "{activation}");
    assert_near(last(&summary, "end")[0], -2e3 * activation * 64e-6, 0.03);
}

#[test]
fn doubtful_scenes_are_warned_of() {
    let sheet = Scene::parse(&[STATIC, &BAR.replace("12 12", "40 4")].concat()).unwrap();
    assert!(Model::new(&sheet).unwrap().warnings().iter().any(|w| w.contains("mm would do")));
    let ends = "anchor = [{ region = [{ x_max = 0 }, { x_min = 0.04 }] }]\n";
    let muscle =
        BAR.replace(r#"model = "linear", young = "10 kPa", poisson = 0"#, "model = 'muscle'");
    let active = "fibres = [1, 0, 0]\nactive = { activation = 1 }\n";
    let summary = run_text(&[STATIC, ends, &muscle, active].concat()).unwrap();
    assert!(summary.warnings.iter().any(|w| w.contains("swelled")), "{:?}", summary.warnings);
}

#[test]
fn impossible_scenes_fail_clearly() {
    let held = [STATIC, WALL, PULL, BAR].concat();
    assert_fails(&held, &["body.0.material.poisson=0.5"], 2, "poisson");
    assert_fails(&held, &["body.0.material.young=-1"], 2, "young");
    assert_fails(&held, &["body.0.material={ model = 'muscle' }"], 2, "no fibres");
    assert_fails(&held, &["body.0.active={ activation = 1 }"], 2, "tension");
    assert_fails(&held, &["body.0.material={ model = 'rigid' }"], 2, "only solids");
    assert_fails(&held, &["load.0.region={ x_min = 1 }"], 2, "selects nothing");
    let core = "load.0.region={ centre = [0.02, 0.006, 0.006], radius = 0.004 }";
    assert_fails(&held, &[core], 2, "none of the surface");
    assert_fails(&held, &["load.0.traction=[-3e4, 0, 0]"], 3, "inside out");
    assert_fails(&held, &["run.max_steps=64"], 3, "no equilibrium after");
    assert_fails(&[STATIC, PULL, BAR].concat(), &[], 3, "there is no equilibrium");
}

/// A bar that is let go under gravity first stops after half a period, 2 L / c.
#[test]
fn added_mass_lengthens_the_step_and_slows_vibration_but_adds_no_weight() {
    let swing = |added: f64| {
        let run =
            format!("run = {{ duration = 0.4, gravity = [1, 0, 0], added_mass = {added} }}\n");
        let bar = BAR.replace("poisson = 0", "poisson = 0, relaxation_time = 0.04");
        run_text(&[&run, WALL, END, &bar].concat()).unwrap()
    };
    let [plain, heavy] = [0.0, 3.0].map(swing);
    assert!(heavy.time_step > 1.9 * plain.time_step);
    assert!(plain.warnings.iter().all(|warning| !warning.contains("mass scaling")));
    assert!(heavy.warnings.iter().any(|warning| warning.contains("mass scaling adds 300.0 %")));
    assert_near(last(&heavy, "wall")[0], -1000.0 * 0.04 * SECTION, 0.03);
    assert_near(last(&heavy, "end")[0], 1000.0 * 0.04 * 0.04 / 2e4, 0.03);

    let scene = "run = { duration = 0.08, gravity = [1, 0, 0], added_mass = 3 }\n";
    let summary = run_text(&[scene, WALL, END, BAR].concat()).unwrap();
    let stop = summary.probes.iter().find(|probe| probe.0 == "end").unwrap().1.peak_time.unwrap();
    assert_near(stop, 2.0 * 0.04 / (1e4_f64 / 4000.0).sqrt(), 0.08);
}

#[test]
fn a_slow_tool_feels_the_same_force_whatever_the_step_and_the_added_mass() {
    let scene = r#"
        anchor = [{ region = { z_max = 0 } }]
        [[body]]
        shape = { sphere = { centre = "0 0 8 mm", radius = "14 mm" } }
        spacing = "4 mm"
        material = { model = "neo-hookean", young = "100 kPa", poisson = 0.4, relaxation_time = "2 ms" }
        [[tool]]
        name = "finger"
        radius = "12 mm"
        path = [{ time = 0, position = "0 0 34.2 mm" }, { time = 0.1, position = "0 0 32 mm" }]
    "#;
    let press = |run: &str| run_text(&format!("run = {{ {run} }}\n{scene}")).unwrap();
    let [still, plain, scaled] =
        ["until = 'equilibrium'", "duration = 0.14, added_mass = 0", "duration = 0.14"].map(press);
    assert!(scaled.time_step > 2.0 * plain.time_step);
    assert!(scaled.warnings.iter().any(|warning| warning.contains("mass scaling")));
    for moving in [plain, scaled] {
        assert_near(last(&moving, "finger")[2], last(&still, "finger")[2], 0.02);
    }
}

/// The first time is that of the steepest rise, where inertia tells most.
#[test]
fn the_twitch_fuses_and_its_added_mass_changes_the_force_by_under_three_per_cent() {
    let force = |time: &str, more: &[&str]| {
        let duration = format!("run.duration={time} ms");
        let overrides = [&[&duration, "output.every=never"], more].concat();
        let scene = Scene::example_with("twitch", &overrides).unwrap();
        last(&run(Model::new(&scene).unwrap()).unwrap(), "insertion")[0]
    };
    let times = ["20", "45", "995"];
    let scaled = times.map(|time| force(time, &[]));
    let plain = times.map(|time| force(time, &["run.added_mass=0"]));
    for (scaled, own) in scaled.into_iter().zip(plain) {
        assert!((scaled - own).abs() < 0.03 * plain[2], "{scaled} N, and {own} N unscaled");
    }
    assert!(plain[2] > 2.0 * plain[1]);
    assert_near(force("990", &[]), scaled[2], 0.02);
}
