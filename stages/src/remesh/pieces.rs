//! The box of material that a particle stands for, and the pieces that cells cut from it.
//!
//! Lengths are in cells, and the cell of a node reaches half a cell to each side.

use glam::{DVec3, IVec3};

/// The shortest and the longest side of a box.
const SIDES: [f64; 2] = [0.05, 3.0];

/// An old particle.
pub(super) struct Source {
    pub at: DVec3,
    pub extent: DVec3,
    pub mass: f64,
    /// Its volume at rest, in cells.
    pub fill: f64,
}

/// The part of a box that lies in one cell.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub site: IVec3,
    pub share: f64,
    low: DVec3,
    high: DVec3,
}

/// Pieces, added up.
#[derive(Clone, Copy)]
pub(super) struct Heap {
    pub site: IVec3,
    pub mass: f64,
    pub fill: f64,
    moment: DVec3,
    second_moment: DVec3,
    low: DVec3,
    high: DVec3,
}

/// The node nearest to a place.
pub(super) fn site(at: DVec3) -> IVec3 {
    at.round().clamp(DVec3::splat(-1e9), DVec3::splat(1e9)).as_ivec3()
}

/// The sites from `low` to `high`, both included.
pub(super) fn between(low: IVec3, high: IVec3) -> impl Iterator<Item = IVec3> {
    let row = move |y, z| (low.x..=high.x).map(move |x| IVec3::new(x, y, z));
    (low.z..=high.z).flat_map(move |z| (low.y..=high.y).flat_map(move |y| row(y, z)))
}

/// A site, and those within `reach` of it.
pub(super) fn around(site: IVec3, reach: IVec3) -> impl Iterator<Item = IVec3> {
    between(site - reach, site + reach)
}

/// The box of a particle that has never been remeshed. What it has more or less than a cell lies
/// along the axes on which it is off its node.
pub(super) fn first_extent(at: DVec3, fill: f64) -> DVec3 {
    let squares = (at - at.round()).powf(2.0) + 1e-8;
    (squares / squares.element_sum()).map(|share| fill.powf(share))
}

/// Sides that keep a box from vanishing, and from covering many cells.
pub(super) fn bounded(extent: DVec3) -> DVec3 {
    extent.max(DVec3::splat(SIDES[0])).min(DVec3::splat(SIDES[1]))
}

impl Source {
    pub fn pieces(&self) -> impl Iterator<Item = Piece> {
        let (low, high) = (self.at - self.extent / 2.0, self.at + self.extent / 2.0);
        let sites = between(site((low + 0.5).floor()), site((high - 0.5).ceil()));
        let cut = move |site: IVec3| {
            let (low, high) = (low.max(site.as_dvec3() - 0.5), high.min(site.as_dvec3() + 0.5));
            Piece { site, share: ((high - low) / self.extent).element_product(), low, high }
        };
        sites.map(cut).filter(|piece| piece.share > 0.0)
    }
}

impl Piece {
    pub fn centre(&self) -> DVec3 {
        self.low.midpoint(self.high)
    }
}

impl Heap {
    pub fn new(source: &Source, piece: &Piece) -> Self {
        let (Piece { site, share, low, high }, centre) = (*piece, piece.centre());
        let (mass, fill, sides) = (share * source.mass, share * source.fill, high - low);
        let second_moment = mass * (centre * centre + sides * sides / 12.0);
        Self { site, mass, fill, moment: mass * centre, second_moment, low, high }
    }

    pub fn add(&mut self, other: &Self) {
        self.mass += other.mass;
        self.fill += other.fill;
        self.moment += other.moment;
        self.second_moment += other.second_moment;
        (self.low, self.high) = (self.low.min(other.low), self.high.max(other.high));
    }

    pub fn centre(&self) -> DVec3 {
        self.moment / self.mass
    }

    /// A box about the centre with the spread of the pieces, but reaching no further than they do.
    /// Remeshing it where it lies gives the same box again, so a surface does not blur.
    pub fn extent(&self) -> DVec3 {
        let centre = self.centre();
        let spread = (self.second_moment / self.mass - centre * centre).max(DVec3::ZERO);
        let room = (centre - self.low).min(self.high - centre);
        bounded((12.0 * spread).map(f64::sqrt).min(2.0 * room))
    }
}
