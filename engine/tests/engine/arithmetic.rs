//! Each operation of a kernel against `f64`.

use glam::{DMat3, DVec3, Mat3, Vec3};
use sinew_engine::*;

use crate::support::*;

const SCALARS: [Field<Mat3>; 2] = [Field::new("first", "1"), Field::new("second", "1")];

particle_kernel!(Scalars, |p| {
    let (a, b, zero) = (p.get(A), p.get(B), Real::new(0.0));
    let flag = |mask: Mask<L>| mask.select(Real::new(1.0), zero);
    let x = Vector::new(a + b, a - b, a * b);
    let y = Vector::new(a / b, a.mul_add(b, -2.0), -a);
    let z = Vector::new(b.inverse_cbrt(), a.exp(), b.ln());
    p.set(SCALARS[0], Matrix { x, y, z });
    let x = Vector::new(a.abs(), a.floor(), a.clamp(-1.0, b).min(f64::INFINITY));
    let y = Vector::new(flag(a.lt(b) & a.ge(0.0)), flag(a.gt(b) | !a.le(-1.0)), flag(a.le(a)));
    // What is not chosen may be NaN, even if it is made of constants.
    let unchosen = a.gt(100.0).select(0.0 / zero + 1.0 / zero, b);
    let z = Vector::new(a.gt(0.0).select(a.sqrt(), b), a.gt(3.0).then(|| a.ln()), unchosen);
    p.set(SCALARS[1], Matrix { x, y, z });
});

#[test]
fn scalar_operations_agree_with_f64() {
    let ((mut particles, [body]), mut random) = (rows([203]), Random(1));
    let mut pair = |_| (random.number() as f32 * 8.0 - 4.0, random.number() as f32 * 3.0 + 0.01);
    let inputs: Vec<_> = (0..203).map(&mut pair).collect();
    particles.set(body, A, inputs.iter().map(|input| input.0));
    particles.set(body, B, inputs.iter().map(|input| input.1));
    let graph = Graph::new().then(Stage::new("scalars", Scalars));
    for mut simulation in simulations(&particles, &graph, 1.0) {
        simulation.step(1).unwrap();
        let found = SCALARS.map(|field| simulation.read(field).unwrap());
        for (id, &(a, b)) in inputs.iter().enumerate() {
            let (a, b) = (f64::from(a), f64::from(b));
            let expected = [
                [a + b, a - b, a * b],
                [a / b, a * b - 2.0, -a],
                [b.cbrt().recip(), a.exp(), b.ln()],
                [a.abs(), a.floor(), a.clamp(-1.0, b)],
                [(0.0..b).contains(&a), a > -1.0, true].map(f64::from),
                [if a > 0.0 { a.sqrt() } else { b }, if a > 3.0 { a.ln() } else { 0.0 }, b],
            ];
            let found = found.iter().flat_map(|column| column[id].to_cols_array());
            for (found, &expected) in found.zip(expected.as_flattened()) {
                // Vulkan allows `exp` 3 + 2 |x| units in the last place, and `log` 2^-21.
                assert_near(found, expected, 2e-6 * expected.abs().max(1.0));
            }
        }
    }
}

const MATRIX: Field<Mat3> = Field::new("matrix", "1");
const PRODUCT: Field<Mat3> = Field::new("product", "1");
const SOLUTION: Field<Vec3> = Field::new("solution", "1");

particle_kernel!(Algebra, |p| {
    let (m, v) = (p.get(MATRIX), p.get(VELOCITY));
    p.set(PRODUCT, m * m.transpose() + v.outer(m.x));
    p.set(SOLUTION, m.inverse() * v + v.cross(m.y).normalize_or_zero());
    p.set(A, m.determinant() + m.trace() * v.length());
});

#[test]
fn vectors_and_matrices_agree_with_glam() {
    let ((mut particles, [body]), mut random) = (rows([70]), Random(2));
    let mut input = |_| {
        let [x, y, z, v] = [(); 4].map(|()| random.vector());
        (DMat3::from_cols(x, y, z) + DMat3::from_diagonal(DVec3::splat(4.0)), v)
    };
    let inputs: Vec<_> = (0..70).map(&mut input).collect();
    particles.set(body, MATRIX, inputs.iter().map(|input| input.0.as_mat3()));
    particles.set(body, VELOCITY, inputs.iter().map(|input| input.1.as_vec3()));
    let graph = Graph::new().then(Stage::new("algebra", Algebra));
    for mut simulation in simulations(&particles, &graph, 1.0) {
        simulation.step(1).unwrap();
        let (products, numbers) = (simulation.read(PRODUCT).unwrap(), simulation.read(A).unwrap());
        let solutions = simulation.read(SOLUTION).unwrap();
        for (id, &(m, v)) in inputs.iter().enumerate() {
            let outer = DMat3::from_cols(v * m.x_axis.x, v * m.x_axis.y, v * m.x_axis.z);
            assert!(products[id].as_dmat3().abs_diff_eq(m * m.transpose() + outer, 2e-5));
            let solution = m.inverse() * v + v.cross(m.y_axis).normalize();
            assert!(solutions[id].as_dvec3().abs_diff_eq(solution, 2e-5));
            let trace = m.x_axis.x + m.y_axis.y + m.z_axis.z;
            assert_near(numbers[id], m.determinant() + trace * v.length(), 1e-4);
        }
    }
}

#[test]
fn columns_come_back_as_written_and_stages_keep_to_their_bodies() {
    let (mut particles, [first, _, last]) = rows([3, 130, 17]);
    particles.fill(first, VELOCITY, Vec3::ONE);
    let graph = Graph::new().then(increment().on([first, last])).then(motion().on([]));
    let values: Vec<_> = (0..150).map(|id| Vec3::new(1.0, -2.0, 0.5) * id as f32).collect();
    for mut simulation in simulations(&particles, &graph, 1.0) {
        simulation.write(VELOCITY, &values).unwrap();
        simulation.step(2).unwrap();
        assert_eq!(simulation.read(VELOCITY).unwrap(), values);
        assert_eq!(simulation.read(A).unwrap(), [&[2.0; 3][..], &[0.0; 130], &[2.0; 17]].concat());
        assert_eq!(simulation.read(DISPLACEMENT).unwrap(), [Vec3::ZERO; 150]);
    }
}
