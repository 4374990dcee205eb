//! What a particle shows to other bodies, and how two such faces meet.

use glam::{DVec3, Vec3};
use rstar::RTree;
use rstar::primitives::GeomWithData;
use sinew_engine::{Lanes, Particles, Real, Vector, kernel};

use super::skin::{Cell, Skin};

/// The distance between two particles within which their faces can meet, in the larger spacing.
pub(super) const RANGE: f64 = 1.7;
/// The radius of a face, in spacings. Those of a surface overlap, so that none slips between them.
const WIDTH: f64 = 1.1;
/// Bodies that overlap at rest by more than this many spacings are inside each other.
const DEEP: f64 = 0.35;
/// The power of a face's flatness that says how much its normal counts. An edge's hardly does.
const SHARPNESS: i32 = 16;

/// A disc on flat surface. At an edge, in a cut or in a cloud of points it is a ball.
#[derive(Clone, Copy)]
pub(super) struct Face<L> {
    /// From the particle to its centre.
    pub arm: Vector<L>,
    /// Outward. Its length is 1 for a disc and 0 for a ball.
    pub normal: Vector<L>,
    /// How far the surface lies beyond the centre.
    pub bulge: Real<L>,
    /// The spacing, the area and the stiffest spring that the particle bears.
    pub bearing: Vector<L>,
}

#[kernel]
impl<L: Lanes> Face<L> {
    /// The normal toward another face, how deep the two overlap, and the spring between them, which
    /// is zero if they do not. `offset` leads from particle to particle.
    pub fn meet(self, other: Self, offset: Vector<L>) -> (Vector<L>, Real<L>, Real<L>) {
        let normal = offset.normalize_or_zero().mul_add(0.02, self.normal - other.normal);
        let (normal, apart) = (normal.normalize_or_zero(), offset + (other.arm - self.arm));
        let (a, b, height) = (self.bearing, other.bearing, apart.dot(normal));
        let (flat, other_flat) = (self.normal.length(), other.normal.length());
        let (small, depth) = (a.x.min(b.x), (self.bulge + other.bulge) - height);
        let width = ((a.x * flat).max(b.x * other_flat).max(small) * WIDTH).squared();
        let near = (1.0 - (apart.length_squared() - height.squared()) / width).clamp(0.0, 1.0);
        // Discs that are more than 60 degrees from facing each other do not meet.
        let facing = (1.0 - 2.0 * (self.normal.dot(other.normal) + flat * other_flat)).max(0.0);
        // Over all the faces that one meets, its springs add up to half of what it bears.
        let spring = (a.z * (b.y / width).min(1.0)).min(b.z * (a.y / width).min(1.0)) * 0.5;
        let meets = depth.gt(0.0) & offset.dot(normal).ge(0.0);
        (normal, depth, meets.select(spring * near.squared() * facing, Real::new(0.0)))
    }
}

impl Face<f64> {
    fn of(cell: &Cell, spacing: f64) -> Self {
        let area: f32 = cell.areas.iter().map(|area| area.length()).sum();
        let mean =
            if cell.is_inner() { Vec3::ZERO } else { cell.areas.iter().sum::<Vec3>() / area };
        let area = if cell.is_inner() { f64::INFINITY } else { area.into() };
        Self {
            arm: Vector::constant(cell.grip.as_dvec3()),
            normal: Vector::constant((mean * mean.length().powi(SHARPNESS - 1)).as_dvec3()),
            bulge: Real::new(cell.bulge.into()),
            bearing: Vector::new(spacing, area.min(spacing * spacing), f64::from(cell.grip_spring)),
        }
    }
}

/// Skins that exert no force on each other at rest.
pub(super) struct Parted {
    pub faces: Vec<Vec<Face<f64>>>,
    /// For each skin. Those that are inside each other share one.
    pub groups: Vec<usize>,
    pub overlapping: Vec<[usize; 2]>,
}

/// Finds the faces that overlap at rest, among particles within `range` of each other.
pub(super) fn part(skins: &[&Skin], range: f64, particles: &Particles) -> Parted {
    let faces = |skin: &&Skin| skin.cells.iter().map(|cell| Face::of(cell, skin.spacing)).collect();
    let mut faces: Vec<Vec<_>> = skins.iter().map(faces).collect();
    let (mut groups, mut overlapping) = (Vec::from_iter(0..skins.len()), Vec::new());
    let tree = RTree::bulk_load(candidates(skins, range, particles));
    let mut overlaps = Vec::new();
    for own in &tree {
        for other in tree.locate_within_distance(*own.geom(), range * range) {
            let ((a, i), (b, j)) = (own.data, other.data);
            if a >= b || groups[a] == groups[b] {
                continue;
            }
            let offset = DVec3::from(*other.geom()) - DVec3::from(*own.geom());
            let (_, depth, spring) = faces[a][i].meet(faces[b][j], Vector::constant(offset));
            if spring.value() <= 0.0 {
                continue;
            }
            if depth.value() <= DEEP * skins[a].spacing.max(skins[b].spacing) {
                overlaps.push((own.data, other.data, depth.value()));
                continue;
            }
            let (kept, joined) = (groups[a], groups[b]);
            groups.iter_mut().filter(|group| **group == joined).for_each(|group| *group = kept);
            overlapping.push([a, b]);
        }
    }
    let mut setbacks: Vec<_> = faces.iter().map(|faces| vec![0.0_f64; faces.len()]).collect();
    for (own, other, depth) in overlaps.into_iter().filter(|(a, b, _)| groups[a.0] != groups[b.0]) {
        for (skin, i) in [own, other] {
            setbacks[skin][i] = setbacks[skin][i].max(0.5 * depth);
        }
    }
    for (face, &setback) in faces.iter_mut().flatten().zip(setbacks.iter().flatten()) {
        face.bulge -= setback;
    }
    Parted { faces, groups, overlapping }
}

/// A place, with its skin and its particle.
type Entry = GeomWithData<[f64; 3], (usize, usize)>;

/// The particles within range of another body's bounds.
fn candidates(skins: &[&Skin], range: f64, particles: &Particles) -> Vec<Entry> {
    let places = |skin: &Skin| {
        let (rest, origin) = (particles.bodies()[skin.body.index()].rest(), skin.origin);
        rest.iter().map(move |rest| origin + rest.as_dvec3())
    };
    let grow = |(low, high): (DVec3, DVec3), at: DVec3| (low.min(at - range), high.max(at + range));
    let bounds: Vec<_> =
        skins.iter().map(|s| places(s).fold((DVec3::MAX, DVec3::MIN), grow)).collect();
    let mut entries = Vec::new();
    for (number, skin) in skins.iter().enumerate() {
        let is_near = |at: DVec3| {
            let mut others = bounds.iter().enumerate().filter(|&(other, _)| other != number);
            others.any(|(_, &(low, high))| at.clamp(low, high) == at)
        };
        let near = places(skin).enumerate().filter(|&(_, at)| is_near(at));
        entries.extend(near.map(|(i, at)| Entry::new(at.to_array(), (number, i))));
    }
    entries
}
