use std::fs;
use std::path::Path;

use tempfile::tempdir;

use crate::{python, sinew, succeed};

/// A tetrahedron of 4,500 cubic units, with one face the wrong way round.
const MESH: &str = "v 0 0 0\nv 30 0 0\nv 0 30 0\nv 0 0 30\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 3 4\n";

fn sample<'a>(folder: &Path, options: &'a str) -> Vec<&'a str> {
    fs::write(folder.join("my part é.obj"), MESH).unwrap();
    let image = "NRRD0004\ntype: uint8\ndimension: 3\nsizes: 2 2 2\nspacings: 5 5 5\n\
                 encoding: ascii\n\n3 3 3 3 7 7 0 0\n";
    fs::write(folder.join("labels.nrrd"), image).unwrap();
    let file = if options.contains(".nrrd") { None } else { Some("my part é.obj") };
    ["sample"].into_iter().chain(file).chain(options.split(' ')).collect()
}

#[test]
fn a_sampled_shape_is_described_and_runs_as_points() {
    let home = tempdir().unwrap();
    let arguments = sample(home.path(), "--unit mm --spacing 2mm --out new/part.parquet");
    let output = succeed(home.path(), &arguments);
    for part in ["30.000 x 30.000 x 30.000 mm", "spacing    2.0000 mm", "% of the shape's"] {
        assert!(output.out.contains(part), "{}", output.out);
    }
    assert!(output.err.contains("warning") && output.err.contains("face"), "{}", output.err);

    let scene = "run.steps = 2\n[[body]]\nname = 'my part é'\nshape.points = 'new/part.parquet'\n\
                 material.model = 'viscoelastic-fluid'";
    fs::write(home.path().join("scene.toml"), scene).unwrap();
    succeed(home.path(), &["run", "scene.toml", "--out", "run", "--scheduler", "cpu"]);
    let table = |path| fs::read(home.path().join(path)).unwrap();
    assert!(table("new/part.parquet") == table("run/particles.parquet"));
    let script = "import duckdb\n\
        print(round(duckdb.sql(\"select sum(volume) from 'new/part.parquet'\").fetchone()[0] * 1e7))";
    assert!(python(home.path(), script).is_none_or(|volume| volume == "45"));
}

#[test]
fn a_missing_or_wrong_option_exits_2_with_the_choices() {
    let home = tempdir().unwrap();
    for (options, fix) in [
        ("--particles 500 --out a.parquet", "0.03 m with \"mm\""),
        ("--unit mm --out a.parquet", "particles"),
        ("--unit kg --particles 500 --out a.parquet", "--unit"),
        ("--unit mm --spacing -2mm --out a.parquet", "--spacing"),
        ("--unit mm --spacing 2nm --out a.parquet", "limit"),
        ("--unit mm --particles 0 --out a.parquet", "--particles"),
        ("--unit mm --particles 500 --out a.csv", ".parquet"),
        ("labels.nrrd --unit mm --particles 500 --out a.parquet", "7"),
    ] {
        let output = sinew(home.path(), &sample(home.path(), options));
        assert!(output.code == 2 && output.err.contains(fix), "{options}: {}", output.err);
        assert!(!home.path().join("a.parquet").exists());
    }
    let labelled =
        sample(home.path(), "labels.nrrd --unit mm --label 3 --spacing 1mm --out a.parquet");
    assert!(succeed(home.path(), &labelled).out.contains("500.000 mm^3"));
}

/// VTK writes a grid of 3 x 2 x 2 unit cells in each form, with two cells or a corner blanked, and
/// pyarrow a table with checksums.
const WRITERS: &str = r#"
import pyarrow, pyarrow.parquet, vtk

def grid(blank):
    points, grid = vtk.vtkPoints(), vtk.vtkStructuredGrid()
    for i in range(36):
        points.InsertNextPoint(i % 4, i // 4 % 3, i // 12)
    grid.SetDimensions(4, 3, 3)
    grid.SetPoints(points)
    blank(grid)
    return grid

def cells(kind):
    whole, cells = grid(lambda g: (g.BlankCell(4), g.BlankCell(5))), vtk.vtkUnstructuredGrid()
    cells.SetPoints(whole.GetPoints())
    for i in range(12):
        cell = grid(id).GetCell(i)
        nodes = lambda c: [c.GetPointId(k) for k in range(c.GetNumberOfPoints())]
        faces = [6] + [n for f in range(6) for n in [4, *nodes(cell.GetFace(f))]]
        ids = vtk.vtkIdList()
        for n in faces if kind == vtk.VTK_POLYHEDRON else nodes(cell):
            ids.InsertNextId(n)
        cells.InsertNextCell(kind, ids)
    cells.GetCellData().DeepCopy(whole.GetCellData())
    return cells

for name, data in {
    "10-cells": grid(lambda g: (g.BlankCell(4), g.BlankCell(5))),
    "11-corner": grid(lambda g: g.BlankPoint(35)),
    "10-hexahedra": cells(vtk.VTK_HEXAHEDRON),
    "10-polyhedra": cells(vtk.VTK_POLYHEDRON),
}.items():
    for form, writer in {"xml": vtk.vtkXMLDataSetWriter(), "vtk": vtk.vtkDataSetWriter()}.items():
        writer.SetInputData(data)
        writer.SetFileName(f"{name}.{form}")
        writer.Write()
        print(f"{name}.{form}")

table = pyarrow.table({"x": [1.0, 7.25], "y": [1.0, 2.0], "z": [1.0, 2.0]})
options = dict(compression="none", use_dictionary=False, write_statistics=False)
pyarrow.parquet.write_table(table, "points.parquet", write_page_checksum=True, **options)
"#;

#[test]
fn blanked_cells_and_checksums_of_other_programs_count() {
    let home = tempdir().unwrap();
    let Some(names) = python(home.path(), WRITERS) else { return };
    assert_eq!(names.lines().count(), 8);
    let options = ["--unit", "mm", "--spacing", "0.5mm", "--out", "a.parquet"];
    for name in names.lines() {
        let output = succeed(home.path(), &[&["sample", name], &options[..]].concat());
        assert!(output.out.contains(&format!("{}.000 mm^3", &name[..2])), "{name}: {}", output.out);
        fs::remove_file(home.path().join("a.parquet")).unwrap();
    }

    let (path, command) = (
        home.path().join("points.parquet"),
        ["sample", "points.parquet", "--unit", "mm", "--out", "a.parquet"],
    );
    let mut bytes = fs::read(&path).unwrap();
    succeed(home.path(), &command);
    fs::remove_file(home.path().join("a.parquet")).unwrap();
    let at = bytes.windows(8).position(|number| number == 7.25_f64.to_le_bytes()).unwrap();
    bytes[at] ^= 1;
    fs::write(&path, bytes).unwrap();
    let output = sinew(home.path(), &command);
    assert!(output.code == 2 && output.err.contains("checksum"), "{}", output.err);
}
