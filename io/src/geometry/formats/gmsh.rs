//! Gmsh meshes of versions 1, 2, 4.0 and 4.1, text or binary.

use std::collections::HashMap;

use super::cursor::{Cursor, Encoding, Scalar, expected};
use super::mesh::{Form, Mesh, MidEdges, QUADRILATERAL, TRIANGLE};
use crate::geometry::error::{Fault, Parsed};

const INT: Scalar = Scalar::Signed(4);

const TETRAHEDRON: MidEdges = &[[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]];
const PYRAMID: MidEdges = &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 4], [2, 3], [2, 4], [3, 4]];
const WEDGE: MidEdges = &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5]];
#[rustfmt::skip]
const HEXAHEDRON: MidEdges = &[
    [0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7],
];

/// A form, the edges of its quadratic elements, and Gmsh's types of that form with their counts
/// of nodes: the linear one, two quadratic ones, then higher orders.
type Family = (Form, MidEdges, &'static [(usize, usize)]);

#[rustfmt::skip]
const FAMILIES: [Family; 7] = [
    (Form::Nothing, &[], &[(15, 1), (1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
    (Form::Polygon(3), TRIANGLE,
        &[(2, 3), (9, 6), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
    (Form::Polygon(4), QUADRILATERAL, &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36)]),
    (Form::Cone(3), TETRAHEDRON, &[(4, 4), (11, 10), (11, 10), (29, 20), (30, 35), (31, 56)]),
    (Form::Cone(4), PYRAMID, &[(7, 5), (14, 14), (19, 13), (118, 30), (119, 55)]),
    (Form::Prism(3), WEDGE, &[(6, 6), (13, 18), (18, 15), (90, 40), (91, 75)]),
    (Form::Prism(4), HEXAHEDRON, &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125)]),
];

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Version {
    V1,
    V2,
    V4,
    V41,
}

pub fn parse(bytes: &[u8]) -> Parsed<Mesh> {
    Cursor::new(bytes, Encoding::Text).run(|file| {
        let (mesh, tags) = Default::default();
        let mut reader =
            Reader { file, version: Version::V1, size: Scalar::Unsigned(8), mesh, tags };
        while reader.section()? {}
        Ok(reader.mesh)
    })
}

struct Reader<'a, 'b> {
    file: &'a mut Cursor<'b>,
    version: Version,
    /// The type of counts since version 4, and of tags since 4.1.
    size: Scalar,
    mesh: Mesh,
    /// The vertex of each node's tag.
    tags: HashMap<usize, usize>,
}

impl Reader<'_, '_> {
    /// Reads a section, if there is one more.
    fn section(&mut self) -> Parsed<bool> {
        let keyword = self.file.keyword();
        let Some(name) = keyword.strip_prefix('$') else {
            let stray = || expected("a section such as `$Nodes`", Some(keyword.as_bytes()));
            return if keyword.is_empty() { Ok(false) } else { Err(stray()) };
        };
        let end = format!("$end{name}");
        match name {
            "meshformat" => self.format()?,
            "nodes" if self.version >= Version::V4 => self.blocks(Self::node_block)?,
            "elements" if self.version >= Version::V4 => self.blocks(Self::element_block)?,
            "nod" | "noe" | "nodes" => self.node_list(false)?,
            "parametricnodes" => self.node_list(true)?,
            "elm" | "elements" => self.element_list()?,
            _ => {
                // The name's length is bounded, so that the search stays linear.
                let mark = &end.as_bytes()[..end.len().min(40)];
                let mut windows = self.file.rest().windows(mark.len());
                let length = windows.position(|window| window.eq_ignore_ascii_case(mark));
                self.file.take(length.unwrap_or(self.file.rest().len()))?;
            }
        }
        self.file.expect(&end).map(|()| true)
    }

    fn format(&mut self) -> Parsed<()> {
        self.version = match self.file.number()? {
            1.4..3.0 => Version::V2,
            4.0 => Version::V4,
            4.1 => Version::V41,
            other => return Err(format!("version {other} is not read; save as 4.1 or 2.2").into()),
        };
        let (binary, width) = (self.file.whole()? == 1, self.file.whole()?);
        self.size = Scalar::Unsigned(if width == 4 { 4 } else { 8 });
        if binary {
            self.file.line();
            self.file.encoding = match self.file.take(4)? {
                [1, 0, 0, 0] => Encoding::Little,
                [0, 0, 0, 1] => Encoding::Big,
                _ => return Err(Fault::damaged("the mark of the byte order is wrong")),
            };
        }
        Ok(())
    }

    /// The count that opens a section before version 4, which is text even in a binary file.
    fn list_length(&mut self, things: &str) -> Parsed<usize> {
        let count = self.file.whole()?;
        self.file.line();
        self.file.announced(count, things)
    }

    fn node_list(&mut self, parametric: bool) -> Parsed<()> {
        for _ in 0..self.list_length("nodes")? {
            let tag = self.file.index(INT)?;
            self.node(tag)?;
            if parametric {
                let (dimension, _entity) = (self.file.index(INT)?, self.file.value(INT)?);
                self.file.values(dimension % 3, Scalar::F64)?;
            }
        }
        Ok(())
    }

    fn element_list(&mut self) -> Parsed<()> {
        let mut left = self.list_length("elements")?;
        while left > 0 {
            // Binary elements come in batches of one type, and those in text one by one.
            let [a, b, c] = [self.file.index(INT)?, self.file.index(INT)?, self.file.index(INT)?];
            let (kind, batch, before_nodes) = match (self.version, self.file.encoding) {
                (Version::V1, _) => (b, 1, 2),
                (_, Encoding::Text) => (b, 1, c),
                _ => (a, b, c + 1),
            };
            left = left.checked_sub(batch).ok_or_else(|| Fault::damaged("a batch is too long"))?;
            for _ in 0..batch {
                self.file.values(before_nodes, INT)?;
                self.element(kind, INT)?;
            }
        }
        Ok(())
    }

    /// Reads each block of a section, given its entity's dimension, its kind and its length.
    fn blocks(&mut self, block: fn(&mut Self, usize, usize, usize) -> Parsed<()>) -> Parsed<()> {
        self.file.line();
        let blocks = self.file.index(self.size)?;
        self.file.values(if self.version == Version::V41 { 3 } else { 1 }, self.size)?;
        for _ in 0..blocks {
            let entity = [self.file.value(INT)?, self.file.value(INT)?];
            let dimension = entity[usize::from(self.version == Version::V4)] as usize;
            let (kind, count) = (self.file.index(INT)?, self.file.index(self.size)?);
            block(self, dimension, kind, self.file.announced(count, "entries")?)?;
        }
        Ok(())
    }

    fn node_block(&mut self, dimension: usize, parametric: usize, count: usize) -> Parsed<()> {
        let tags_first = if self.version == Version::V41 { count } else { 0 };
        let tags: Parsed<Vec<_>> = (0..tags_first).map(|_| self.file.index(self.size)).collect();
        let mut tags = tags?.into_iter();
        for _ in 0..count {
            let tag = tags.next().map_or_else(|| self.file.index(INT), Ok)?;
            self.node(tag)?;
            self.file.values(if parametric == 0 { 0 } else { dimension }, Scalar::F64)?;
        }
        Ok(())
    }

    fn element_block(&mut self, _dimension: usize, kind: usize, count: usize) -> Parsed<()> {
        let tag = if self.version == Version::V41 { self.size } else { INT };
        (0..count).try_for_each(|_| self.file.value(tag).and_then(|_| self.element(kind, tag)))
    }

    fn node(&mut self, tag: usize) -> Parsed<()> {
        let position = self.file.point(Scalar::F64)?;
        let earlier = self.tags.insert(tag, self.mesh.vertices.len());
        if earlier.is_some_and(|vertex| self.mesh.vertices[vertex] != position) {
            return Err(Fault::damaged(format!("node {tag} is given twice")));
        }
        self.mesh.push_vertex(position)
    }

    fn element(&mut self, kind: usize, tag: Scalar) -> Parsed<()> {
        let found = FAMILIES.iter().find_map(|&(form, mid_edges, kinds)| {
            let order = kinds.iter().position(|entry| entry.0 == kind)?;
            Some((form, if matches!(order, 1 | 2) { mid_edges } else { &[] }, kinds[order].1))
        });
        let (form, mid_edges, count) = found.ok_or_else(|| {
            format!("elements of Gmsh type {kind} are not read; mesh with order 1 or 2")
        })?;
        let node = |_| {
            let tag = self.file.index(tag)?;
            let missing =
                || Fault::damaged(format!("an element uses node {tag}, which is not given"));
            self.tags.get(&tag).copied().ok_or_else(missing)
        };
        let nodes: Vec<usize> = (0..count).map(node).collect::<Parsed<_>>()?;
        self.mesh.push_element(form, mid_edges, &nodes)
    }
}
