//! Geomview's OFF, text or binary, with or without colours, normals and texture coordinates.

use super::cursor::{Cursor, Encoding, Scalar};
use super::mesh::Mesh;
use crate::geometry::error::{Fault, Parsed};

const INT: Scalar = Scalar::Signed(4);

/// Whether the first word is `OFF`, with its prefixes.
pub fn recognises(bytes: &[u8]) -> bool {
    let mut file = Cursor::new(bytes, Encoding::Text);
    file.skip_comments();
    prefix(file.rest()).is_some()
}

/// The letters before `OFF`, which say what a vertex carries.
fn prefix(bytes: &[u8]) -> Option<&[u8]> {
    let length = bytes.iter().take(7).position(|byte| byte.eq_ignore_ascii_case(&b'o'))?;
    let (prefix, rest) = bytes.split_at(length);
    let is_off = rest.get(..3)?.eq_ignore_ascii_case(b"off")
        && !rest.get(3).is_some_and(u8::is_ascii_alphabetic)
        && prefix.iter().all(|letter| b"STCN4stcn".contains(letter));
    is_off.then_some(prefix)
}

pub fn parse(bytes: &[u8]) -> Parsed<Mesh> {
    Cursor::new(bytes, Encoding::Text).run(|file| {
        file.skip_comments();
        // The keyword is optional, and some files run the first count on to it.
        let prefix =
            prefix(file.rest()).map(|p| file.take(p.len() + 3)).transpose()?.unwrap_or(b"");
        let has = |letter: u8| prefix.contains(&letter);
        if has(b'4') || has(b'n') && has(b'O') && file.whole()? != 3 {
            return Err(Fault::new("the vertices do not have three dimensions; export them in 3D"));
        }
        if file.accept("binary") {
            file.line();
            file.encoding = Encoding::Big;
        }
        // Text has a record a line, so whatever follows the values that matter can be passed.
        let finish = |file: &mut Cursor, binary_words: usize| {
            if file.encoding != Encoding::Text {
                return file.take(binary_words.saturating_mul(4)).map(drop);
            }
            file.line();
            file.skip_comments();
            Ok(())
        };
        if file.encoding == Encoding::Text {
            file.skip_comments();
        }
        let (vertices, faces) = (file.index(INT)?, file.index(INT)?);
        finish(file, 1)?;
        let extras = [(b'N', 3), (b'C', 4), (b'S', 2)];
        let extras = extras.iter().filter(|(letter, _)| has(*letter)).map(|(_, words)| words).sum();
        let mut mesh = Mesh::default();
        for _ in 0..file.announced(vertices, "vertices")? {
            mesh.push_vertex(file.point(Scalar::F32)?)?;
            finish(file, extras)?;
        }
        for _ in 0..file.announced(faces, "faces")? {
            let corners: Parsed<Vec<_>> = (0..file.index(INT)?).map(|_| file.index(INT)).collect();
            mesh.push_polygon(&corners?)?;
            let colours = if file.encoding == Encoding::Text { 0 } else { file.index(INT)? };
            finish(file, colours)?;
        }
        file.expect_end()?;
        Ok(mesh)
    })
}
