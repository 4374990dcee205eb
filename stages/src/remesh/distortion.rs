//! How far the particles have left their lattice.

use std::collections::HashMap;

use glam::{DVec3, IVec3, Vec3};
use sinew_engine::{BodyId, DISPLACEMENT, Result, State};

use super::pieces::{around, site};
use super::{PLACED, Remesh, read};

/// The largest share by which the distance between neighbours has changed since they were placed.
/// Those across the diagonal of a face count too, since only they show shear.
pub(super) fn largest(remesh: &Remesh, state: &mut State, body: BodyId) -> Result<f64> {
    let (then, now) = (read(state, body, PLACED)?, read(state, body, DISPLACEMENT)?);
    let info = &state.bodies()[body.index()];
    let places = |moved: Vec<Vec3>| -> Vec<DVec3> {
        info.rest().iter().zip(moved).map(|(rest, u)| rest.as_dvec3() + u.as_dvec3()).collect()
    };
    let (then, now) = (places(then), places(now));
    let sites: Vec<_> = then.iter().map(|&at| site(remesh.in_cells(info.origin() + at))).collect();
    let at_site: HashMap<IVec3, usize> = sites.iter().copied().zip(0..).collect();
    let is_ahead = |step: &IVec3| step.to_array() > [0; 3] && step.length_squared() <= 2;
    let steps: Vec<_> = around(IVec3::ZERO, IVec3::ONE).filter(is_ahead).collect();
    let mut largest = 0.0_f64;
    for (i, &site) in sites.iter().enumerate() {
        for &j in steps.iter().filter_map(|&step| at_site.get(&(site + step))) {
            let stretch = now[i].distance(now[j]) / then[i].distance(then[j]);
            largest = largest.max((stretch - 1.0).abs());
        }
    }
    Ok(largest)
}
