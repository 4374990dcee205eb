//! Each mesh format gives the same box, however its file is named or its text is saved.

use glam::DVec3;
use sinew_io::geometry::{ReadOptions, Shape};

use crate::samples::{self, CORNERS, Mode};
use crate::{assert_close, assert_refused, assert_warns, read};

#[track_caller]
fn assert_is_the_box(name: &str, bytes: &[u8]) {
    let file = String::from_utf8_lossy(bytes);
    let shape = read(name, bytes).unwrap_or_else(|error| panic!("{error}\n{file}"));
    assert_eq!(shape.bounds(), (DVec3::ZERO, DVec3::new(1.0, 2.0, 3.0)), "{file}");
    assert_eq!(shape.warnings(), [""; 0], "{file}");
    assert_close(shape.volume().unwrap(), 6.0, 1e-12);
    assert_close(shape.surface().unwrap().area(), 22.0, 1e-12);
}

#[test]
fn content_decides_the_format() {
    for (name, bytes) in samples::meshes() {
        for name in [name, "no-extension", "misleading.stl", "misleading.csv"] {
            assert_is_the_box(name, &bytes);
        }
        assert_is_the_box("packed.gz", &samples::gzip(&bytes));
    }
}

#[test]
fn text_may_be_saved_in_any_way() {
    for (name, bytes) in samples::meshes().into_iter().filter(|(_, bytes)| !bytes.contains(&0)) {
        let text = String::from_utf8(bytes).unwrap();
        let marked = format!("\u{feff}{text}");
        assert_is_the_box(name, marked.as_bytes());
        assert_is_the_box(
            name,
            &marked.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
        );
        assert_is_the_box(
            name,
            &text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>(),
        );
        assert_is_the_box(name, text.replace('\n', "\r\n").as_bytes());
        assert_is_the_box(name, text.replace('\n', "\r").as_bytes());
        assert_is_the_box(name, format!("\n\n{text}\n\n").as_bytes());
        // Case matters in XML and in base64.
        if !name.ends_with("vtu") {
            assert_is_the_box(name, text.to_uppercase().as_bytes());
        }
    }
}

#[test]
fn a_file_cut_short_is_never_taken_in_silence() {
    for (name, bytes) in samples::meshes() {
        for length in 0..bytes.len() {
            if let Ok(shape) = read(name, &bytes[..length]) {
                let whole = (shape.volume().unwrap() - 6.0).abs() < 1e-9;
                assert!(whole || !shape.warnings().is_empty(), "{name} cut at {length}");
            }
        }
    }
}

#[test]
fn a_binary_stl_may_have_padding_or_no_count() {
    let mut bytes = samples::stl(Mode::Little);
    assert_is_the_box("padded.stl", &[&bytes[..], b"\n"].concat());
    bytes[80] = 0;
    let shape = read("streamed.stl", &bytes).unwrap();
    assert_warns(shape.warnings(), "read 12 triangles");
    assert_close(shape.volume().unwrap(), 6.0, 1e-12);
}

/// Moving the middle node of an edge by `d` along a face's normal adds `d / 3` times the face's
/// area, for triangles and for quadrilaterals. A node on the wrong edge would change it grossly.
#[test]
fn quadratic_cells_follow_their_curved_edges() {
    let corner = |index: usize| DVec3::from(CORNERS[index]);
    let tetrahedron = [0, 1, 3, 4].map(corner).to_vec();
    let pyramid = [0, 1, 2, 3, 4].map(corner).to_vec();
    let wedge = [0, 1, 3, 4, 5, 7].map(corner).to_vec();
    let hexahedron = (0..8).map(corner).collect();
    // The corners, the volume, then the type and the edges in VTK and in Gmsh.
    let cells = [
        (tetrahedron, 1.0, [(24, "01 12 20 03 13 23"), (11, "01 12 20 30 32 31")]),
        (pyramid, 2.0, [(27, "01 12 23 30 04 14 24 34"), (19, "01 03 04 12 14 23 24 34")]),
        (wedge, 3.0, [(26, "01 12 20 34 45 53 03 14 25"), (18, "01 02 03 12 14 25 34 35 45")]),
        (
            hexahedron,
            6.0,
            [
                (25, "01 12 23 30 45 56 67 74 04 15 26 37"),
                (17, "01 03 04 12 15 23 26 37 45 47 56 67"),
            ],
        ),
    ];
    for (corners, straight, formats) in cells {
        for (is_gmsh, (kind, edges)) in [false, true].into_iter().zip(formats) {
            let ends =
                |edge: &str| [0, 1].map(|end| corners[usize::from(edge.as_bytes()[end] - b'0')]);
            let middles = edges.split(' ').map(ends).map(|[a, b]| a.midpoint(b));
            let mut nodes: Vec<DVec3> = corners.iter().copied().chain(middles).collect();
            // The first edge runs along x, between the faces y = 0 and z = 0.
            nodes[corners.len()].z -= 0.03;
            let base = if corners.len() == 5 || corners.len() == 8 { 2.0 } else { 1.0 };
            let n = nodes.len();
            let list: String = (0..n).map(|i| format!(" {i}")).collect();
            let line = |(i, p): (usize, &DVec3)| {
                format!(
                    "{} {} {} {}\n",
                    if is_gmsh { i.to_string() } else { String::new() },
                    p.x,
                    p.y,
                    p.z
                )
            };
            let points: String = nodes.iter().enumerate().map(line).collect();
            let file = if is_gmsh {
                format!("$NOD\n{n}\n{points}$ENDNOD\n$ELM\n1\n1 {kind} 1 1 {n}{list}\n$ENDELM")
            } else {
                format!(
                    "# vtk DataFile Version 3.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {n} double\n\
                     {points}CELLS 1 {}\n{n}{list}\nCELL_TYPES 1\n{kind}",
                    n + 1
                )
            };
            let shape = read("cell", file).unwrap();
            assert_eq!(shape.warnings(), [""; 0]);
            assert_close(shape.volume().unwrap() - straight, 0.01 * base, 0.1);
        }
    }
}

#[test]
fn a_concave_polygon_keeps_its_area() {
    // A U of area 5 and perimeter 12, which no corner sees whole, raised by 1.
    let outline = [[0, 0], [3, 0], [3, 2], [2, 2], [2, 1], [1, 1], [1, 2], [0, 2]];
    let mut file = String::new();
    for z in 0..2 {
        file.extend(outline.map(|[x, y]| format!("v {x} {y} {z}\n")));
    }
    file += "f 8 7 6 5 4 3 2 1\nf 9 10 11 12 13 14 15 16\n";
    file.extend((1..=8).map(|a| format!("f {a} {} {} {}\n", a % 8 + 1, a % 8 + 9, a + 8)));
    let shape = read("u.obj", file).unwrap();
    assert_close(shape.volume().unwrap(), 5.0, 1e-12);
    assert_close(shape.surface().unwrap().area(), 22.0, 1e-12);
}

#[test]
fn a_mesh_needs_its_unit_and_shows_its_size() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bôite à outils.stl");
    assert_refused(Shape::read(&path, &ReadOptions::default()), "bôite à outils.stl");
    std::fs::write(&path, samples::stl(Mode::Little)).unwrap();
    let sizes =
        r#"1 x 2 x 3, which is 3 m long with unit "m", 0.03 m with "cm" and 0.003 m with "mm""#;
    assert_refused(Shape::read(&path, &ReadOptions::default()), sizes);
    let shape = Shape::read(&path, &ReadOptions { unit: Some(1e-3), label: None }).unwrap();
    assert_close(shape.volume().unwrap(), 6e-9, 1e-12);
}

#[test]
fn errors_name_the_place() {
    assert_refused(
        read("a.obj", "v 0 0 0\r\nv 1 0 0\r\nv 0 one 0\r\n"),
        "a.obj, line 3: expected a number but found `one`",
    );
    assert_refused(
        read("a.obj", "v 0 0 0\nv 1 0 0\nf 1 2 9\nv 0 1 0\n"),
        "line 3: a face uses vertex 9 of 3",
    );
    assert_refused(read("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\n"), "3 points but no faces");
    assert_refused(
        read("a.off", "OFF\n3 1 0\n0 0 0\n1 nan 0\n0 1 0\n3 0 1 2"),
        "line 4: a vertex lies at",
    );
    assert_refused(
        read("a.stl", &samples::stl(Mode::Little)[..500]),
        "byte 80: the header announces 12 triangles, but the file holds 8",
    );
    assert_refused(read("a.step", "ISO-10303-21;\nHEADER;\n"), "export a mesh as OBJ");
}
