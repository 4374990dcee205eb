//! Every material against its own energy, and the fibrous ones against their published formulas.

use glam::{DMat3, DVec3, Mat3};
use sinew_engine::*;
use sinew_stages::materials::*;

use crate::bodies::{centres, jittered};

const FIBRE: DVec3 = DVec3::new(2.0 / 7.0, -3.0 / 7.0, 6.0 / 7.0);

fn state(f: DMat3, fibre: DVec3, activation: f64) -> Deformation<f64> {
    let h = Matrix::constant(f - DMat3::IDENTITY);
    Deformation::new(h, Vector::constant(fibre), Real::new(activation))
}

fn energy(material: &impl Material, f: DMat3, activation: f64) -> f64 {
    material.energy(&state(f, FIBRE, activation)).value()
}

fn stress(material: &impl Material, f: DMat3, activation: f64) -> DMat3 {
    material.stress(&state(f, FIBRE, activation)).value()
}

fn norm(m: DMat3) -> f64 {
    m.to_cols_array().iter().map(|entry| entry * entry).sum::<f64>().sqrt()
}

/// Random displacement gradients with entries up to `size`.
fn gradients(size: f64) -> Vec<DMat3> {
    let (moved, rest) = (jittered([72, 1, 1], 1.0, size), centres([72, 1, 1], 1.0));
    let column = |k: usize| moved[k] - rest[k];
    (0..24).map(|k| DMat3::from_cols(column(k), column(24 + k), column(48 + k))).collect()
}

/// Stretches along the fibre, at constant volume.
fn uniaxial(stretch: f64) -> DMat3 {
    let along = DMat3::from_cols(FIBRE * FIBRE.x, FIBRE * FIBRE.y, FIBRE * FIBRE.z);
    along * stretch + (DMat3::IDENTITY - along) / stretch.sqrt()
}

/// Small and large strains, with stretches on every piece of the fibre curves.
fn deformations() -> Vec<DMat3> {
    let random = [0.02, 0.25].into_iter().flat_map(gradients).map(|h| DMat3::IDENTITY + h);
    let stretches = [0.35, 0.5, 0.8, 1.02, 1.3, 1.45, 1.6, 1.8].into_iter().zip(gradients(0.01));
    random.chain(stretches.map(|(stretch, h)| uniaxial(stretch) + h)).collect()
}

fn assert_stress_is_the_derivative(material: &impl Material) {
    for (f, activation) in deformations().into_iter().zip([0.0, 0.7].into_iter().cycle()) {
        let slope = |k: usize| {
            let nudge = DMat3::from_cols_array(&std::array::from_fn(|n| f64::from(n == k) * 1e-6));
            (energy(material, f + nudge, activation) - energy(material, f - nudge, activation))
                / 2e-6
        };
        let expected = DMat3::from_cols_array(&std::array::from_fn(slope));
        let error = norm(stress(material, f, activation) - expected) / norm(expected);
        assert!(error < 1e-5, "error {error} at {f}");
    }
}

fn assert_objective(material: &impl Material) {
    let turn = DMat3::from_axis_angle(DVec3::new(0.6, 0.0, 0.8), 2.0);
    assert!(norm(stress(material, turn, 0.0)) < 1e-12 * material.stiffest_modulus());
    for f in deformations() {
        let expected = turn * stress(material, f, 0.5);
        assert!(norm(stress(material, turn * f, 0.5) - expected) < 1e-9 * norm(expected));
    }
}

const GRADIENT: Field<Mat3> = Field::new("gradient", "1");
const STRESS: Field<Mat3> = Field::new("stress", "Pa");

struct Evaluate<M>(M);

#[kernel]
impl<M: Material> Kernel for Evaluate<M> {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let d = Deformation::new(p.get(GRADIENT), Vector::constant(FIBRE), Real::new(0.0));
        p.set(STRESS, self.0.stress(&d));
    }
}

fn assert_accurate_in_f32(material: &impl Material) {
    let sizes = [0.0, 1e-6, 1e-4, 1e-2, 0.2];
    let gradients: Vec<_> = sizes.into_iter().flat_map(gradients).map(|h| h.as_mat3()).collect();
    let mut particles = Particles::new();
    let body = particles.add_body("samples", &centres([gradients.len() as i32, 1, 1], 1.0));
    particles.set(body, GRADIENT, gradients.iter().copied());
    let graph = Graph::new().then(Stage::new("stress", Evaluate(material.clone())));
    let mut simulation = Simulation::new(particles, &graph, 1.0, Cpu::new().threads(1)).unwrap();
    simulation.step(1).unwrap();
    for (h, single) in gradients.iter().zip(simulation.read(STRESS).unwrap()) {
        let expected = stress(material, DMat3::IDENTITY + h.as_dmat3(), 0.0);
        let error = norm(single.as_dmat3() - expected);
        assert!(error <= 1e-4 * norm(expected), "{single}, not {expected}");
    }
}

fn assert_sound(material: impl Material) {
    assert_stress_is_the_derivative(&material);
    assert_objective(&material);
    assert_accurate_in_f32(&material);
    assert!(energy(&material, DMat3::IDENTITY, 0.5).abs() < 1e-9);
}

/// Soft in volume and along the fibres, so that an error in the shear terms is not hidden.
fn shear_only() -> Muscle {
    let mut muscle = Muscle::default();
    (muscle.bulk_modulus, muscle.max_stress, muscle.cross_shear_modulus) = (0.0, 0.0, 800.0);
    muscle
}

#[test]
fn linear_is_consistent() {
    assert_stress_is_the_derivative(&presets::hieber_liver().material);
    assert_accurate_in_f32(&presets::hieber_kidney().material);
}

#[test]
fn isotropic_materials_are_sound() {
    assert_sound(presets::niroomandi_liver().material);
    assert_sound(NeoHookean::new(3e4, 0.45));
    assert_sound(WithTension::new(NeoHookean::new(3e4, 0.45), 1e4));
}

#[test]
fn guccione_is_sound() {
    assert_sound(Guccione::default());
}

#[test]
fn muscle_is_sound() {
    assert_sound(Muscle::default());
    assert_sound(shear_only());
}

#[test]
fn tendon_is_sound() {
    assert_sound(Tendon::default());
}

#[test]
fn energies_match_the_published_invariants() {
    let (second, third) = FIBRE.any_orthonormal_pair();
    let axes = DMat3::from_cols(FIBRE, second, third);
    for f in gradients(0.25).into_iter().map(|h| DMat3::IDENTITY + h) {
        let c = (f * axes).transpose() * (f * axes) * f.determinant().powf(-2.0 / 3.0);
        let (i1, i4, i5) = (c.diagonal().element_sum(), c.x_axis.x, c.x_axis.length_squared());
        let b2 = ((i1 * i4 - i5) / (2.0 * i4.sqrt())).acosh();
        let expected = 500.0 * (i5 / (i4 * i4) - 1.0) + 800.0 * b2 * b2;
        assert!((energy(&shear_only(), f, 0.0) / expected - 1.0).abs() < 1e-6);

        let e = ((c - DMat3::IDENTITY) * 0.5).to_cols_array().map(|entry| entry * entry);
        let q = 8.0 * e[0] + 2.0 * (e[4] + e[8] + 2.0 * e[5]) + 8.0 * (e[1] + e[2]);
        let expected = 1e3 * q.exp_m1() + 1e5 * f.determinant().ln().powi(2);
        assert!((energy(&Guccione::default(), f, 0.0) / expected - 1.0).abs() < 1e-6);
    }
}

/// The force on a unit of rest area, once a pressure has freed the sides.
fn axial_force(material: &impl Material, stretch: f64, activation: f64) -> f64 {
    let (f, side) = (uniaxial(stretch), FIBRE.any_orthonormal_vector());
    let cauchy = stress(material, f, activation) * f.transpose();
    (FIBRE.dot(cauchy * FIBRE) - side.dot(cauchy * side)) / stretch
}

#[test]
fn muscle_follows_blemkers_force_length_curve() {
    let toe = |r: f64| 0.05 * (6.6 * (r - 1.0)).exp_m1();
    for r in (30..180).map(|k| f64::from(k) / 100.0) {
        let end = 1.4 / 1.07;
        let passive = toe(r.clamp(1.0, end)) + 6.6 * (toe(end) + 0.05) * (r - end).max(0.0);
        let active = match r {
            0.4..0.6 => 9.0 * (r - 0.4).powi(2),
            0.6..1.4 => 1.0 - 4.0 * (1.0 - r).powi(2),
            1.4..1.6 => 9.0 * (r - 1.6).powi(2),
            _ => 0.0,
        };
        for activation in [0.0, 0.5, 1.0] {
            let force = axial_force(&Muscle::default(), 1.07 * r, activation) * 1.07 / 3e5;
            assert!((force - passive - activation * active).abs() < 1e-6, "{force} at r = {r}");
        }
    }
}

#[test]
fn tendon_is_slack_then_curved_then_straight() {
    let toe = |stretch: f64| 2.7e6 * (46.4 * (stretch - 1.0)).exp_m1();
    let straight = toe(1.03) + 0.02 * 46.4 * (toe(1.03) + 2.7e6);
    for (stretch, cauchy) in [(0.9, 0.0), (1.001, toe(1.001)), (1.02, toe(1.02)), (1.05, straight)]
    {
        assert!((axial_force(&Tendon::default(), stretch, 0.0) * stretch - cauchy).abs() < 1.0);
    }
}

/// Held at optimal length with free sides, it swells until K ln J is a third of l dFm/dl.
#[test]
fn an_active_block_swells_as_its_bulk_modulus_allows() {
    for (bulk, swelling, force) in [(1e5, 0.96, 0.671), (1e6, 0.10, 0.964), (1e7, 0.01, 0.997)] {
        let mut muscle = Muscle::default();
        muscle.bulk_modulus = bulk;
        let stress = |side: f64| {
            let f = DMat3::from_diagonal(DVec3::new(1.07, side, side));
            muscle.stress(&state(f, DVec3::X, 1.0)).value()
        };
        let mut sides = (0..100_000).map(|k| 0.9 + 1e-5 * f64::from(k));
        let side = sides.find(|&side| stress(side).y_axis.y >= 0.0).unwrap();
        assert!(((1.07 * side * side - 1.0) / swelling - 1.0).abs() < 0.05);
        assert!((stress(side).x_axis.x * 1.07 / 3e5 - force).abs() < 2e-3);
    }
}
