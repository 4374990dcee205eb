//! Cuts, against analysis.

mod blade;
mod energy;
mod folder;
mod refusals;
mod wave;

use std::f64::consts::PI;

use sinew::prelude::*;
use sinew::{Deck, Solver};

use crate::{drivers, last, run_text};

/// A bar along x, 40 by 12 by 12 mm, which pulls on its anchors with 5 kPa.
const TAUT: &str = "
    anchor = [{ name = 'left', region.x_max = 0 }, { name = 'right', region.x_min = 0.04 }]
    [[body]]
    shape.box = [[-0.004, 0, 0], [0.044, 0.012, 0.012]]
    spacing = 0.002
    fibres = [1, 0, 0]
    material = { model = 'neo-hookean', young = 5e4, poisson = 0.45, relaxation_time = 0.005 }
    active = { tension = 5e3, activation = 1.0 }
";

/// The corners of a square with a side of twice `half`.
fn square(centre: DVec3, normal: DVec3, half: f64) -> [DVec3; 4] {
    let (u, v) = normal.normalize().any_orthonormal_pair();
    [u + v, v - u, -u - v, u - v].map(|corner| centre + corner * half)
}

fn cut(start: f64, corners: &[DVec3]) -> String {
    let corners: Vec<_> = corners.iter().map(|corner| corner.to_array()).collect();
    format!("\n[[cut]]\nstart = {start:?}\ncorners = {corners:?}\n")
}

fn model(scene: &str) -> Model {
    Model::new(&Scene::parse(scene).unwrap()).unwrap()
}

/// Tada, Paris and Irwin's strip with an edge crack under tension. With Poisson's ratio 0, their
/// plane solution holds in three dimensions.
#[test]
fn a_half_cut_opens_and_softens_a_strip_as_fracture_mechanics_says() {
    let (stress, young, width, depth) = (1.0, 1e5, 0.02, 0.01);
    let scene = "run.until = 'equilibrium'
        anchor = [{ region.x_max = 0 }]
        load = [{ traction = [1, 0, 0], region.x_min = 0.06 }]
        probe = [
            { name = 'end', field = 'displacement', region.x_min = 0.06 },
            { name = 'a', field = 'displacement', region = { x_min = 0.029, x_max = 0.03, y_max = 0 } },
            { name = 'b', field = 'displacement', region = { x_min = 0.03, x_max = 0.031, y_max = 0 } },
        ]
        [[body]]
        shape.box = [[0, 0, 0], [0.06, 0.02, 0.003]]
        spacing = 0.001
        material = { model = 'linear', young = 1e5, poisson = 0 }";
    let corners = [[-1.0, -1.0], [depth, -1.0], [depth, 1.0], [-1.0, 1.0]];
    let cut = cut(0.0, &corners.map(|[y, z]| DVec3::new(0.03, y, z)));
    let summary = run_text(&(scene.to_owned() + &cut)).unwrap();

    // The energy that the crack released as it grew is what it adds to the load's work.
    let shape = |x: f64| 1.12 - 0.231 * x + 10.55 * x * x - 21.72 * x.powi(3) + 30.39 * x.powi(4);
    let solution = |depth: f64| {
        let lengths = (0..1000).map(|k| depth * (f64::from(k) + 0.5) / 1000.0);
        let released = lengths.map(|a| PI * a * shape(a / width).powi(2) * depth / 1000.0);
        let stretch = stress / young * (0.06 + 2.0 * released.sum::<f64>() / width);
        let cosine = (0.5 * PI * depth / width).cos();
        [stretch, 4.0 * stress * depth / young * (1.46 + 3.42 * (1.0 - cosine)) / cosine.powi(2)]
    };
    let found = [last(&summary, "end")[0], last(&summary, "b")[0] - last(&summary, "a")[0]];
    // Bonds place the front to a third of a spacing. The uncut strip stretches half as far.
    let [short, exact, long] = [-1.0, 0.0, 1.0].map(|side| solution(depth + side * 0.001 / 3.0));
    for (k, name) in ["stretch", "opening"].into_iter().enumerate() {
        println!("the {name} is off by {:.4}", found[k] / exact[k] - 1.0);
        assert!((short[k]..long[k]).contains(&found[k]), "{name}: {} for {}", found[k], exact[k]);
    }
}

#[test]
fn a_cut_across_a_taut_bar_frees_its_anchors_and_one_along_it_does_not() {
    let force = |cut: &str| {
        let scene = ["run.duration = 0.15\noutput.every = 'never'", TAUT, cut].concat();
        let summary = run_text(&scene).unwrap();
        (DVec3::from_slice(&last(&summary, "left")), summary.warnings.len())
    };
    let (middle, (whole, _)) = (DVec3::new(0.021, 0.005, 0.007), force(""));
    assert!((whole.x / (-5e3 * 0.012 * 0.012) - 1.0).abs() < 0.01);
    for normal in [DVec3::X, DVec3::new(1.0, 1.0, 0.0), DVec3::ONE, DVec3::new(0.8, -0.3, 0.5)] {
        let (found, _) = force(&cut(0.01, &square(middle, normal, 0.05)));
        assert!(found.length() < 0.01 * whole.length(), "{normal}: {found}");
    }
    for normal in [DVec3::Y, DVec3::new(0.0, 1.0, 1.0), DVec3::new(0.0, 0.9, 0.4)] {
        let (found, _) = force(&cut(0.01, &square(middle, normal, 0.05)));
        println!("along the bar, {normal}: {:.4}", found.x / whole.x);
        assert!(found.distance(whole) < 0.01 * whole.length(), "{normal}: {found}");
    }
    assert_eq!(force(&cut(0.01, &square(DVec3::ONE, DVec3::X, 0.05))), (whole, 1));
    let (found, warnings) = force(&cut(0.01, &square(DVec3::ZERO, DVec3::Z, 0.05)));
    assert!(found.distance(whole) < 1e-4 * whole.length() && warnings == 1, "{found}");
}

/// Its centre of mass follows the parabola, on every scheduler, and the anchor bears the rest.
#[test]
fn a_severed_piece_falls_freely() {
    let scene = "run = { duration = 1, gravity = [0, 0, -10] }
        anchor = [{ region.z_min = 0.018 }]
        [[body]]
        shape.box = [[0, 0, 0], [0.01, 0.01, 0.02]]
        spacing = 0.002
        material = { model = 'neo-hookean', young = 2e4, poisson = 0.4 }";
    let (centre, normal) = (DVec3::new(0.005, 0.005, 0.0083), DVec3::new(0.3, 0.2, 1.0));
    let model = model(&(scene.to_owned() + &cut(0.0, &square(centre, normal, 0.03))));
    for scheduler in [Box::new(Cpu::new()) as Box<dyn Scheduler>].into_iter().chain(drivers()) {
        let mut simulation = model.clone().simulation(scheduler).unwrap();
        let (rest, masses) = (simulation.positions().unwrap(), simulation.read(MASS).unwrap());
        simulation.step(40).unwrap();
        let falling = Vec3::NEG_Z * (10.0 * simulation.time()) as f32;
        for (velocity, at) in simulation.read(VELOCITY).unwrap().into_iter().zip(rest) {
            let is_free = velocity.distance(falling) < 1e-4 * falling.length();
            assert_eq!(is_free, (at - centre).dot(normal) < 0.0, "{at}: {velocity}");
        }
        assert_eq!(simulation.read(MASS).unwrap(), masses);
    }
}

/// Loads and probes reach into a particle's cell through its neighbours, but not those across a cut.
#[test]
fn a_load_and_a_probe_beside_a_cut_keep_to_their_side() {
    let scene = "run.steps = 200
        load = [{ force = [0, 0, 0.01], region = { x_min = 0.0092, x_max = 0.01 } }]
        probe = [
            { name = 'loaded', field = 'displacement', region.x_max = 0.01 },
            { name = 'lip', field = 'displacement', region = { x_min = 0.01, x_max = 0.0105 } },
        ]
        [[body]]
        shape.box = [[0, 0, 0], [0.02, 0.008, 0.008]]
        spacing = 0.002
        material = { model = 'neo-hookean', young = 1e5, poisson = 0.3 }";
    let cut = cut(0.0, &square(DVec3::X * 0.01, DVec3::X, 0.1));
    let summary = run_text(&(scene.to_owned() + &cut)).unwrap();
    let flight = 0.5 * 0.01 / 6.4e-4 * summary.simulated_time.powi(2);
    assert!((last(&summary, "loaded")[2] / flight - 1.0).abs() < 0.01);
    assert!(DVec3::from_slice(&last(&summary, "lip")).length() < 1e-4 * flight);
}

#[test]
fn decks_refuse_a_cut_by_name() {
    let cut = cut(0.0, &square(DVec3::ZERO, DVec3::X, 0.1));
    let scene = Scene::parse(&["run.duration = 1", TAUT, &cut, "name = 'nick'"].concat()).unwrap();
    for solver in [Solver::Calculix, Solver::Febio] {
        let error = Deck::new(&scene, solver).unwrap_err();
        assert!(error.to_string().contains("cannot express cut `nick`"), "{error}");
    }
}
