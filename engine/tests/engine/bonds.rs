//! Sums over bonds against the lists that made them.

use glam::{DVec3, IVec3, Vec3};
use sinew_engine::*;

use crate::support::*;

const WEIGHT: BondField = BondField::new("weight", "1");
const LEVER: BondField<Vec3> = BondField::new("lever", "m");
const PULL: Field<Vec3> = Field::new("pull", "m");

particle_kernel!(Pull, |p| {
    let (pull, total) =
        p.sum_bonds(|q| (q.rest_offset() * q.value(WEIGHT) + q.value(LEVER), q.get(A)));
    p.set(PULL, pull);
    p.set(B, total);
});

/// A row of particles after an unbonded body. All numbers are whole, so sums are exact.
fn check(count: usize, others: impl Fn(usize) -> Vec<usize>) {
    let (mut particles, [_, body]) = rows([5, count]);
    let mut bonds = Bonds::default();
    (0..count).for_each(|i| bonds.push(others(i).into_iter().map(|j| j as u32)));
    let pairs = (0..count).flat_map(|i| bonds.of(i).map(move |j| (i, j)));
    let weight = |(i, j): (usize, usize)| ((i + 2 * j) % 7) as f32;
    let lever = |(i, j): (usize, usize)| Vec3::new(1.0, (i % 11) as f32, (j % 13) as f32);
    let levers: Vec<_> = pairs.clone().flat_map(|pair| lever(pair).to_array()).collect();
    particles.set_bonds(body, WEIGHT, pairs.clone().map(weight));
    particles.set_bonds(body, LEVER, pairs.clone().map(lever));
    particles.set(body, A, (0..count).map(|j| (j % 100) as f32));
    let (mut pulls, mut totals) = (vec![Vec3::ZERO; 5 + count], vec![0.0; 5 + count]);
    for (i, j) in pairs {
        pulls[5 + i] +=
            (DVec3::X * (j as f64 - i as f64)).as_vec3() * weight((i, j)) + lever((i, j));
        totals[5 + i] += (j % 100) as f32;
    }
    particles.bond(body, bonds);
    let graph = Graph::new().then(Stage::new("pull", Pull).on([body]));
    for mut simulation in simulations(&particles, &graph, 1.0) {
        simulation.step(1).unwrap();
        assert!(simulation.read(PULL).unwrap() == pulls);
        assert!(simulation.read(B).unwrap() == totals);
        assert!(simulation.read_numbers(&LEVER.info()).unwrap() == levers);

        let own = simulation.bodies()[1].bonds().unwrap().clone();
        let (chosen, mut weights) = ([17, 3], simulation.read_numbers(&WEIGHT.info()).unwrap());
        let changed = || chosen.iter().flat_map(|&i| own.range(i));
        changed().for_each(|at| weights[at] = -(at as f32));
        simulation
            .write_some_bonds(body, WEIGHT, &chosen, changed().map(|at| weights[at]))
            .unwrap();
        assert!(simulation.read_numbers(&WEIGHT.info()).unwrap() == weights);
        let mut expected = pulls.clone();
        (expected[5 + 17], expected[5 + 3]) = (Vec3::X, Vec3::Y);
        simulation.write_some(body, PULL, &chosen, [Vec3::X, Vec3::Y]).unwrap();
        assert!(simulation.read(PULL).unwrap() == expected);
        assert!(simulation.write_some(body, PULL, &chosen, [Vec3::X]).is_err());
        assert!(simulation.write_some(body, PULL, &[count], [Vec3::X]).is_err());
    }
}

#[test]
fn a_chain() {
    check(150, |i| (i.saturating_sub(2)..150.min(i + 3)).filter(|&j| j != i).collect());
}

#[test]
fn scattered_bonds_of_uneven_number() {
    check(211, |i| (1..=i % 9).map(|k| (i + 23 * k) % 211).collect());
}

#[test]
fn no_bonds_at_all() {
    check(20, |_| Vec::new());
}

#[test]
fn a_hub_whose_bonds_fill_more_than_one_buffer() {
    // 3,000 levers for each of 4,000 particles pass the 128 MiB that Vulkan guarantees.
    check(4000, |i| if i == 2 { (3..3003).collect() } else { vec![(i + 1) % 4000] });
}

particle_kernel!(Moment, |p| {
    let moment = p.fold_bonds(|moment: Vector<L>, q| {
        q.fold_axes(moment, |mut moment, axis, length| {
            moment[axis] = length.mul_add(q.value(WEIGHT), moment[axis]);
            moment
        })
    });
    p.set(PULL, moment);
});

#[test]
fn offsets_on_a_stretched_lattice_with_some_points_off_it() {
    let (size, spacing) = (IVec3::new(37, 4, 5), DVec3::new(0.011, 0.02, 0.035));
    let count = size.element_product() as usize;
    let site = |i: usize| IVec3::new(i as i32 % 37, i as i32 / 37 % 4, i as i32 / 148);
    let shift = |i: usize| match i % 101 {
        7 => DVec3::X * 1e-5,
        50 => DVec3::new(0.0, -0.004, 0.002),
        _ => DVec3::ZERO,
    };
    let place = |i: usize| site(i).as_dvec3() * spacing + shift(i);
    // Besides the 26 sites around, these take in the second along each axis.
    let others =
        |i| (0..count).filter(move |&j| (1..=4).contains(&site(i).distance_squared(site(j))));
    let weight = |i: usize, j: usize| ((i + 2 * j) % 7) as f32;
    let (mut particles, mut bonds) = (Particles::new(), Bonds::default());
    let body = particles.add_body("block", &(0..count).map(place).collect::<Vec<_>>());
    (0..count).for_each(|i| bonds.push(others(i).map(|j| j as u32)));
    particles.set_bonds(
        body,
        WEIGHT,
        (0..count).flat_map(|i| others(i).map(move |j| weight(i, j))),
    );
    particles.bond(body, bonds);
    let graph = Graph::new().then(Stage::new("moment", Moment));
    for mut simulation in simulations(&particles, &graph, 1.0) {
        simulation.step(1).unwrap();
        for (i, moment) in simulation.read(PULL).unwrap().into_iter().enumerate() {
            let exact: DVec3 =
                others(i).map(|j| (place(j) - place(i)) * f64::from(weight(i, j))).sum();
            assert!(moment.as_dvec3().abs_diff_eq(exact, 2e-6), "{i}: {moment} is not {exact}");
        }
    }
}
