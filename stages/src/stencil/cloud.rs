//! Bonds and volumes for points that are not on a lattice.

use std::f64::consts::PI;

use glam::DVec3;
use rstar::RTree;
use rstar::primitives::GeomWithData;
use sinew_engine::Bonds;

use super::eigen::Eigen;
use super::{FLAT, moment, poly6};

/// The sizes of neighbourhood to try, in order.
const SIZES: [usize; 6] = [18, 27, 40, 60, 90, 135];
/// Bonds reach this share of the radius. Longer ones would cost as much and weigh under 5 %.
const REACH: f64 = 0.8;
/// A neighbourhood is wide enough once its smallest moment is this share of its largest.
const ROUND: f64 = 0.1;

type Tree = RTree<GeomWithData<[f64; 3], u32>>;

fn tree(places: &[DVec3]) -> Tree {
    let finite = places.iter().zip(0..).filter(|(place, _)| place.is_finite());
    RTree::bulk_load(finite.map(|(place, i)| GeomWithData::new(place.to_array(), i)).collect())
}

/// Bonds and radii for [`Stencil::new`](super::Stencil::new), for points at any spacing.
///
/// A particle is bonded to its 18 nearest, to more where those lie near one plane or line, and to
/// all that chose it. Its bonds reach 0.8 of its radius, which is at least `least_radius`.
pub fn nearest_bonds(places: &[DVec3], least_radius: f64) -> (Bonds, Vec<f64>) {
    let tree = tree(places);
    let mut lists = vec![Vec::new(); places.len()];
    let mut radii = vec![least_radius.max(0.0); places.len()];
    for (i, &place) in places.iter().enumerate().filter(|(_, place)| place.is_finite()) {
        radii[i] = radius(&tree, place, radii[i]);
        for other in tree.locate_within_distance(place.to_array(), (REACH * radii[i]).powi(2)) {
            if other.data as usize != i {
                lists[i].push(other.data);
                lists[other.data as usize].push(i as u32);
            }
        }
    }
    let mut bonds = Bonds::default();
    for mut list in lists {
        list.sort_unstable();
        list.dedup();
        bonds.push(list);
    }
    (bonds, radii)
}

/// The smallest radius that gives a round neighbourhood, or failing that the roundest.
fn radius(tree: &Tree, place: DVec3, least: f64) -> f64 {
    let nearest = tree.nearest_neighbor_iter(place.to_array());
    let mut nearest = nearest.map(|other| DVec3::from(*other.geom()) - place);
    let mut offsets: Vec<DVec3> = Vec::new();
    let (mut best, mut best_roundness) = (0.0, FLAT);
    for size in SIZES {
        // The particle itself comes first.
        offsets.extend(nearest.by_ref().take(size + 1 - offsets.len()));
        // The margin keeps all of a shell of equally distant points, whatever their rounding.
        let radius = least.max(offsets.last().map_or(0.0, |far| far.length()) * 1.0001 / REACH);
        let weighted = offsets.iter().map(|&x| (poly6(x.length_squared(), radius), x));
        let roundness = Eigen::new(moment(weighted)).roundness();
        if roundness >= ROUND {
            return radius;
        }
        if best == 0.0 || roundness > best_roundness {
            (best, best_roundness) = (radius, roundness.max(FLAT));
        }
    }
    best
}

/// Each point's volume as `1 / sum W`, with the poly6 kernel of this support summed over the
/// point and its neighbours. Points within a support of the surface get more than their share.
pub fn summed_volumes(places: &[DVec3], support: f64) -> Vec<f64> {
    let tree = tree(places);
    let integral = 64.0 * PI / 315.0 * support.powi(3);
    let volume = |place: &DVec3| {
        let near = tree.locate_within_distance(place.to_array(), support * support);
        let shapes = near.map(|p| poly6(place.distance_squared((*p.geom()).into()), support));
        integral / shapes.sum::<f64>()
    };
    places.iter().map(volume).collect()
}
