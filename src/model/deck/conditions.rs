//! Anchors and loads, on the nodes and faces of a mesh.

use std::collections::BTreeMap;

use glam::DVec3;
use sinew_io::deck::FACES;

use super::mesh::{Mesh, local, shape_function};
use crate::model::sampled::Sampled;
use crate::model::solid::patches;
use crate::scene::Region;

/// A body with its mesh, and where that starts among the nodes and elements of the deck.
pub(super) struct Meshed {
    pub(super) body: Sampled,
    pub(super) mesh: Mesh,
    pub(super) first_node: usize,
    pub(super) first_element: usize,
}

/// For nodes of the deck, the integral of their shape function over some volume or area.
pub(super) type Shares = BTreeMap<usize, f64>;

impl Meshed {
    fn distance(&self, region: &Region, point: DVec3) -> f64 {
        region.signed_distance(point, &self.body.axis)
    }

    /// The nodes in a region. If that is only a patch of the surface or a sliver, which the steps
    /// of the mesh may miss, they are those within half a cell of it.
    pub(super) fn held(&self, region: &Region) -> Vec<usize> {
        let within = |reach: f64| -> Vec<usize> {
            let near = |&node: &usize| self.distance(region, self.mesh.nodes[node]) <= reach;
            (0..self.mesh.nodes.len()).filter(near).map(|node| self.first_node + node).collect()
        };
        let inside = within(self.mesh.tolerance());
        let is_reached = || self.body.shares(region).iter().any(|&share| share > 0.0);
        if inside.is_empty() && is_reached() {
            within(0.5 * self.mesh.size.max_element())
        } else {
            inside
        }
    }

    /// The volume in a region. One that is only a face counts as a very thin layer, as in a run.
    pub(super) fn volume_in(&self, region: &Region) -> Shares {
        let (mut shares, piece) = (Shares::new(), self.mesh.size / 4.0);
        let Some(lattice) = self.body.filling.lattice() else { return shares };
        for (particle, &place) in self.body.places().iter().enumerate() {
            if self.distance(region, place) > 4.0 * self.mesh.size.max_element() {
                continue;
            }
            lattice.for_each_piece(particle as u32, |point| {
                let inside =
                    (0.5 - self.distance(region, point) / piece.max_element()).clamp(0.0, 1.0);
                if inside > 1e-3 {
                    self.spread(
                        &mut shares,
                        particle,
                        point,
                        DVec3::ONE,
                        inside * piece.element_product(),
                    );
                }
            });
        }
        if shares.values().sum::<f64>() > piece.element_product() {
            return shares;
        }
        let mut layer = self.area_in(region);
        layer.values_mut().for_each(|share| *share *= 1e-4 * self.body.spacing);
        if layer.is_empty() { shares } else { layer }
    }

    /// The area of the true surface in a region, which the steps of the mesh would overstate.
    pub(super) fn area_in(&self, region: &Region) -> Shares {
        let mut shares = Shares::new();
        for patch in patches(&self.body, region) {
            let (normal, area) = patch.area_vector.normalize_and_length();
            let extent = (1.0 - normal * normal).map(|square| square.max(0.0).sqrt());
            self.spread(&mut shares, patch.particle, patch.centroid, extent, area);
        }
        shares
    }

    /// Shares out an amount that fills a piece of the lattice, or the `extent` of one.
    fn spread(
        &self,
        shares: &mut Shares,
        particle: usize,
        centre: DVec3,
        extent: DVec3,
        amount: f64,
    ) {
        let Some(cell) = self.mesh.cell_of[particle] else { return };
        let (cell, at) = self.mesh.locate(cell, centre);
        // The functions are quadratic, so the value at the centre is not the mean.
        let points: [_; 8] = std::array::from_fn(|k| at + local(k) * extent / (4.0 * 3_f64.sqrt()));
        for (number, node) in self.mesh.cells[cell].nodes.into_iter().enumerate() {
            let mean = points.iter().map(|&point| shape_function(number, point)).sum::<f64>() / 8.0;
            *shares.entry(self.first_node + node).or_default() += amount * mean;
        }
    }

    /// The outer faces that reach into a region, each with the share of it that does.
    pub(super) fn faces_in(&self, region: &Region) -> Vec<((usize, usize), f64)> {
        let share = |(cell, face): (usize, usize)| {
            let [a, b, _, d] = [0, 1, 2, 3].map(|corner| local(FACES[face][corner]));
            let point = |k: u8| {
                a + (b - a) * (f64::from(k % 4) + 0.5) / 4.0
                    + (d - a) * (f64::from(k / 4) + 0.5) / 4.0
            };
            let is_inside = |&k: &u8| {
                self.distance(region, self.mesh.map(cell, point(k)).0) <= self.mesh.tolerance()
            };
            ((self.first_element + cell, face), (0..16).filter(is_inside).count() as f64 / 16.0)
        };
        self.mesh.surface().map(share).filter(|&(_, share)| share > 0.0).collect()
    }

    /// Whether every piece of the mesh is kept from moving as a rigid body.
    pub(super) fn is_restrained(&self, held: &[[bool; 3]]) -> bool {
        let (origin, scale) = (self.mesh.nodes[0], self.body.axis.length.max(self.body.spacing));
        // For each piece, an orthonormal basis of the rigid motions that anchors resist.
        let mut resisted: BTreeMap<usize, Vec<[DVec3; 2]>> = BTreeMap::new();
        for cell in &self.mesh.cells {
            let basis = resisted.entry(cell.piece).or_default();
            for (node, axis) in
                cell.nodes.into_iter().flat_map(|node| (0..3).map(move |axis| (node, axis)))
            {
                if basis.len() == 6 || !held[self.first_node + node][axis] {
                    continue;
                }
                let arm = (self.mesh.nodes[node] - origin) / scale;
                let mut motion = [DVec3::AXES[axis], arm.cross(DVec3::AXES[axis])];
                for [shift, turn] in basis.iter() {
                    let overlap = shift.dot(motion[0]) + turn.dot(motion[1]);
                    motion = [motion[0] - overlap * shift, motion[1] - overlap * turn];
                }
                let left = motion[0].length().hypot(motion[1].length());
                basis.extend((left > 1e-5).then(|| motion.map(|part| part / left)));
            }
        }
        resisted.values().all(|basis| basis.len() == 6)
    }
}
