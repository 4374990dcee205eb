//! The tables of a model, from the solver's modes and amplitudes.

use sinew_io::reduced::Tables;

use super::algebra::{Dense, dot};
use super::{Problem, compress};

/// The mean error of the surface, as a share of the tolerance. That mean is mostly of the whole body's
/// bending, and the dent itself is off by several times as much.
const SURFACE_SHARE: f64 = 0.5;

/// `shapes` are the modes at the vertices. `linear` has three columns of amplitudes for each node,
/// and `nonlinear` equally many for each of the `sites`.
pub(super) fn tabulate(
    Problem { body, pad, settings, .. }: &Problem,
    shapes: &Dense,
    (linear, softness): (&Dense, &[f64]),
    (nonlinear, sites): (&Dense, &[usize]),
) -> Tables {
    // By reciprocity, a load moves by the product of the amplitudes with those of a force on it.
    let dent = |node: usize, amplitudes: &[f32]| {
        let along = |axis| dot(linear.column(3 * node + axis), amplitudes) / settings.max_force;
        [0, 1, 2].map(|axis| along(axis) as f32)
    };
    let (surface, mut tables) = (pad.surface(), Tables::default());
    let origin = surface.vertices[0];
    tables.vertices = surface.vertices.iter().map(|at| (at - origin).as_vec3().into()).collect();
    tables.triangles.clone_from(&surface.triangles);
    for node in 0..pad.nodes {
        let columns = [0, 1, 2].map(|axis| dent(node, linear.column(3 * node + axis)));
        tables.compliances.push(std::array::from_fn(|at| columns[at / 3][at % 3]));
        let (near, blend) = pad.blend(node, sites, softness);
        tables.near.push(near);
        tables.blends.push(blend);
    }
    let columns = nonlinear.columns().enumerate();
    let site = |p: usize| sites[p * sites.len() / nonlinear.width];
    tables.dents = columns.map(|(p, amplitudes)| dent(site(p), amplitudes)).collect();
    let small =
        compress::compress(shapes, linear, (nonlinear, sites), SURFACE_SHARE * settings.tolerance);
    (tables.shapes, tables.linear, tables.nonlinear) =
        (small.shapes, small.linear, small.nonlinear);

    let header = &mut tables.header;
    (header.load_radius, header.max_force) = (settings.load_radius, settings.max_force);
    (header.origin, header.particles) = (origin.to_array(), body.places().len());
    (header.vertices, header.triangles) = (surface.vertices.len(), surface.triangles.len());
    (header.nodes, header.loaded_triangles) = (pad.nodes, pad.triangles);
    (header.sites, header.increments, header.modes) =
        (sites.len(), settings.increments, small.modes);
    tables
}
