//! `rest/cuts.parquet`: the triangles along which bodies were cut, and when.

use std::path::Path;

use arrow_schema::{DataType, Field};
use glam::DVec3;

use super::error::{Error, Result};
use super::folder::Folder;
use super::rest::{CUTS, FOLDER, repeated};
use super::scan::Table;
use super::table::{doubles, measured};

const CORNERS: [[&str; 3]; 3] = [["ax", "ay", "az"], ["bx", "by", "bz"], ["cx", "cy", "cz"]];

/// The cuts of one body, in the order in which they were made.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cuts {
    times: Vec<f64>,
    triangles: Vec<[DVec3; 3]>,
}

impl Cuts {
    /// Adds a triangle in the rest shape, which was cut in the step that starts at `time`.
    pub fn push(&mut self, time: f64, triangle: [DVec3; 3]) {
        self.times.push(time);
        self.triangles.push(triangle);
    }

    /// The triangles that were cut before a time.
    pub fn before(&self, time: f64) -> &[[DVec3; 3]] {
        &self.triangles[..self.times.partition_point(|&cut| cut < time)]
    }
}

impl Folder {
    /// Writes `rest/cuts.parquet`, from each body's name and cuts.
    pub fn write_cuts(&self, bodies: &[(&str, &Cuts)]) -> Result<()> {
        super::atomic::create_folder(&self.path().join(FOLDER))?;
        let mut fields = vec![
            Field::new("body", DataType::Utf8, false),
            measured("time", DataType::Float64, "s"),
        ];
        fields.extend(CORNERS.as_flattened().iter().map(|n| measured(n, DataType::Float64, "m")));
        let batches = bodies.iter().map(|(body, Cuts { times, triangles })| {
            let corners = (0..9).map(|k| doubles(triangles.iter().map(|t| t[k / 3][k % 3])));
            let leading = [repeated(body, times.len()), doubles(times.iter().copied())];
            leading.into_iter().chain(corners).collect()
        });
        self.write_table(CUTS, fields, batches)
    }
}

pub(super) fn read(folder: &Path, body: &str) -> Result<Cuts> {
    let (path, mut cuts) = (folder.join(CUTS), Cuts::default());
    if !path.exists() {
        return Ok(cuts);
    }
    let rows = Table::open(&path)?.read_all()?;
    let [a, b, c] = CORNERS.map(|names| rows.vectors(names));
    let (times, corners) = (rows.doubles("time")?, [a?, b?, c?]);
    if !corners.iter().flatten().all(|corner| corner.is_finite()) {
        return Err(Error::unusable(&path, "a triangle has a corner that is not finite"));
    }
    for row in rows.spans("body")?.into_iter().filter(|span| span.0 == body).flat_map(|s| s.1) {
        cuts.push(times[row], corners.each_ref().map(|column| column[row]));
    }
    Ok(cuts)
}
