//! Which way each part of a surface should face: a body outwards, a cavity inwards.

use std::cell::OnceCell;

use glam::DVec3;

use super::{holes, report};
use crate::geometry::error::{counted, rounded};
use crate::geometry::surface::{Solid, Surface, bounds, vector_area};
use crate::geometry::winding::Winding;

/// A part whose holes pass this share of its area is a loose patch, with no inside of its own.
const MOST_HOLE: f64 = 0.3;
/// Loose patches enclose something if together they wind this much around their own faces. On a
/// closed surface the figure is 0.5, on a hemisphere about 0.28, and on a flat sheet 0.
const LEAST_CLOSURE: f64 = 0.15;
/// Lids that are a smaller share of the surface than this are dropped, and a cap does their job.
const LEAST_LID: f64 = 0.01;
/// Only this many of the largest shells are tried as another's container.
const CONTAINERS: usize = 2000;
/// Points of a shell that must lie in another for it to be nested there.
const PROBES: usize = 64;

#[derive(Default)]
struct Shell {
    faces: Vec<[u32; 3]>,
    caps: Vec<[u32; 3]>,
    holes: usize,
    /// Negative if the shell faces inwards.
    volume: f64,
}

impl Shell {
    fn absorb(&mut self, other: Self) {
        self.faces.extend(other.faces);
        self.caps.extend(other.caps);
        self.holes += other.holes;
    }
}

/// Closes the parts, turns those that are inside out, and drops stray sheets.
pub fn assemble(
    mut surface: Surface,
    parts: Vec<Vec<[u32; 3]>>,
    warnings: &mut Vec<String>,
) -> Solid {
    let (mut shells, mut loose) = (Vec::new(), Shell::default());
    for faces in parts {
        let (caps, holes) = holes::cap(&mut surface.vertices, &faces);
        if surface.area_of(&caps) > MOST_HOLE * surface.area_of(&faces) {
            loose.absorb(Shell { faces, caps, holes, volume: 0.0 });
        } else {
            let apex = surface.vertices[faces[0][0] as usize];
            let volume = surface.volume_of(&faces, apex) + surface.volume_of(&caps, apex);
            shells.push(Shell { faces, caps, holes, volume });
        }
    }
    // A patch may be the lid of another part's hole, and then the two make one body.
    let mut closure = mean_winding(&surface, &loose.faces, &loose.faces);
    let mut is_lid = false;
    if !loose.faces.is_empty() {
        let open = shells.iter().filter(|shell| shell.holes > 0).flat_map(|shell| &shell.faces);
        let open: Vec<_> = open.copied().collect();
        let support = mean_winding(&surface, &open, &loose.faces);
        is_lid = surface.area_of(&loose.faces) > LEAST_LID * surface.area_of(&open)
            && support.abs() > 0.1
            && ((closure + support).abs() - 0.5).abs() < 0.1;
        if is_lid {
            closure += support;
            shells.extract_if(.., |shell| shell.holes > 0).for_each(|shell| loose.absorb(shell));
        }
    }
    let caps_are_surface = closure.abs() < LEAST_CLOSURE || loose.holes <= 2 && !is_lid;
    if closure.abs() >= LEAST_CLOSURE {
        let (lo, hi) = bounds(loose.faces.iter().flat_map(|&face| surface.corners(face)));
        let caps = if caps_are_surface { &loose.caps[..] } else { &[] };
        let cones = |faces| surface.volume_of(faces, lo.midpoint(hi));
        loose.volume = (cones(&loose.faces) + cones(caps)).copysign(closure);
        shells.push(loose);
    } else {
        report(warnings, loose.faces.len(), "face", "left out {} of open sheets with no inside");
    }
    shells.sort_by(|a, b| b.volume.abs().total_cmp(&a.volume.abs()));
    face_outwards(&surface, &mut shells, warnings);

    surface.triangles = shells.iter().flat_map(|shell| &shell.faces).copied().collect();
    let first_cap = surface.triangles.len();
    surface.triangles.extend(shells.iter().flat_map(|shell| &shell.caps));
    let holes = counted(shells.iter().map(|shell| shell.holes).sum(), "hole");
    let (faces, caps) = surface.triangles.split_at(first_cap);
    if !caps_are_surface {
        warnings.push(format!(
            "the surface is in loose patches with {holes}; filled what they wind around, so check \
             the volume"
        ));
    } else if !caps.is_empty() {
        let share = (1e4 * surface.area_of(caps) / surface.area_of(faces)).round() / 100.0;
        warnings.push(format!("closed {holes}, adding {} % to the surface", rounded(share)));
    }
    let volume = shells.iter().map(|shell| shell.volume).sum();
    Solid { surface, first_cap, caps_are_surface, volume }
}

/// The mean winding number of the faces `of` on the faces `on`, weighted by area.
fn mean_winding(surface: &Surface, of: &[[u32; 3]], on: &[[u32; 3]]) -> f64 {
    let winding = Winding::new(surface, of);
    let (mut sum, mut total) = (0.0, f64::MIN_POSITIVE);
    for corners in spread(on, 1000).map(|face| surface.corners(face)) {
        let (area, middle) = (vector_area(corners).length(), corners.iter().sum::<DVec3>() / 3.0);
        let lift = 1e-3 * area.sqrt() * vector_area(corners).normalize_or_zero();
        sum += area * 0.5 * (winding.at(middle + lift) + winding.at(middle - lift));
        total += area;
    }
    sum / total
}

/// At most `most` faces, from all through the list.
fn spread(faces: &[[u32; 3]], most: usize) -> impl Iterator<Item = [u32; 3]> {
    faces.iter().copied().step_by(faces.len().div_ceil(most).max(1))
}

/// Turns each outermost shell that is inside out, and with it all that it holds. The shells come
/// largest first.
fn face_outwards(surface: &Surface, shells: &mut [Shell], warnings: &mut Vec<String>) {
    let boxes: Vec<_> = shells
        .iter()
        .map(|shell| bounds(shell.faces.iter().flat_map(|&face| surface.corners(face))))
        .collect();
    let windings: Vec<_> = shells.iter().take(CONTAINERS).map(|_| OnceCell::new()).collect();
    let holds = |outer: usize, inner: usize| {
        let ((outer_lo, outer_hi), (lo, hi)) = (boxes[outer], boxes[inner]);
        outer_lo.cmple(lo).all() && hi.cmple(outer_hi).all() && {
            let shell = &shells[outer];
            let whole = || Winding::new(surface, &[&shell.faces[..], &shell.caps].concat());
            let winding = windings[outer].get_or_init(whole);
            spread(&shells[inner].faces, PROBES).all(|face| {
                winding.at(surface.corners(face).iter().sum::<DVec3>() / 3.0).abs() > 0.5
            })
        }
    };
    let mut turn = Vec::with_capacity(shells.len());
    let (mut inside_out, mut buried) = (0, 0);
    for (index, shell) in shells.iter().enumerate() {
        match (0..index.min(CONTAINERS)).rfind(|&outer| holds(outer, index)) {
            Some(outer) => {
                buried += usize::from(shell.volume * shells[outer].volume > 0.0);
                turn.push(turn[outer]);
            }
            None => {
                inside_out += usize::from(shell.volume < 0.0);
                turn.push(shell.volume < 0.0);
            }
        }
    }
    for (shell, _) in shells.iter_mut().zip(turn).filter(|(_, turn)| *turn) {
        shell.faces.iter_mut().chain(&mut shell.caps).for_each(|face| face.swap(1, 2));
        shell.volume = -shell.volume;
    }
    report(warnings, inside_out, "inside-out shell", "turned {} outwards");
    let sentence =
        "filled {} facing the same way as the shell around; flip one to make it a cavity";
    report(warnings, buried, "inner shell", sentence);
}
