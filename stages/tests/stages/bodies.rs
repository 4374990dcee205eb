//! Lattices and uneven clouds for the tests of bonded stages.

use glam::{DVec3, IVec3};
use sinew_engine::Bonds;
use sinew_stages::stencil::{Stencil, nearest_bonds};

/// The centres of the cells of a box with a corner at the origin, row by row.
pub fn centres([nx, ny, nz]: [i32; 3], spacing: f64) -> Vec<DVec3> {
    let cell = |i: i32| IVec3::new(i % nx, i / nx % ny, i / (nx * ny));
    (0..nx * ny * nz).map(|i| (cell(i).as_dvec3() + 0.5) * spacing).collect()
}

/// A full box with bonds to the 18 nearest.
pub fn lattice(size: [i32; 3], spacing: f64) -> Stencil {
    let (places, mut bonds) = (centres(size, spacing), Bonds::default());
    let steps: Vec<_> = centres([3; 3], 1.0).iter().map(|c| c.as_ivec3() - 1).collect();
    for place in &places {
        let near = steps.iter().filter(|step| (1..=2).contains(&step.length_squared()));
        let cells = near.map(|step| (place / spacing).as_ivec3() + step);
        let inside = cells.filter(|c| c.min_element() >= 0 && c.cmplt(size.into()).all());
        bonds.push(inside.map(|c| (c.x + size[0] * (c.y + size[1] * c.z)) as u32));
    }
    let count = places.len();
    Stencil::new(&places, &vec![spacing.powi(3); count], bonds, &vec![1.9 * spacing; count])
}

/// The centres, each moved at random by up to `amount` spacings along every axis.
pub fn jittered(size: [i32; 3], spacing: f64, amount: f64) -> Vec<DVec3> {
    let mut state = 1_u64;
    let mut random = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        ((state >> 11) as f64 / (1_u64 << 52) as f64 - 1.0) * amount * spacing
    };
    centres(size, spacing).iter().map(|c| c + DVec3::new(random(), random(), random())).collect()
}

/// Points of equal volume, bonded to their nearest.
pub fn cloud(places: &[DVec3], volume: f64) -> Stencil {
    let (bonds, radii) = nearest_bonds(places, 0.0);
    Stencil::new(places, &vec![volume; places.len()], bonds, &radii).balanced()
}
