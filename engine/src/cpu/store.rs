//! The CPU scheduler's memory.

use std::ops::Range;

use super::bonded::Bonded;
use super::lattice::Lattice;
use super::layout::{Layout, STRIDE};
use crate::error::{Error, Result};
use crate::field::{FieldInfo, Scope};
use crate::graph::Plan;
use crate::particles::{BodyId, BodyInfo};

/// The components of the widest value. Any entry of a kernel's table has this much room after it.
pub const WIDEST: usize = 9;

/// Zeroed numbers that start on a cache line. Pages that are never written take no memory.
#[derive(Default)]
pub struct Aligned {
    numbers: Vec<f32>,
    start: usize,
}

impl Aligned {
    pub fn new(length: usize) -> Self {
        let numbers = vec![0.0_f32; length + 16];
        Self { start: numbers.as_ptr().align_offset(64).min(16), numbers }
    }

    pub fn get(&self) -> &[f32] {
        &self.numbers[self.start..]
    }

    #[inline(always)]
    pub fn as_ptr(&self) -> *const f32 {
        self.numbers.as_ptr().wrapping_add(self.start)
    }

    pub fn get_mut(&mut self) -> &mut [f32] {
        &mut self.numbers[self.start..]
    }
}

/// Gives the system back what the program has freed. glibc would keep it, though the columns cannot
/// use it, and the tables from which a large body was set up are as large as its columns.
pub fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        unsafe extern "C" {
            safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}

pub struct Store {
    pub layout: Layout,
    /// Each field's key, and where it starts among the columns, a body's row or the bond values.
    offsets: Vec<(u32, usize)>,
    /// A column for each component of each particle field, and then a spare block for each thread.
    pub arena: Aligned,
    /// A row of numbers for each body.
    pub rows: Vec<f32>,
    pub row_width: usize,
    /// For each chunk.
    pub bonds: Vec<Bonded>,
    /// For each body.
    pub lattices: Vec<Lattice>,
    ids: Vec<Range<usize>>,
}

impl Store {
    pub fn new(plan: &Plan, bodies: &[BodyInfo], lanes: usize, threads: usize) -> Result<Self> {
        let (mut columns, mut row_width, mut bond_components) = (0, 0, 0);
        let mut offsets = Vec::new();
        for field in plan.fields() {
            let (used, size) = match field.scope() {
                Scope::Particle => (&mut columns, STRIDE),
                Scope::Body => (&mut row_width, 1),
                Scope::Bond => (&mut bond_components, 1),
            };
            offsets.push((field.key, *used * size));
            *used += field.width();
        }
        let layout = Layout::new(bodies, lanes, columns, threads);
        let spares = threads.min(layout.chunks.len());
        let length = (layout.blocks() + spares) * layout.block_size + WIDEST * STRIDE;
        if u32::try_from(length).is_err() {
            return Err(Error::Device(format!(
                "{} particles with {columns} numbers each are more than the 16 GiB that the CPU \
                 scheduler can address: use fewer",
                layout.places.len()
            )));
        }
        let bonds = layout.chunks.iter();
        let lattices: Vec<_> = bodies.iter().map(Lattice::of).collect();
        let body = |id: BodyId| (&bodies[id.0], &lattices[id.0]);
        let bonds = bonds.map(|c| Bonded::new(c, body(c.body), &layout, bond_components));
        Ok(Self {
            bonds: bonds.collect(),
            lattices,
            offsets,
            arena: Aligned::new(length),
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
                    let column = &mut self.arena.get_mut()[offset + component * STRIDE..];
                    for (index, &place) in places.iter().enumerate() {
                        visit(index * width + component, &mut column[place as usize]);
                    }
                }
            }
            Scope::Bond => {
                let locate = |place: u32| {
                    let (tile, lane) = layout.tile(place as usize);
                    let chunk = layout.chunks.partition_point(|chunk| chunk.tiles.end <= tile);
                    (chunk, tile - layout.chunks[chunk].tiles.start, lane)
                };
                // Each particle's place, and the position of its first number.
                let (mut particles, mut position) = (Vec::with_capacity(places.len()), 0);
                for &place in places {
                    let (chunk, tile, lane) = locate(place);
                    let lists = &self.bonds[chunk].lists;
                    if lists.tiles.is_empty() {
                        return;
                    }
                    particles.push((place, position));
                    position += width * lists.neighbours((tile, lane), place).count();
                }
                particles.sort_unstable();
                let (mut rest, mut found) = (&particles[..], Vec::new());
                while let Some(&(first, _)) = rest.first() {
                    let (chunk, own) = (locate(first).0, rest);
                    rest = &own[own.partition_point(|&(place, _)| locate(place).0 == chunk)..];
                    self.bonds[chunk].open(
                        offset..offset + width,
                        layout.lanes,
                        |lists, values| {
                            let spans: Vec<_> = lists.spans().collect();
                            for &(place, mut position) in &own[..own.len() - rest.len()] {
                                let (_, tile, lane) = locate(place);
                                found.clear();
                                let (bonds, first) =
                                    (lists.neighbours((tile, lane), place), spans[tile].start);
                                found.extend(
                                    bonds.map(|(slot, other)| (layout.id(other), first + slot)),
                                );
                                found.sort_unstable();
                                for &(_, slot) in &found {
                                    for numbers in &mut *values {
                                        visit(position, &mut numbers[slot * layout.lanes + lane]);
                                        position += 1;
                                    }
                                }
                            }
                        },
                    );
                }
            }
        }
    }
}
