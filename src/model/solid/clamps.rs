//! What anchors take out of a solid, and where the rest of it touches them.

use std::collections::BTreeMap;

use glam::DVec3;
use sinew_engine::Bonds;
use sinew_stages::solid::Contact;

use super::cells::{Cells, Distance, Piece};
use super::skin::Patch;

/// The share of a cell that a layer must fill to have its particle held. Thinner ones do less harm
/// if they are left free.
const LAYER: f64 = 0.2;

/// What one anchor holds.
#[derive(Default)]
pub(super) struct Grip {
    pub(super) carried: Vec<usize>,
    /// By particle. Each offset is still multiplied by its area.
    touched: BTreeMap<usize, Contact>,
}

impl Grip {
    pub(super) fn is_empty(&self) -> bool {
        self.carried.is_empty() && self.touched.is_empty()
    }

    /// The contacts of the particles that have material free to strain.
    pub(super) fn contacts(&self, volumes: &[f64]) -> Vec<Contact> {
        let sound = self.touched.values().filter(|c| c.area > 0.0 && volumes[c.particle] > 0.0);
        sound.map(|c| Contact { offset: c.offset / c.area, ..*c }).collect()
    }

    /// Holds a part of the body's surface.
    pub(super) fn cover(&mut self, cells: Cells, patches: &[Patch]) {
        for patch in patches {
            let offset = patch.centroid - cells.places[patch.particle];
            self.touch(patch.particle, offset, patch.area_vector, patch.area_vector.length());
        }
    }

    fn touch(&mut self, particle: usize, offset: DVec3, area_vector: DVec3, area: f64) {
        let none = Contact { particle, offset: DVec3::ZERO, area_vector: DVec3::ZERO, area: 0.0 };
        let contact = self.touched.entry(particle).or_insert(none);
        contact.offset += offset * area;
        contact.area_vector += area_vector;
        contact.area += area;
    }
}

/// For anchors that hold all axes: the volume that each particle has left, and each anchor's grip.
///
/// A particle inside a region is carried, and the free part of its cell goes to its nearest free
/// neighbour. So the solid ends at the region's boundary, wherever in a cell that lies.
pub(super) fn clamp(cells: Cells, bonds: &Bonds, regions: &[Distance]) -> (Vec<f64>, Vec<Grip>) {
    let union = |point| regions.iter().map(|region| region(point)).fold(f64::INFINITY, f64::min);
    let nearest =
        |point| (0..regions.len()).min_by(|&a, &b| regions[a](point).total_cmp(&regions[b](point)));
    let distances: Vec<f64> = cells.places.iter().map(|&place| union(place)).collect();
    let is_free = |i: usize| distances[i] > cells.tolerance(i);
    let mut volumes = vec![0.0; distances.len()];
    let mut grips: Vec<Grip> = regions.iter().map(|_| Grip::default()).collect();
    for (i, &place) in cells.places.iter().enumerate() {
        if let Some(anchor) = nearest(place).filter(|_| !is_free(i)) {
            grips[anchor].carried.push(i);
        }
        if cells.is_clear(i, distances[i]) {
            volumes[i] += if is_free(i) { cells.volumes[i] } else { 0.0 };
            continue;
        }
        cells.for_each_piece(i, |piece| {
            let nearest_free = || nearest_neighbour(cells, bonds.of(i), piece, is_free);
            let Some(host) = is_free(i).then_some(i).or_else(nearest_free) else { return };
            volumes[host] += (piece.volume() - piece.part_in(&union).0).max(0.0);
            for (point, area_vector, area) in crossings(piece, &union, cells.tolerance(i)) {
                if let Some(anchor) = nearest(point) {
                    grips[anchor].touch(host, point - cells.places[host], area_vector, area);
                }
            }
        });
    }
    (volumes, grips)
}

/// For an anchor that leaves some axes free, and so keeps its material: its grip.
///
/// Material on the other side of the boundary from its particle goes to the nearest neighbour on
/// its own side, so that each particle's volume is either held or free.
pub(super) fn guide(cells: Cells, bonds: &Bonds, region: Distance, volumes: &mut [f64]) -> Grip {
    let distances: Vec<f64> = cells.places.iter().map(|&place| region(place)).collect();
    let is_inside = |i: usize| distances[i] <= cells.tolerance(i);
    // A layer with no centre in it has no neighbour to go to, so its own particle is held for it.
    let shares = cells.volume_in(region).0;
    let owns_layer =
        |i: usize| shares[i].0 > LAYER * cells.volumes[i] && !bonds.of(i).any(is_inside);
    let held: Vec<bool> = (0..distances.len()).map(|i| is_inside(i) || owns_layer(i)).collect();
    let is_held = |i: usize| held[i];
    let (all, before) = (0..volumes.len(), volumes.to_vec());
    let mut grip =
        Grip { carried: all.clone().filter(|&i| is_held(i)).collect(), ..Grip::default() };
    for i in all.filter(|&i| !cells.is_clear(i, distances[i])) {
        let unclamped = (before[i] / cells.volumes[i]).min(1.0);
        cells.for_each_piece(i, |piece| {
            let across = |j: usize| is_held(j) != is_held(i) && before[j] > 0.0;
            let other = nearest_neighbour(cells, bonds.of(i), piece, across);
            if let Some(other) = other {
                let inside = piece.part_in(region).0;
                let foreign = unclamped * if is_held(i) { piece.volume() - inside } else { inside };
                volumes[i] -= foreign;
                volumes[other] += foreign;
            }
            let Some(host) = (!is_held(i)).then_some(i).or(other) else { return };
            for (point, area_vector, area) in crossings(piece, region, cells.tolerance(i)) {
                grip.touch(host, point - cells.places[host], area_vector, area);
            }
        });
    }
    grip
}

fn nearest_neighbour(
    cells: Cells,
    neighbours: impl Iterator<Item = usize>,
    piece: Piece,
    eligible: impl Fn(usize) -> bool,
) -> Option<usize> {
    let away = |j: usize| cells.places[j].distance_squared(piece.centre);
    neighbours.filter(|&j| eligible(j)).min_by(|&a, &b| away(a).total_cmp(&away(b)))
}

/// Where the boundary crosses the three axes of a piece, each with the area vector into the region
/// and the true area that it stands for. A boundary on a face of the piece counts if the piece is
/// outside, so a region that is only a face of the body is found too.
fn crossings(
    piece: Piece,
    region: Distance,
    tolerance: f64,
) -> impl Iterator<Item = (DVec3, DVec3, f64)> {
    let near = region(piece.centre).abs() <= piece.size.max_element();
    (0..if near { 3 } else { 0 }).filter_map(move |axis| {
        let [low, high] = piece.at_faces(region, axis);
        ((low <= tolerance) != (high <= tolerance)).then(|| {
            let along = (low / (low - high)).clamp(0.0, 1.0) - 0.5;
            let face = piece.volume() / piece.size[axis];
            let normal = (piece.rise(region) / piece.size).normalize_or_zero();
            (
                piece.centre + DVec3::AXES[axis] * along * piece.size,
                DVec3::AXES[axis] * face * (low - high).signum(),
                face * normal[axis].abs(),
            )
        })
    })
}
