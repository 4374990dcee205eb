//! A reduced model against the full one, under loads that it was not built from.

use glam::{DVec3, Vec3};

use super::Problem;
use super::algebra::{Dense, add_scaled, dot};
use super::increments::{Forces, Increments, Space};
use super::noise::Noise;
use super::pad::Ball;
use crate::error::Result;
use crate::reduced::{Check, ReducedModel};

/// The full model is solved to this share of its displacement.
const TOLERANCE: f64 = 4e-3;
const INCREMENTS: usize = 2;
/// The loads that are solved at once. Each keeps many vectors of all the particles.
const BATCH: usize = 24;
/// The forces, in turn, in units of the largest.
const SIZES: [f64; 5] = [1.0, 0.55, 0.85, 0.2, 0.05];

/// Compares at random places between the nodes, with forces in random directions. A load is left out
/// if anchors bear it, or if the full model finds no equilibrium under it.
pub(super) fn compare(
    model: &ReducedModel,
    Problem { body, pad, factor, settings }: &Problem,
    (count, floor): (usize, f64),
    workers: &mut [Box<dyn Forces>],
    tell: &mut dyn FnMut(f64),
) -> Result<Vec<Check>> {
    let (mut noise, surface) = (Noise::default(), pad.surface());
    let mut total = 0.0;
    let running = |&triangle: &[u32; 3]| {
        let [a, b, c] = surface.corners(triangle);
        total += (b - a).cross(c - a).length();
        total
    };
    let areas: Vec<f64> = surface.triangles[..pad.triangles].iter().map(running).collect();
    let choose = |number: usize| {
        let area = noise.uniform() * total;
        let [a, b, c] = surface.corners(surface.triangles[areas.partition_point(|&it| it < area)]);
        let at = a.lerp(b.lerp(c, noise.uniform()), noise.uniform().sqrt());
        let force = noise.direction() * SIZES[number % SIZES.len()] * settings.max_force;
        Ok((at, force, Ball::new(body, at, settings)?))
    };
    let cases: Vec<(DVec3, DVec3, Ball)> = (0..count).map(choose).collect::<Result<_>>()?;

    let (mut checks, mut moved) = (Vec::new(), vec![Vec3::ZERO; surface.vertices.len()]);
    for (number, batch) in cases.chunks(BATCH).enumerate() {
        let loads: Vec<_> = batch.iter().map(|(_, force, ball)| ball.load(*force)).collect();
        let mut full =
            Increments { space: Space::Whole(factor, TOLERANCE), count: INCREMENTS, floor };
        let mut tell = |_, share: f64| {
            tell(((number * BATCH) as f64 + share * batch.len() as f64) / count as f64);
        };
        let paths = full.follow(&loads, workers, &mut tell)?;
        let mut answers = Dense::zeros(factor.size(), 0);
        for path in &paths {
            let mut answer = path.linear.clone();
            add_scaled(&mut answer, 1.0, &path.nonlinear[INCREMENTS - 1]);
            answers.push(&answer);
        }
        let answers = factor.backward(&answers);
        let surfaces = pad.follow(&answers);
        for (p, (at, force, ball)) in batch.iter().enumerate() {
            let energy = dot(&paths[p].linear, &paths[p].linear);
            let least = floor * (force.length() / settings.max_force).powi(2);
            if paths[p].unsettled.is_some() || energy <= least {
                continue;
            }
            let (contact, dent) = (model.nearest_contact(*at), ball.mean(answers.column(p)));
            contact.deform(*force, &mut moved)?;
            let mut miss: Vec<f32> = moved.iter().flat_map(Vec3::to_array).collect();
            add_scaled(&mut miss, -1.0, surfaces.column(p));
            let mut check = Check::default();
            (check.at, check.force, check.dent) = (at.to_array(), force.to_array(), dent.length());
            check.error = contact.displacement(*force)?.distance(dent) / check.dent;
            check.surface_error = longest(&miss) / longest(surfaces.column(p));
            checks.extend((check.error + check.surface_error).is_finite().then_some(check));
        }
    }
    checks.sort_by(|a, b| a.dent.total_cmp(&b.dent));
    Ok(checks)
}

fn longest(vectors: &[f32]) -> f64 {
    vectors.chunks(3).map(|vector| dot(vector, vector)).fold(0.0, f64::max).sqrt()
}
