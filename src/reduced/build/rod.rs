//! The paper's rod (section 4.1): St Venant-Kirchhoff material in one dimension, pulled at any node.

use super::algebra::{Dense, Factor, Sparse, add_scaled, scaled};
use super::basis::{Basis, Load};
use super::increments::{Forces, Increments, Space};
use crate::error::Result;
use crate::reduced::terms::increments_at;

const ELEMENTS: usize = 40;
const ELEMENT: f64 = 0.4 / ELEMENTS as f64;
/// E A, in N.
const RIGIDITY: f64 = 1e6 * 0.04 * 0.04;
const FORCE: f64 = 320.0;

/// Its first node is fixed, and is left out.
struct Rod;

impl Forces for Rod {
    fn force(&mut self, u: &[f32]) -> Result<Option<Vec<f32>>> {
        let tension = |element: usize| {
            let Some(&end) = u.get(element) else { return 0.0 };
            let stretch = 1.0 + f64::from(end - u[..element].last().unwrap_or(&0.0)) / ELEMENT;
            RIGIDITY * stretch * (stretch * stretch - 1.0) / 2.0
        };
        Ok(Some((0..ELEMENTS).map(|node| (tension(node + 1) - tension(node)) as f32).collect()))
    }
}

/// Equations 20 and 21, with the complex cube root written as a cosine or its hyperbolic kin.
fn closed_form(force: f64) -> f64 {
    let k = force / RIGIDITY * 27_f64.sqrt();
    let cosine = if k > 1.0 { (k.acosh() / 3.0).cosh() } else { (k.acos() / 3.0).cos() };
    2.0 / 3_f64.sqrt() * cosine - 1.0
}

/// The largest relative error over all places of the load, all nodes and twenty forces.
fn error(count: usize) -> f64 {
    let (entries, spring) = ((0..ELEMENTS).collect(), RIGIDITY / ELEMENT);
    let mut matrix =
        Sparse { length: ELEMENTS, entries, starts: vec![0], rows: Vec::new(), values: Vec::new() };
    for node in 0..ELEMENTS {
        let column = [-1.0, if node + 1 < ELEMENTS { 2.0 } else { 1.0 }];
        let column = &column[usize::from(node == 0)..];
        matrix.rows.extend(node.saturating_sub(1)..=node);
        matrix.values.extend(column.iter().map(|entry| entry * spring));
        matrix.starts.push(matrix.rows.len());
    }
    let factor = Factor::new(matrix, f64::INFINITY).unwrap();
    let loads: Vec<Load> = (0..ELEMENTS as u32).map(|node| vec![(node, FORCE as f32)]).collect();
    let mut basis = Basis::new(&factor, 1e-4, 1);
    let floor = basis.span(&loads, &mut |_, _| ());
    let mut increments = Increments { space: Space::Modes(&mut basis), count, floor };
    let paths = increments.follow(&loads, &mut [Box::new(Rod)], &mut |_, _| ()).unwrap();

    let mut worst = 0.0_f64;
    for (place, path) in paths.iter().enumerate() {
        assert_eq!(path.unsettled, None);
        for size in (1..=20).map(|twentieths| f64::from(twentieths) / 20.0) {
            let mut sum = scaled(&path.linear, size);
            for (increment, share) in increments_at(size, count) {
                let growth = (size * count as f64 / (increment + 1) as f64).powi(2);
                add_scaled(&mut sum, share * growth, &path.nonlinear[increment]);
            }
            let mut amplitudes = Dense::zeros(basis.modes.width, 0);
            amplitudes.push(&sum);
            for (node, &found) in basis.modes.times(&amplitudes).numbers.iter().enumerate() {
                let exact = closed_form(size * FORCE) * (node.min(place) + 1) as f64 * ELEMENT;
                worst = worst.max((f64::from(found) / exact - 1.0).abs());
            }
        }
    }
    worst
}

#[test]
fn the_rod_meets_its_closed_form_and_smaller_increments_do_better() {
    assert!((closed_form(FORCE) - 0.159705).abs() < 1e-6);
    let errors = [1, 2, 3, 6, 12].map(error);
    println!("rod, with 1, 2, 3, 6 and 12 increments: {errors:.5?}");
    assert!(errors[2] < 0.01 && errors.is_sorted_by(|coarse, fine| coarse > fine), "{errors:?}");
}
