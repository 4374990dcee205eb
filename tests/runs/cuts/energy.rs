//! Random cuts in bodies that nothing damps, where any gain of energy would stay to be seen.

use sinew::prelude::*;
use sinew::stages::solid::{DISPLACEMENT_GRADIENT, ELASTIC_VOLUME, ELASTIC_WEIGHT, ENERGY};

use super::square;

/// Numbers from -1 to 1, by Knuth's linear congruence.
struct Random(u64);

impl Random {
    fn number(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    }

    fn vector(&mut self) -> DVec3 {
        DVec3::new(self.number(), self.number(), self.number())
    }
}

/// The material's energy and the hourglass term's, as the solid's documentation defines them.
fn elastic(simulation: &mut Simulation) -> f64 {
    simulation.run_stage("solid-outputs").unwrap();
    let mut numbers = |name: &str| {
        let field = simulation.field(name).unwrap();
        simulation.read_numbers(&field).unwrap()
    };
    let (scales, moduli) = (numbers("solid:hourglass_scale"), numbers("solid:shear_modulus"));
    let (densities, volumes) =
        (numbers(ENERGY.info().name()), numbers(ELASTIC_VOLUME.info().name()));
    let weights = numbers(ELASTIC_WEIGHT.info().name());
    let gradients = simulation.read(DISPLACEMENT_GRADIENT).unwrap();
    let (moved, body) = (simulation.read(DISPLACEMENT).unwrap(), &simulation.bodies()[0]);
    let (bonds, rest) = (body.bonds().unwrap(), body.rest());
    let own = |i: usize| {
        let misfit = |j: usize| moved[j] - moved[i] - gradients[i] * (rest[j] - rest[i]);
        let each = bonds.of(i).zip(&weights[bonds.range(i)]);
        let zigzag: f32 = each.map(|(j, weight)| weight * misfit(j).length_squared()).sum();
        f64::from(volumes[i] * densities[i] + 0.5 * scales[i] * moduli[i] * zigzag)
    };
    (0..rest.len()).map(own).sum()
}

/// Takes a step. The leapfrog conserves the sum with the velocities on both sides of a moment.
fn total(simulation: &mut Simulation) -> f64 {
    let (elastic, before) = (elastic(simulation), simulation.read(VELOCITY).unwrap());
    simulation.step(1).unwrap();
    let (after, masses) = (simulation.read(VELOCITY).unwrap(), simulation.read(MASS).unwrap());
    elastic
        + (0..masses.len())
            .map(|i| f64::from(0.5 * masses[i] * before[i].dot(after[i])))
            .sum::<f64>()
}

#[test]
fn a_hundred_random_cuts_leave_everything_finite_and_add_no_energy() {
    for (seed, shape, poisson) in [
        (1, "box = [[-0.01, -0.01, -0.01], [0.01, 0.01, 0.01]]", 0.3),
        (2, "sphere = { centre = [0, 0, 0], radius = 0.012 }", 0.48),
        (3, "box = [[-0.012, -0.01, -0.007], [0.012, 0.01, 0.007]]", 0.45),
    ] {
        let scene = format!(
            "run.steps = 1\n[[body]]\nshape.{shape}\nspacing = 0.002\n\
             material = {{ model = 'neo-hookean', young = 1e4, poisson = {poisson} }}"
        );
        let model = Model::cuttable(&Scene::parse(&scene).unwrap()).unwrap();
        let (cutter, mut random) = (model.cutter().unwrap(), Random(seed));
        let mut simulation = model.simulation(Cpu::new().threads(1)).unwrap();
        let strain = |x: DVec3| DVec3::new(x.x, -0.5 * x.y, -0.5 * x.z + 50.0 * x.x * x.y) * 0.1;
        let moved = simulation.positions().unwrap().into_iter().map(|x| strain(x).as_vec3());
        simulation.write(DISPLACEMENT, &moved.collect::<Vec<_>>()).unwrap();
        let (first, mut gain, mut most) = (total(&mut simulation), 0.0_f64, 0.0_f64);
        for _ in 0..100 {
            let half = 0.006 + 0.004 * random.number();
            let corners = square(0.01 * random.vector(), random.vector(), half);
            let before = elastic(&mut simulation);
            cutter.cut(&mut simulation, &corners).unwrap();
            gain = gain.max((elastic(&mut simulation) - before) / first);
            simulation.step(10).unwrap();
            most = most.max(total(&mut simulation) / first);
        }
        let after = total(&mut simulation) / first;
        // The engine fails a step that writes anything but finite numbers.
        simulation.step(3000).unwrap();
        let end = total(&mut simulation) / first;
        println!(
            "seed {seed}: a cut gains {gain:.1e}; {most:.4} at most, {after:.4}, then {end:.4}"
        );
        assert!(gain < 1e-4 && most < 1.001 && end < 1.01 * after);

        let bonds = simulation.bodies()[0].bonds().unwrap().clone();
        let weights = simulation.read_numbers(&ELASTIC_WEIGHT.info()).unwrap();
        let left = |i: usize| weights[bonds.range(i)].iter().filter(|&&w| w > 0.0).count();
        assert!((0..3).all(|count| (0..simulation.count()).any(|i| left(i) == count)));
        assert!(seed > 1 || cutter.skin().rest().is_closed());
    }
}
