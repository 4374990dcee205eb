//! The neighbours of a chunk's tiles, in the form that is cheapest to load.
//!
//! A tile's neighbours are a list of slots, each with at most one neighbour for each lane. In every
//! form a lane meets its neighbours in order of place, so the form never changes a sum. Bonds keep
//! their form, and may be reordered.

use std::ops::Range;

use super::lattice::Step;
use super::layout::lanes_of;

/// How much more a gathered slot costs than another, as measured on the stock sweeps.
const GATHER_COST: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Lane `l` has the particle `base` places from its own, as a signed number: rows of a lattice.
    Consecutive,
    /// Every lane has the particle at `base`: compact tiles of a cloud.
    Shared,
    /// Lane `l` has the particle at `indices[base + l]`: tiles that have been scattered.
    Gathered,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Slot {
    pub base: u32,
    /// The lanes that have a neighbour here.
    pub mask: u16,
    /// The way to those neighbours at rest, if the slot is in one of its tile's runs.
    pub step: Step,
}

impl Slot {
    #[inline(always)]
    pub fn new(base: u32, mask: u16) -> Self {
        Self { base, mask, step: Step::default() }
    }
}

#[derive(Clone, Copy)]
pub struct TileList {
    pub form: Form,
    /// Where the runs of a lattice's bonds end, or zeros. Those of run `n` have no extent along the
    /// axes that are the bits of `n + 1`. Other bonds follow.
    pub runs: [u8; 6],
    /// How many places on the last neighbours are, in the consecutive form.
    pub reach: i32,
    start: u32,
    end: u32,
}

impl TileList {
    #[inline(always)]
    pub fn slots(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[derive(Default)]
pub struct Lists {
    pub tiles: Vec<TileList>,
    pub slots: Vec<Slot>,
    pub indices: Vec<u32>,
}

/// [`Lists`] as a kernel sees them, with no pointer to follow.
#[derive(Clone, Copy)]
pub struct Listed<'a> {
    pub tiles: &'a [TileList],
    pub slots: &'a [Slot],
    pub indices: *const u32,
}

impl Lists {
    pub fn view(&self) -> Listed<'_> {
        Listed { tiles: &self.tiles, slots: &self.slots, indices: self.indices.as_ptr() }
    }

    pub fn clear(&mut self) {
        self.tiles.clear();
        self.slots.clear();
        self.indices.clear();
    }

    /// Adds the next tile, given its first place and its slots in the shared form and in any order,
    /// and returns the lane that has the most neighbours with their number.
    pub fn push(&mut self, first: usize, shared: &mut Vec<Slot>, lanes: usize) -> (usize, usize) {
        shared.sort_unstable_by_key(|slot| slot.base);
        shared.dedup_by(|slot, kept| {
            kept.mask |= if slot.base == kept.base { slot.mask } else { 0 };
            slot.base == kept.base
        });
        let (start, mut counts) = (self.slots.len(), [0; 16]);
        // A place adds to the consecutive slots whose bases are at most `lanes - 1` before it, so
        // a window of that many slides along, and a slot is complete when it falls out.
        let (mut window, mut open, mut front) = ([0_u16; 16], 0_u16, 0);
        for slot in shared.iter().chain(&[Slot::new(u32::MAX, 0)]) {
            while open != 0 && front + (lanes as u32) <= slot.base {
                let at = front as usize % 16;
                if open & 1 << at != 0 {
                    let base = u32::wrapping_sub(front, first as u32);
                    self.slots.push(Slot::new(base, std::mem::take(&mut window[at])));
                    open &= !(1 << at);
                }
                front += 1;
            }
            front = slot.base - (lanes as u32 - 1);
            for lane in lanes_of(slot.mask) {
                let at = (slot.base as usize - lane) % 16;
                window[at] |= 1 << lane;
                open |= 1 << at;
                counts[lane] += 1;
            }
        }
        let busiest = (0..lanes).rev().max_by_key(|&lane| counts[lane]).unwrap_or(0);
        let (consecutive, longest) = (self.slots.len() - start, counts[busiest]);
        let is_near = |slot: &Slot| first.abs_diff(slot.base as usize) < 1 << 30;
        let consecutive = if shared.iter().all(is_near) { consecutive } else { usize::MAX };
        let form = if consecutive.min(shared.len()) > GATHER_COST * longest {
            self.slots.truncate(start);
            self.gather(shared, lanes, longest);
            Form::Gathered
        } else if shared.len() < consecutive {
            self.slots.truncate(start);
            self.slots.extend_from_slice(shared);
            Form::Shared
        } else {
            Form::Consecutive
        };
        let last = self.slots[start..].last().filter(|_| form == Form::Consecutive);
        self.tiles.push(TileList {
            form,
            reach: last.map_or(0, |slot| slot.base as i32),
            runs: [0; 6],
            start: start as u32,
            end: self.slots.len() as u32,
        });
        (busiest, longest)
    }

    fn gather(&mut self, shared: &[Slot], lanes: usize, longest: usize) {
        let (first_slot, first_index) = (self.slots.len(), self.indices.len());
        let slot = |k: usize| Slot::new((first_index + k * lanes) as u32, 0);
        self.slots.extend((0..longest).map(slot));
        self.indices.resize(first_index + longest * lanes, 0);
        let mut filled = [0; 16];
        for slot in shared {
            for lane in lanes_of(slot.mask) {
                self.slots[first_slot + filled[lane]].mask |= 1 << lane;
                self.indices[first_index + filled[lane] * lanes + lane] = slot.base;
                filled[lane] += 1;
            }
        }
    }

    /// Lets the last tile use the slots of an equal one among those `distinct`, or adds it to them.
    /// Those of a lattice's interior then stay in the nearest cache.
    pub fn share_last(&mut self, distinct: &mut Vec<TileList>) {
        let Some(last) = self.tiles.last_mut() else { return };
        let own = last.slots();
        match distinct.iter().find(|tile| self.slots[tile.slots()] == self.slots[own.clone()]) {
            Some(equal) => {
                (last.start, last.end) = (equal.start, equal.end);
                self.slots.truncate(own.start);
            }
            None => distinct.push(*last),
        }
    }

    /// The neighbours of the particle in a tile, lane and place: the position of each one's slot in
    /// the tile, and its place.
    pub fn neighbours(
        &self,
        (tile, lane): (usize, usize),
        place: u32,
    ) -> impl Iterator<Item = (usize, usize)> {
        let form = self.tiles[tile].form;
        let slots = self.slots[self.tiles[tile].slots()].iter().enumerate();
        slots.filter(move |(_, slot)| slot.mask & 1 << lane != 0).map(move |(at, slot)| {
            let other = match form {
                Form::Consecutive => place.wrapping_add(slot.base),
                Form::Shared => slot.base,
                Form::Gathered => self.indices[slot.base as usize + lane],
            };
            (at, other as usize)
        })
    }

    /// Where each tile's slots would lie if none were shared.
    pub fn spans(&self) -> impl Iterator<Item = Range<usize>> {
        self.tiles.iter().scan(0, |end, tile| {
            *end += tile.slots().len();
            Some(*end - tile.slots().len()..*end)
        })
    }
}
