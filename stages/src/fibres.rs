//! Fibres that follow a shape: the direction of a Laplace flow from origin to insertion.
//!
//! ```text
//! lap phi = 0, with phi = 0 on the origin, 1 on the insertion and no flow through the surface
//! f = grad phi / |grad phi|
//! ```

use glam::{DMat3, DVec3};
use sinew_engine::{Error, Result};

use crate::stencil::{Diffusion, Stencil};

/// The share of the first residual at which the solve stops.
const TOLERANCE: f64 = 1e-8;
/// Below this share of the mean, a gradient is the solve's error and not a flow.
const STAGNANT: f64 = 1e-4;

/// A unit fibre for each particle, pointing from `origin` to `insertion`. Both say for each particle
/// whether it belongs to them.
///
/// Where nothing flows, as within the two ends, a particle continues its neighbours' fibres. One
/// that no chain of bonds reaches gets the mean direction.
pub fn laplace_fibres(
    stencil: &Stencil,
    origin: &[bool],
    insertion: &[bool],
) -> Result<Vec<DVec3>> {
    let count = stencil.places().len();
    let invalid = |problem: &str| Err(Error::InvalidParticles(problem.into()));
    if origin.len() != count || insertion.len() != count {
        return invalid("the fibres' origin and insertion need one entry for each particle");
    }
    if origin.iter().zip(insertion).any(|(&a, &b)| a && b) {
        return invalid("the fibres' origin and insertion overlap: make them smaller");
    }
    if !joined(stencil, origin, insertion) {
        return invalid(
            "no tissue joins the fibres' origin to their insertion: check that both hold \
             particles, and that the body is in one piece at this spacing",
        );
    }
    let held: Vec<_> = origin.iter().zip(insertion).map(|(&a, &b)| a || b).collect();
    let Some(phi) = solve(stencil, &held, insertion.iter().map(|&b| f64::from(b)).collect()) else {
        return invalid("the flow that lays the fibres did not converge: check the volumes");
    };
    let flow: Vec<_> = (0..count).map(|i| stencil.gradient(i, &phi)).collect();
    let least = STAGNANT * flow.iter().map(|g| g.length()).sum::<f64>() / count as f64;
    let direction =
        |(g, &held): (&DVec3, &bool)| (!held && g.length() > least).then(|| g.normalize());
    let mut fibres: Vec<_> = flow.iter().zip(&held).map(direction).collect();
    extend(stencil, &mut fibres);
    let mean = flow.iter().sum::<DVec3>().normalize_or(DVec3::X);
    Ok(fibres.into_iter().map(|fibre| fibre.unwrap_or(mean)).collect())
}

/// Whether a chain of bonds leads from one set to the other.
fn joined(stencil: &Stencil, from: &[bool], to: &[bool]) -> bool {
    let mut seen = from.to_vec();
    let mut open: Vec<_> = (0..from.len()).filter(|&i| from[i]).collect();
    while let Some(i) = open.pop() {
        if to[i] {
            return true;
        }
        let bonded = stencil.neighbours(i).filter(|&(_, weight, _)| weight > 0.0).map(|(j, ..)| j);
        open.extend(bonded.filter(|&j| !std::mem::replace(&mut seen[j], true)));
    }
    false
}

/// Minimises the energy of diffusion over the free values, by conjugate gradients. The volumes
/// precondition them, since surface particles may be small.
fn solve(stencil: &Stencil, held: &[bool], mut phi: Vec<f64>) -> Option<Vec<f64>> {
    let diffusion = Diffusion::new(stencil, 1.0, |_| DMat3::IDENTITY);
    let free =
        |(&volume, &held): (&f64, &bool)| if held || volume <= 0.0 { 0.0 } else { 1.0 / volume };
    let scale: Vec<_> = stencil.volumes().iter().zip(held).map(free).collect();
    let size = |flow: &[f64]| flow.iter().zip(&scale).map(|(r, s)| r * r * s).sum::<f64>();
    let mut residual = diffusion.outflow(&phi);
    let (mut direction, first) = (vec![0.0; phi.len()], size(&residual));
    let mut previous = first;
    for _ in 0..100 + 2 * phi.len() {
        let current = size(&residual);
        if !current.is_finite() {
            break;
        }
        if current <= TOLERANCE * TOLERANCE * first {
            return Some(phi);
        }
        for (i, direction) in direction.iter_mut().enumerate() {
            *direction = *direction * current / previous - scale[i] * residual[i];
        }
        let change = diffusion.outflow(&direction);
        let step = current / direction.iter().zip(&change).map(|(d, c)| d * c).sum::<f64>();
        for (i, phi) in phi.iter_mut().enumerate() {
            *phi += step * direction[i];
            residual[i] += step * change[i];
        }
        previous = current;
    }
    None
}

/// Fills the gaps a layer at a time, each particle with the mean of its neighbours.
fn extend(stencil: &Stencil, fibres: &mut [Option<DVec3>]) {
    loop {
        let mean = |i: usize| {
            let known =
                stencil.neighbours(i).filter_map(|(j, weight, _)| Some(weight * fibres[j]?));
            Some((i, known.sum::<DVec3>().try_normalize()?))
        };
        let layer: Vec<_> =
            (0..fibres.len()).filter(|&i| fibres[i].is_none()).filter_map(mean).collect();
        if layer.is_empty() {
            return;
        }
        layer.into_iter().for_each(|(i, fibre)| fibres[i] = Some(fibre));
    }
}
