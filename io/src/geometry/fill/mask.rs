//! The 4 x 4 x 4 sub-cells of a cell as the bits of a `u64`, with x running fastest.

use glam::{DVec3, IVec3};

const FULL: u64 = u64::MAX;
/// The sub-cells of a half-full cell.
pub const HALF: u32 = 32;

/// The indices of the set bits.
pub fn bits(mut mask: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros());
        mask &= mask.wrapping_sub(1);
        bit
    })
}

fn sub_cell(bit: u32) -> IVec3 {
    IVec3::new(bit as i32 & 3, bit as i32 >> 2 & 3, bit as i32 >> 4)
}

/// The bit of the sub-cell that holds a point of the unit cell.
pub fn bit_at(point: DVec3) -> u32 {
    (4.0 * point).as_ivec3().clamp(IVec3::ZERO, IVec3::splat(3)).dot(IVec3::new(1, 4, 16)) as u32
}

/// The centre of a sub-cell in the unit cell.
pub fn centre(bit: u32) -> DVec3 {
    (sub_cell(bit).as_dvec3() + 0.5) / 4.0
}

/// The point of the unit cell at which a sub-cell is sampled.
///
/// Along each axis the sample sits in one of four slots of its sub-cell, chosen from the other
/// two indices by a Latin square. The samples thus lie on 16 planes a cell, each evenly covered,
/// and a flat face is placed to 1/32 of a cell. The pattern is symmetric about the cell's centre.
pub fn sample(bit: u32) -> DVec3 {
    let slot = |a: i32, b: i32| [0, 2, 3, 1][a as usize] ^ [0, 3, 1, 2][b as usize];
    let sub = sub_cell(bit);
    let slots = IVec3::new(slot(sub.y, sub.z), slot(sub.z, sub.x), slot(sub.x, sub.y));
    ((4 * sub + slots).as_dvec3() + 0.5) / 16.0
}

/// The sum of the centres of a mask's sub-cells.
pub fn moment(mask: u64) -> DVec3 {
    if mask == FULL { DVec3::splat(32.0) } else { bits(mask).map(centre).sum() }
}

/// What counts as contact between two sub-cells.
#[derive(Clone, Copy, PartialEq)]
pub enum Contact {
    /// A shared face. Even a narrow slanting slit then separates.
    Face,
    /// A shared face, edge or corner. Even a thin slanting sheet then holds together.
    Corner,
}

/// The connected pieces of a mask.
pub fn pieces(mut mask: u64, contact: Contact) -> impl Iterator<Item = u64> {
    let along_x = |m: u64| m | (m & 0x7777_7777_7777_7777) << 1 | (m & 0xEEEE_EEEE_EEEE_EEEE) >> 1;
    let along_y = |m: u64| m | (m & 0x0FFF_0FFF_0FFF_0FFF) << 4 | (m & 0xFFF0_FFF0_FFF0_FFF0) >> 4;
    let along_z = |m: u64| m | m << 16 | m >> 16;
    std::iter::from_fn(move || {
        let mut piece = if mask == FULL { FULL } else { 1 << bits(mask).next()? };
        loop {
            let grown = match contact {
                Contact::Face => along_x(piece) | along_y(piece) | along_z(piece),
                Contact::Corner => along_x(along_y(along_z(piece))),
            };
            if grown & mask == piece {
                mask &= !piece;
                return Some(piece);
            }
            piece = grown & mask;
        }
    })
}

/// Whether material leads from some sub-cells of one cell to some of an adjacent cell, within
/// the smallest block of cells that holds both. `material` gives the mask at a site.
pub fn linked(
    from: (IVec3, u64),
    to: (IVec3, u64),
    contact: Contact,
    material: impl Fn(IVec3) -> u64,
) -> bool {
    if from.1 == FULL && to.1 == FULL {
        return true;
    }
    let (lo, hi) = (from.0.min(to.0), from.0.max(to.0));
    let [mut reached, mut goal, mut open] = [Block::default(); 3];
    reached.insert(from.0 - lo, from.1);
    goal.insert(to.0 - lo, to.1);
    for corner in (0..8).map(|i| IVec3::new(i & 1, i >> 1 & 1, i >> 2)) {
        if (lo + corner).cmple(hi).all() {
            open.insert(corner, material(lo + corner));
        }
    }
    loop {
        let grown = reached.grown_within(&open, contact);
        if grown.0.iter().zip(&goal.0).any(|(a, b)| a & b != 0) {
            return true;
        }
        if grown == reached {
            return false;
        }
        reached = grown;
    }
}

/// Whether the material of two adjacent cells, each a site and a mask, has no gap between.
pub fn joined(a: (IVec3, u64), b: (IVec3, u64), material: impl Fn(IVec3) -> u64) -> bool {
    let thin = a.1.count_ones().min(b.1.count_ones()) < HALF;
    let contact = if thin { Contact::Corner } else { Contact::Face };
    // A slit may run through a cell, which then belongs to its larger side.
    let bulk = |(site, mask)| {
        (site, pieces(mask, contact).max_by_key(|piece| piece.count_ones()).unwrap_or(0))
    };
    linked(bulk(a), bulk(b), contact, material)
}

/// The sub-cells of 2 x 2 x 2 cells: a word for each z, and in it a byte for each y.
#[derive(Clone, Copy, Default, PartialEq)]
struct Block([u64; 8]);

impl Block {
    fn insert(&mut self, corner: IVec3, mask: u64) {
        for z in 0..4 {
            let m = mask >> (16 * z);
            let bytes = m & 0xF | (m & 0xF0) << 4 | (m & 0xF00) << 8 | (m & 0xF000) << 12;
            self.0[4 * corner.z as usize + z] |= bytes << (4 * corner.x + 32 * corner.y);
        }
    }

    fn grown_within(&self, open: &Self, contact: Contact) -> Self {
        let along_x =
            |m: u64| m | (m & 0x7F7F_7F7F_7F7F_7F7F) << 1 | (m & 0xFEFE_FEFE_FEFE_FEFE) >> 1;
        let along_y = |m: u64| m | m << 8 | m >> 8;
        Self(std::array::from_fn(|z| {
            let here = self.0[z];
            let along_z = self.0[z.saturating_sub(1)] | here | self.0[(z + 1).min(7)];
            open.0[z]
                & match contact {
                    Contact::Face => along_x(here) | along_y(here) | along_z,
                    Contact::Corner => along_x(along_y(along_z)),
                }
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_are_symmetric_and_cover_sixteen_planes_evenly() {
        for bit in 0..64 {
            assert_eq!(bit_at(sample(bit)), bit);
            assert_eq!(sample(bit) + sample(63 - bit), DVec3::ONE);
        }
        for (axis, plane) in (0..3).flat_map(|axis| (0..16).map(move |plane| (axis, plane))) {
            let on_plane = |&bit: &u32| sample(bit)[axis] == (f64::from(plane) + 0.5) / 16.0;
            let mask = (0..64).filter(on_plane).fold(0_u64, |mask, bit| mask | 1 << bit);
            assert_eq!(mask.count_ones(), 4);
            assert_eq!(moment(mask)[(axis + 1) % 3], 2.0);
            assert_eq!(moment(mask)[(axis + 2) % 3], 2.0);
        }
    }
}
