//! PLY, text or binary in either byte order, with any elements and properties besides ours.

use glam::DVec3;

use super::cursor::{Cursor, Encoding, Scalar, expected, whole};
use super::mesh::Mesh;
use crate::geometry::error::{Fault, Parsed};

struct Element {
    name: String,
    count: usize,
    properties: Vec<Property>,
}

struct Property {
    name: String,
    /// The type of the length, if this is a list.
    length: Option<Scalar>,
    scalar: Scalar,
}

pub fn parse(bytes: &[u8]) -> Parsed<Mesh> {
    Cursor::new(bytes, Encoding::Text).run(|file| {
        let mut mesh = Mesh::default();
        for element in header(file)?.iter().filter(|element| !element.properties.is_empty()) {
            read_element(file, element, &mut mesh)?;
        }
        file.expect_end()?;
        Ok(mesh)
    })
}

/// Reads the header, and leaves the cursor at the data, in its encoding.
fn header(file: &mut Cursor) -> Parsed<Vec<Element>> {
    file.expect("ply")?;
    let (mut elements, mut encoding) = (Vec::<Element>::new(), None);
    let scalar = |file: &mut Cursor| Scalar::named(file.word().unwrap_or_default());
    loop {
        match file.keyword().as_str() {
            "format" => {
                encoding = match file.keyword().as_str() {
                    "ascii" => Some(Encoding::Text),
                    "binary_little_endian" => Some(Encoding::Little),
                    "binary_big_endian" => Some(Encoding::Big),
                    other => return Err(expected("a PLY format", Some(other.as_bytes()))),
                }
            }
            "element" => {
                let (name, count) = (file.keyword(), file.whole()?);
                elements.push(Element { name, count, properties: Vec::new() });
            }
            "property" => {
                let length = file.accept("list").then(|| scalar(file)).transpose()?;
                let property = Property { length, scalar: scalar(file)?, name: file.keyword() };
                let element = elements.last_mut();
                element
                    .ok_or_else(|| expected("`element`", Some(b"property")))?
                    .properties
                    .push(property);
            }
            "end_header" => break,
            "" => return Err(expected("`end_header`", None)),
            // Comments, which some programs write without the keyword.
            _ => {}
        }
        file.line();
    }
    file.line();
    file.encoding = encoding.ok_or_else(|| Fault::damaged("the header has no `format` line"))?;
    Ok(elements)
}

fn read_element(file: &mut Cursor, element: &Element, mesh: &mut Mesh) -> Parsed<()> {
    let find = |names: &[&str], list: bool| {
        let fits = |p: &Property| names.contains(&&*p.name) && p.length.is_some() == list;
        let lacking = || format!("`{}` has no `{}`; export the file again", element.name, names[0]);
        element.properties.iter().position(fits).ok_or_else(lacking)
    };
    let wanted = match element.name.as_str() {
        "vertex" => vec![find(&["x"], false)?, find(&["y"], false)?, find(&["z"], false)?],
        "face" | "tristrips" => vec![find(&["vertex_indices", "vertex_index"], true)?],
        _ => Vec::new(),
    };
    let mut record = vec![Vec::new(); element.properties.len()];
    let indices = |list: &[f64]| list.iter().copied().map(whole).collect::<Parsed<Vec<_>>>();
    for _ in 0..file.announced(element.count, "elements")? {
        for (property, values) in element.properties.iter().zip(&mut record) {
            values.clear();
            for _ in 0..property.length.map_or(Ok(1), |length| file.index(length))? {
                values.push(file.value(property.scalar)?);
            }
        }
        match element.name.as_str() {
            "vertex" => {
                mesh.push_vertex(DVec3::from_array([0, 1, 2].map(|k| record[wanted[k]][0])))?
            }
            "face" => mesh.push_polygon(&indices(&record[wanted[0]])?)?,
            "tristrips" => {
                for strip in record[wanted[0]].split(|&index| index == -1.0) {
                    mesh.push_strip(&indices(strip)?)?;
                }
            }
            _ => {}
        }
    }
    Ok(())
}
