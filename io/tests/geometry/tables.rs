//! Point tables give the clean file's points, or a message that names the cause.

use std::sync::Arc;

use arrow_array::types::{ArrowPrimitiveType, Float16Type};
use arrow_array::{
    ArrayRef, Decimal32Array, Decimal64Array, DictionaryArray, Float16Array, Float32Array,
    Float64Array, Int8Array, Int64Array, NullArray, RecordBatch, UInt8Array, UInt64Array,
};
use glam::{DAffine3, DVec3};
use sinew_io::geometry::{ReadOptions, Shape, fill};

use crate::samples::TABLE;
use crate::{assert_close, assert_refused, assert_warns, read};

const POSITIONS: [DVec3; 2] = [DVec3::new(0.5, -1.25, 2.0), DVec3::new(1.5, 0.75, -3.0)];
const FIBRES: [DVec3; 2] = [DVec3::Z, DVec3::new(0.6, 0.8, 0.0)];

#[test]
fn every_dialect_gives_the_same_points() {
    let semicolons = TABLE.replace(',', ";");
    let dialects = [
        TABLE.to_owned(),
        TABLE.to_uppercase().replace("FIBRE", "Fiber").replace('\n', "\r\n\r\n"),
        TABLE.replace(',', " , "),
        TABLE.replace(',', "\t").replace('.', ","),
        format!("# {}", TABLE.replace(',', "   ")),
        format!("sep=;\n{};;;;;;\n", semicolons.replace('.', ",")),
        format!("Biceps, scan 12 of 2024\n\n{TABLE}"),
        format!("\"{}", semicolons.replace('.', ",").replace(';', "\",\"").replace('\n', "\"\n\"")),
        TABLE.replace('\n', ",\n").replace('-', "−"),
        TABLE.split_once('\n').unwrap().1.to_owned(),
        "id,vol,Points:2,Points:0,Points:1,fibres:0,fibres:1,fibres:2,name\n\
         1,0.125,2,0.5,-1.25,0,0,5,a\n2,0.25,-3,1.5,0.75,3,4,0,\"b, c\""
            .to_owned(),
    ];
    for text in dialects {
        let shape = read("points", &text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        let filling = fill(&shape, None).unwrap();
        assert_eq!(filling.positions(), POSITIONS, "{text}");
        assert_eq!(filling.volumes().unwrap(), [0.125, 0.25], "{text}");
        assert!(filling.fibres().unwrap().iter().zip(FIBRES).all(|(a, b)| a.abs_diff_eq(b, 1e-15)));
        assert!(
            shape.surface().is_none() && filling.lattice().is_none() && filling.spacing().is_none()
        );
    }
}

#[test]
fn three_bare_columns_need_no_header() {
    for text in [
        "0.5,-1.25,2\n1.5,0.75,-3",
        "A title\n0,5 -1,25 2\n1,5 0,75 -3",
        "0,5;-1,25;2\r1,5;0,75;-3",
    ] {
        let filling = fill(&read("points.txt", text).unwrap(), None).unwrap();
        assert_eq!(filling.positions(), POSITIONS);
        assert!(filling.volumes().is_none() && filling.fibres().is_none());
    }
}

#[test]
fn a_header_may_state_the_units() {
    let headers: [&[u8]; 3] = [
        b"x (\xB5m);y (\xB5m);z (\xB5m);volume (mm\xB3)",
        b"x_um;y_um;z_um;volume [mm^3]",
        b"x;y;z;volume\num;um;um;ul",
    ];
    for header in headers {
        let bytes = [header, b"\n1;2;3;4\n"].concat();
        let shape = Shape::from_bytes("a.csv", &bytes, &ReadOptions::default()).unwrap();
        assert_close(shape.bounds().1.z, 3e-6, 1e-12);
        assert_close(shape.volume().unwrap(), 4e-9, 1e-12);
    }
}

#[test]
fn what_is_ambiguous_or_wrong_is_refused_at_its_line() {
    for (text, words) in [
        ("0,5,1,5,2,5\n1,5,2,5,3,5", "line 1: 6 columns with no header are ambiguous"),
        ("1,0.5,0.5,0.5\n2,0.7,0.1,0.2", "4 columns with no header are ambiguous"),
        ("x,y,z\n0,5,1,5,2,5", "line 2: the row has 6 fields, not 3"),
        ("x;y;z\n1.234;5;6\n7,5;8;9", "line 3: `7,5` is ambiguous"),
        ("id,x,y\n1,0.5,0.5\n2,0.7,0.1", "line 1: no column is named z"),
        ("x,y,z,X\n1,2,3,4", "two columns could be x"),
        ("x (mm),y (cm),z (mm)\n1,2,3", "one and the same unit"),
        ("1,n/a,3\n4,5,6", "line 1: expected a number but found `n/a`"),
        ("1,2\n4,5,6", "line 1: expected a number"),
        ("1,2,3\n#N/A,5,6", "line 2: expected a number"),
        ("1,2,3\n4,nan,6", "line 2: a value is missing or not finite"),
        ("x,y,z,volume\n1,2,3,-1", "line 2: a volume must be positive"),
    ] {
        assert_refused(read("a.csv", text), words);
    }
    assert_warns(read("a.csv", "1,234\t5,678\t9,012").unwrap().warnings(), "could group thousands");
    assert_warns(read("a.csv", "1,2,3\n1,2,3").unwrap().warnings(), "at the place of another");
}

#[test]
fn a_transform_carries_volumes_and_fibres() {
    let map = DAffine3::from_rotation_x(std::f64::consts::FRAC_PI_2)
        * DAffine3::from_scale(DVec3::splat(2.0));
    let filling = fill(&read("a.csv", TABLE).unwrap().transformed(map).unwrap(), None).unwrap();
    assert!(filling.positions()[0].abs_diff_eq(DVec3::new(1.0, -4.0, -2.5), 1e-12));
    assert!(filling.fibres().unwrap()[0].abs_diff_eq(DVec3::NEG_Y, 1e-12));
    assert_close(filling.volumes().unwrap()[0], 1.0, 1e-12);
}

pub fn parquet(y: [Option<f64>; 2]) -> Vec<u8> {
    let nulls = || Arc::new(Float64Array::from(vec![None; 2])) as ArrayRef;
    table(vec![
        ("id", Arc::new(Int64Array::from(vec![0, 1])) as ArrayRef),
        ("z_mm", Arc::new(Int64Array::from(vec![2, -3]))),
        ("x_mm", Arc::new(Float32Array::from(vec![0.5, 1.5]))),
        ("y_mm", Arc::new(Float64Array::from(y.to_vec()))),
        ("fibre_x", nulls()),
        ("fibre_y", nulls()),
        ("fibre_z", nulls()),
    ])
}

fn table(columns: Vec<(&str, ArrayRef)>) -> Vec<u8> {
    let nullable = columns.into_iter().map(|(name, values)| (name, values, true));
    let batch = RecordBatch::try_from_iter_with_nullable(nullable).unwrap();
    let mut writer =
        parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn parquet_columns_are_found_by_name() {
    let bytes = parquet([Some(-1.25), Some(0.75)]);
    let filling =
        fill(&Shape::from_bytes("a", &bytes, &ReadOptions::default()).unwrap(), None).unwrap();
    assert_eq!(filling.positions(), POSITIONS.map(|position| position * 1e-3));
    assert!(filling.fibres().is_none());
    assert_refused(read("a", parquet([Some(0.0), None])), "row 2: a value is missing");
    assert_refused(read("a", &bytes[..bytes.len() / 2]), "damaged");
}

#[test]
fn parquet_numbers_may_be_of_any_width() {
    let half = <Float16Type as ArrowPrimitiveType>::Native::from_f32;
    let categories = Arc::new(Float64Array::from(vec![5.0, 2.0]));
    let columns: [ArrayRef; 7] = [
        Arc::new(Int8Array::from(vec![2, 5])),
        Arc::new(UInt8Array::from(vec![2, 5])),
        Arc::new(UInt64Array::from(vec![2, 5])),
        Arc::new(Float16Array::from(vec![half(2.0), half(5.0)])),
        Arc::new(Decimal32Array::from(vec![20, 50]).with_precision_and_scale(5, 1).unwrap()),
        Arc::new(Decimal64Array::from(vec![20, 50]).with_precision_and_scale(12, 1).unwrap()),
        Arc::new(DictionaryArray::new(Int8Array::from(vec![1, 0]), categories)),
    ];
    let empty: ArrayRef = Arc::new(NullArray::new(2));
    for column in columns {
        let places = ["x", "y", "z"].map(|name| (name, column.clone()));
        let fibres = ["fibre_x", "fibre_y", "fibre_z"].map(|name| (name, empty.clone()));
        let shape = read("a", table([places, fibres].concat())).unwrap();
        assert_eq!(shape.bounds(), (DVec3::splat(2.0), DVec3::splat(5.0)), "{column:?}");
    }
}
