//! Scan lines along x through a solid, in planes of rising z.
//!
//! Along a line, the winding number of a closed surface is the running sum of signed crossings.
//! A line that passes through a cap, where the file had no surface, asks the generalised winding
//! number of the original triangles about each stretch instead.

use glam::DVec3;

use super::surface::Solid;
use super::winding::Winding;

/// Caps that are a smaller share of the surface than this enclose what the winding number would.
const TRUSTED_CAPS: f64 = 0.005;

/// A solid made ready for any number of sweeps.
pub(super) struct Scanner<'a> {
    solid: &'a Solid,
    /// Each triangle's lowest z and its index, in rising order.
    rising: Vec<(f64, u32)>,
    winding: Option<Winding<'a>>,
    /// The least and the greatest x.
    ends: [f64; 2],
}

/// Parallel lines in one plane, numbered from zero in order of y.
pub(super) trait Lines {
    /// The first line at or above `y`, which may be one past the last. It never falls as `y` rises.
    fn first_from(&self, y: f64) -> u32;
    fn y(&self, line: u32) -> f64;
}

/// A stretch of a line that lies in the material.
pub(super) struct Span {
    pub line: u32,
    pub from: f64,
    pub to: f64,
    /// How many parts of the solid overlap here.
    pub depth: i32,
}

struct Crossing {
    line: u32,
    x: f64,
    /// 1 on the way in, -1 on the way out.
    step: i8,
    cap: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(solid: &'a Solid) -> Self {
        let surface = &solid.surface;
        let lowest = |&t| surface.corners(t).iter().fold(f64::INFINITY, |z, p| z.min(p.z));
        let mut rising: Vec<_> = surface.triangles.iter().map(lowest).zip(0..).collect();
        rising.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (original, caps) = surface.triangles.split_at(solid.first_cap);
        let in_doubt = !solid.caps_are_surface
            || surface.area_of(caps) > TRUSTED_CAPS * surface.area_of(original);
        let winding = in_doubt.then(|| Winding::new(surface, original));
        let (lo, hi) = solid.bounds();
        Self { solid, rising, winding, ends: [lo.x, hi.x] }
    }

    /// Visits the material on a line, which passes through `at` and has these crossings.
    fn line(&self, line: u32, at: DVec3, crossings: &[Crossing], visit: &mut impl FnMut(Span)) {
        let loose = !self.solid.caps_are_surface;
        // Loose patches bound a line well enough by themselves if it leaves as often as it enters.
        let faces_suffice = loose && pair_up(crossings.iter().filter(|c| !c.cap).map(|c| c.step));
        let in_doubt = if loose { !faces_suffice } else { crossings.iter().any(|c| c.cap) };
        let winding = self.winding.as_ref().filter(|_| in_doubt);
        let crossings = crossings.iter().filter(|c| !(c.cap && faces_suffice));
        let [lo, hi] = self.ends;
        let mut emit = |from: f64, to: f64, depth| {
            if depth > 0 && to > from {
                visit(Span { line, from, to, depth });
            }
        };
        let (mut from, mut count) = (lo, 0);
        for (to, step) in crossings.map(|c| (c.x, c.step)).chain([(hi, 0)]) {
            match winding.filter(|_| to - from > 1e-6 * (hi - lo)) {
                None => emit(from, to, count),
                Some(winding) => {
                    let depth_at = |x: f64| depth(count, winding.at(at.with_x(x)));
                    let middle = 0.5 * (from + to);
                    let depth = depth_at(middle);
                    // Among loose patches a line can slip in or out through a gap, uncounted.
                    let [start, end] = [from, to].map(|end| match loose {
                        true => reach(middle, end, |x| (depth_at(x) > 0) == (depth > 0)),
                        false => end,
                    });
                    emit(from, start, i32::from(depth <= 0));
                    emit(start, end, depth);
                    emit(end, to, i32::from(depth <= 0));
                }
            }
            (from, count) = (to, count + i32::from(step));
        }
    }

    pub fn sweep(&self) -> Sweep<'_> {
        Sweep { scanner: self, reached: 0, active: Vec::new(), crossings: Vec::new() }
    }

    /// The volume of the material, and of that where parts overlap, on a grid of lines.
    pub fn measure(&self, lines_a_side: u32) -> (f64, f64) {
        let (lo, hi) = self.solid.bounds();
        let step = (hi - lo) / f64::from(lines_a_side);
        let (mut length, mut overlap) = (0.0, 0.0);
        let mut sweep = self.sweep();
        for plane in 0..lines_a_side {
            // Each plane shifts its lines by the golden ratio, so that none keeps missing a wall.
            let shift = (f64::from(plane + 1) * 0.618_033_988_749_895).fract();
            let lines = Even { first: lo.y + shift * step.y, step: step.y, count: lines_a_side };
            sweep.plane(lo.z + (f64::from(plane) + 0.5) * step.z, &lines, |span| {
                length += span.to - span.from;
                overlap += if span.depth > 1 { span.to - span.from } else { 0.0 };
            });
        }
        (length * step.y * step.z, overlap * step.y * step.z)
    }
}

struct Even {
    first: f64,
    step: f64,
    count: u32,
}

impl Lines for Even {
    fn first_from(&self, y: f64) -> u32 {
        (((y - self.first) / self.step).ceil() as u32).min(self.count)
    }

    fn y(&self, line: u32) -> f64 {
        self.first + f64::from(line) * self.step
    }
}

/// One pass from the bottom of a solid to its top.
pub(super) struct Sweep<'a> {
    scanner: &'a Scanner<'a>,
    reached: usize,
    /// The corners of the triangles that may reach the plane, and whether each is a cap. They are
    /// copied here because gathering them again for every plane misses the cache.
    active: Vec<([DVec3; 3], bool)>,
    crossings: Vec<Crossing>,
}

impl Sweep<'_> {
    /// Visits the material on the lines at height `z`, which must rise from call to call.
    pub fn plane(&mut self, z: f64, lines: &impl Lines, mut visit: impl FnMut(Span)) {
        let Scanner { solid, rising, .. } = self.scanner;
        while let Some(&(_, triangle)) = rising.get(self.reached).filter(|next| next.0 <= z) {
            let corners = solid.surface.corners(solid.surface.triangles[triangle as usize]);
            self.active.push((corners, triangle as usize >= solid.first_cap));
            self.reached += 1;
        }
        self.crossings.clear();
        self.active.retain(|&(corners, cap)| {
            let Some((start, end)) = slice(corners, z) else { return false };
            let (first, last) = (lines.first_from(start.y), lines.first_from(end.y));
            let step = if first > last { 1 } else { -1 };
            self.crossings.extend((first.min(last)..first.max(last)).map(|line| {
                let along = ((lines.y(line) - start.y) / (end.y - start.y)).clamp(0.0, 1.0);
                Crossing { line, x: start.x + along * (end.x - start.x), step, cap }
            }));
            true
        });
        self.crossings.sort_unstable_by(|a, b| a.line.cmp(&b.line).then(a.x.total_cmp(&b.x)));
        let mut next = u32::MAX;
        for crossings in self.crossings.chunk_by(|a, b| a.line == b.line) {
            let line = crossings[0].line;
            // Between loose patches, a line can pass in and out without a crossing.
            for line in next..line {
                self.scanner.line(line, DVec3::new(0.0, lines.y(line), z), &[], &mut visit);
            }
            self.scanner.line(line, DVec3::new(0.0, lines.y(line), z), crossings, &mut visit);
            next = if solid.caps_are_surface { u32::MAX } else { line + 1 };
        }
    }
}

/// Whether there are steps, and each one out follows one in, with none left over.
fn pair_up(mut steps: impl Iterator<Item = i8>) -> bool {
    let inside = |depth: i32, step| Some(depth + i32::from(step)).filter(|&depth| depth >= 0);
    steps.next() == Some(1) && steps.try_fold(1, inside) == Some(0)
}

/// How far from `near` towards `far` something holds, by bisection.
fn reach(mut near: f64, mut far: f64, holds: impl Fn(f64) -> bool) -> f64 {
    if holds(far + 0.02 * (near - far)) {
        return far;
    }
    for _ in 0..7 {
        let middle = 0.5 * (near + far);
        *(if holds(middle) { &mut near } else { &mut far }) = middle;
    }
    0.5 * (near + far)
}

/// The depth that the winding number gives. Near a wide hole it is close to a half and says
/// little, so there the count through the caps stands.
fn depth(count: i32, winding: f64) -> i32 {
    if (winding - f64::from(count)).abs() < 0.7 { count } else { winding.round() as i32 }
}

/// Where the plane at `z` cuts a triangle, running anticlockwise about the material.
///
/// A corner in the plane counts as below it, and each edge is cut from its lower end. Two
/// triangles thus agree to the bit on their shared edge, and no line slips between them.
#[inline]
fn slice([p, q, r]: [DVec3; 3], z: f64) -> Option<(DVec3, DVec3)> {
    let cut = |low: DVec3, high: DVec3| low + (z - low.z) / (high.z - low.z) * (high - low);
    let (mut start, mut end) = (None, None);
    for (a, b) in [(p, q), (q, r), (r, p)] {
        match (a.z > z, b.z > z) {
            (true, false) => start = Some(cut(b, a)),
            (false, true) => end = Some(cut(a, b)),
            _ => {}
        }
    }
    start.zip(end)
}
