//! Solids with `method = "remeshed-sph"`.

mod folder;
mod stages;

use sinew::prelude::*;

use crate::{drivers, last, run};

/// A bar of 40 x 40 x 80 mm, which stands in an anchor.
const BAR: &str = "run.duration = 1\n\
    [[body]]\nshape.box = ['0 0 -20 mm', '40 40 80 mm']\nspacing = '10 mm'\n\
    material = { model = 'linear', young = '10 kPa', poisson = 0 }\nmethod = 'remeshed-sph'\n\
    remesh.every = 50\n\
    [[anchor]]\nname = 'floor'\nregion.z_max = 0\n\
    [[probe]]\nname = 'top'\nfield = 'displacement'\nregion.z_min = '80 mm'\n";

fn model(more: &str, overrides: &[&str]) -> Model {
    Model::new(&Scene::parse_with(&[BAR, more].concat(), "bar.toml", overrides).unwrap()).unwrap()
}

/// The bar, stretched by 40 % between anchors.
fn stretched(more: &str, overrides: &[&str]) -> Model {
    let pull = "[[anchor]]\nname = 'pull'\nbody = 'body0'\nregion.z_min = '80 mm'\n\
                displacement = '0 0 32 mm'\ncurve = [[0, 0], [0.3, 1]]\n";
    let longer = "body.0.shape.box=['0 0 -20 mm', '40 40 100 mm']";
    let own = [longer, "body.0.material.relaxation_time=8 ms", "run.duration=0.5"];
    model(&[pull, more].concat(), &[&own, overrides].concat())
}

/// The momentum, and the angular momentum about a point.
fn momenta(simulation: &mut Simulation, about: DVec3) -> (DVec3, DVec3) {
    let (places, masses) = (simulation.positions().unwrap(), simulation.read(MASS).unwrap());
    let velocities = simulation.read(VELOCITY).unwrap();
    let each = velocities.iter().zip(masses).map(|(v, mass)| v.as_dvec3() * f64::from(mass));
    (each.clone().sum(), each.zip(places).map(|(p, at)| (at - about).cross(p)).sum())
}

#[track_caller]
fn assert_near(found: f64, wanted: f64, tolerance: f64) {
    println!("{found} for {wanted}");
    assert!((found / wanted - 1.0).abs() < tolerance, "{found} for {wanted}");
}

#[test]
fn a_bar_creeps_as_kelvin_and_voigt_say() {
    for load in ["traction = '0 0 100 Pa'", "pressure = '-100 Pa'", "force = '0 0 0.16 N'"] {
        let load = format!("[[load]]\nregion.z_min = '80 mm'\n{load}");
        let slow = ["body.0.material.relaxation_time=0.2", "run.duration=0.4"];
        let summary = run(model(&load, &slow)).unwrap();
        // The first mode obeys s² + T ω² s + ω² = 0, with ω² = (π / 2 L)² E / ρ = 3855 / s².
        // The top layer of eight has no viscous stress across it, so it creeps early.
        assert_near(last(&summary, "top")[2], 0.8e-3 * (1.0 - (-0.4 * 5.033_f64).exp()), 0.05);
        assert_near(last(&summary, "floor")[2], -0.16, 0.01);
    }
}

#[test]
fn a_bar_that_is_given_weight_swings_to_twice_its_sag() {
    let summary = run(model("", &["run.gravity=[0, 0, -1]", "run.duration=0.08"])).unwrap();
    let (_, top) = summary.probes.iter().find(|probe| probe.0 == "top").unwrap();
    // ρ g L² / E, after a wave has run down the bar and back.
    assert_near(top.peak.unwrap(), 0.64e-3, 0.04);
    assert_near(top.peak_time.unwrap(), 0.16 / 10.0_f64.sqrt(), 0.04);
}

#[test]
fn a_stretched_bar_gains_particles_and_keeps_its_force() {
    let summary = run(stretched("", &[])).unwrap();
    assert_eq!(summary.particles, 16 * 15);
    assert_near(last(&summary, "pull")[2], 1e4 * 0.4 * 0.0016, 0.04);
    assert_near(last(&summary, "floor")[2], -1e4 * 0.4 * 0.0016, 0.04);
}

#[test]
fn a_tumbling_block_keeps_its_momenta_and_its_shape() {
    let scene = "run.duration = 1\n[[body]]\nshape.box = ['0 0 0 mm', '50 50 70 mm']\n\
        spacing = '10 mm'\nmethod = 'remeshed-sph'\nremesh.every = 20\n\
        material = { model = 'neo-hookean', young = '10 kPa', poisson = 0.3, relaxation_time = 0.003 }";
    let mut model = Model::new(&Scene::parse(scene).unwrap()).unwrap();
    let body = model.particles().bodies()[0].clone();
    let motion = |rest: &Vec3| Vec3::new(3.0, 1.0, 2.0).cross(*rest) + Vec3::new(0.05, 0.0, 0.02);
    model.particles_mut().set(body.id(), VELOCITY, body.rest().iter().map(motion));
    let mut simulation = model.simulation(Cpu::new().threads(1)).unwrap();
    let before = momenta(&mut simulation, body.origin());
    simulation.step(300).unwrap();
    let after = momenta(&mut simulation, body.origin());
    assert!(after.0.distance(before.0) < 1e-4 * before.0.length(), "{after:?} for {before:?}");
    assert!(after.1.distance(before.1) < 1e-4 * before.1.length(), "{after:?} for {before:?}");
    let centre = body.origin() + DVec3::new(0.05, 0.0, 0.02) * simulation.time();
    let places = simulation.positions().unwrap();
    for (at, rest) in places.iter().zip(simulation.bodies()[0].rest()) {
        assert!((at.distance(centre) - f64::from(rest.length())).abs() < 1e-3, "{at} from {rest}");
    }
}

#[test]
fn the_level_set_gives_normals_and_continuity_the_density() {
    let mut simulation = stretched("", &[]).simulation(Cpu::new().threads(1)).unwrap();
    simulation.step(120).unwrap();
    let rest = simulation.bodies()[0].rest().to_vec();
    let normals = simulation.read(sinew::stages::sph::NORMAL).unwrap();
    let on_side = |rest: &Vec3| rest.x > 0.01 && rest.y.abs() < 0.01 && rest.z.abs() < 0.03;
    let side: Vec<_> = (0..rest.len()).filter(|&i| on_side(&rest[i])).collect();
    assert!(side.len() >= 12 && side.iter().all(|&i| normals[i].x > 0.95), "{normals:?}");
    let excess = simulation.read(Field::<f32>::named("sph:excess_density", "kg/m^3")).unwrap();
    let stretch = 1.0 + 0.4 * (simulation.time() / 0.3).min(1.0);
    side.iter().for_each(|&i| assert_near(1000.0 + f64::from(excess[i]), 1000.0 / stretch, 0.03));
}

#[test]
fn every_driver_agrees_with_the_cpu_through_remeshing() {
    let model = stretched("", &["body.0.remesh.every=8", "anchor.1.curve=[[0, 0], [0.12, 1]]"]);
    let moved = |scheduler: Box<dyn Scheduler>| {
        let mut simulation = model.clone().simulation(scheduler).unwrap();
        simulation.step(20).unwrap();
        simulation.read(DISPLACEMENT).unwrap()
    };
    let wanted = moved(Box::new(Cpu::new()));
    assert!(wanted.len() > model.particles().count());
    for found in drivers().into_iter().map(moved) {
        assert_eq!(found.len(), wanted.len());
        assert!(found.iter().zip(&wanted).all(|(a, b)| a.distance(*b) < 1e-6));
    }
}

#[test]
fn what_needs_lasting_particles_is_refused_by_name() {
    let corners = "[[cut]]\nname = 'slit'\ncorners = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]";
    for (more, change, wanted) in [
        ("[[tool]]\nname = 'finger'\nradius = 0.01", "run.steps=1", "tool `finger`"),
        (corners, "run.steps=1", "cut `slit`"),
        ("", "run.until=equilibrium", "only in time"),
        ("", "body.0.electrics.cell=aliev-panfilov", "cannot have electrics"),
        ("", "body.0.method=sph", "method"),
        ("", "body.0.method=total-lagrangian", "keeps its particles"),
        ("", "body.0.material={ model = 'rigid' }", "only a solid"),
        ("", "body.0.remesh.every=0", "every"),
        ("", "body.0.remesh.distortion=-1", "distortion"),
        ("", "body.0.support=11 mm", "does not suit"),
    ] {
        let scene = Scene::parse_with(&[BAR, more].concat(), "bar.toml", &[change]);
        let error = scene.and_then(|scene| Model::new(&scene)).unwrap_err();
        assert!(error.to_string().contains(wanted) && error.exit_code() == 2, "{error}");
    }
    let error = Model::cuttable(&Scene::parse(BAR).unwrap()).unwrap_err();
    assert!(error.to_string().contains("remeshed-sph"), "{error}");
}
