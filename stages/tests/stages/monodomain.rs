//! Diffusion of potential, alone and with cells.

use glam::DVec3;
use sinew_engine::*;
use sinew_stages::electrics::*;
use sinew_stages::fields::{EXCITATION, POTENTIAL};
use sinew_stages::stencil::Stencil;

use crate::bodies::{cloud, jittered, lattice};

const SHARE: Field = Field::new("share", "1");
const OBLIQUE: DVec3 = DVec3::new(2.0 / 3.0, 2.0 / 3.0, 1.0 / 3.0);

/// A membrane without channels, so that only diffusion acts.
#[derive(Clone)]
struct Passive;

#[kernel]
impl Cell<0> for Passive {
    fn membrane(&self) -> Membrane {
        Membrane::new(0.0, 1.0, 0.01)
    }
    fn variables(&self) -> [(Field, f64); 0] {
        []
    }
    fn rates<L: Lanes>(&self, _: Real<L>, _: [Real<L>; 0]) -> (Real<L>, [Real<L>; 0]) {
        (Real::new(0.0), [])
    }
    fn time_step_limit(&self) -> f64 {
        1e3
    }
}

/// At the step that the tissue chooses, with oblique fibres and a stimulus on x < 10 mm.
fn start<const N: usize>(tissue: &Electrics<impl Cell<N>, N>, stencil: &Stencil) -> Simulation {
    let (places, mut particles) = (stencil.places(), Particles::new());
    let body = particles.add_body("tissue", places);
    stencil.install(&mut particles, body);
    particles.set(body, SHARE, places.iter().map(|place| f32::from(place.x < 0.01)));
    let fibres = vec![OBLIQUE; places.len()];
    let stages = tissue.install(&mut particles, body, stencil, Some(&fibres)).unwrap();
    let graph = Graph::new().then(stages.monodomain).then(stages.cell);
    Simulation::new(particles, &graph, stages.time_step_limit, Cpu::new().threads(1)).unwrap()
}

fn set_potential(simulation: &mut Simulation, stencil: &Stencil, f: impl Fn(DVec3) -> f64) {
    let values: Vec<_> = stencil.places().iter().map(|&place| f(place) as f32).collect();
    simulation.write(POTENTIAL, &values).unwrap();
}

fn run_for(simulation: &mut Simulation, duration: f64) {
    let steps = (duration / simulation.time_step()).ceil();
    simulation.set_time_step(duration / steps).unwrap();
    simulation.step(steps as u64).unwrap();
}

fn mean_where(values: &[f32], stencil: &Stencil, inside: impl Fn(DVec3) -> bool) -> f64 {
    let chosen = values.iter().zip(stencil.places()).filter(|(_, place)| inside(**place));
    chosen.clone().map(|(&value, _)| f64::from(value)).sum::<f64>() / chosen.count() as f64
}

/// The relative error in the 2-norm, after a Gaussian's variance has grown from 9 to 15 mm^2.
fn gaussian_error(stencil: &Stencil, across: f64) -> f64 {
    let exact = |place: DVec3, time: f64| {
        let (x, long, wide) = (place - 0.014, 9e-6 + 2e-3 * time, 9e-6 + 2e-3 * across * time);
        let squared =
            x.dot(OBLIQUE).powi(2) / long + x.reject_from(OBLIQUE).length_squared() / wide;
        27e-9 / (long.sqrt() * wide) * (-0.5 * squared).exp()
    };
    let mut simulation =
        start(&Electrics::new(Passive).with_conductivity(0.5, 0.5 * across), stencil);
    set_potential(&mut simulation, stencil, |place| exact(place, 0.0));
    simulation.set_time_step(simulation.time_step().min(1e-4)).unwrap();
    run_for(&mut simulation, 3e-3);
    let values = simulation.read(POTENTIAL).unwrap();
    let errors = stencil.places().iter().zip(values).map(|(&x, v)| f64::from(v) - exact(x, 3e-3));
    let norm: f64 = stencil.places().iter().map(|&x| exact(x, 3e-3).powi(2)).sum();
    (errors.map(|error| error * error).sum::<f64>() / norm).sqrt()
}

#[test]
fn a_gaussian_spreads_as_it_should() {
    let (even, uneven) = (lattice([28; 3], 1e-3), cloud(&jittered([28; 3], 1e-3, 0.3), 1e-9));
    for (stencil, across, limit) in
        [(&even, 1.0, 0.01), (&even, 0.2, 0.02), (&uneven, 1.0, 0.03), (&uneven, 0.2, 0.04)]
    {
        let error = gaussian_error(stencil, across);
        println!("Gaussian, across / along = {across}: {error:.4}");
        assert!(error < limit);
    }
}

#[test]
fn charge_is_conserved_and_the_step_is_near_the_stable_limit() {
    let mut places = jittered([8, 7, 6], 1e-3, 0.5);
    places.push(places[100] + 6e-7 * DVec3::Y);
    let (bonds, radii) = sinew_stages::stencil::nearest_bonds(&places, 0.0);
    let volumes = sinew_stages::stencil::summed_volumes(&places, 2.1e-3);
    for stencil in [lattice([8, 7, 6], 1e-3), Stencil::new(&places, &volumes, bonds, &radii)] {
        for across in [0.5, 0.1] {
            let mut simulation =
                start(&Electrics::new(Passive).with_conductivity(0.5, across), &stencil);
            let rough = |place: DVec3| 1.0 + (1e9 * place.length_squared()).sin();
            let weighted =
                stencil.places().iter().zip(stencil.volumes()).map(|(&x, v)| v * rough(x));
            let mean = weighted.sum::<f64>() / stencil.volumes().iter().sum::<f64>();
            set_potential(&mut simulation, &stencil, rough);
            simulation.step(3000).unwrap();
            for value in simulation.read(POTENTIAL).unwrap() {
                assert!((f64::from(value) - mean).abs() < 2e-5, "{value}, not {mean}");
            }
            set_potential(&mut simulation, &stencil, rough);
            simulation.set_time_step(1.2 * simulation.time_step()).unwrap();
            assert!(simulation.step(3000).is_err());
        }
    }
}

/// The values are SPHinXsys's regression data, which finite differences confirm to 6e-4.
#[test]
fn aliev_panfilov_on_a_sheet_meets_the_reference() {
    let mut cell = AlievPanfilov::default();
    (cell.time_unit, cell.recovery_rate, cell.recovery_offset) = (1.0, 0.04, 0.0);
    let stencil = lattice([30, 30, 1], 1.0 / 30.0);
    let mut simulation = start(&Electrics::new(cell).with_conductivity(500.0, 500.0), &stencil);
    let bump = |x: DVec3| (-4.0 * ((x.x - 1.0).powi(2) + x.y * x.y)).exp();
    set_potential(&mut simulation, &stencil, |place| 0.1 * bump(place) - 0.08);
    for expected in [0.2499, 0.3808, 0.7112, 0.9530] {
        run_for(&mut simulation, 0.50255);
        let near = |x: DVec3| (x.x - 0.3).hypot(x.y - 0.7) < 0.03;
        let u = mean_where(&simulation.read(EXCITATION).unwrap(), &stencil, near);
        println!("Aliev-Panfilov: {u:.4} for {expected}");
        assert!((u / expected - 1.0).abs() < 0.01);
    }
}

/// When a wave from 0.2 uA/mm^2 for 5 ms reaches 40 and 80 mm.
fn arrivals(tissue: Electrics<impl Cell>, stencil: &Stencil) -> [f64; 2] {
    let scale = tissue.rate_scale;
    let pulse = Signal::new(move |t, dt| 0.2 * ((0.005 / scale - t) / dt).clamp(0.0, 1.0));
    let mut simulation = start(&tissue.with_stimulus(Stimulus::new(SHARE, pulse, 0.2)), stencil);
    run_for(&mut simulation, 0.5 / scale);
    let times = simulation.read(ACTIVATION_TIME).unwrap();
    [0.04, 0.08].map(|x| mean_where(&times, stencil, |place| (place.x - x).abs() < 1e-3))
}

/// The times are from finite differences at 0.1 mm.
#[test]
fn a_plane_wave_arrives_on_time() {
    let times = arrivals(Electrics::new(FitzHughNagumo::default()), &lattice([100, 5, 5], 1e-3));
    for (time, expected) in times.into_iter().zip([0.18965, 0.43380]) {
        println!("wave: {time:.5} s for {expected} s");
        assert!((time / expected - 1.0).abs() < 0.015);
    }
}

#[test]
fn a_wave_keeps_its_speed_on_uneven_points() {
    let stencil = cloud(&jittered([100, 7, 7], 1e-3, 0.3), 1e-9);
    let [near, far] = arrivals(Electrics::new(FitzHughNagumo::default()), &stencil);
    assert!(((far - near) / (0.43380 - 0.18965) - 1.0).abs() < 0.02, "{near} s and {far} s");
}

/// In a line of particles only D_xx acts, and here it equals the isotropic default.
#[test]
fn a_wave_oblique_to_the_fibres_feels_both_conductivities() {
    let along = (0.3828 - 0.2 * (1.0 - OBLIQUE.x.powi(2))) / OBLIQUE.x.powi(2);
    let tissue = Electrics::new(FitzHughNagumo::default()).with_conductivity(along, 0.2);
    let [near, far] = arrivals(tissue, &lattice([100, 1, 1], 1e-3));
    assert!(((far - near) / (0.43380 - 0.18965) - 1.0).abs() < 0.01, "{near} s and {far} s");
}

#[test]
fn conduction_velocity_sets_the_speed() {
    let tissue = Electrics::new(FitzHughNagumo::default());
    let speed = tissue.conduction_velocity().unwrap();
    assert!((speed * (0.43380 - 0.18965) / 0.04 - 1.0).abs() < 2e-3, "{speed} m/s");
    let fast = tissue.with_conduction_velocity(4.0).unwrap();
    let [near, far] = arrivals(fast, &lattice([100, 2, 2], 1e-3));
    assert!((0.04 / (far - near) / 4.0 - 1.0).abs() < 0.01);

    let mut numb = FitzHughNagumo::default();
    numb.threshold_potential = -0.02;
    assert!(Electrics::new(numb).with_conduction_velocity(4.0).is_none());
}

/// Diffusion takes many short steps to each of the cell's, so the error in time is the cell's alone.
fn speed_error_at_the_cell_limit(cell: impl Cell) -> f64 {
    let (stencil, mut particles) = (lattice([500, 1, 1], 2e-4), Particles::new());
    let body = particles.add_body("line", stencil.places());
    stencil.install(&mut particles, body);
    let tissue = Electrics::new(cell.clone());
    let reaction = tissue.install(&mut particles, body, &stencil, None).unwrap().cell;
    let passive = Electrics::new(Passive).install(&mut particles, body, &stencil, None).unwrap();
    let spread = Graph::new().then(passive.monodomain).then(passive.cell.named("spread"));
    let graph = Graph::new()
        .then(Stage::group("diffusion", spread).substeps(120))
        .then(Stage::new("forget", ClearRate))
        .then(reaction);
    let step = cell.time_step_limit();
    let mut simulation = Simulation::new(particles, &graph, step, Cpu::new().threads(1)).unwrap();
    let rest = cell.membrane().resting_potential;
    set_potential(&mut simulation, &stencil, |x| rest + 0.1 * f64::from(x.x < 0.01));
    // The front is followed by its place, since the two stages share the activation time.
    let speed = tissue.conduction_velocity().unwrap();
    let steps = (0.035 / speed / step) as u64;
    let [first, second] = [(); 2].map(|()| {
        simulation.step(steps).unwrap();
        let u = simulation.read(EXCITATION).unwrap();
        let i = u.iter().rposition(|&u| u > 0.5).unwrap();
        2e-4 * (i as f64 + f64::from((u[i] - 0.5) / (u[i] - u[i + 1])))
    });
    (second - first) / (steps as f64 * step) / speed - 1.0
}

struct ClearRate;

#[kernel]
impl Kernel for ClearRate {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.set(DIFFUSION_RATE, Real::new(0.0));
    }
}

#[test]
fn the_cells_step_limits_keep_the_speed_within_a_hundredth() {
    let slow = speed_error_at_the_cell_limit(FitzHughNagumo::default());
    let fast = speed_error_at_the_cell_limit(AlievPanfilov::default());
    println!("speed errors: {slow:.4}, {fast:.4}");
    assert!(slow.abs() < 0.01 && fast.abs() < 0.01);
}

#[test]
fn impossible_tissue_is_refused() {
    let (stencil, mut particles) = (lattice([2; 3], 1e-3), Particles::new());
    let body = particles.add_body("tissue", stencil.places());
    for (across, word) in [(0.1, "fibre"), (-1.0, "zero or more")] {
        let tissue = Electrics::new(Passive).with_conductivity(0.5, across);
        let error = tissue.install(&mut particles, body, &stencil, None).unwrap_err();
        assert!(error.to_string().contains(word), "{error}");
    }
}
