//! From the triangles of a file to a solid: weld, orient, close, and tell what was found.

mod edges;
mod holes;
mod shells;
mod weld;

use glam::DVec3;
pub(super) use weld::first_at_same_place;

use super::error::{Fault, Parsed, counted, rounded};
use super::limits;
use super::scan::Scanner;
use super::surface::{Solid, Surface, vector_area};

/// Scan lines on each side of the grid that measures a repaired solid.
const MEASURING_LINES: u32 = 192;

pub(super) fn repair(mut surface: Surface, warnings: &mut Vec<String>) -> Parsed<Solid> {
    weld::close_cracks(&mut surface, warnings);
    weld::drop_repeated_faces(&mut surface.triangles, warnings);
    let parts = edges::orient_parts(&mut surface, warnings);
    let mut solid = shells::assemble(surface, parts, warnings);
    weld::drop_unused_vertices(&mut solid.surface);

    let (lo, hi) = solid.bounds();
    let size = hi - lo;
    if solid.first_cap > 0 && size.min_element() > 1e-9 * size.max_element() {
        admit_layers(&solid.surface, size)?;
        let (measured, overlap) = Scanner::new(&solid).measure(MEASURING_LINES);
        let overlapping = overlap > 1e-4 * measured;
        if overlapping {
            let share = rounded((1e4 * overlap / measured).round() / 100.0);
            warnings
                .push(format!("parts overlap in {share} % of the volume, which is filled once"));
        }
        // The sum of cones is exact, but only for a surface that winds once around its material.
        if overlapping || !solid.caps_are_surface {
            solid.volume = measured;
        }
        if solid.volume > 1e-9 * size.element_product() {
            return Ok(solid);
        }
    }
    Err(Fault::new(
        "the surface encloses no volume: it is flat or wide open; close it or give it a thickness \
         in a mesh editor",
    ))
}

/// Refuses a tangle that every scan line would cross a great many times.
fn admit_layers(surface: &Surface, size: DVec3) -> Parsed<()> {
    let shadows: DVec3 =
        surface.triangles.iter().map(|&t| vector_area(surface.corners(t)).abs()).sum();
    let layers = (shadows * size).max_element() / size.element_product();
    limits::admit(layers, "layers of surface in a line's way", limits::LAYERS, 0)
        .map_err(|excess| Fault::damaged(format!("the faces are a tangle: {excess}")))
}

/// Adds a warning about `count` things, if there are any. `{}` stands for the counted noun.
fn report(warnings: &mut Vec<String>, count: usize, noun: &str, sentence: &str) {
    if count > 0 {
        warnings.push(sentence.replace("{}", &counted(count, noun)));
    }
}
