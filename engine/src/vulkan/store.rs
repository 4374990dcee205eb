//! The buffers of a plan, and the copying of fields in and out.

use std::collections::HashMap;
use std::ops::Range;

use sinew_shaders::template::{LANES, SCAN_BLOCK};

use super::gpu::{Explain, Gpu, Words};
use crate::bonds::Bonds;
use crate::error::{Error, Result};
use crate::field::{DISPLACEMENT, FieldInfo, Scope};
use crate::graph::{Loop, Pass, Plan};
use crate::kernel::Neighbourhood;
use crate::particles::{BodyId, BodyInfo};
use crate::search::{LISTED, MAX_NEIGHBOURS};

/// Lists start with room for this many, so that a sparse cloud can close up.
const FIRST_CAPACITY: usize = 64;
/// The ranges of this many buckets fill the smallest buffer that Vulkan allows a driver to offer.
const MOST_BUCKETS: usize = 1 << 24;

/// Particles of one body, few enough for one dispatch and for their lists to fit one buffer.
///
/// A list buffer has a row of counts and then a row for each k-th entry, so neighbouring
/// invocations read neighbouring words.
pub struct Segment {
    pub body: BodyId,
    pub ids: Range<usize>,
    pub neighbours: Option<Words>,
    pub bonds: Option<Words>,
    /// By the key of the field.
    pub bond_values: HashMap<u32, Words>,
    /// How many bonds each particle has.
    bond_counts: Vec<u32>,
}

/// What one search needs to build its lists.
pub struct Grid {
    pub bodies: Vec<BodyId>,
    /// Four words for each segment of those bodies, and then for the scan.
    pub launches: Words,
    pub counts: Words,
    pub ranges: Words,
    pub sorted: Words,
    pub bucket_bits: u32,
    capacity: usize,
    /// The length of the longest list when they were last built.
    longest: usize,
    /// Whether the particles may be anywhere, so that the lists must be sized and built afresh.
    pub unknown: bool,
}

pub struct Store {
    /// The number of particles.
    pub stride: usize,
    /// The fields of particles, by key.
    pub columns: HashMap<u32, Words>,
    /// The fields of bodies, with a row for each body.
    pub rows: Words,
    pub row_width: usize,
    pub row_offsets: HashMap<u32, usize>,
    pub ids: Vec<Range<usize>>,
    pub segments: Vec<Segment>,
    pub grids: Vec<Grid>,
    staging: Words,
}

/// The workgroups that cover some invocations.
pub fn groups(count: usize) -> usize {
    count.div_ceil(LANES as usize)
}

impl Segment {
    /// Splits a body.
    fn all(gpu: &Gpu, plan: &Plan, body: &BodyInfo) -> Result<Vec<Self>> {
        let (ids, searched) = (body.ids(), plan.search_of(body.id()).is_some());
        let bonds_of = |particle| body.bonds().map_or(0, |bonds| bonds.of(particle).len());
        let bond_fields = plan.fields().iter().filter(|field| field.scope() == Scope::Bond);
        let widest = bond_fields.clone().map(FieldInfo::width).max().unwrap_or(1);
        let bonded = (0..ids.len()).map(bonds_of).max().unwrap_or(0) * widest;
        let words_each = 1 + bonded.max(if searched { MAX_NEIGHBOURS } else { 0 });
        let most_groups = gpu.limits().max_compute_work_group_count[0] as usize;
        let lanes = LANES as usize;
        let size = (gpu.most_words() / words_each / lanes).clamp(1, most_groups) * lanes;
        let segment = |start: usize| {
            let within = start..ids.len().min(start + size);
            let count = within.len();
            let lists = searched.then(|| gpu.zeros((FIRST_CAPACITY + 1) * count));
            let mut segment = Self {
                body: body.id(),
                ids: ids.start + within.start..ids.start + within.end,
                neighbours: lists.transpose()?,
                bonds: None,
                bond_values: HashMap::new(),
                bond_counts: Vec::new(),
            };
            if let Some(bonds) = body.bonds() {
                let table = bond_table(bonds, within, ids.start as u32);
                segment.bond_counts = table[..count].to_vec();
                segment.bonds = Some(gpu.upload(&table)?);
                for field in bond_fields.clone() {
                    let values = gpu.zeros((table.len() - count) * field.width())?;
                    segment.bond_values.insert(field.key, values);
                }
            }
            Ok(segment)
        };
        (0..ids.len()).step_by(size).map(segment).collect()
    }
}

/// The bonds of some particles of a body, as a list buffer.
fn bond_table(bonds: &Bonds, particles: Range<usize>, first_id: u32) -> Vec<u32> {
    let longest = particles.clone().map(|particle| bonds.of(particle).len()).max().unwrap_or(0);
    let count = particles.len();
    let mut table = vec![0; (longest + 1) * count];
    for (local, others) in particles.map(|particle| bonds.of(particle)).enumerate() {
        table[local] = others.len() as u32;
        (1..).zip(others).for_each(|(k, other)| table[k * count + local] = first_id + other as u32);
    }
    table
}

impl Grid {
    fn new(gpu: &Gpu, bodies: &[BodyId], segments: &[Segment]) -> Result<Self> {
        let sizes = segments.iter().filter(|s| bodies.contains(&s.body)).map(|s| s.ids.len());
        let count: usize = sizes.clone().sum();
        let buckets = count.next_power_of_two().clamp(SCAN_BLOCK as usize, MOST_BUCKETS);
        let launches = sizes.map(groups).chain([buckets / SCAN_BLOCK as usize]);
        let launches: Vec<_> = launches.flat_map(|groups| [0, 1, 1, groups as u32]).collect();
        Ok(Self {
            bodies: bodies.to_vec(),
            launches: gpu.upload(&launches)?,
            counts: gpu.zeros(buckets + 1)?,
            ranges: gpu.zeros(2 * buckets)?,
            sorted: gpu.zeros(4 * count)?,
            bucket_bits: buckets.ilog2(),
            capacity: FIRST_CAPACITY,
            longest: 0,
            unknown: true,
        })
    }
}

/// Where one body's values of a field are on the device.
#[derive(Default)]
struct Extent {
    /// Parts of buffers, which lie end to end in the staging buffer.
    parts: Vec<(Words, Range<usize>)>,
    /// For each of the host's numbers, its place in the staging buffer.
    places: Vec<u32>,
}

impl Extent {
    fn words(&self) -> usize {
        self.parts.iter().map(|(_, range)| range.len()).sum()
    }
}

impl Store {
    pub fn new(gpu: &Gpu, plan: &Plan, bodies: &[BodyInfo]) -> Result<Self> {
        let stride = bodies.last().map_or(0, |body| body.ids().end);
        let mut columns = HashMap::new();
        for field in plan.fields().iter().filter(|field| field.scope() == Scope::Particle) {
            columns.insert(field.key, gpu.zeros(field.width() * stride)?);
        }
        let (mut segments, mut grids) = (Vec::new(), Vec::new());
        for body in bodies {
            segments.extend(Segment::all(gpu, plan, body)?);
            if let Some((_, searched)) = plan.search_of(body.id())
                && searched.last() == Some(&body.id())
            {
                grids.push(Grid::new(gpu, searched, &segments)?);
            }
        }
        Ok(Self {
            stride,
            columns,
            rows: gpu.zeros(plan.body_width() * bodies.len())?,
            row_width: plan.body_width(),
            row_offsets: plan.body_fields().map(|f| (f.key, plan.body_offset(f))).collect(),
            ids: bodies.iter().map(BodyInfo::ids).collect(),
            segments,
            grids,
            staging: gpu.shared(1)?,
        })
    }

    /// The position of the grid that lists these bodies.
    pub fn grid_of(&self, bodies: &[BodyId]) -> Option<usize> {
        self.grids.iter().position(|grid| grid.bodies == bodies)
    }

    /// Leaves room for a grid's longest list to double, and says whether buffers were replaced.
    pub fn make_room(&mut self, gpu: &Gpu, grid: usize, longest: usize) -> Result<bool> {
        let grid = &mut self.grids[grid];
        grid.longest = if longest > 0 { longest } else { grid.longest };
        if grid.capacity >= MAX_NEIGHBOURS.min(2 * longest) {
            return Ok(false);
        }
        // The extra keeps a slowly growing list from being moved after every submission.
        grid.capacity = MAX_NEIGHBOURS.min(2 * longest + longest / 4);
        for segment in self.segments.iter_mut().filter(|s| grid.bodies.contains(&s.body)) {
            let Some(lists) = &mut segment.neighbours else { continue };
            let larger = gpu.zeros((grid.capacity + 1) * segment.ids.len())?;
            gpu.submit(|commands| commands.copy(lists, &larger))?;
            *lists = larger;
        }
        Ok(true)
    }

    /// The words that a pass reads and writes, as [`Timings::bytes`](crate::Timings::bytes) counts them.
    pub fn words_moved(&self, pass: &Pass) -> usize {
        if !matches!(pass.kind(), Loop::Particles | Loop::Spirv) {
            return 0;
        }
        let far = pass.neighbour_reads().iter().filter(|field| !pass.reads().contains(field));
        let fields = pass.reads().iter().chain(far).chain(pass.writes());
        let width = |scope| -> usize {
            fields.clone().filter(|field| field.scope() == scope).map(FieldInfo::width).sum()
        };
        let sums = |over| usize::from(pass.recording.sums.contains(&over));
        let words = |segment: &Segment| {
            let grid = self.grids.iter().find(|grid| grid.bodies.contains(&segment.body));
            let neighbours = sums(Neighbourhood::Current) * grid.map_or(0, |grid| grid.longest + 1);
            let bonds = segment.bonds.as_ref().map_or(0, |table| table.len() as usize);
            segment.ids.len() * (width(Scope::Particle) + neighbours)
                + bonds * (sums(Neighbourhood::Bonded) + width(Scope::Bond))
        };
        self.segments.iter().filter(|s| pass.bodies.contains(&s.body)).map(words).sum()
    }

    /// Finds a body's values, and makes the staging buffer large enough for them.
    fn locate(&mut self, gpu: &Gpu, field: &FieldInfo, body: BodyId) -> Result<Extent> {
        let (name, width, mut extent) = (field.name(), field.width(), Extent::default());
        let absent = || Error::Device(format!("the plan has no `{name}` in body {}", body.0));
        let ids = self.ids.get(body.0).ok_or_else(absent)?;
        let mut place = |base: usize, count: usize, local: usize, rows: usize| {
            extent.places.extend((0..rows).map(|row| (base + row * count + local) as u32));
        };
        match field.scope() {
            Scope::Particle => {
                let column = self.columns.get(&field.key).ok_or_else(absent)?;
                (0..ids.len()).for_each(|local| place(0, ids.len(), local, width));
                let part = |start: usize| (column.clone(), start + ids.start..start + ids.end);
                extent.parts.extend((0..width).map(|component| part(component * self.stride)));
            }
            Scope::Body => {
                let offset = self.row_offsets.get(&field.key).ok_or_else(absent)?;
                let start = body.0 * self.row_width + offset;
                place(0, 1, 0, width);
                extent.parts.push((self.rows.clone(), start..start + width));
            }
            Scope::Bond => {
                let mut base = 0;
                for segment in self.segments.iter().filter(|segment| segment.body == body) {
                    let Some(values) = segment.bond_values.get(&field.key) else { continue };
                    for (local, &bonds) in segment.bond_counts.iter().enumerate() {
                        place(base, segment.ids.len(), local, bonds as usize * width);
                    }
                    extent.parts.push((values.clone(), 0..values.len() as usize));
                    base += values.len() as usize;
                }
            }
        }
        if extent.words() > self.staging.len() as usize {
            self.staging = gpu.shared(extent.words())?;
        }
        Ok(extent)
    }

    pub fn write(
        &mut self,
        gpu: &Gpu,
        field: &FieldInfo,
        body: BodyId,
        from: &[f32],
    ) -> Result<()> {
        let Extent { parts, places } = self.locate(gpu, field, body)?;
        let mut words = self.staging.write().explain()?;
        places.iter().zip(from).for_each(|(&at, number)| words[at as usize] = number.to_bits());
        drop(words);
        gpu.submit(|commands| {
            let mut at = 0;
            parts.iter().try_for_each(|(buffer, range)| {
                at += range.len();
                commands.copy_range(&self.staging, at - range.len()..at, buffer, range.start)
            })
        })?;
        if [DISPLACEMENT.0.key, LISTED.0.key].contains(&field.key) {
            self.grids.iter_mut().for_each(|grid| grid.unknown |= grid.bodies.contains(&body));
        }
        Ok(())
    }

    pub fn read(
        &mut self,
        gpu: &Gpu,
        field: &FieldInfo,
        body: BodyId,
        to: &mut [f32],
    ) -> Result<()> {
        let Extent { parts, places } = self.locate(gpu, field, body)?;
        gpu.submit(|commands| {
            let mut at = 0;
            parts.iter().try_for_each(|(buffer, range)| {
                at += range.len();
                commands.copy_range(buffer, range.clone(), &self.staging, at - range.len())
            })
        })?;
        let words = self.staging.read().explain()?;
        places
            .iter()
            .zip(to)
            .for_each(|(&at, number)| *number = f32::from_bits(words[at as usize]));
        Ok(())
    }
}
