//! Distance-function enrichment on an enrichment grid, in three dimensions.

use std::collections::{HashMap, HashSet};

use glam::{DVec3, I64Vec3};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use sinew_engine::Bonds;

use super::facet::{Facet, edge_distance};
use crate::stencil::Stencil;

/// Cuts are moved by this many spacings, in a direction that no lattice has. One that was drawn
/// through particles, or along bonds, then passes them all on the same side.
const NUDGE: DVec3 = DVec3::new(5.4030e-5, 7.3891e-5, 4.1888e-5);
/// Corners closer than this many spacings are the same.
const WELD: f64 = 1e-6;

/// The factor by which cuts scale the weight of each bond of a body.
///
/// ```text
/// phi = dd/ds = s / d        h_ij = 1 - |phi_i - phi_j| / 2
/// ```
///
/// `d` is the distance to the cut, and `s` the height above it. So `phi` is 1 on one face, -1 on the
/// other, and turns smoothly from one to the other around the cut's front. The points of the grid are
/// the particles. Each belongs to its nearest triangle, and only edges that no other triangle shares
/// count as front, so the factors do not depend on how a cut was divided or on its order.
///
/// A bond that passes through a triangle has no weight at all, and a bond between two particles
/// that have lost none keeps all of its own.
///
/// ```
/// # use glam::DVec3;
/// # use sinew_stages::{cut::Enrichment, stencil::*};
/// let places = [DVec3::ZERO, DVec3::X];
/// let (bonds, radii) = nearest_bonds(&places, 0.0);
/// let mut enrichment = Enrichment::new(&Stencil::new(&places, &[1.0; 2], bonds, &radii));
/// let corners = [[0.5, -1.0, -1.0], [0.5, 2.0, -1.0], [0.5, 0.0, 2.0]].map(DVec3::from);
/// assert_eq!(enrichment.add(&[corners]), [0, 1]);
/// assert_eq!(enrichment.factors(0), [0.0]);
/// ```
#[derive(Clone, Debug)]
pub struct Enrichment {
    places: Vec<DVec3>,
    bonds: Bonds,
    spacing: f64,
    tree: RTree<GeomWithData<[f64; 3], usize>>,
    longest_bond: f64,
    grid: Vec<Point>,
    facets: Vec<Facet>,
    /// The bounds of each facet.
    boxes: RTree<GeomWithData<Rectangle<[f64; 3]>, usize>>,
    known: HashSet<[[i64; 3]; 3]>,
    /// How many facets have each edge.
    edges: HashMap<[[i64; 3]; 2], u32>,
    factors: Vec<f32>,
    crossed: Vec<bool>,
}

/// What the grid holds at a particle.
#[derive(Clone, Debug, Default)]
struct Point {
    /// Its longest bond, or more.
    reach: f64,
    /// The facets within reach.
    near: Vec<u32>,
    /// The size of `phi` and the facet that it belongs to, if the front is its nearest part of a cut.
    front: Option<(f64, u32)>,
    has_lost_a_bond: bool,
}

impl Enrichment {
    /// A body that has not been cut.
    pub fn new(stencil: &Stencil) -> Self {
        let (places, bonds) = (stencil.places().to_vec(), stencil.bonds().clone());
        let spacing = (stencil.volumes().iter().sum::<f64>() / places.len() as f64).cbrt();
        let point = |i: usize| {
            let longest = stencil.neighbours(i).map(|bond| bond.2.length()).fold(spacing, f64::max);
            Point { reach: 1.01 * longest, ..Point::default() }
        };
        let grid: Vec<Point> = (0..places.len()).map(point).collect();
        let entries = places.iter().enumerate().map(|(i, at)| GeomWithData::new(at.to_array(), i));
        Self {
            tree: RTree::bulk_load(entries.collect()),
            longest_bond: grid.iter().map(|point| point.reach).fold(0.0, f64::max),
            factors: vec![1.0; bonds.count()],
            crossed: vec![false; bonds.count()],
            facets: Vec::new(),
            boxes: RTree::new(),
            known: HashSet::new(),
            edges: HashMap::new(),
            places,
            bonds,
            spacing,
            grid,
        }
    }

    /// Cuts along triangles in the rest shape, and gives the particles that this may have changed,
    /// in rising order. Triangles that have no area or pass far from the body are left out.
    pub fn add(&mut self, triangles: &[[DVec3; 3]]) -> Vec<usize> {
        let (first, mut touched) = (self.facets.len() as u32, Vec::new());
        for &corners in triangles {
            if let Some(facet) = self.facet(corners) {
                self.insert(facet, &mut touched);
            }
        }
        touched.sort_unstable();
        touched.dedup();
        for &i in &touched {
            self.sever(i, first);
            self.grid[i].front = self.front(i);
        }
        let mut changed = touched.clone();
        for &i in &touched {
            for (at, j) in self.bonds.range(i).zip(self.bonds.of(i)) {
                let factor = if self.crossed[at] { 0.0 } else { self.passing(i.min(j), i.max(j)) };
                if factor != self.factors[at] {
                    let back = self.bonds.position(j, i).unwrap_or(at);
                    (self.factors[at], self.factors[back]) = (factor, factor);
                    changed.push(j);
                }
            }
        }
        changed.sort_unstable();
        changed.dedup();
        changed
    }

    /// The factor on each bond of a particle, in the order of [`Bonds::of`].
    pub fn factors(&self, i: usize) -> &[f32] {
        &self.factors[self.bonds.range(i)]
    }

    /// The triangles that have been kept, in order.
    pub fn triangles(&self) -> impl ExactSizeIterator<Item = [DVec3; 3]> {
        self.facets.iter().map(|facet| facet.corners)
    }

    /// Whether a cut along these triangles would pass through any bond, or `None` if it would not
    /// even come near one.
    pub fn would_sever(&self, triangles: &[[DVec3; 3]]) -> Option<bool> {
        let severs = |facet: Facet| {
            let (places, near) = (&self.places, self.within_reach(&facet));
            let has_crossed =
                |&i: &usize| self.bonds.of(i).any(|j| facet.crosses(places[i], places[j]));
            (!near.is_empty()).then(|| near.iter().any(has_crossed))
        };
        triangles.iter().filter_map(|&corners| self.facet(corners)).filter_map(severs).max()
    }

    /// If a cut lies between a particle and a point near it, the point's foot on that cut.
    pub(crate) fn barrier(&self, i: usize, point: DVec3) -> Option<DVec3> {
        let span = AABB::from_corners(self.places[i].to_array(), point.to_array());
        let near = self.boxes.locate_in_envelope_intersecting(span).map(|entry| entry.data);
        let crossed = near.filter(|&facet| self.facets[facet].crosses(self.places[i], point));
        let facet = &self.facets[crossed.min()?];
        Some(point - facet.normal * facet.height(point))
    }

    pub(super) fn places(&self) -> &[DVec3] {
        &self.places
    }

    pub(super) fn spacing(&self) -> f64 {
        self.spacing
    }

    pub(super) fn longest_bond(&self) -> f64 {
        self.longest_bond
    }

    fn key<const N: usize>(&self, corners: [DVec3; N]) -> [[i64; 3]; N] {
        let weld = |corner: DVec3| (corner / (WELD * self.spacing)).round().as_i64vec3();
        let mut key = corners.map(weld).map(|corner: I64Vec3| corner.to_array());
        key.sort_unstable();
        key
    }

    fn facet(&self, corners: [DVec3; 3]) -> Option<Facet> {
        Facet::new(corners.map(|corner| corner + NUDGE * self.spacing))
    }

    /// The particles whose bonds may reach a facet.
    fn within_reach(&self, facet: &Facet) -> Vec<usize> {
        let [low, high] = facet.bounds();
        let [low, high] = [low - self.longest_bond, high + self.longest_bond].map(<[f64; 3]>::from);
        let reaches = |&i: &usize| {
            let (place, reach) = (self.places[i], self.grid[i].reach);
            facet.height(place).abs() <= reach && facet.distance(place) <= reach
        };
        let around = self.tree.locate_in_envelope(AABB::from_corners(low, high));
        around.map(|entry| entry.data).filter(reaches).collect()
    }

    fn insert(&mut self, facet: Facet, touched: &mut Vec<usize>) {
        let key = self.key(facet.corners);
        let near = self.within_reach(&facet);
        if near.is_empty() || key[0] == key[1] || key[1] == key[2] || !self.known.insert(key) {
            return;
        }
        near.iter().for_each(|&i| self.grid[i].near.push(self.facets.len() as u32));
        touched.extend(near);
        for edge in facet.edges() {
            *self.edges.entry(self.key(edge)).or_default() += 1;
        }
        let [low, high] = facet.bounds().map(<[f64; 3]>::from);
        self.boxes.insert(GeomWithData::new(Rectangle::from_corners(low, high), self.facets.len()));
        self.facets.push(facet);
    }

    /// Marks the bonds to later particles that pass through a facet from `first` on.
    fn sever(&mut self, i: usize, first: u32) {
        let old = self.grid[i].near.partition_point(|&facet| facet < first);
        for (at, j) in self.bonds.range(i).zip(self.bonds.of(i)) {
            let crosses =
                |&f: &u32| self.facets[f as usize].crosses(self.places[i], self.places[j]);
            if j > i && !self.crossed[at] && self.grid[i].near[old..].iter().any(crosses) {
                self.crossed[at] = true;
                self.crossed[self.bonds.position(j, i).unwrap_or(at)] = true;
                self.grid[i].has_lost_a_bond = true;
                self.grid[j].has_lost_a_bond = true;
            }
        }
    }

    fn front(&self, i: usize) -> Option<(f64, u32)> {
        let (place, near) = (self.places[i], &self.grid[i].near);
        let facet = |number: u32| &self.facets[number as usize];
        let distances: Vec<f64> = near.iter().map(|&f| facet(f).distance(place)).collect();
        let least = distances.iter().copied().fold(f64::MAX, f64::min) + 1e-9 * self.spacing;
        let is_front = |&edge: &[DVec3; 2]| {
            edge_distance(edge, place) <= least && self.edges[&self.key(edge)] == 1
        };
        let nearest = near.iter().zip(distances).filter(|&(_, distance)| distance <= least);
        let at_front = nearest.filter(|&(&f, _)| facet(f).edges().iter().any(is_front));
        let sizes = at_front.map(|(&f, _)| (facet(f).height(place).abs() / least, f));
        sizes.max_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The factor on a bond that passes through no facet.
    fn passing(&self, i: usize, j: usize) -> f32 {
        let ends = [&self.grid[i], &self.grid[j]];
        if !ends.iter().any(|end| end.has_lost_a_bond) || ends.iter().any(|end| end.near.is_empty())
        {
            return 1.0;
        }
        // Facets have no common orientation, so one of them tells the sides of both ends.
        let fronts = ends.iter().filter_map(|end| end.front);
        let Some((_, facet)) = fronts.min_by(|a, b| a.0.total_cmp(&b.0)) else { return 1.0 };
        let phi = |end: usize| {
            let size = self.grid[end].front.map_or(1.0, |(size, _)| size);
            size.copysign(self.facets[facet as usize].height(self.places[end]))
        };
        (1.0 - 0.5 * (phi(i) - phi(j)).abs()) as f32
    }
}
