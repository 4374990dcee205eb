//! Cuts in a run's folder: the opened surface, and resuming.

use sinew::prelude::*;
use sinew::{Skin, Summary};
use sinew_io::run::Reader;
use tempfile::tempdir;

use super::{TAUT, cut, model, square};
use crate::resume::{assert_same, cpu, interrupt, resume, unbroken};

#[test]
fn the_surface_opens_into_two_closed_pieces() {
    let scene = "run = { duration = 0.05, gravity = [0, 0, -10] }
        output.every = 0.01
        anchor = [{ region.z_min = 0.007 }]
        [[body]]
        shape.sphere = { centre = [0, 0, 0], radius = 0.01 }
        spacing = 0.002
        material = { model = 'neo-hookean', young = 1e5, poisson = 0.3 }";
    let normal = DVec3::new(0.3, -0.2, 1.0).normalize();
    let folder =
        unbroken(model(&(scene.to_owned() + &cut(0.015, &square(-0.003 * normal, normal, 0.02)))));
    let run = Reader::open(folder.path()).unwrap();
    assert_eq!(Skin::at(&run, 0.01).unwrap().rest(), &run.surface(0).unwrap());

    let (skin, frame) = (Skin::of(&run).unwrap(), run.frame(5, &[]).unwrap());
    let mut now = skin.rest().clone();
    now.vertices = skin.moved(|id| frame.positions()[id] - run.particles().positions[id]);
    let has_fallen =
        |v: u32| skin.rest().vertices[v as usize].z - now.vertices[v as usize].z > 0.003;
    let (mut cap, mut stump) = (now.clone(), now.clone());
    cap.triangles.retain(|corners| corners.iter().all(|&v| has_fallen(v)));
    stump.triangles.retain(|corners| !corners.iter().any(|&v| has_fallen(v)));
    assert_eq!(cap.triangles.len() + stump.triangles.len(), now.triangles.len());
    let ball = 4.0 / 3.0 * std::f64::consts::PI * 1e-6;
    let cap_volume = std::f64::consts::PI * 0.007 * 0.007 * (0.01 - 0.007 / 3.0);
    for (piece, volume) in [(cap, cap_volume), (stump, ball - cap_volume)] {
        assert!(piece.is_closed());
        assert!((piece.volume() / volume - 1.0).abs() < 0.02, "{} for {volume}", piece.volume());
    }
}

#[test]
fn cuts_resume_to_the_same_bits() {
    let blade = "[[cut]]\nblade = [
        { time = 0.004, tip = [0.02, -0.01, 0.013], heel = [0.022, 0.02, 0.013] },
        { time = 0.036, tip = [0.018, -0.01, 0.003], heel = [0.022, 0.02, 0.004] }]";
    let [early, late] = [(0.002, DVec3::Y), (0.03, DVec3::ONE)]
        .map(|(start, normal)| cut(start, &square(DVec3::new(0.02, 0.005, 0.008), normal, 0.004)));
    let model =
        model(&["run.duration = 0.04\noutput.every = 0.01", TAUT, &early, &late, blade].concat());
    let (whole, broken) = (unbroken(model.clone()), tempdir().unwrap());
    let steps = Summary::read(whole.path()).unwrap().steps;
    for stop in [1, steps / 3, 2 * steps / 3] {
        interrupt(broken.path(), model.clone(), stop, cpu());
    }
    resume(broken.path(), model).unwrap();
    assert_same(&broken, &whole);
    let [whole, broken] = [whole, broken].map(|f| Reader::open(f.path()).unwrap().cuts(0).unwrap());
    assert!(whole == broken && whole.before(0.003).len() == 2 && whole.before(1.0).len() > 50);
}

#[test]
fn a_recorder_keeps_the_cuts_made_from_code() {
    let scene = Scene::parse(&["run.steps = 1", TAUT].concat()).unwrap();
    let (model, folder) = (Model::cuttable(&scene).unwrap(), tempdir().unwrap());
    let (cutter, mut simulation) = (model.cutter().unwrap(), model.simulation(cpu()).unwrap());
    let recorder = Recorder::new(folder.path(), &mut simulation, &[]).unwrap();
    let mut recorder = recorder.with_cuts(cutter.clone());
    simulation.step(3).unwrap();
    cutter.cut(&mut simulation, &square(DVec3::X * 0.02, DVec3::X, 0.05)).unwrap();
    recorder.frame(&mut simulation).unwrap();
    recorder.finish(&mut simulation).unwrap();
    // A recorder's surface is a level set with the bar's volume, so it has about the bar's section.
    let run = Reader::open(folder.path()).unwrap();
    let faces = Skin::of(&run).unwrap().rest().area() - run.surface(0).unwrap().area();
    assert!((faces / (2.0 * 0.012 * 0.012) - 1.0).abs() < 0.1, "{faces}");
}
