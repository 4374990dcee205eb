//! Which particle sits in which cell, and which material each one stands for.

use glam::{DVec3, IVec3};

use super::cells::{CRUMB_REACH, Cell, Cells};
use super::grid::Grid;
use super::mask::{self, Contact, HALF};
use super::rows::{Rows, around};

/// The cells behind a [`Filling`](super::Filling).
///
/// A particle owns the material of its own cell and some of that in emptier cells nearby, in
/// pieces a quarter of a cell long. Particles are numbered in rows along one axis, so that
/// consecutive numbers are mostly adjacent cells. Methods panic on a number past the last.
#[derive(Debug, Clone)]
pub struct Lattice {
    grid: Grid,
    row_axis: usize,
    rows: Rows,
    sites: Vec<IVec3>,
    masks: Vec<u64>,
    /// In order of site, in rows along x.
    shares: Vec<Share>,
    /// The sites that have shares, and where each one's start, with one entry more.
    shared_sites: Rows,
    share_starts: Vec<u32>,
    /// Indices into `shares`, in order of owner.
    by_owner: Vec<u32>,
}

/// The sub-cells of a cell without a particle that went to one owner.
#[derive(Debug, Clone)]
struct Share {
    site: IVec3,
    owner: u32,
    mask: u64,
}

impl Lattice {
    pub(super) fn new(cells: &Cells) -> Self {
        let grid = cells.grid;
        let runs = |axis: &usize| {
            let starts_run = |c: &&Cell| cells.particle_at(c.site - IVec3::AXES[*axis]).is_none();
            cells.particles().filter(starts_run).count()
        };
        let row_axis = (0..3).min_by_key(runs).unwrap_or(0);
        let mut own: Vec<_> = cells.particles().map(|cell| (cell.site, cell.mask)).collect();
        own.sort_unstable_by_key(|&(site, _)| Rows::order(row_axis, site));
        let (sites, masks): (Vec<_>, Vec<_>) = own.into_iter().unzip();
        let rows = Rows::new(row_axis, grid.counts, sites.iter().copied());

        let (mut shares, mut share_starts) = (Vec::new(), Vec::new());
        let emptier = || cells.cells.iter().filter(|cell| !cell.is_particle);
        for cell in emptier() {
            share_starts.push(shares.len() as u32);
            share_out(cell, cells, &rows, &mut shares);
        }
        share_starts.push(shares.len() as u32);
        shares.shrink_to_fit();
        let shared_sites = Rows::new(0, grid.counts, emptier().map(|cell| cell.site));
        let mut by_owner: Vec<u32> = (0..shares.len() as u32).collect();
        by_owner.sort_by_key(|&share| shares[share as usize].owner);
        Self { grid, row_axis, rows, sites, masks, shares, shared_sites, share_starts, by_owner }
    }

    /// The sides of a cell, in metres. They are nearly equal.
    pub fn cell_size(&self) -> DVec3 {
        self.grid.cell
    }

    /// The lowest corner of the cell at site (0, 0, 0).
    pub fn origin(&self) -> DVec3 {
        self.grid.origin
    }

    /// The number of cells along each axis. Sites run from zero to one less.
    pub fn cell_counts(&self) -> IVec3 {
        self.grid.counts
    }

    /// The axis along which consecutive particles lie: 0, 1 or 2 for x, y or z.
    pub fn row_axis(&self) -> usize {
        self.row_axis
    }

    /// The cell of a particle.
    #[inline]
    pub fn site(&self, particle: u32) -> IVec3 {
        self.sites[particle as usize]
    }

    /// The particle of a cell, if it has one. Any site may be asked for.
    #[inline]
    pub fn particle_at(&self, site: IVec3) -> Option<u32> {
        self.rows.get(site)
    }

    /// The particle that owns the material at a point, or else the material nearest to it.
    /// `None` if there is none within two cells.
    pub fn owner(&self, point: DVec3) -> Option<u32> {
        let at = (point - self.grid.origin) / self.grid.cell;
        if !(at.cmpgt(DVec3::splat(-3.0)) & at.cmplt(self.grid.counts.as_dvec3() + 3.0)).all() {
            return None;
        }
        let home = at.floor().as_ivec3();
        let bit = mask::bit_at(at - at.floor());
        if let Some((owner, _)) = self.owners_in(home).find(|(_, mask)| mask >> bit & 1 == 1) {
            return Some(owner);
        }
        let mut nearest = (f64::INFINITY, None);
        for reach in 1..=2 {
            for site in std::iter::once(home).chain(around(home, reach)) {
                let within = at - site.as_dvec3();
                let distance = |to: DVec3| ((to - within) * self.grid.cell).length_squared();
                if distance(within.clamp(mask::centre(0), mask::centre(63))) >= nearest.0 {
                    continue;
                }
                for (owner, mask) in self.owners_in(site) {
                    let closest = mask::bits(mask).map(mask::centre).map(distance);
                    let closest = closest.fold(f64::INFINITY, f64::min);
                    if closest < nearest.0 {
                        nearest = (closest, Some(owner));
                    }
                }
            }
            if nearest.0.sqrt() <= self.grid.cell.min_element() {
                break;
            }
        }
        nearest.1
    }

    /// Visits the centre of each piece that a particle owns. A piece measures `cell_size() / 4`.
    pub fn for_each_piece(&self, particle: u32, mut visit: impl FnMut(DVec3)) {
        for (site, mask) in self.material_of(particle) {
            mask::bits(mask).for_each(|bit| visit(self.grid.position(site, mask::centre(bit))));
        }
    }

    /// Whether two particles lie in adjacent cells, diagonals included, with no gap between their
    /// material. A gap is seen once it is about a quarter of a cell wide.
    pub fn joined(&self, a: u32, b: u32) -> bool {
        let [a, b] = [a, b].map(|particle| (self.site(particle), self.masks[particle as usize]));
        let material = |site| self.owners_in(site).fold(0, |all, (_, mask)| all | mask);
        (a.0 - b.0).abs().max_element() <= 1 && mask::joined(a, b, material)
    }

    pub(super) fn len(&self) -> u32 {
        self.sites.len() as u32
    }

    /// Whether a particle's own cell is less than half full.
    pub(super) fn is_thin(&self, particle: u32) -> bool {
        self.masks[particle as usize].count_ones() < HALF
    }

    /// The centroid and the volume of all that a particle owns.
    pub(super) fn weigh(&self, particle: u32) -> (DVec3, f64) {
        let home = self.site(particle);
        let (mut moment, mut pieces) = (DVec3::ZERO, 0.0);
        for (site, mask) in self.material_of(particle) {
            let count = f64::from(mask.count_ones());
            moment += mask::moment(mask) + count * (site - home).as_dvec3();
            pieces += count;
        }
        (
            self.grid.position(home, moment / pieces),
            pieces / 64.0 * self.grid.cell.element_product(),
        )
    }

    fn material_of(&self, particle: u32) -> impl Iterator<Item = (IVec3, u64)> {
        let share = |index: &u32| &self.shares[*index as usize];
        let first = self.by_owner.partition_point(|index| share(index).owner < particle);
        let shares =
            self.by_owner[first..].iter().map(share).take_while(move |s| s.owner == particle);
        let own = (self.site(particle), self.masks[particle as usize]);
        std::iter::once(own).chain(shares.map(|share| (share.site, share.mask)))
    }

    fn owners_in(&self, site: IVec3) -> impl Iterator<Item = (u32, u64)> {
        let own = self.particle_at(site).map(|particle| (particle, self.masks[particle as usize]));
        let range = self.shared_sites.get(site).map_or(0..0, |index| {
            self.share_starts[index as usize] as usize
                ..self.share_starts[index as usize + 1] as usize
        });
        own.into_iter().chain(self.shares[range].iter().map(|share| (share.owner, share.mask)))
    }
}

/// Gives each sub-cell of a cell to the nearest particle, but not across a gap if there is a choice.
fn share_out(cell: &Cell, cells: &Cells, particles: &Rows, shares: &mut Vec<Share>) {
    let near: Vec<&Cell> = cells.particles_around(cell.site, 1).collect();
    for piece in mask::pieces(cell.mask, Contact::Corner) {
        let mut takers = near.clone();
        takers.retain(|particle| cells.reaches(cell.site, piece, particle));
        if takers.is_empty() {
            takers.extend(cells.particles_around(cell.site, CRUMB_REACH));
        }
        let mut taken = vec![0_u64; takers.len()];
        for bit in mask::bits(piece) {
            // Measuring from the staggered sample settles most ties, and does so symmetrically.
            let distance = |index: usize| {
                let centre = (takers[index].site - cell.site).as_dvec3() + 0.5;
                centre.distance_squared(mask::sample(bit))
            };
            let nearest = (0..takers.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
            nearest.into_iter().for_each(|index| taken[index] |= 1 << bit);
        }
        for (taker, mask) in takers.iter().zip(taken).filter(|(_, mask)| *mask != 0) {
            shares.extend(particles.get(taker.site).map(|owner| Share {
                site: cell.site,
                owner,
                mask,
            }));
        }
    }
}
