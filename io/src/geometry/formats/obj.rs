//! Wavefront OBJ. Only vertices and faces matter; groups, normals and materials are passed over.

use super::cursor::{Cursor, Encoding, Scalar, expected};
use super::mesh::Mesh;
use crate::geometry::error::{Fault, Parsed, Place, quoted};

/// Statements that say nothing about the shape.
const PASSED_OVER: &str = "vt vn vp vc l p g o s mg usemtl mtllib usemap maplib lod bevel c_interp \
    d_interp shadow_obj trace_obj ctech stech cstype deg bmat step curv curv2 parm trim hole scrv \
    sp end con";

/// Whether one of the first lines is a vertex.
pub fn recognises(bytes: &[u8]) -> bool {
    let mut cursor = Cursor::new(bytes, Encoding::Text);
    std::iter::from_fn(|| cursor.line()).take(10_000).any(|line| {
        let mut words = Cursor::new(line, Encoding::Text);
        words.accept("v") && words.point(Scalar::F64).is_ok()
    })
}

pub fn parse(text: &str, warnings: &mut Vec<String>) -> Parsed<Mesh> {
    let mut reader = Reader::default();
    let mut continued = String::new();
    // The empty line after the last completes a statement that ends in a backslash.
    for (line, number) in text.lines().chain([""]).zip(1..) {
        let line = line.split('#').next().unwrap_or_default().trim_end();
        if let Some(start) = line.strip_suffix('\\').filter(|_| !is_name(line)) {
            continued.extend([start, " "]);
            continue;
        }
        continued.push_str(line);
        reader.statement(&continued, number).map_err(|fault| fault.at(Place::Line(number)))?;
        continued.clear();
    }
    let Reader { mesh, highest: (highest, line), unknown, .. } = reader;
    if highest > mesh.vertices.len() {
        let problem = format!("a face uses vertex {highest} of {}", mesh.vertices.len());
        return Err(Fault::damaged(problem).at(Place::Line(line)));
    }
    warnings.extend(unknown);
    Ok(mesh)
}

/// Whether a line gives a name or a path, in which a closing backslash continues nothing.
fn is_name(line: &str) -> bool {
    ["mtllib", "usemtl"].iter().any(|keyword| line.trim_start().starts_with(keyword))
}

#[derive(Default)]
struct Reader {
    mesh: Mesh,
    corners: Vec<usize>,
    /// The highest vertex number that a face uses, and its line.
    highest: (usize, usize),
    unknown: Option<String>,
}

impl Reader {
    fn statement(&mut self, text: &str, line: usize) -> Parsed<()> {
        let mut words = Cursor::new(text.as_bytes(), Encoding::Text);
        match words.word().unwrap_or_default() {
            b"v" | b"V" => self.mesh.push_vertex(words.point(Scalar::F64)?),
            b"f" | b"F" | b"fo" => {
                self.corners.clear();
                while let Some(word) = words.word() {
                    let corner = self.corner(word).ok_or_else(|| {
                        expected("a vertex number (from 1 up, or from -1 back)", Some(word))
                    })?;
                    self.highest = std::cmp::max_by_key((corner + 1, line), self.highest, |h| h.0);
                    self.corners.push(corner);
                }
                if self.corners.len() < 3 {
                    return Err(expected("a face of three corners or more", Some(text.as_bytes())));
                }
                self.mesh.push_polygon(&self.corners)
            }
            b"surf" => Err(Fault::new("free-form surfaces are not read; export them as polygons")),
            b"" | b"vn" | b"vt" => Ok(()),
            other => {
                let known = |keyword: &str| other.eq_ignore_ascii_case(keyword.as_bytes());
                if self.unknown.is_none() && !PASSED_OVER.split(' ').any(known) {
                    let word = quoted(other);
                    self.unknown = Some(format!("passed over unknown {word} on line {line}"));
                }
                Ok(())
            }
        }
    }

    /// The vertex of `v`, `v/vt`, `v//vn` or `v/vt/vn`, counted from zero.
    fn corner(&self, word: &[u8]) -> Option<usize> {
        let number: isize = std::str::from_utf8(word).ok()?.split('/').next()?.parse().ok()?;
        match number {
            ..0 => self.mesh.vertices.len().checked_add_signed(number),
            _ => number.unsigned_abs().checked_sub(1),
        }
    }
}
