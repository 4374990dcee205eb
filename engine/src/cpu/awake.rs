//! Finds the tiles that a pass [may skip](crate::Stage::only_where).

use super::layout::{Chunk, Work};
use super::store::Store;
use crate::graph::Pass;

/// What was last found in one chunk, which the following passes of a round can use too.
#[derive(Default)]
pub struct Awake {
    /// The key of the field that was looked at.
    key: Option<u32>,
    work: Vec<Work>,
}

impl Awake {
    /// Call this when the field may have been written.
    #[inline]
    pub fn forget(&mut self) {
        self.key = None;
    }

    /// The tiles that a pass must compute.
    ///
    /// # Safety
    /// `arena` must be the store's, and no other thread may write to the chunk.
    #[inline]
    pub unsafe fn tiles<'a>(
        &'a mut self,
        store: &'a Store,
        arena: *const f32,
        chunk: &'a Chunk,
        pass: &Pass,
    ) -> &'a [Work] {
        let (layout, all) = (&store.layout, &chunk.work);
        let Some(field) = &pass.recording.awake else {
            self.forget();
            return all;
        };
        // A pass that writes its own field wakes no tile that it skips.
        if self.key.replace(field.key) != Some(field.key) {
            let start = store.offset(field) + layout.place(chunk.tiles.start);
            // SAFETY: a chunk lies within one block of every column, and the caller has it alone.
            let numbers =
                unsafe { std::slice::from_raw_parts(arena.add(start), all.len() * layout.lanes) };
            self.work.clear();
            match layout.lanes {
                16 => self.find::<16>(numbers, all),
                8 => self.find::<8>(numbers, all),
                _ => self.find::<4>(numbers, all),
            }
        }
        &self.work
    }

    fn find<const LANES: usize>(&mut self, numbers: &[f32], all: &[Work]) {
        for (tile, &work) in numbers.as_chunks::<LANES>().0.iter().zip(all) {
            // The shift drops the sign.
            if tile.iter().fold(0, |bits, number| bits | number.to_bits()) << 1 != 0 {
                self.work.push(work);
            }
        }
    }
}
