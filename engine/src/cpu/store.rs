//! The CPU scheduler's memory.

use std::ops::Range;

use super::layout::Layout;
use super::lists::{Lists, Slot};
use crate::error::{Error, Result};
use crate::field::{FieldInfo, Scope};
use crate::graph::Plan;
use crate::particles::{BodyId, BodyInfo};

/// The components of the widest value. Any entry of a kernel's table has this much room after it.
const WIDEST: usize = 9;

/// Zeroed numbers that start on a cache line. Pages that are never written take no memory.
#[derive(Default)]
pub struct Aligned {
    numbers: Vec<f32>,
    start: usize,
}

impl Aligned {
    fn new(length: usize) -> Self {
        let numbers = vec![0.0_f32; length + 16];
        Self { start: numbers.as_ptr().align_offset(64).min(16), numbers }
    }

    pub fn get(&self) -> &[f32] {
        &self.numbers[self.start..]
    }

    pub fn get_mut(&mut self) -> &mut [f32] {
        &mut self.numbers[self.start..]
    }
}

pub struct Store {
    pub layout: Layout,
    /// Each field's key, and where it starts among the columns, a body's row or the bond values.
    offsets: Vec<(u32, usize)>,
    /// A column for each component of each particle field.
    pub arena: Aligned,
    pub stride: usize,
    /// A row of numbers for each body.
    pub rows: Vec<f32>,
    pub row_width: usize,
    /// Each chunk's bonds, with their values.
    pub bonds: Vec<(Lists, Aligned)>,
    pub bond_components: usize,
    ids: Vec<Range<usize>>,
}

impl Store {
    pub fn new(plan: &Plan, bodies: &[BodyInfo], lanes: usize) -> Result<Self> {
        let layout = Layout::new(bodies, lanes);
        // An odd number of cache lines spreads one place of many columns over the cache's sets.
        let stride = (layout.ids.len().div_ceil(16) | 1) * 16;
        let (mut columns, mut row_width, mut bond_components) = (0, 0, 0);
        let mut offsets = Vec::new();
        for field in plan.fields() {
            let (used, size) = match field.scope() {
                Scope::Particle => (&mut columns, stride),
                Scope::Body => (&mut row_width, 1),
                Scope::Bond => (&mut bond_components, 1),
            };
            offsets.push((field.key, *used * size));
            *used += field.width();
        }
        let length = (columns + WIDEST) * stride;
        if u32::try_from(length).is_err() {
            return Err(Error::Device(format!(
                "{} particles with {columns} numbers each are more than the 16 GiB that the CPU \
                 scheduler can address: use fewer",
                layout.places.len()
            )));
        }
        let mut shared = Vec::new();
        let bonds = layout.chunks.iter().map(|chunk| {
            let (body, mut lists) = (&bodies[chunk.body.0], Lists::default());
            let (Some(bonds), first) = (body.bonds(), body.ids().start) else {
                return Default::default();
            };
            for tile in chunk.tiles.clone() {
                shared.clear();
                for (lane, place) in layout.members(tile) {
                    let others = bonds.of(layout.ids[place] as usize - first);
                    let places = others.map(|other| layout.places[first + other]);
                    shared.extend(places.map(|base| Slot { base, mask: 1 << lane }));
                }
                lists.push(&mut shared, lanes);
            }
            lists.slots.shrink_to_fit();
            let values = Aligned::new(bond_components * lists.slots.len() * lanes);
            (lists, values)
        });
        Ok(Self {
            bonds: bonds.collect(),
            bond_components,
            offsets,
            arena: Aligned::new(length),
            stride,
            rows: vec![0.0; bodies.len() * row_width + WIDEST],
            row_width,
            ids: bodies.iter().map(BodyInfo::ids).collect(),
            layout,
        })
    }

    /// Where a field of the plan starts.
    pub fn offset(&self, field: &FieldInfo) -> usize {
        self.offsets.iter().find(|&&(key, _)| key == field.key).map_or(0, |&(_, offset)| offset)
    }

    /// The position in [`rows`](Self::rows) of a body's field.
    pub fn row_index(&self, body: BodyId, field: &FieldInfo) -> usize {
        body.0 * self.row_width + self.offset(field)
    }

    /// Visits each stored number of a field in a body, with its position in the scheduler's order.
    /// With `only`, it is as if the body had just those particles.
    pub fn visit(
        &mut self,
        field: &FieldInfo,
        body: BodyId,
        only: Option<&[usize]>,
        mut visit: impl FnMut(usize, &mut f32),
    ) {
        let (offset, width, layout) = (self.offset(field), field.width(), &self.layout);
        let places = &layout.places[self.ids[body.0].clone()];
        let some: Option<Vec<_>> = only.map(|only| only.iter().map(|&i| places[i]).collect());
        let places = some.as_deref().unwrap_or(places);
        match field.scope() {
            Scope::Body => {
                let start = self.row_index(body, field);
                self.rows[start..start + width]
                    .iter_mut()
                    .enumerate()
                    .for_each(|(c, n)| visit(c, n));
            }
            Scope::Particle => {
                for component in 0..width {
                    let column = &mut self.arena.get_mut()[offset + component * self.stride..];
                    for (index, &place) in places.iter().enumerate() {
                        visit(index * width + component, &mut column[place as usize]);
                    }
                }
            }
            Scope::Bond => {
                let (mut position, mut found) = (0, Vec::new());
                for &place in places {
                    let (tile, lane) =
                        (place as usize / layout.lanes, place as usize % layout.lanes);
                    let chunk = layout.chunks.partition_point(|chunk| chunk.tiles.end <= tile);
                    let (lists, values) = &mut self.bonds[chunk];
                    if lists.tiles.is_empty() {
                        return;
                    }
                    found.clear();
                    found.extend(lists.neighbours(tile - layout.chunks[chunk].tiles.start, lane));
                    found.sort_unstable_by_key(|&(_, place)| layout.ids[place]);
                    for &(slot, _) in &found {
                        for component in offset..offset + width {
                            let register = component * lists.slots.len() + slot;
                            visit(position, &mut values.get_mut()[register * layout.lanes + lane]);
                            position += 1;
                        }
                    }
                }
            }
        }
    }
}
