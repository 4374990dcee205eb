//! glTF 2.0: the surface at rest, a morph target for each frame, and an animation through them.

use std::io::{self, Write};

use glam::{DVec3, Vec3};
use serde_json::{Value, json};

use super::Selection;
use crate::encode::{self, bytes};
use crate::run::{Destination, Error};
use crate::skin::Skin;

/// Frames a second. Most runs would be over in a blink in their own time.
const RATE: f32 = 24.0;
/// The animation's weights, the square of this, are counted in 32 bits.
const MOST_FRAMES: usize = 46_000;
const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;
const VERTEX_DATA: u32 = 34962;
const INDEX_DATA: u32 = 34963;

pub(super) fn write(selection: &Selection, binary: bool, to: &Destination) -> Result<(), Error> {
    let refuse = |reason: &str| {
        let help = "choose fewer or earlier frames with --frames";
        Error::Format { path: to.path().to_owned(), reason: reason.into(), help }
    };
    if selection.count() > MOST_FRAMES {
        return Err(refuse("there are more frames than the format allows"));
    }
    let skin =
        Skin::at(selection.run, selection.run.times()[selection.frames[selection.count() - 1]])?;
    let rest = skin.rest();
    let centre = rest.vertices.iter().sum::<DVec3>() / rest.vertices.len() as f64;
    let shifts = |number: usize| {
        let moved = selection.vertices(&skin, &selection.run.frame(number, &[])?);
        let shifts = moved.iter().zip(&rest.vertices).map(|(now, rest)| (now - rest).as_vec3());
        let shifts: Vec<_> = shifts.collect();
        let finite = shifts.iter().all(|shift| shift.is_finite());
        if finite { Ok(shifts) } else { Err(refuse(&format!("frame {number} is not finite"))) }
    };

    let frames = selection.count() as u32;
    let points: Vec<_> = rest.vertices.iter().map(|at| (at - centre).as_vec3()).collect();
    let keys = [
        bytes((0..frames).map(|key| key as f32 / RATE), f32::to_le_bytes),
        bytes((0..frames).map(|key| key * frames + key), u32::to_le_bytes),
        bytes((0..frames).map(|_| 1.0), f32::to_le_bytes),
    ];
    let corners = bytes(rest.triangles.as_flattened().iter().copied(), u32::to_le_bytes);
    let mut layout = Layout::default();
    let [times, diagonal, ones] = keys.each_ref().map(|data| layout.view(data.len(), None));
    let input = layout.accessor(json!({
        "bufferView": times, "componentType": FLOAT, "type": "SCALAR", "count": frames,
        "min": [0.0], "max": [(frames - 1) as f32 / RATE],
    }));
    // At each key one target has weight 1 and the others 0.
    let output = layout.accessor(json!({
        "componentType": FLOAT, "type": "SCALAR", "count": frames * frames,
        "sparse": {
            "count": frames,
            "indices": { "bufferView": diagonal, "componentType": UNSIGNED_INT },
            "values": { "bufferView": ones },
        },
    }));
    let view = layout.view(corners.len(), Some(INDEX_DATA));
    let indices = layout.accessor(json!({
        "bufferView": view, "componentType": UNSIGNED_INT, "type": "SCALAR",
        "count": 3 * rest.triangles.len(),
    }));
    let position = layout.vectors(&points);
    // Each target's bounds come before the data, so the frames are read twice.
    let targets = selection.frames.iter().map(|&number| Ok(layout.vectors(&shifts(number)?)));
    let targets: Vec<_> = targets.collect::<Result<_, Error>>()?;
    let names = selection.frames.iter().map(|&k| format!("{:.6} s", selection.run.times()[k]));
    let bodies: Vec<_> = selection.run.particles().bodies.iter().map(|b| b.0.as_str()).collect();
    let document = json!({
        "asset": { "version": "2.0", "generator": "Sinew" },
        "scene": 0,
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "name": bodies.join(", "), "mesh": 0, "translation": centre.to_array() }],
        "materials": [{
            "name": "tissue",
            "pbrMetallicRoughness": {
                "baseColorFactor": [0.55, 0.09, 0.08, 1.0],
                "metallicFactor": 0.0,
                "roughnessFactor": 0.45,
            },
        }],
        "meshes": [{
            "primitives": [{
                "attributes": position, "indices": indices, "material": 0, "targets": targets,
            }],
            "extras": { "targetNames": names.collect::<Vec<_>>() },
        }],
        "animations": [{
            "name": "run",
            "samplers": [{ "input": input, "output": output }],
            "channels": [{ "sampler": 0, "target": { "node": 0, "path": "weights" } }],
        }],
        "accessors": layout.accessors,
        "bufferViews": layout.views,
    });

    let data = |out: &mut dyn Write| {
        keys.iter().chain([&corners]).try_for_each(|data| out.write_all(data))?;
        let mut vectors = |vectors: &[Vec3]| {
            out.write_all(&bytes(vectors.iter().flat_map(Vec3::to_array), f32::to_le_bytes))
        };
        vectors(&points)?;
        selection.frames.iter().try_for_each(|&number| vectors(&shifts(number)?))
    };
    // The buffer goes last and is left open, so that its data can be streamed into the text.
    let mut text = document.to_string();
    text.pop();
    text += &format!(",\"buffers\":[{{\"byteLength\":{}", layout.length);
    if !binary {
        return to.write(|out| {
            write!(out, "{text},\"uri\":\"data:application/octet-stream;base64,")?;
            encode::base64(out, data)?;
            writeln!(out, "\"}}]}}")
        });
    }
    text += "}]}";
    text += &" ".repeat(text.len().next_multiple_of(4) - text.len());
    let total = u32::try_from(28 + text.len() + layout.length)
        .map_err(|_| refuse("it would pass the format's limit of 4 GiB"))?;
    to.write(|out| -> io::Result<()> {
        let word = u32::to_le_bytes;
        let header = [*b"glTF", word(2), word(total), word(text.len() as u32), *b"JSON"];
        out.write_all(header.as_flattened())?;
        out.write_all(text.as_bytes())?;
        out.write_all([word(layout.length as u32), *b"BIN\0"].as_flattened())?;
        data(out)
    })
}

/// Where things lie in the one buffer, in the order in which they are written.
#[derive(Default)]
struct Layout {
    length: usize,
    views: Vec<Value>,
    accessors: Vec<Value>,
}

impl Layout {
    fn view(&mut self, length: usize, target: Option<u32>) -> usize {
        let mut view = json!({ "buffer": 0, "byteOffset": self.length, "byteLength": length });
        if let Some(target) = target {
            view["target"] = target.into();
        }
        self.length += length;
        self.views.push(view);
        self.views.len() - 1
    }

    fn accessor(&mut self, accessor: Value) -> usize {
        self.accessors.push(accessor);
        self.accessors.len() - 1
    }

    /// The attributes of a mesh or a morph target with these positions.
    fn vectors(&mut self, vectors: &[Vec3]) -> Value {
        let view = self.view(12 * vectors.len(), Some(VERTEX_DATA));
        let bound = |pick| vectors.iter().copied().reduce(pick).map(|v: Vec3| v.to_array());
        let accessor = self.accessor(json!({
            "bufferView": view, "componentType": FLOAT, "type": "VEC3", "count": vectors.len(),
            "min": bound(Vec3::min as fn(Vec3, Vec3) -> Vec3), "max": bound(Vec3::max),
        }));
        json!({ "POSITION": accessor })
    }
}
