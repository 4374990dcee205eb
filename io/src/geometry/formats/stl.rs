//! STL, text or binary. The order of the corners gives a facet's side; its normal is not trusted.

use super::cursor::{Cursor, Encoding, Scalar, expected};
use super::mesh::Mesh;
use crate::geometry::error::{Fault, Parsed, Place, counted};

const HEADER: usize = 84;
const FACET: usize = 50;

/// The byte order in which the count of facets matches the file's size, give or take padding.
/// The first bytes tell nothing: many binary files begin with `solid`, as text files do.
pub fn matching_order(bytes: &[u8]) -> Option<Encoding> {
    let held = bytes.len().checked_sub(HEADER)? / FACET;
    [Encoding::Little, Encoding::Big]
        .into_iter()
        .find(|&order| held > 0 && announced(bytes, order) == held)
}

fn announced(bytes: &[u8], order: Encoding) -> usize {
    Scalar::Unsigned(4).decode(&bytes[HEADER - 4..HEADER], order) as usize
}

pub fn parse_binary(bytes: &[u8], warnings: &mut Vec<String>) -> Parsed<Mesh> {
    let order = matching_order(bytes).unwrap_or(Encoding::Little);
    Cursor::new(bytes, order).run(|file| {
        file.take(HEADER)?;
        let (mut count, left) = (announced(bytes, order), file.rest().len());
        let held = left / FACET;
        if count > held {
            let problem =
                format!("the header announces {count} triangles, but the file holds {held}");
            return Err(Fault::damaged(problem).at(Place::Byte(HEADER - 4)));
        }
        // Programs that stream their facets may never go back to write the count.
        if count < held
            && left.is_multiple_of(FACET)
            && file.rest()[count * FACET..].iter().any(|&b| b != 0)
        {
            warnings.push(format!("read {held} triangles, though the header announces {count}"));
            count = held;
        } else if count < held {
            let surplus = counted(left - count * FACET, "byte");
            warnings.push(format!("passed over {surplus} after the last triangle"));
        }
        let mut mesh = Mesh::unshared();
        for facet in 0..file.announced(count, "triangles")? {
            file.take(12)?;
            (0..3).try_for_each(|_| mesh.push_vertex(file.point(Scalar::F32)?))?;
            file.take(2)?;
            mesh.push_polygon(&[0, 1, 2].map(|corner| 3 * facet + corner))?;
        }
        Ok(mesh)
    })
}

pub fn parse_text(bytes: &[u8], warnings: &mut Vec<String>) -> Parsed<Mesh> {
    Cursor::new(bytes, Encoding::Text).run(|file| {
        let mut mesh = Mesh::unshared();
        // After `solid` and `endsolid` comes a name, which may be any words.
        let (mut in_name, mut ended) = (false, false);
        while let Some(word) = file.word() {
            let is = |keyword: &str| word.eq_ignore_ascii_case(keyword.as_bytes());
            if is("facet") && (file.accept("normal") || file.clone().accept("outer")) {
                facet(file, &mut mesh)?;
                (in_name, ended) = (false, false);
            } else if is("solid") || is("endsolid") || is("end") && file.accept("solid") {
                (in_name, ended) = (true, ended || !is("solid"));
            } else if !in_name || is("endloop") {
                return Err(expected("`facet normal` or `endsolid`", Some(word)));
            }
        }
        if !ended {
            warnings.push("the file lacks its closing `endsolid`, and may be cut short".into());
        }
        Ok(mesh)
    })
}

fn facet(file: &mut Cursor, mesh: &mut Mesh) -> Parsed<()> {
    // A flat facet's normal may be spelled in any system's way of saying "not a number".
    for _ in 0..3 {
        if !file.clone().accept("outer") {
            file.word();
        }
    }
    file.expect("outer")?;
    file.expect("loop")?;
    let first = mesh.vertices.len();
    while file.accept("vertex") {
        mesh.push_vertex(file.point(Scalar::F64)?)?;
    }
    if mesh.vertices.len() < first + 3 {
        return Err(expected("`vertex`", file.word()));
    }
    file.expect("endloop")?;
    file.expect("endfacet")?;
    mesh.push_polygon(&(first..mesh.vertices.len()).collect::<Vec<_>>())
}
