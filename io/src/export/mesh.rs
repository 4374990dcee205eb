//! The surface at one moment, as PLY, OBJ or STL, and the choice among the surface formats.

use std::io::{self, Write};

use glam::DVec3;

use super::{Selection, gltf};
use crate::encode::bytes;
use crate::run::{Destination, Error, Frame};
use crate::skin::Skin;

/// Writes the bodies' surfaces, in metres, in the format of the path's extension.
///
/// `glb` and `gltf` are animations. `ply`, `obj` and `stl` hold one frame, which is the last unless
/// one was chosen. Only `ply` holds fields.
pub fn surface(selection: &Selection, to: &Destination) -> Result<(), Error> {
    let extension = to.path().extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let refuse = |reason: &str, help| {
        Err(Error::Format { path: to.path().to_owned(), reason: reason.into(), help })
    };
    let write = match extension.as_str() {
        "ply" => Some(ply as fn(&mut dyn Write, &Still) -> io::Result<()>),
        "obj" => Some(obj as _),
        "stl" => Some(stl as _),
        "glb" | "gltf" => None,
        _ => return refuse("its extension names no format", "use .ply, .obj, .stl, .glb or .gltf"),
    };
    if selection.fields_chosen && !selection.fields.is_empty() && extension != "ply" {
        return refuse("this format holds no fields", "use .ply, or --to vtk --surface");
    }
    let Some(write) = write else { return gltf::write(selection, extension == "glb", to) };
    if selection.frames_chosen && selection.frames.len() > 1 {
        return refuse(
            "this format holds one frame",
            "choose one, or use .glb or --to vtk --surface",
        );
    }
    let frame = selection.run.frame(selection.frames[selection.count() - 1], &selection.fields)?;
    let skin = Skin::at(selection.run, frame.time())?;
    let vertices = selection.vertices(&skin, &frame);
    to.write(|out| write(out, &Still { selection, skin, frame, vertices }))
}

struct Still<'a> {
    selection: &'a Selection<'a>,
    skin: Skin,
    frame: Frame,
    vertices: Vec<DVec3>,
}

impl Still<'_> {
    fn title(&self) -> String {
        format!("Sinew surface in metres at {:?} s", self.frame.time())
    }
}

/// A name as one word, which is all that these formats allow.
fn word(name: &str) -> String {
    name.replace(|c: char| c.is_whitespace() || c.is_control() || c == '\\' || c == '#', "_")
}

fn ply(out: &mut dyn Write, still: &Still) -> io::Result<()> {
    let triangles = &still.skin.rest().triangles;
    writeln!(out, "ply\nformat binary_little_endian 1.0\ncomment {}", still.title())?;
    writeln!(out, "element vertex {}", still.vertices.len())?;
    writeln!(out, "property double x\nproperty double y\nproperty double z")?;
    for column in still.selection.columns() {
        writeln!(out, "property float {}", word(column.name()))?;
    }
    writeln!(out, "element face {}", triangles.len())?;
    writeln!(out, "property list uchar int vertex_indices\nend_header")?;
    let columns = super::on_surface(&still.skin, &still.frame);
    for (vertex, at) in still.vertices.iter().enumerate() {
        out.write_all(at.to_array().map(f64::to_le_bytes).as_flattened())?;
        out.write_all(&bytes(columns.iter().map(|column| column[vertex]), f32::to_le_bytes))?;
    }
    triangles.iter().try_for_each(|triangle| {
        out.write_all(&[3])?;
        out.write_all(triangle.map(u32::to_le_bytes).as_flattened())
    })
}

fn obj(out: &mut dyn Write, still: &Still) -> io::Result<()> {
    writeln!(out, "# {}", still.title())?;
    for at in &still.vertices {
        writeln!(out, "v {:?} {:?} {:?}", at.x, at.y, at.z)?;
    }
    let mut triangles = still.skin.rest().triangles.iter();
    let bodies = &still.selection.run.particles().bodies;
    for ((name, _), &count) in bodies.iter().zip(&still.skin.triangle_counts) {
        writeln!(out, "g {}", word(name))?;
        for [a, b, c] in triangles.by_ref().take(count) {
            writeln!(out, "f {} {} {}", a + 1, b + 1, c + 1)?;
        }
    }
    Ok(())
}

fn stl(out: &mut dyn Write, still: &Still) -> io::Result<()> {
    let triangles = &still.skin.rest().triangles;
    write!(out, "{:80.80}", still.title())?;
    out.write_all(&(triangles.len() as u32).to_le_bytes())?;
    for triangle in triangles {
        let [a, b, c] = triangle.map(|vertex| still.vertices[vertex as usize]);
        for vector in [(b - a).cross(c - a).normalize_or_zero(), a, b, c] {
            out.write_all(vector.as_vec3().to_array().map(f32::to_le_bytes).as_flattened())?;
        }
        out.write_all(&[0, 0])?;
    }
    Ok(())
}
