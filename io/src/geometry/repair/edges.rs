//! How triangles meet: which edges are open, and which faces disagree with their neighbours.

use super::report;
use crate::geometry::groups::Groups;
use crate::geometry::surface::{Surface, vector_area};

/// One triangle's use of an edge.
#[derive(Clone, Copy, Default)]
struct Side {
    /// The lower vertex first.
    ends: [u32; 2],
    triangle: u32,
    /// Whether the triangle runs from the lower vertex to the higher.
    rising: bool,
}

/// Every side of every triangle, with those of one edge together.
fn sides(triangles: &[[u32; 3]]) -> Vec<Side> {
    let all = || {
        triangles.iter().zip(0..).flat_map(|(&[a, b, c], triangle)| {
            let side = move |(a, b): (u32, u32)| Side {
                ends: [a.min(b), a.max(b)],
                triangle,
                rising: a < b,
            };
            [(a, b), (b, c), (c, a)].into_iter().filter(|(a, b)| a != b).map(side)
        })
    };
    // Deal the sides into buckets by their lower vertex, which leaves only a few to sort in each.
    let (lowest, highest) =
        all().fold((u32::MAX, 0), |(lo, hi), s| (lo.min(s.ends[0]), hi.max(s.ends[0])));
    let shift = (highest.saturating_sub(lowest) as usize / triangles.len().max(1) + 1)
        .next_power_of_two()
        .ilog2();
    let bucket = |side: &Side| (side.ends[0] - lowest) as usize >> shift;
    let mut next = vec![0_u32; triangles.len() + 1];
    all().for_each(|side| next[bucket(&side)] += 1);
    let total = next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    let mut sides = vec![Side::default(); total as usize];
    all().for_each(|side| {
        sides[next[bucket(&side)] as usize] = side;
        next[bucket(&side)] += 1;
    });
    for few in sides.chunk_by_mut(|a, b| bucket(a) == bucket(b)) {
        few.sort_unstable_by_key(|side| u64::from(side.ends[0]) << 32 | u64::from(side.ends[1]));
    }
    sides
}

fn edges(sides: &[Side]) -> impl Iterator<Item = &[Side]> {
    sides.chunk_by(|a, b| a.ends == b.ends)
}

/// The edges with an odd number of faces, whichever way those face.
pub fn unpaired(triangles: &[[u32; 3]]) -> Vec<[u32; 2]> {
    edges(&sides(triangles)).filter(|edge| edge.len() % 2 == 1).map(|edge| edge[0].ends).collect()
}

/// The directed edges that no triangle runs back along. As many enter a vertex as leave it.
pub fn boundary(triangles: &[[u32; 3]]) -> Vec<[u32; 2]> {
    let mut open = Vec::new();
    for edge in edges(&sides(triangles)) {
        let surplus: isize = edge.iter().map(|side| if side.rising { 1 } else { -1 }).sum();
        let [low, high] = edge[0].ends;
        let directed = if surplus > 0 { [low, high] } else { [high, low] };
        open.extend(std::iter::repeat_n(directed, surplus.unsigned_abs()));
    }
    open
}

/// Turns faces to agree with their neighbours, and splits the triangles into connected parts.
///
/// A patch is what hangs together by edges of exactly two faces, and it takes the side that most
/// of its area has. A closed patch is a part by itself, so solids that only touch stay apart.
pub fn orient_parts(surface: &mut Surface, warnings: &mut Vec<String>) -> Vec<Vec<[u32; 3]>> {
    let count = surface.triangles.len();
    let sides = sides(&surface.triangles);
    // Item 2t is triangle t as it is and 2t + 1 is its reverse; a group is a consistent choice.
    let mut choices = Groups::new(2 * count);
    for edge in edges(&sides) {
        if let [a, b] = edge {
            let (a, b) = (2 * a.triangle, 2 * b.triangle + u32::from(a.rising == b.rising));
            // On a one-sided surface some edge has to stay in disagreement.
            if choices.root(a) != choices.root(b ^ 1) {
                choices.merge(a, b);
                choices.merge(a ^ 1, b ^ 1);
            }
        }
    }
    let choice: Vec<u32> = (0..count as u32).map(|triangle| choices.root(2 * triangle)).collect();
    let mut area = vec![0.0; 2 * count];
    for (&triangle, &choice) in surface.triangles.iter().zip(&choice) {
        area[choice as usize] += vector_area(surface.corners(triangle)).length();
    }
    let mut flipped = 0;
    for (triangle, &choice) in surface.triangles.iter_mut().zip(&choice) {
        if (area[choice as usize], choice) < (area[choice as usize ^ 1], choice ^ 1) {
            triangle.swap(1, 2);
            flipped += 1;
        }
    }
    report(warnings, flipped, "flipped face", "turned {} to agree with the rest");

    let patch = |side: &Side| choice[side.triangle as usize] / 2;
    let mut parts = Groups::new(count);
    for edge in edges(&sides).filter(|edge| edge.len() > 2) {
        let mut patches: Vec<u32> = edge.iter().map(patch).collect();
        patches.sort_unstable();
        let ending_here = patches.chunk_by(|a, b| a == b).filter(|uses| uses.len() % 2 == 1);
        let ending_here: Vec<u32> = ending_here.map(|uses| uses[0]).collect();
        ending_here.windows(2).for_each(|pair| parts.merge(pair[0], pair[1]));
    }
    let mut order: Vec<(u32, u32)> = choice.iter().map(|c| parts.root(c / 2)).zip(0..).collect();
    order.sort_unstable();
    let triangle = |&(_, index): &(u32, u32)| surface.triangles[index as usize];
    order.chunk_by(|a, b| a.0 == b.0).map(|part| part.iter().map(triangle).collect()).collect()
}
