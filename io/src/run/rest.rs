//! `rest/`: what a picture of a run needs beyond its particles, so that the folder is enough.

use std::path::Path;
use std::sync::Arc;

use arrow_array::types::Int64Type;
use arrow_array::{ArrayRef, Int64Array, StringArray};
use arrow_schema::{DataType, Field};

use super::error::{Error, Result};
use super::folder::Folder;
use super::scan::Table;
use super::table::{self, TableFile, doubles, measured};
use crate::geometry::Surface;

pub(super) const FOLDER: &str = "rest";
pub(super) const FILES: [&str; 4] = [VERTICES, TRIANGLES, REGIONS, CUTS];
pub(super) const CUTS: &str = "rest/cuts.parquet";
const VERTICES: &str = "rest/vertices.parquet";
const TRIANGLES: &str = "rest/triangles.parquet";
const REGIONS: &str = "rest/regions.parquet";

/// The particles that a part of the scene acts on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Region {
    /// `anchor`, `stimulus` or `load`.
    pub kind: String,
    /// Its name in the scene.
    pub name: String,
    /// The particles' ids.
    pub ids: Vec<usize>,
}

impl Region {
    /// A region of a `kind`, such as `anchor`.
    pub fn new(kind: impl Into<String>, name: impl Into<String>, ids: Vec<usize>) -> Self {
        Self { kind: kind.into(), name: name.into(), ids }
    }
}

impl Folder {
    /// Writes `rest/`: the surfaces of the bodies that have one, by name, and the regions.
    pub fn write_rest(&self, surfaces: &[(&str, &Surface)], regions: &[Region]) -> Result<()> {
        super::atomic::create_folder(&self.path().join(FOLDER))?;
        let text = |name| Field::new(name, DataType::Utf8, false);
        let integer = |name| Field::new(name, DataType::Int64, false);
        let length = |name| measured(name, DataType::Float64, "m");

        let vertices = surfaces.iter().map(|(body, Surface { vertices, .. })| {
            let [x, y, z] = [0, 1, 2].map(|axis| doubles(vertices.iter().map(|at| at[axis])));
            vec![repeated(body, vertices.len()), integers(0..vertices.len()), x, y, z]
        });
        let fields = vec![text("body"), integer("vertex"), length("x"), length("y"), length("z")];
        self.write_table(VERTICES, fields, vertices)?;

        let triangles = surfaces.iter().map(|(body, Surface { triangles, .. })| {
            let [a, b, c] = [0, 1, 2].map(|k| integers(triangles.iter().map(|t| t[k] as usize)));
            vec![repeated(body, triangles.len()), a, b, c]
        });
        let fields = vec![text("body"), integer("a"), integer("b"), integer("c")];
        self.write_table(TRIANGLES, fields, triangles)?;

        let members = regions.iter().map(|Region { kind, name, ids }| {
            let (kinds, names) = (repeated(kind, ids.len()), repeated(name, ids.len()));
            vec![kinds, names, integers(ids.iter().copied())]
        });
        self.write_table(REGIONS, vec![text("kind"), text("name"), integer("id")], members)
    }

    pub(super) fn write_table(
        &self,
        name: &str,
        fields: Vec<Field>,
        batches: impl Iterator<Item = Vec<ArrayRef>>,
    ) -> Result<()> {
        let schema = table::schema(name, fields)?;
        let mut file = TableFile::create(self.path().join(name), &self.scratch(), &schema)?;
        for columns in batches {
            file.write(&table::batch(&schema, columns)?)?;
        }
        file.commit()
    }
}

pub(super) fn repeated(text: &str, rows: usize) -> ArrayRef {
    Arc::new(StringArray::from_iter_values(std::iter::repeat_n(text, rows)))
}

fn integers(values: impl Iterator<Item = usize>) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values(values.map(|value| value as i64)))
}

pub(super) fn read_surface(folder: &Path, body: &str) -> Result<Option<Surface>> {
    let (vertex_path, path) = (folder.join(VERTICES), folder.join(TRIANGLES));
    if !path.exists() {
        return Ok(None);
    }
    let (vertices, triangles) = (Table::open(&vertex_path)?, Table::open(&path)?);
    let (vertices, triangles) = (vertices.read_all()?, triangles.read_all()?);
    let find = |spans: Vec<(String, _)>| spans.into_iter().find(|span| span.0 == body).map(|s| s.1);
    let spans = find(vertices.spans("body")?).zip(find(triangles.spans("body")?));
    let Some((own_vertices, own_triangles)) = spans else { return Ok(None) };
    let vertices = vertices.vectors(["x", "y", "z"])?[own_vertices].to_vec();
    let [a, b, c] = ["a", "b", "c"].map(|name| triangles.values::<Int64Type>(name, -1));
    let corners = [a?, b?, c?];
    let known = |&vertex: &i64| (0..vertices.len() as i64).contains(&vertex);
    if !vertices.iter().all(|vertex| vertex.is_finite())
        || !corners.iter().all(|column| column[own_triangles.clone()].iter().all(known))
    {
        return Err(Error::unusable(&path, "a triangle has a corner that does not exist"));
    }
    let triangles = own_triangles.map(|row| corners.each_ref().map(|column| column[row] as u32));
    Ok(Some(Surface { vertices, triangles: triangles.collect() }))
}

pub(super) fn read_regions(folder: &Path, particles: usize) -> Result<Vec<Region>> {
    let path = folder.join(REGIONS);
    if !path.exists() {
        return Ok(Vec::new());
    }
    let rows = Table::open(&path)?.read_all()?;
    let (names, ids) = (rows.spans("name")?, rows.values::<Int64Type>("id", -1)?);
    if !ids.iter().all(|id| (0..particles as i64).contains(id)) {
        return Err(Error::unusable(&path, "it names a particle that does not exist"));
    }
    let mut regions = Vec::new();
    for (kind, of_kind) in rows.spans("kind")? {
        for (name, named) in &names {
            let both = named.start.max(of_kind.start)..named.end.min(of_kind.end);
            if !both.is_empty() {
                let ids = ids[both].iter().map(|&id| id as usize).collect();
                regions.push(Region::new(&kind, name, ids));
            }
        }
    }
    Ok(regions)
}
