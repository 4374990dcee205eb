//! Triangles for polygons, concave ones too, and for curved faces.

use std::collections::HashMap;

use glam::DVec3;

use super::Polygons;
use crate::geometry::error::Parsed;
use crate::geometry::formats::admit_elements;
use crate::geometry::repair::first_at_same_place;
use crate::geometry::surface::{Surface, vector_area};

/// Segments for each edge of a curved face. They leave 1/16 of the error of straight edges.
const SEGMENTS: u32 = 4;
/// Clipping ears is quadratic at best. A larger polygon gets a fan, which encloses the same.
const MOST_CLIPPED: usize = 1000;

/// `middles` has the middle node of each curved edge, by its ends in rising order.
pub fn triangulate(
    vertices: Vec<DVec3>,
    faces: &Polygons,
    middles: &HashMap<[u32; 2], u32>,
) -> Parsed<Surface> {
    let mut surface = Surface { vertices, triangles: Vec::new() };
    if !middles.is_empty() {
        admit_elements(faces.ends.len() * (SEGMENTS * SEGMENTS) as usize, "triangles")?;
    }
    for face in (0..faces.ends.len()).map(|index| faces.get(index)) {
        match *face {
            [_, _, _] | [_, _, _, _] if !middles.is_empty() => refine(&mut surface, face, middles),
            [a, b, c] => surface.triangles.push([a, b, c]),
            _ => clip_ears(&mut surface, face),
        }
    }
    if !middles.is_empty() {
        let first = first_at_same_place(&surface.vertices);
        surface.triangles.as_flattened_mut().iter_mut().for_each(|v| *v = first[*v as usize]);
    }
    Ok(surface)
}

impl Surface {
    /// The triangles of one polygon, which may be concave, from its corners in order.
    pub fn polygon(corners: &[DVec3]) -> Self {
        let mut surface = Self { vertices: corners.to_vec(), triangles: Vec::new() };
        if corners.len() >= 3 {
            clip_ears(&mut surface, &(0..corners.len() as u32).collect::<Vec<_>>());
        }
        surface
    }
}

fn clip_ears(surface: &mut Surface, face: &[u32]) {
    let mut ring = face.to_vec();
    // From the lowest corner, so that both sides of a shared quadrilateral get one diagonal.
    ring.rotate_left((0..face.len()).min_by_key(|&index| face[index]).unwrap_or(0));
    let fan = |ring: &[u32]| -> Vec<[u32; 3]> {
        ring[1..].windows(2).map(|pair| [ring[0], pair[0], pair[1]]).collect()
    };
    let normal: DVec3 = fan(&ring).iter().map(|&t| vector_area(surface.corners(t))).sum();
    let turn = |surface: &Surface, triangle| vector_area(surface.corners(triangle)).dot(normal);
    if face.len() <= MOST_CLIPPED && fan(&ring).iter().any(|&t| turn(surface, t) < 0.0) {
        let (mut at, mut misses) = (0, 0);
        while ring.len() > 3 && misses < ring.len() {
            let ear @ [a, b, c] = [0, 1, 2].map(|step| ring[(at + step) % ring.len()]);
            let covers = |&p: &u32| {
                !ear.contains(&p)
                    && [[a, b, p], [b, c, p], [c, a, p]].iter().all(|&t| turn(surface, t) >= 0.0)
            };
            if turn(surface, ear) > 0.0 && !ring.iter().any(covers) {
                surface.triangles.push(ear);
                ring.remove((at + 1) % ring.len());
                misses = 0;
            } else {
                misses += 1;
            }
            at = (at + 1) % ring.len();
        }
    }
    surface.triangles.extend(fan(&ring));
}

/// Adds a grid of triangles on the quadratic patch through a face's corners and middle nodes.
fn refine(surface: &mut Surface, face: &[u32], middles: &HashMap<[u32; 2], u32>) {
    let n = SEGMENTS;
    let corners: Vec<DVec3> = face.iter().map(|&v| surface.vertices[v as usize]).collect();
    let bulges: Vec<DVec3> = (0..face.len())
        .map(|a| {
            let b = (a + 1) % face.len();
            let middle = middles.get(&[face[a].min(face[b]), face[a].max(face[b])]);
            let chord = corners[a].midpoint(corners[b]);
            middle.map_or(DVec3::ZERO, |&middle| surface.vertices[middle as usize] - chord)
        })
        .collect();
    // On an edge all terms but that edge's are zero, so both of its faces get the same bits.
    let point = |u: f64, v: f64| -> DVec3 {
        let (s, t, w) = (1.0 - u, 1.0 - v, 1.0 - u - v);
        let (linear, bulging) = match face.len() {
            3 => ([w, u, v, 0.0], [w * u, u * v, v * w, 0.0]),
            _ => ([s * t, u * t, u * v, s * v], [u * s * t, v * t * u, u * s * v, v * t * s]),
        };
        let mix = |points: &[DVec3], weights: [f64; 4]| -> DVec3 {
            points.iter().zip(weights).map(|(&point, weight)| weight * point).sum()
        };
        mix(&corners, linear) + 4.0 * mix(&bulges, bulging)
    };
    let first = surface.vertices.len() as u32;
    for (i, j) in (0..=n).flat_map(|j| (0..=n).map(move |i| (i, j))) {
        surface.vertices.push(point(f64::from(i) / f64::from(n), f64::from(j) / f64::from(n)));
        let at = first + j * (n + 1) + i;
        let halves = [[at, at + 1, at + n + 1], [at + 1, at + n + 2, at + n + 1]];
        let inside =
            if face.len() == 3 { n.saturating_sub(i + j) } else { 2 * u32::from(i.max(j) < n) };
        surface.triangles.extend(halves.into_iter().take(inside as usize));
    }
}
