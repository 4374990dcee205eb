//! What commands do to the tissue, and what a recording keeps of it.

use serde_json::{Value, json};
use sinew::{Scene, Status, Summary};
use sinew_io::run::Reader;

use super::{Client, PAD, Server, push, time};
use crate::{sinew, succeed};

/// A strip that only conducts. A wave takes under 0.2 s from `near` to `far`.
const STRIP: &str = r#"
[run]
steps = 1
[[body]]
shape = { box = ["0 0 0 mm", "60 6 6 mm"] }
spacing = "2 mm"
material = { model = "rigid" }
electrics = { cell = "fitzhugh-nagumo" }
[[probe]]
name = "near"
field = "activation_time"
region = { x_min = "30 mm", x_max = "32 mm" }
[[probe]]
name = "far"
field = "activation_time"
region = { x_min = "56 mm" }
"#;

fn probe(frame: &Value, number: usize, component: usize) -> Option<f64> {
    frame["probes"][number]["values"][component].as_f64()
}

/// Sweeps a vertical blade across y, at some x.
fn slice(client: &mut Client, x: f64) {
    for y in [-0.025, 0.0, 0.025] {
        client.send(json!({ "type": "cut", "tip": [x, y, -0.025], "heel": [x, y, 0.015] }));
    }
    client.order("lift");
}

#[test]
fn a_hand_that_jumps_through_the_pad_presses_with_its_limit_and_the_table_bears_it() {
    let server = Server::start(PAD, &["--max-force", "0.2 N"]);
    let mut client = server.connect();
    client.press(0.04);
    let touched = client.until(|frame| push(frame).is_some_and(|force| force < 0.0));
    let settled = client.after(&touched, 0.6);
    let (force, borne) = (push(&settled).unwrap(), probe(&settled, 0, 2).unwrap());
    assert!((force + 0.2).abs() < 0.004 && (borne - 0.2).abs() < 0.004, "{force}, {borne}");

    client.order("lift");
    let lifted = client.until(|frame| push(frame).is_none());
    client.after(&lifted, 0.2);
    client.send(json!({ "type": "pull", "at": [0, 0, 0], "normal": [0, 0, 1], "to": [0, 0, 0.1] }));
    let grasped = client.until(|frame| push(frame).is_some_and(|force| force > 0.0));
    let force = push(&client.after(&grasped, 0.6)).unwrap();
    assert!((force - 0.2).abs() < 0.004, "{force}");
}

#[test]
fn a_pull_on_tissue_that_is_hardly_damped_does_not_shake() {
    let scene = PAD.replace("poisson = 0.3, relaxation_time = \"5 ms\"", "poisson = 0.45");
    let server = Server::start(&scene, &["--max-force", "0.2"]);
    let mut client = server.connect();
    client
        .send(json!({ "type": "pull", "at": [0, 0, 0], "normal": [0, 0, 1], "to": [0, 0.02, 0] }));
    let grasped = client.until(|frame| push(frame).is_some());
    client.until(|frame| {
        let force: [f64; 3] = serde_json::from_value(frame["tools"][0]["force"].clone()).unwrap();
        assert!(sinew::glam::DVec3::from(force).length() < 0.24, "{force:?}");
        time(frame) > time(&grasped) + 0.4
    });
}

#[test]
fn a_click_starts_a_wave_which_a_cut_stops_until_a_reset() {
    let server = Server::start(STRIP, &[]);
    let mut client = server.connect();
    let click = |client: &mut Client| {
        client.send(json!({ "type": "stimulate", "at": [0.0, 0.003, 0.003] }));
        client.order("lift");
        client.until(|frame| probe(frame, 0, 0).is_some())
    };
    client.press(0.001);
    assert_eq!(client.error(), "nothing here can be pushed");
    slice(&mut client, 0.046);
    let near = click(&mut client);
    assert_eq!(probe(&client.after(&near, 0.5), 1, 0), None);

    client.order("reset");
    client.until(|frame| frame["resets"] == 1);
    let near = click(&mut client);
    assert!(probe(&client.after(&near, 0.5), 1, 0).is_some());
    assert_eq!(client.others["scene"]["mouse"]["actions"], json!(["cut", "stimulate"]));
    assert_eq!(client.others["surface"]["cuts"], 0);
}

#[test]
fn a_recording_is_an_ordinary_run_with_the_force_and_the_cuts() {
    let mut server = Server::start(PAD, &["--out", "first", "--max-force", "0.1"]);
    let mut client = server.connect();
    client.press(0.01);
    let pressed = client.until(|frame| push(frame).is_some_and(|force| force < -0.09));
    client.after(&pressed, 0.05);
    slice(&mut client, 0.008);
    client.order("pause");
    let paused = client.until(|frame| frame["paused"] == true);
    // Recording again saves the first, and the second is saved by Ctrl-C.
    client.order("record");
    client.order("resume");
    client.until(|frame| frame["resets"] == 1 && time(frame) > 0.0);
    assert_eq!(server.stop().code, 0);

    let home = server.home.path();
    let run = Reader::open(home.join("first")).unwrap();
    let summary = run.summary().unwrap();
    assert_eq!((summary.status, summary.simulated_time), (Status::Finished, time(&paused)));
    assert_eq!([run.times()[0], *run.times().last().unwrap()], [0.0, time(&paused)]);
    let mouse = &summary.probes.iter().find(|probe| probe.0 == "mouse").unwrap().1;
    assert!(mouse.peak.is_some_and(|peak| (0.09..0.2).contains(&peak)), "{mouse:?}");
    assert!(!run.cuts(0).unwrap().before(f64::INFINITY).is_empty());
    assert!(home.join("first/report.html").is_file());
    Scene::load(home.join("first/scene.toml")).unwrap();
    succeed(home, &["export", "first", "--to", "surface", "--out", "cut.ply"]);
    let again = sinew(home, &["live", "pad.toml", "--port", "0", "--out", "first"]);
    assert!(again.code == 2 && again.err.contains("already holds a run"), "{}", again.err);
    assert_eq!(Summary::read(home.join("first-2")).unwrap().status, Status::Finished);
}

#[test]
fn a_scene_that_seeks_equilibrium_moves_in_time_with_its_own_mouse() {
    let scene = PAD.replace("duration = \"1 ms\"", "until = 'equilibrium'\ntolerance = 1e-3");
    let scene = scene.replace(", relaxation_time = \"5 ms\"", "").replace("electrics", "#");
    let server = Server::start(&(scene + "[[tool]]\nname = 'mouse'\nradius = '5 mm'"), &[]);
    let mut client = server.connect();
    client.press(0.002);
    let frame = client.until(|frame| push(frame).is_some_and(|force| force < 0.0));
    assert_eq!(frame["tools"][0]["radius"], 0.005);
    assert!(time(&frame) / frame["steps"].as_f64().unwrap() < 1e-3);
    assert!(client.others["scene"]["warnings"].to_string().contains("equilibrium"));
}

#[test]
fn a_simulation_that_fails_is_shown_and_recorded_and_can_be_reset() {
    let gravity =
        ["--set", "run.gravity=0 0 1e9 m/s^2", "--set", "run.gravity_curve=[[0.3, 0], [0.31, 1]]"];
    let mut server = Server::start(PAD, &[&gravity[..], &["--out", "run"]].concat());
    let mut client = server.connect();
    let has_failed = |frame: &Value| frame["failure"].is_string();
    assert!(client.until(has_failed)["failure"].as_str().unwrap().contains("particle"));
    assert_eq!(Summary::read(server.home.path().join("run")).unwrap().status, Status::Failed);
    client.press(0.001);
    assert!(client.error().contains("needs a reset"));
    client.order("pause");
    client.order("reset");
    while client.read().is_none_or(|frame| frame["resets"] == 0) {}
    client.order("resume");
    assert!(time(&client.until(has_failed)) >= 0.29);
    assert_eq!(server.stop().code, 3);
}

#[cfg(feature = "vulkan")]
#[test]
fn every_vulkan_driver_is_pressed_cut_and_stimulated() {
    let listed = std::env::var("VK_ICD_FILENAMES").expect("./test lists the drivers");
    let software = |path: &&str| path.contains("lvp") || path.contains("swiftshader");
    let drivers: Vec<_> = listed.split(':').filter(software).collect();
    assert!(!drivers.is_empty());
    for driver in drivers {
        let server = Server::start_with(PAD, |command| {
            command.args(["--scheduler", "vulkan"]).env("VK_ICD_FILENAMES", driver)
        });
        let mut client = server.connect();
        client.press(0.002);
        client.until(|frame| push(frame).is_some_and(|force| force < -0.01));
        slice(&mut client, 0.008);
        client.send(json!({ "type": "stimulate", "at": [0, 0, 0] }));
        let is_excited = |volts: &Value| volts.as_f64().unwrap() > 0.0;
        client.until(|frame| frame["values"].as_array().unwrap().iter().any(is_excited));
        while client.others["surface"]["cuts"] == 0 {
            client.until(|_| true);
        }
    }
}
