//! `report.html`: a run in one page that opens offline.
//!
//! The page's scripts are in `web/`, where `recording.js` reads what this module writes.

pub(crate) mod page;
mod thin;

use std::io::{self, Write};

use glam::DVec3;
use serde_json::{Value, json};

use self::thin::Thinned;
use crate::encode::bytes;
use crate::run::{BODY_INDEX, Destination, Error, Logged, Reader, Region};
use crate::skin::{NEIGHBOURS, Skin};

/// The bytes of data in a page, which base 64 makes 20 MB.
const ROOM: usize = 14_900_000;
/// What the probes may take of that.
const PROBE_ROOM: usize = 2_000_000;
const MOST_SAMPLES: usize = 4000;
const MOST_VERTICES: usize = 24_000;
/// A vertex's place and weights, and its two triangles.
const VERTEX_BYTES: usize = 12 + 8 * NEIGHBOURS + 24;
/// The kinds of region that the viewer draws, in the order of their bits.
const KINDS: [&str; 3] = ["anchor", "stimulus", "load"];

/// Writes the report of a run, finished or not. It reads one frame at a time.
pub fn write(run: &Reader, to: &Destination) -> Result<(), Error> {
    to.write(|out| {
        page::begin(out, page::TEMPLATE)?;
        let (probes, probe_bytes) = write_probes(out, run)?;
        let rest = run.particles();
        // The page has displacements anyway, from the positions.
        let own = |field: &&Logged| !matches!(&*field.name, "displacement" | "displacement_length");
        // These describe the particles of a frame, and the page shows the first ones.
        let is_shown = |field: &&Logged| {
            !(run.replaces_particles() && matches!(&*field.name, "mass" | "volume" | BODY_INDEX))
        };
        let fields: Vec<_> = run.fields().iter().filter(own).filter(is_shown).cloned().collect();
        let columns = fields.iter().map(|field| field.columns.len()).sum();

        let surfaces = (0..rest.bodies.len()).map(|body| run.surface(body));
        let surfaces = surfaces.collect::<Result<Vec<_>, _>>()?;
        let vertices: usize = surfaces.iter().map(|surface| surface.vertices.len()).sum();
        let cuts = (0..rest.bodies.len()).map(|body| run.cuts(body));
        let cuts = cuts.collect::<Result<Vec<_>, _>>()?;
        let cuts: Vec<_> = cuts.iter().map(|cuts| cuts.before(f64::INFINITY)).collect();
        // An opened surface is made anew, so its size is not known yet.
        let is_cut = cuts.iter().any(|cuts| !cuts.is_empty());
        let drawn = if is_cut { MOST_VERTICES } else { vertices.min(MOST_VERTICES) };
        let room = ROOM.saturating_sub(probe_bytes + drawn * VERTEX_BYTES);
        let thinned = Thinned::new(rest, run.times().len(), columns, room);
        let mut skin = Skin::default();
        for ((surface, ids), cuts) in surfaces.into_iter().zip(&thinned.bodies).zip(cuts) {
            let most = surface.vertices.len() as f64 * MOST_VERTICES as f64 / vertices as f64;
            let places: Vec<_> = ids.iter().map(|&id| rest.positions[id]).collect();
            skin.add_at_most(most as usize, surface, &places, cuts);
        }
        let vertices = if is_cut { skin.rest().vertices.len() } else { vertices };

        let ids = thinned.bodies.concat();
        let regions = write_rest(out, run, &thinned, &skin)?;
        for (slot, &number) in thinned.frames.iter().enumerate() {
            let frame = run.frame(number, &fields)?;
            let mut data = Vec::new();
            for axis in 0..3 {
                let shift = |id: usize| frame.positions()[id][axis] - rest.positions[id][axis];
                pack(&mut data, ids.iter().map(|&id| shift(id) as f32), 2);
            }
            for column in frame.fields() {
                pack(&mut data, ids.iter().map(|&id| column[id]), thinned.depth);
            }
            page::block(out, &format!("frame-{slot}"), &data)?;
        }

        let field = |field: &Logged| {
            let components: Vec<_> = field.components().collect();
            json!({ "name": field.name, "unit": field.columns[0].unit(), "components": components })
        };
        let folder = run.path().canonicalize()?;
        let description = json!({
            "name": folder.file_name().unwrap_or_default().to_string_lossy(),
            "sinew": env!("CARGO_PKG_VERSION"),
            "summary": run.summary(),
            "scene": run.scene().ok(),
            "bodies": rest.bodies.iter().map(|body| &body.0).collect::<Vec<_>>(),
            "whole": {
                "particles": rest.positions.len(), "frames": run.times().len(), "vertices": vertices,
            },
            "times": thinned.frames.iter().map(|&k| run.times()[k]).collect::<Vec<_>>(),
            "fields": fields.iter().map(field).collect::<Vec<_>>(),
            "depth": thinned.depth,
            "regions": regions,
            "probes": probes,
        });
        page::end(out, &description)
    })
}

/// Writes the times and then each column. Gives their description, and the bytes taken.
fn write_probes(out: &mut dyn Write, run: &Reader) -> io::Result<(Value, usize)> {
    let probes = run.probes()?;
    let most = (PROBE_ROOM / (4 * (1 + probes.columns.len()))).min(MOST_SAMPLES);
    let rows = thin::evenly(probes.times.len(), most);
    let series = [&probes.times].into_iter().chain(probes.columns.iter().map(|column| &column.1));
    let values = series.flat_map(|values| rows.iter().map(|&row| values[row] as f32));
    let data = bytes(values, f32::to_le_bytes);
    page::block(out, "probes", &data)?;
    let probe = |probe: &Logged| {
        let components: Vec<_> = probe.components().collect();
        json!({ "name": probe.name, "unit": probe.columns[0].unit(), "components": components })
    };
    let list: Vec<_> = probes.grouped().iter().map(probe).collect();
    Ok((json!({ "list": list, "samples": rows.len(), "whole": probes.times.len() }), data.len()))
}

/// Writes the particles and the surface at rest, and describes the regions.
fn write_rest(
    out: &mut dyn Write,
    run: &Reader,
    thinned: &Thinned,
    skin: &Skin,
) -> io::Result<Vec<Value>> {
    let (rest, ids) = (run.particles(), thinned.bodies.concat());
    // Single precision is enough about the middle, wherever the body is.
    let centre = rest.positions.iter().sum::<DVec3>() / rest.positions.len() as f64;
    let places = |places: &mut dyn Iterator<Item = DVec3>| {
        bytes(places.flat_map(|at| (at - centre).as_vec3().to_array()), f32::to_le_bytes)
    };
    page::block(out, "rest", &places(&mut ids.iter().map(|&id| rest.positions[id])))?;
    let spacings = thinned.bodies.iter().zip(&rest.bodies).flat_map(|(kept, (_, all))| {
        let volume = rest.sizes[all.clone()].iter().sum::<f64>() / kept.len() as f64;
        std::iter::repeat_n(volume.cbrt() as f32, kept.len())
    });
    page::block(out, "spacings", &bytes(spacings, f32::to_le_bytes))?;
    page::block(out, "vertices", &places(&mut skin.rest().vertices.iter().copied()))?;
    let corners = skin.rest().triangles.as_flattened().iter().copied();
    page::block(out, "triangles", &bytes(corners, u32::to_le_bytes))?;
    let fits = || skin.fits.iter();
    page::block(out, "neighbours", &bytes(fits().flat_map(|fit| fit.ids), u32::to_le_bytes))?;
    page::block(out, "weights", &bytes(fits().flat_map(|fit| fit.weights), f32::to_le_bytes))?;

    let (mut marks, mut regions) = (vec![0_u8; ids.len()], Vec::new());
    for Region { kind, name, ids: members } in run.regions()? {
        let Some(bit) = KINDS.iter().position(|known| *known == kind) else { continue };
        let nearest = |to: DVec3| {
            let distance = move |id: usize| rest.positions[id].distance_squared(to);
            move |a: &usize, b: &usize| distance(*a).total_cmp(&distance(*b))
        };
        let sum: DVec3 = members.iter().map(|&id| rest.positions[id]).sum();
        // The label points at a member, since the middle of a region in two parts is in neither.
        let member = members.iter().copied().min_by(nearest(sum / members.len() as f64));
        let shown = member.and_then(|id| ids.iter().copied().min_by(nearest(rest.positions[id])));
        let Some(label) = shown.and_then(|id| ids.binary_search(&id).ok()) else { continue };
        for slot in members.iter().filter_map(|id| ids.binary_search(id).ok()).chain([label]) {
            marks[slot] |= 1 << bit;
        }
        regions.push(json!({ "kind": kind, "name": name, "particle": label }));
    }
    page::block(out, "marks", &marks)?;
    Ok(regions)
}

/// Appends the lowest and the highest value, then each value as a whole number of `depth` bytes
/// between them. The largest such number stands for null.
fn pack(data: &mut Vec<u8>, values: impl Iterator<Item = f32>, depth: usize) {
    let values: Vec<_> = values.collect();
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let [low, high] = [f32::min, f32::max].map(|pick| finite().reduce(pick).unwrap_or(0.0));
    data.extend([low, high].map(f32::to_le_bytes).as_flattened());
    let null = if depth == 1 { u8::MAX.into() } else { u16::MAX };
    let scale = f64::from(null - 1) / (f64::from(high) - f64::from(low)).max(1e-300);
    for value in values {
        let level = ((f64::from(value) - f64::from(low)) * scale + 0.5) as u16;
        let [fine, coarse] = if value.is_finite() { level } else { null }.to_le_bytes();
        data.push(fine);
        data.extend((depth == 2).then_some(coarse));
    }
}
