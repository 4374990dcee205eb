//! Other solvers' results, in the forms that VTK allows.

use glam::DVec3;
use sinew_io::geometry::{Error, Solution, SolutionState};

use crate::assert_refused;

/// The state in the last of some files.
fn state(files: &[(&str, &[u8])]) -> Result<SolutionState, Error> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    Solution::open(folder.path().join(files[files.len() - 1].0))?.state(0, false)
}

const TETRAHEDRON: &str = "# vtk DataFile Version 4.2\n\nASCII\nDATASET UNSTRUCTURED_GRID\n\
    POINTS 4 float\n0 0 0 4 0 0 0 4 0 0 0 4\nCELLS 1 18\n17 4 3 0 2 1 3 0 1 3 3 1 2 3 3 2 0 3\n\
    CELL_TYPES 1\n42\nCELL_DATA 1\nSCALARS p float\nLOOKUP_TABLE default\n7\n\
    POINT_DATA 4\nVECTORS U float\n1 2 3 1 2 3 1 2 3 1 2 3\n";

#[test]
fn a_polyhedron_has_its_pressure_at_its_centre() {
    let state = state(&[("a.vtk", TETRAHEDRON.as_bytes())]).unwrap();
    assert_eq!(state.pressure, Some((vec![DVec3::ONE], vec![7.0])));
}

#[test]
fn colours_strings_and_bits_are_passed() {
    let file = |encoding: &str, [point, colour, table, string, bits, vector]: [&[u8]; 6]| {
        let head = format!("# vtk DataFile Version 4.2\n\n{encoding}\nDATASET POLYDATA\n");
        let parts: [&[u8]; 13] = [
            head.as_bytes(),
            b"POINTS 1 char\n",
            point,
            b"\nPOINT_DATA 1\nCOLOR_SCALARS paint 3\n",
            colour,
            b"\nLOOKUP_TABLE shades 1\n",
            table,
            b"\nFIELD FieldData 4\nNULL_ARRAY\npart 1 1 string\n",
            string,
            b"\nflags 2 1 bit\n",
            bits,
            b"\nU 3 1 char\n",
            vector,
        ];
        parts.concat()
    };
    for bytes in [
        file("ASCII", [b"0 0 0", b"1 0.5 0", b"0 0 0 1", b"liver", b"1 0", b"1 2 3"]),
        file("BINARY", [&[0; 3], &[9; 3], &[9; 4], b"\xC5liver", &[128], &[1, 2, 3]]),
    ] {
        assert_eq!(state(&[("a.vtk", &bytes)]).unwrap().displacement, [DVec3::new(1.0, 2.0, 3.0)]);
    }
}

#[test]
fn a_series_may_escape_the_name_of_polygons_with_data() {
    let array = |name: &str, width: usize, values: &str| {
        format!(
            "<DataArray type='Int32' Name='{name}' NumberOfComponents='{width}'>{values}</DataArray>"
        )
    };
    let polygons = format!(
        "<VTKFile type='PolyData'><PolyData><Piece NumberOfPoints='3' NumberOfPolys='1'>\
         <Points>{}</Points><Polys>{}{}</Polys><PointData>{}</PointData><CellData>{}</CellData>\
         </Piece></PolyData></VTKFile>",
        array("Points", 3, "3 0 0 0 3 0 0 0 3"),
        array("connectivity", 1, "0 1 2"),
        array("offsets", 1, "3"),
        array("U", 3, "0 0 0 0 0 0 0 0 0"),
        array("p", 1, "7"),
    );
    for name in ["R&amp;D.vtp", "R&D.vtp"] {
        let series =
            format!("<VTKFile><Collection><DataSet file='{name}'/></Collection></VTKFile>");
        let state = state(&[("R&D.vtp", polygons.as_bytes()), ("a.pvd", series.as_bytes())]);
        assert_eq!(state.unwrap().pressure, Some((vec![DVec3::ONE], vec![7.0])));
    }
}

#[test]
fn parallel_and_structured_results_are_refused_with_the_fix() {
    let parallel = b"<VTKFile type='PUnstructuredGrid'/>";
    assert_refused(state(&[("a.vtu", parallel)]), "`PUnstructuredGrid`; save them as one VTU");
    let structured = TETRAHEDRON.replace("UNSTRUCTURED", "STRUCTURED");
    assert_refused(state(&[("a.vtk", structured.as_bytes())]), "save them as one VTU");
}
