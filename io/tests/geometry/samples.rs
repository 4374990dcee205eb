//! Small files in every format, written from the formats' specifications.
//!
//! Each mesh is the box from (0, 0, 0) to (1, 2, 3). The fuzzers start from these files too.

use std::io::Write;

use base64::Engine;
use flate2::Compression;

/// In the order of a VTK or Gmsh hexahedron.
#[rustfmt::skip]
pub const CORNERS: [[f64; 3]; 8] = [
    [0., 0., 0.], [1., 0., 0.], [1., 2., 0.], [0., 2., 0.],
    [0., 0., 3.], [1., 0., 3.], [1., 2., 3.], [0., 2., 3.],
];
pub const QUADS: [[usize; 4]; 6] =
    [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mode {
    Text,
    Little,
    Big,
}

#[derive(Clone, Copy)]
enum Type {
    U8,
    I16,
    I32,
    I64,
    F32,
    F64,
}
use Type::*;

/// A file in the making.
struct Out(Vec<u8>, Mode);

impl Out {
    fn text(mut self, text: &str) -> Self {
        self.0.extend(text.bytes());
        self
    }

    /// A line of numbers, or their bytes.
    fn put(mut self, kind: Type, values: impl IntoIterator<Item = f64>) -> Self {
        for value in values {
            let mut bytes = match kind {
                _ if self.1 == Mode::Text => format!("{value} ").into_bytes(),
                U8 => vec![value as u8],
                I16 => (value as i16).to_le_bytes().to_vec(),
                I32 => (value as i32).to_le_bytes().to_vec(),
                I64 => (value as i64).to_le_bytes().to_vec(),
                F32 => (value as f32).to_le_bytes().to_vec(),
                F64 => value.to_le_bytes().to_vec(),
            };
            if self.1 == Mode::Big {
                bytes.reverse();
            }
            self.0.extend(bytes);
        }
        if self.1 == Mode::Text { self.text("\n") } else { self }
    }

    fn ints(self, kind: Type, values: impl IntoIterator<Item = usize>) -> Self {
        self.put(kind, values.into_iter().map(|value| value as f64))
    }

    fn each<T>(
        self,
        items: impl IntoIterator<Item = T>,
        write: impl FnMut(Self, T) -> Self,
    ) -> Self {
        items.into_iter().fold(self, write)
    }
}

fn start(mode: Mode, text: &str) -> Out {
    Out(Vec::new(), mode).text(text)
}

pub fn triangles() -> Vec<[usize; 3]> {
    QUADS.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn obj() -> Vec<u8> {
    let out = start(Mode::Text, "# a box\nmtllib a b.mtl\no box\nvn 0 0 1\n");
    let out = out.each(CORNERS, |out, [x, y, z]| out.text("v ").put(F64, [x, y, z, 0.5, 0.5, 0.5]));
    let face = |[a, b, c, d]: [isize; 4]| {
        format!("f {} {}//1 \\\n {}/1/1 {}\n", a + 1, b + 1, c + 1, d - 8)
    };
    out.each(QUADS, |out, quad| out.text(&face(quad.map(|corner| corner as isize)))).0
}

pub fn stl(mode: Mode) -> Vec<u8> {
    if mode == Mode::Text {
        let out = start(mode, "solid my box\n").each(triangles(), |out, triangle| {
            out.text("facet normal 0 0 0\nouter loop\n")
                .each(triangle, |out, corner| out.text("vertex ").put(F32, CORNERS[corner]))
                .text("endloop\nendfacet\n")
        });
        return out.text("endsolid my box\n").0;
    }
    let out = start(mode, &format!("{:80}", "solid, yet binary")).ints(I32, [12]);
    out.each(triangles(), |out, t| {
        out.put(F32, [0.0; 3]).put(F32, t.into_iter().flat_map(|c| CORNERS[c])).ints(I16, [0])
    })
    .0
}

fn ply(mode: Mode) -> Vec<u8> {
    let format = ["ascii", "binary_little_endian", "binary_big_endian"][mode as usize];
    let header = format!(
        "ply\nformat {format} 1.0\ncomment element of surprise\nelement face 6\nproperty short flag\n\
         property list uchar int vertex_indices\nelement vertex 8\nproperty double z\n\
         property float x\nproperty float y\nend_header\n"
    );
    start(mode, &header)
        .each(QUADS, |out, quad| out.put(I16, [-7.0]).ints(U8, [4]).ints(I32, quad))
        .each(CORNERS, |out, [x, y, z]| out.put(F64, [z]).put(F32, [x, y]))
        .0
}

fn off(mode: Mode) -> Vec<u8> {
    start(mode, if mode == Mode::Text { "# a box\nNOFF\n# counts\n" } else { "NOFF BINARY\n" })
        .ints(I32, [8, 6, 12])
        .each(CORNERS, |out, [x, y, z]| out.put(F32, [x, y, z, 0.0, 0.0, 1.0]))
        .each(QUADS, |out, [a, b, c, d]| out.ints(I32, [4, a, b, c, d, 0]))
        .0
}

fn legacy_vtk(mode: Mode, kind: &str) -> Out {
    let encoding = if mode == Mode::Text { "ASCII" } else { "BINARY" };
    start(mode, &format!("# vtk DataFile Version 5.1\nASCII or not\n{encoding}\nDATASET {kind}\n"))
}

fn legacy_meshes(mode: Mode) -> [Vec<u8>; 3] {
    let points = |kind| {
        let field =
            legacy_vtk(mode, kind).text("FIELD FieldData 1\nTIME 1 1 double\n").put(F64, [0.5]);
        let points = field.text("\nPOINTS 8 float\n").put(F32, CORNERS.concat());
        points.text("\nMETADATA\nCOMPONENT_NAMES\n\nwhy\n\nINFORMATION 0\n\n")
    };
    let polygons = points("POLYDATA").text("POLYGONS 6 30\n");
    let cells =
        points("UNSTRUCTURED_GRID").text("CELLS 2 8\nOFFSETS vtktypeint64\n").ints(I64, [0, 8]);
    let cells = cells.text("\nCONNECTIVITY vtktypeint64\n").ints(I64, [0, 1, 3, 2, 4, 5, 7, 6]);
    let grid = legacy_vtk(mode, "RECTILINEAR_GRID").text("DIMENSIONS 3 3 3");
    let axis = |out: Out, (name, side): (char, f64)| {
        out.text(&format!("\n{name}_COORDINATES 3 double\n")).put(F64, [0.0, 0.25, side])
    };
    [
        polygons.each(QUADS, |out, quad| out.ints(I32, [4]).ints(I32, quad)).0,
        cells.text("\nCELL_TYPES 1\n").ints(I32, [11]).0,
        grid.each([('X', 1.0), ('Y', 2.0), ('Z', 3.0)], axis).0,
    ]
}

/// `place` is `inline`, or the encoding of appended data. The box is two wedges.
fn vtu(mode: Mode, place: &str, packed: bool) -> Vec<u8> {
    let base64 = |bytes: &[u8]| base64::engine::general_purpose::STANDARD.encode(bytes);
    let mut appended = Vec::new();
    let mut array = |name: &str, kind: &str, data: Vec<u8>| {
        let tag = format!("<DataArray Name='{name}' type='{kind}' ");
        let mut parts = vec![[start(mode, "").ints(I64, [data.len()]).0, data.clone()].concat()];
        if packed {
            let mut packer = flate2::write::ZlibEncoder::new(Vec::new(), Compression::fast());
            packer.write_all(&data).unwrap();
            let block = packer.finish().unwrap();
            parts = vec![start(mode, "").ints(I64, [1, 32768, data.len(), block.len()]).0, block];
        }
        let encoded: String = parts.iter().map(|part| base64(part)).collect();
        let offset = appended.len();
        appended.extend(if place == "raw" { parts.concat() } else { encoded.clone().into_bytes() });
        tag + &match (mode, place) {
            (Mode::Text, _) => {
                format!("format='ascii'>{}</DataArray>", str::from_utf8(&data).unwrap())
            }
            (_, "inline") => format!("format='binary'>\n{encoded}\n</DataArray>"),
            _ => format!("format='appended' offset='{offset}'/>"),
        }
    };
    let out = || start(mode, "");
    let text = format!(
        "<?xml version='1.0'?>\n<VTKFile type='UnstructuredGrid' byte_order='{mode:?}Endian' \
         header_type='UInt64' {}>\n<UnstructuredGrid><Piece NumberOfPoints='8' NumberOfCells='2'>\n\
         <Points>{}</Points><Cells>{}{}{}</Cells></Piece></UnstructuredGrid>\n",
        if packed { "compressor='vtkZLibDataCompressor'" } else { "" },
        array("Points", "Float32", out().put(F32, CORNERS.concat()).0),
        array("connectivity", "Int32", out().ints(I32, [0, 2, 1, 4, 6, 5, 0, 2, 3, 4, 6, 7]).0),
        array("offsets", "Int64", out().ints(I64, [6, 12]).0),
        array("types", "UInt8", out().ints(U8, [13, 13]).0),
    );
    let tail = [
        format!("<AppendedData encoding='{place}'>\n_").as_bytes(),
        &appended,
        b"\n</AppendedData>",
    ]
    .concat();
    [text.as_bytes(), if place == "inline" { &[] } else { &tail }, b"</VTKFile>\n"].concat()
}

/// One hexahedron, whose nodes have the tags 11 to 18.
fn gmsh(mode: Mode, version: &str) -> Vec<u8> {
    let binary = usize::from(mode != Mode::Text);
    let out = start(mode, &format!("$MeshFormat\n{version} {binary} 8\n"));
    let out = out.each(0..binary, |out, _| out.ints(I32, [1]).text("\n"));
    let out = out
        .text("$EndMeshFormat\n$PhysicalNames\n1\n3 1 \"a $Nodes b\"\n$EndPhysicalNames\n$Nodes\n");
    let tagged = |out: Out| out.each(0..8, |out, i| out.ints(I32, [11 + i]).put(F64, CORNERS[i]));
    let between = "\n$EndNodes\n$Elements\n";
    let out = match version {
        "1" => {
            let nodes = tagged(start(mode, "$NOD\n8\n")).text("$ENDNOD\n$ELM\n1\n1 5 1 1 8 ");
            return nodes.ints(I32, 11..19).text("$ENDELM\n").0;
        }
        "2.2" => {
            let lead: &[usize] = if binary == 1 { &[5, 1, 2, 1, 7, 7] } else { &[1, 5, 2, 7, 7] };
            let out = tagged(out.text("8\n")).text(between).text("1\n");
            out.ints(I32, lead.iter().copied()).ints(I32, 11..19)
        }
        "4" => {
            let out =
                tagged(out.ints(I64, [1, 8]).ints(I32, [1, 3, 0]).ints(I64, [8])).text(between);
            out.ints(I64, [1, 1]).ints(I32, [1, 3, 5]).ints(I64, [1]).ints(I32, 10..19)
        }
        _ => {
            let out =
                out.ints(I64, [1, 8, 11, 18]).ints(I32, [2, 1, 1]).ints(I64, [8]).ints(I64, 11..19);
            let out =
                out.each(CORNERS, |out, [x, y, z]| out.put(F64, [x, y, z, 9.0, 9.0])).text(between);
            out.ints(I64, [1, 1, 10, 10]).ints(I32, [3, 1, 5]).ints(I64, [1]).ints(I64, 10..19)
        }
    };
    out.text("\n$EndElements\n").0
}

/// The box in every mesh format, each with a file name whose stem is that of its fuzz target.
pub fn meshes() -> Vec<(&'static str, Vec<u8>)> {
    let mut files = vec![("obj.obj", obj()), ("gmsh.msh", gmsh(Mode::Text, "1"))];
    files.push(("vtk_xml.vtu", vtu(Mode::Text, "inline", false)));
    for mode in [Mode::Text, Mode::Little, Mode::Big] {
        files.extend([("stl.stl", stl(mode)), ("ply.ply", ply(mode))]);
        files.extend(["2.2", "4", "4.1"].map(|version| ("gmsh.msh", gmsh(mode, version))));
        if mode != Mode::Little {
            files.push(("off.off", off(mode)));
            files.extend(legacy_meshes(mode).map(|bytes| ("vtk_legacy.vtk", bytes)));
        }
        for place in ["inline", "raw", "base64"].into_iter().filter(|_| mode != Mode::Text) {
            files.extend([false, true].map(|packed| ("vtk_xml.vtu", vtu(mode, place, packed))));
        }
    }
    files
}

/// An image of 4 x 5 x 6 voxels. Label 3 spans the indices 1 to 2, 0 to 2 and 2 to 5, and the
/// first voxel has label 7.
fn voxels() -> impl Iterator<Item = f64> {
    (0..120).map(|i| match (i % 4, i / 4 % 5, i / 20) {
        (0, 0, 0) => 7.0,
        (1..=2, 0..=2, 2..=5) => 3.0,
        _ => 0.0,
    })
}

/// Voxel (i, j, k) lies at (10 - 2j, 20 + i, 30 - 3k) mm: a quarter turn and a mirror.
pub fn nifti(mode: Mode, version: usize, by_quaternion: bool) -> Vec<u8> {
    let (dim, pixdim) = ([3, 4, 5, 6, 1, 1, 1, 1], [-1., 1., 2., 3., 0., 0., 0., 0.]);
    let codes = [usize::from(by_quaternion), usize::from(!by_quaternion)];
    let quaternion = [0., 0., 0.5_f64.sqrt(), 10., 20., 30.].map(|v| v * codes[0] as f64);
    let rows = [0., -2., 0., 10., 1., 0., 0., 20., 0., 0., -3., 30.].map(|v| v * codes[1] as f64);
    let at = |mut out: Out, offset: usize| {
        out.0.resize(offset, 0);
        out
    };
    // The stored numbers are twice the labels, less two.
    let out = if version == 1 {
        let out = at(start(mode, "").ints(I32, [348]), 40).ints(I16, dim);
        let out = at(out, 70).ints(I16, [4, 16, 0]).put(F32, pixdim).put(F32, [368., 0.5, 1.]);
        let out = at(at(out, 123).ints(U8, [2 | 8]), 252).ints(I16, codes);
        at(at(out.put(F32, quaternion).put(F32, rows), 344).text("n+1"), 368)
    } else {
        let out = start(mode, "").ints(I32, [540]).text("n+2\0\r\n\x1a\n").ints(I16, [4, 16]);
        let out = at(out.ints(I64, dim), 104).put(F64, pixdim).ints(I64, [544]).put(F64, [0.5, 1.]);
        let out = at(out, 344).ints(I32, codes).put(F64, quaternion).put(F64, rows);
        at(at(out, 500).ints(I32, [2]), 544)
    };
    out.put(I16, voxels().map(|label| 2.0 * label - 2.0)).0
}

/// The header, without its closing blank line, and the data. Placed as [`nifti`] is.
pub fn nrrd(mode: Mode, encoding: &str) -> (String, Vec<u8>) {
    let endian = if mode == Mode::Big { "big" } else { "little" };
    let header = format!(
        "NRRD0005\n# a comment\ntype: unsigned short\ndimension: 4\nspace dimension: 3\nsizes: 1 4 5 6\n\
         space directions: none (0,1,0) (-2, 0, 0) (0,0,-3)\nspace origin: (10,20,30)\n\
         space units: \"mm\" \"mm\" \"mm\"\nendian: {endian}\nencoding: {encoding}\nsizes:=a note\n"
    );
    let data = start(mode, "").put(I16, voxels()).0;
    (header, if encoding == "gzip" { gzip(&data) } else { data })
}

/// The image in every format, each with a file name whose stem is that of its fuzz target.
pub fn images() -> Vec<(&'static str, Vec<u8>)> {
    let mut files = vec![("nifti.nii.gz", gzip(&nifti(Mode::Little, 1, false)))];
    for (mode, version) in [(Mode::Little, 1), (Mode::Big, 1), (Mode::Little, 2), (Mode::Big, 2)] {
        files.extend([false, true].map(|by| ("nifti.nii", nifti(mode, version, by))));
    }
    for (mode, encoding) in [(Mode::Text, "ascii"), (Mode::Big, "raw"), (Mode::Little, "gzip")] {
        let (header, data) = nrrd(mode, encoding);
        files.push(("nrrd.nrrd", [header.as_bytes(), b"\n", &data].concat()));
    }
    let grid = "DIMENSIONS 4 5 6\nSPACING 1 2 3\nORIGIN 10 20 30\nDIRECTION 0 -1 0 1 0 0 0 0 -1\n\
                POINT_DATA 120\nSCALARS labels short 1\nLOOKUP_TABLE default\n";
    let legacy = |mode| legacy_vtk(mode, "STRUCTURED_POINTS").text(grid).put(I16, voxels()).0;
    files.extend([Mode::Text, Mode::Big].map(|mode| ("vtk_legacy.vtk", legacy(mode))));
    let xml = "<VTKFile type='ImageData'><ImageData Origin='11 19.5 31.5' Spacing='1 2 3' \
               Direction='0 -1 0 1 0 0 0 0 -1'><Piece Extent='0 4 0 5 0 6'><CellData>\
               <DataArray type='UInt8' format='ascii'>";
    let end = "</DataArray></CellData></Piece></ImageData></VTKFile>";
    files.push(("vtk_xml.vti", start(Mode::Text, xml).put(U8, voxels()).text(end).0));
    files
}

pub const TABLE: &str = "x,y,z,volume,fibre_x,fibre_y,fibre_z\n\
                         0.5,-1.25,2,0.125,0,0,1\n1.5,0.75,-3,0.25,0.6,0.8,0\n";

/// Every sample.
pub fn all() -> Vec<(&'static str, Vec<u8>)> {
    [meshes(), images(), vec![("csv.csv", TABLE.into())]].concat()
}
