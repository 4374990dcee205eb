//! The nonlinear part as a polynomial in the force, and the few modes that the surface needs.

use glam::DVec3;
use sinew_io::reduced::{MOST_MODES, Rows, TERMS};

use super::algebra::{Dense, add_scaled, dot, scaled};
use super::increments::Path;
use crate::reduced::terms::{QUADRATIC, monomials};

/// The modes of a model are a multiple of this, which fills the vector registers.
const MODE_GROUP: usize = 32;
/// No fewer are kept, if there are so many. The volume of a bent body depends on small ones.
const LEAST_MODES: usize = 64;

/// The directions of the forces: the corners of a dodecahedron, which just determine a cubic.
pub(super) fn directions() -> Vec<DVec3> {
    let (golden, mut all) = (0.5 + 1.25_f64.sqrt(), Vec::new());
    for (a, b) in [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)] {
        let (short, long) = (a / golden, b * golden);
        all.extend([[a, b, 1.0], [a, b, -1.0]]);
        all.extend([[0.0, short, long], [short, long, 0.0], [long, 0.0, short]]);
    }
    all.into_iter().map(|corner| DVec3::from(corner).normalize()).collect()
}

/// For each site, increment and term, its amplitudes. Each site has a path for each direction.
pub(super) fn fit(paths: &[Path], modes: usize) -> Dense {
    let mut values = Dense::zeros(TERMS, 0);
    directions().into_iter().for_each(|it| values.push(&monomials(it).map(|term| term as f32)));
    let inverse = values.spread().eigenvectors(0.0, -0.5).spread().times(&values);
    let mut result = Dense::zeros(modes, 0);
    for site in paths.chunks(values.width) {
        let count = site[0].nonlinear.len();
        for (increment, term) in (0..count).flat_map(|n| (0..TERMS).map(move |term| (n, term))) {
            let level = (increment + 1) as f64 / count as f64;
            let (size, mut sum) = (level.powi(if term < QUADRATIC { 2 } else { 3 }), Vec::new());
            for (path, weights) in site.iter().zip(inverse.columns()) {
                add_scaled(&mut sum, f64::from(weights[term]) / size, &path.nonlinear[increment]);
            }
            result.push(&sum);
        }
    }
    result
}

/// The modes that the surface needs, which are far fewer than the equations do.
pub(super) struct Compressed {
    pub(super) modes: usize,
    pub(super) shapes: Rows,
    pub(super) linear: Rows,
    pub(super) nonlinear: Rows,
}

/// Keeps the combinations of the `shapes` that hold the loads' answers to a mean relative `error`.
/// `linear` has three columns for each node, and `nonlinear` equally many for each of the `sites`.
pub(super) fn compress(
    shapes: &Dense,
    linear: &Dense,
    (nonlinear, sites): (&Dense, &[usize]),
    error: f64,
) -> Compressed {
    // Amplitudes times `measure` are coordinates in orthonormal shapes, `shapes * unit`.
    let overlap = shapes.against(shapes);
    let unit = overlap.eigenvectors(1e-9, -0.5);
    let measure = shapes.against(&shapes.times(&unit));
    let (linear, nonlinear) = (measure.against(linear), measure.against(nonlinear));

    let size =
        |node: usize| (0..3).map(|a| linear.column(3 * node + a)).map(|it| dot(it, it)).sum();
    let sizes: Vec<f64> = (0..linear.width / 3).map(size).collect();
    let floor = 1e-3 * sizes.iter().sum::<f64>() / sizes.len() as f64;
    let mut relative = Dense::zeros(linear.rows, 0);
    for (p, column) in linear.columns().enumerate() {
        let share = 1.0 / (sizes[p / 3].max(floor) * sizes.len() as f64);
        relative.push(&scaled(column, share.sqrt()));
    }
    for (p, column) in nonlinear.columns().enumerate() {
        let node = sites[p * sites.len() / nonlinear.width];
        let share = 1.0 / (sizes[node].max(floor) * nonlinear.width as f64);
        relative.push(&scaled(column, share.sqrt()));
    }
    let pairs = relative.spread().eigen();
    let lost = |kept: usize| pairs.iter().skip(kept).map(|pair| pair.0).sum::<f64>();
    let mut counts = (LEAST_MODES..MOST_MODES).step_by(MODE_GROUP);
    let modes = counts.find(|&count| lost(count) <= error * error).unwrap_or(MOST_MODES);
    let mut kept = Dense::zeros(linear.rows, 0);
    pairs.iter().take(modes).for_each(|pair| kept.push(&pair.1));

    // Each shape gets a peak of 1, so that all are rounded alike.
    let mut shapes = shapes.times(&unit.times(&kept));
    for mode in 0..kept.width {
        let peak = shapes.column(mode).iter().fold(f32::MIN_POSITIVE, |most, x| x.abs().max(most));
        shapes.column_mut(mode).iter_mut().for_each(|entry| *entry /= peak);
        kept.column_mut(mode).iter_mut().for_each(|entry| *entry *= peak);
    }
    let [shapes, linear, nonlinear] =
        [shapes.transposed(), kept.against(&linear), kept.against(&nonlinear)].map(|matrix| {
            let mut rows = Rows::default();
            matrix.columns().for_each(|column| rows.push(column));
            rows
        });
    Compressed { modes: kept.width, shapes, linear, nonlinear }
}
