//! Finds the tiles that a pass [may skip](crate::Stage::only_where).

use super::layout::Chunk;
use super::store::Store;
use crate::graph::Pass;

/// What was last found in one chunk, which the following passes of a round can use too.
#[derive(Default)]
pub struct Awake {
    /// The key of the field that was looked at.
    key: Option<u32>,
    /// The occupied lanes of each tile, or none if all of it sleeps.
    occupied: Vec<u16>,
    any: bool,
}

impl Awake {
    /// Call this when the field may have been written.
    #[inline]
    pub fn forget(&mut self) {
        self.key = None;
    }

    /// The lanes of each tile that a pass must compute, unless there are none at all.
    ///
    /// # Safety
    /// `arena` must be the store's, and no other thread may write to the chunk.
    #[inline]
    pub unsafe fn tiles<'a>(
        &'a mut self,
        store: &'a Store,
        arena: *const f32,
        chunk: &Chunk,
        pass: &Pass,
    ) -> Option<&'a [u16]> {
        let (layout, all) = (&store.layout, &store.layout.occupied[chunk.tiles.clone()]);
        let Some(field) = &pass.recording.awake else {
            self.forget();
            return Some(all);
        };
        // A pass that writes its own field wakes no tile that it skips.
        if self.key.replace(field.key) != Some(field.key) {
            let start = store.offset(field) + layout.place(chunk.tiles.start);
            // SAFETY: a chunk lies within one block of every column, and the caller has it alone.
            let numbers =
                unsafe { std::slice::from_raw_parts(arena.add(start), all.len() * layout.lanes) };
            let wakes = |lanes: &[f32]| lanes.iter().fold(false, |any, &n| any | (n != 0.0));
            self.any = wakes(numbers);
            self.occupied.clear();
            let tiles = numbers.chunks_exact(layout.lanes).zip(if self.any { all } else { &[] });
            self.occupied.extend(tiles.map(|(lanes, &all)| if wakes(lanes) { all } else { 0 }));
        }
        self.any.then_some(&self.occupied)
    }
}
