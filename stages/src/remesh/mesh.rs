//! The new particles: where they are, and what each takes from each old one. Lengths are in cells.

use std::collections::HashMap;

use glam::{DVec3, IVec3};

use super::pieces::{Heap, Source, around, between, site};

/// A cell that is this full gets a particle.
const FULL: f64 = 0.5;
/// So does one with this much, if there is no such cell next to it.
const THIN: f64 = 0.1;
/// The layers under the surface whose M'4 sums would meet a particle that is off its node.
const LAYERS: usize = 3;

/// A new particle.
pub(super) struct Node {
    pub at: DVec3,
    pub extent: DVec3,
    pub mass: f64,
    /// Whether it is made with M'4, and not from pieces.
    pub is_deep: bool,
    /// The sum of the weights of its links.
    gathered: f64,
    /// From the mean place of its links to the particle.
    shortfall: DVec3,
}

pub(super) struct Mesh {
    /// In rows, which the CPU scheduler is fastest on.
    pub nodes: Vec<Node>,
    /// The node that takes the pieces in each cell.
    owners: HashMap<IVec3, usize>,
}

/// The kernel M'4 at a distance in cells: eq. 16, whose outer branch is misprinted.
fn m4(distance: f64) -> f64 {
    match distance.abs() {
        s if s < 1.0 => 1.0 - 2.5 * s * s + 1.5 * s * s * s,
        s if s < 2.0 => 0.5 * (1.0 - s) * (2.0 - s) * (2.0 - s),
        _ => 0.0,
    }
}

impl Mesh {
    /// `reach` is 1 along each axis, or 0 along one that a row or a sheet does not extend in.
    pub fn new(sources: &[Source], reach: IVec3) -> Self {
        let (heaps, owners) = merge(cut(sources));
        let depths = depths(&heaps, reach);
        let node = |(heap, &depth): (&Heap, &usize)| {
            let (at, extent) = match depth {
                0 => (heap.centre(), heap.extent()),
                _ => (heap.site.as_dvec3(), DVec3::ONE),
            };
            let (mass, is_deep) = (heap.mass, depth == LAYERS);
            Node { at, extent, mass, is_deep, gathered: 0.0, shortfall: DVec3::ZERO }
        };
        let mut mesh = Self { nodes: heaps.iter().zip(&depths).map(node).collect(), owners };
        mesh.gather(sources);
        // Where the particles were far from any lattice, M'4 may give next to no mass.
        let is_wild = |node: &&mut Node| !(0.5..2.0).contains(&(node.gathered / node.mass));
        if mesh.nodes.iter_mut().filter(is_wild).map(|node| node.is_deep = false).count() > 0 {
            mesh.gather(sources);
        }
        // The two rules do not quite meet, and the outer layers make up the difference.
        let sum = |deep| mesh.nodes.iter().filter(move |n| n.is_deep == deep).map(|n| n.gathered);
        let total: f64 = sources.iter().map(|source| source.mass).sum();
        let factor = (total - sum(true).sum::<f64>()) / sum(false).sum::<f64>();
        for node in &mut mesh.nodes {
            node.mass = node.gathered * if node.is_deep { 1.0 } else { factor };
        }
        mesh
    }

    /// Visits the nodes that take from a source, each with the share of its value that comes from
    /// there, and the offset from the source at which a linear field is to be read.
    pub fn shares(&self, source: &Source, mut visit: impl FnMut(usize, f64, DVec3)) {
        self.links(source, |index, mass, lever| {
            let node = &self.nodes[index];
            visit(index, mass / node.gathered, lever + node.shortfall);
        });
    }

    /// Visits the nodes that take mass from a source, with that mass and where in the source it is.
    fn links(&self, source: &Source, mut visit: impl FnMut(usize, f64, DVec3)) {
        for piece in source.pieces() {
            let index = self.owners[&piece.site];
            if !self.nodes[index].is_deep {
                visit(index, piece.share * source.mass, piece.centre() - source.at);
            }
        }
        let corner = site(source.at.floor());
        for site in between(corner - 1, corner + 2) {
            let weight = (source.at - site.as_dvec3()).map(m4).element_product();
            if weight != 0.0
                && let Some(&index) = self.owners.get(&site).filter(|&&i| self.nodes[i].is_deep)
            {
                visit(index, weight * source.mass, DVec3::ZERO);
            }
        }
    }

    fn gather(&mut self, sources: &[Source]) {
        let mut sums = vec![(0.0, DVec3::ZERO); self.nodes.len()];
        for source in sources {
            self.links(source, |index, mass, lever| {
                sums[index].0 += mass;
                sums[index].1 += mass * (self.nodes[index].at - source.at - lever);
            });
        }
        for (node, (mass, moment)) in self.nodes.iter_mut().zip(sums) {
            (node.gathered, node.shortfall) = (mass, moment / mass);
        }
    }
}

/// What each cell holds, the fullest first.
fn cut(sources: &[Source]) -> Vec<Heap> {
    let mut cells: HashMap<IVec3, Heap> = HashMap::new();
    for source in sources {
        for heap in source.pieces().map(|piece| Heap::new(source, &piece)) {
            cells.entry(heap.site).and_modify(|known| known.add(&heap)).or_insert(heap);
        }
    }
    let mut cells: Vec<_> = cells.into_values().collect();
    let order = |heap: &Heap| heap.site.to_array();
    cells.sort_unstable_by(|a, b| b.fill.total_cmp(&a.fill).then(order(a).cmp(&order(b))));
    cells
}

/// Gives the slivers to the cells next to them. Returns what is left, and the owner of each cell.
fn merge(cells: Vec<Heap>) -> (Vec<Heap>, HashMap<IVec3, usize>) {
    let mut hosts: HashMap<IVec3, usize> = HashMap::with_capacity(cells.len());
    let mut heaps = cells.clone();
    let mut kept = Vec::new();
    for (index, cell) in cells.iter().enumerate() {
        let near =
            around(cell.site, IVec3::ONE).filter_map(|site| Some((site, *hosts.get(&site)?)));
        let takes = |&(site, host): &(IVec3, usize)| {
            cell.fill < THIN || (cells[host].site == site && cells[host].fill >= FULL)
        };
        let away = |host: usize| cells[host].centre().distance_squared(cell.centre());
        let near = near.filter(takes).map(|(_, host)| host);
        let nearest = || near.min_by(|&a, &b| away(a).total_cmp(&away(b)));
        let host = (cell.fill < FULL).then(nearest).flatten();
        match host {
            Some(host) => heaps[host].add(cell),
            None => kept.push(index),
        }
        hosts.insert(cell.site, host.unwrap_or(index));
    }
    let sites = || kept.iter().map(|&index| cells[index].site);
    let size = sites().fold(IVec3::MIN, IVec3::max) - sites().fold(IVec3::MAX, IVec3::min);
    let row = size.max_position();
    kept.sort_unstable_by_key(|&index| [2, 1, 0].map(|turn| cells[index].site[(row + turn) % 3]));
    let mut numbers = vec![0; cells.len()];
    kept.iter().enumerate().for_each(|(number, &index)| numbers[index] = number);
    hosts.values_mut().for_each(|host| *host = numbers[*host]);
    (kept.into_iter().map(|index| heaps[index]).collect(), hosts)
}

/// How many layers lie between each heap and the outside, up to [`LAYERS`].
fn depths(heaps: &[Heap], reach: IVec3) -> Vec<usize> {
    let at_site: HashMap<IVec3, usize> = heaps.iter().map(|heap| heap.site).zip(0..).collect();
    let mut depths = vec![0; heaps.len()];
    for layer in 0..LAYERS {
        for (index, heap) in heaps.iter().enumerate() {
            let is_under = |site| at_site.get(&site).is_some_and(|&other| depths[other] >= layer);
            if around(heap.site, reach).all(is_under) {
                depths[index] = layer + 1;
            }
        }
    }
    depths
}
