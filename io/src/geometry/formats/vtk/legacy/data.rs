//! The arrays of a legacy VTK file.

use glam::DVec3;

use super::super::data::{Array, Data};
use super::{CellList, Cursor, Encoding, INT, Parsed, Scalar};
use super::{encoding, expected, scalar, skip_field, skip_metadata, start_data};

pub fn parse(bytes: &[u8]) -> Parsed<Data> {
    Cursor::new(bytes, Encoding::Text).run(|file| {
        file.encoding = encoding(file)?;
        file.keyword();
        let mut data = Data::default();
        // Whether the arrays that follow are on points, and their length.
        let mut section = None;
        loop {
            match (file.keyword().as_str(), section) {
                ("", _) => return data.checked(),
                ("points", _) => {
                    let count = file.whole()?;
                    let points = array(file, String::new(), 3, count)?.values;
                    data.points = points.chunks_exact(3).map(DVec3::from_slice).collect();
                }
                ("cells" | "vertices" | "lines" | "polygons" | "triangle_strips", _) => {
                    data.cells.extend(CellList::read(file)?.lists()?.into_iter().map(Vec::from));
                }
                ("cell_types", _) => {
                    let count = file.whole()?;
                    start_data(file);
                    file.values(count, INT)?;
                }
                ("point_data", _) => section = Some((true, file.whole()?)),
                ("cell_data", _) => section = Some((false, file.whole()?)),
                ("field", None) => skip_field(file)?,
                (keyword, Some((true, count))) => {
                    data.on_points.extend(arrays(file, keyword, count)?)
                }
                (keyword, Some((false, count))) => {
                    data.on_cells.extend(arrays(file, keyword, count)?)
                }
                (other, None) => return Err(expected("POINTS or CELLS", Some(other.as_bytes()))),
            }
        }
    })
}

fn arrays(file: &mut Cursor, keyword: &str, count: usize) -> Parsed<Vec<Array>> {
    let word =
        |file: &mut Cursor| String::from_utf8_lossy(file.word().unwrap_or_default()).into_owned();
    let name = word(file);
    let width = match keyword {
        "global_ids" | "pedigree_ids" => 1,
        "vectors" | "normals" => 3,
        "tensors6" => 6,
        "tensors" => 9,
        "texture_coordinates" => file.whole()?,
        "scalars" => {
            let scalar = Scalar::named(file.word().unwrap_or_default())?;
            let width = if file.clone().accept("lookup_table") { 1 } else { file.whole()? };
            file.expect("lookup_table")?;
            file.word();
            start_data(file);
            let values = file.values(count.saturating_mul(width), scalar)?;
            skip_metadata(file, width);
            return Ok(vec![Array { name, width, values }]);
        }
        "field" => {
            let members = 0..file.whole()?;
            let member = |_| {
                let (name, width, count) = (word(file), file.whole()?, file.whole()?);
                array(file, name, width, count)
            };
            return members.map(member).collect();
        }
        other => return Err(expected("an array such as VECTORS", Some(other.as_bytes()))),
    };
    Ok(vec![array(file, name, width, count)?])
}

/// Reads a type, and the values after it.
fn array(file: &mut Cursor, name: String, width: usize, count: usize) -> Parsed<Array> {
    let values =
        scalar(file).and_then(|scalar| file.values(count.saturating_mul(width), scalar))?;
    skip_metadata(file, width);
    Ok(Array { name, width, values })
}
