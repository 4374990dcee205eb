//! The surface that a blade sweeps in the rest shape of a moving body.

use glam::DVec3;

use super::chart::{Chart, Spot};

/// A move shorter than this many spacings waits, so that a slow blade leaves no heap of slivers.
const STRIDE: f64 = 0.5;

/// A blade on its way through one body. It starts in the air, and
/// [`Cuttable::sweep`](super::Cuttable::sweep) moves it.
///
/// It keeps the line in the rest shape that the blade last lay on. Each move joins that line to the
/// next, so the cut has no holes however the body has moved in between.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stroke {
    edge: Option<[DVec3; 2]>,
    /// Points of the edge, evenly spread and at most a spacing apart.
    row: Vec<Option<Spot>>,
}

impl Stroke {
    /// All that it holds, for a checkpoint. The layout may change with the crate's version.
    pub fn to_numbers(&self) -> Vec<f64> {
        let spot = |spot: &Option<Spot>| {
            spot.map_or([0.0; 4], |s| s.place.extend(1.0 + f64::from(s.in_wound)).to_array())
        };
        let ends = self.edge.iter().flatten().flat_map(DVec3::to_array);
        ends.chain(self.row.iter().flat_map(spot)).collect()
    }

    /// The stroke that gave these [numbers](Self::to_numbers).
    pub fn from_numbers(numbers: &[f64]) -> Self {
        let Some((ends, row)) = numbers.split_at_checked(6) else { return Self::default() };
        let spot = |n: &[f64; 4]| {
            (n[3] > 0.0).then(|| Spot { place: DVec3::from_slice(n), in_wound: n[3] > 1.0 })
        };
        let edge = Some([0, 3].map(|first| DVec3::from_slice(&ends[first..])));
        Self { edge, row: row.as_chunks().0.iter().map(spot).collect() }
    }

    pub(super) fn edge(&self) -> Option<[DVec3; 2]> {
        self.edge
    }

    pub(super) fn advance(&mut self, chart: &Chart, to: [DVec3; 2], last: bool) -> Vec<[DVec3; 3]> {
        let Some(from) = self.edge else {
            *self = Self { edge: Some(to), row: row(chart, to) };
            return Vec::new();
        };
        let travel = from[0].distance(to[0]).max(from[1].distance(to[1])) / chart.spacing();
        let (moves, mut triangles) = (travel.ceil().max(1.0), Vec::new());
        for done in 1..=moves as usize {
            let edge = [0, 1].map(|end| from[end].lerp(to[end], done as f64 / moves));
            let next = row(chart, edge);
            if !last && travel < STRIDE && drift(&self.row, &next) < STRIDE * chart.spacing() {
                break;
            }
            triangles.extend(join(&self.row, &next).filter_map(|spots| sound(chart, spots)));
            *self = Self { edge: Some(edge), row: next };
        }
        triangles
    }
}

fn row(chart: &Chart, [tip, heel]: [DVec3; 2]) -> Vec<Option<Spot>> {
    let parts = (tip.distance(heel) / chart.spacing() - 1e-6).ceil().max(1.0);
    (0..=parts as usize).map(|k| chart.locate(tip.lerp(heel, k as f64 / parts))).collect()
}

/// The furthest that material has moved past the blade.
fn drift(old: &[Option<Spot>], new: &[Option<Spot>]) -> f64 {
    let pairs = old.iter().zip(new).filter_map(|(old, new)| old.zip(*new));
    let in_tissue = pairs.filter(|(old, new)| !(old.in_wound && new.in_wound));
    in_tissue.map(|(old, new)| old.place.distance(new.place)).fold(0.0, f64::max)
}

/// The strip of triangles between two rows, which need not be equally long.
fn join<T: Copy>(old: &[T], new: &[T]) -> impl Iterator<Item = [T; 3]> {
    let (mut i, mut j) = (0, 0);
    std::iter::from_fn(move || {
        let (a, b) = (*old.get(i)?, *new.get(j)?);
        let old_lags = (i + 1) * (new.len() - 1) <= (j + 1) * (old.len() - 1);
        if i + 1 < old.len() && (old_lags || j + 1 == new.len()) {
            i += 1;
            Some([a, b, old[i]])
        } else {
            j += 1;
            Some([a, b, *new.get(j)?])
        }
    })
}

/// The corners, if they are on the chart, near each other, and not all in an open wound.
fn sound(chart: &Chart, [a, b, c]: [Option<Spot>; 3]) -> Option<[DVec3; 3]> {
    let spots = [a?, b?, c?];
    let corners @ [a, b, c] = spots.map(|spot| spot.place);
    let longest = a.distance(b).max(b.distance(c)).max(c.distance(a));
    (longest <= chart.longest_edge() && !spots.iter().all(|spot| spot.in_wound)).then_some(corners)
}
