//! Amounts that belong to places at rest: the shares of loads and the weights of probes.
//!
//! Each remeshing takes them from the first particles again, so that they never spread.

use glam::{DMat3, DVec3};
use rstar::RTree;
use rstar::primitives::GeomWithData;
use sinew_engine::FieldInfo;

use crate::remesh::Columns;
use crate::remesh::gradients::invert;
use crate::stencil::outer;

/// Enough to reach the second layer of a lattice from a flat face.
const NEIGHBOURS: usize = 16;

pub(super) struct Ties {
    /// The first particles at rest.
    pub places: Vec<DVec3>,
    pub amounts: Columns,
}

impl Ties {
    /// The amounts for particles at these places, with the same sums and first moments.
    pub fn share_out(&self, places: &[DVec3]) -> Columns {
        let width = |field: &FieldInfo| field.components().len();
        let empty = |(field, _): &(FieldInfo, _)| (*field, vec![0.0; width(field) * places.len()]);
        let mut shared: Columns = self.amounts.iter().map(empty).collect();
        let entries = places.iter().zip(0..).map(|(at, j)| GeomWithData::new(at.to_array(), j));
        let tree: RTree<GeomWithData<_, usize>> = RTree::bulk_load(entries.collect());
        for (i, &place) in self.places.iter().enumerate() {
            let own = |field: &FieldInfo| i * width(field)..(i + 1) * width(field);
            if self.amounts.iter().all(|(field, all)| all[own(field)].iter().all(|&n| n == 0.0)) {
                continue;
            }
            let near = tree.nearest_neighbor_iter(place.to_array()).take(NEIGHBOURS + 1);
            let near: Vec<_> = near.map(|entry| entry.data).collect();
            let weights = weigh(&near.iter().map(|&j| places[j] - place).collect::<Vec<_>>());
            for ((field, from), (_, to)) in self.amounts.iter().zip(&mut shared) {
                for (&j, weight) in near.iter().zip(&weights) {
                    let slots = to[j * width(field)..].iter_mut().zip(&from[own(field)]);
                    slots.for_each(|(sum, &amount)| *sum += (f64::from(amount) * weight) as f32);
                }
            }
        }
        shared
    }
}

/// Moving least squares with a linear basis, for neighbours at these offsets, nearest first. A
/// neighbour at the place itself takes nearly all.
fn weigh(offsets: &[DVec3]) -> Vec<f64> {
    let reach = offsets.last().map_or(0.0, |offset| 1.01 * offset.length_squared()).max(1e-30);
    let kernel = |offset: &DVec3| {
        let share = offset.length_squared() / reach;
        (1.0 - share).powi(2) / (share + 1e-3)
    };
    let total: f64 = offsets.iter().map(kernel).sum();
    let shares = || offsets.iter().map(|offset| (*offset, kernel(offset) / total));
    let centre: DVec3 = shares().map(|(offset, share)| offset * share).sum();
    let spread: DMat3 = shares().map(|(offset, share)| outer(offset - centre) * share).sum();
    let slope = invert(spread) * -centre;
    shares().map(|(offset, share)| share * (1.0 + slope.dot(offset - centre))).collect()
}
