//! What a run folder holds, in a form that can be compared.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use arrow2::array::get_display;
use arrow2::io::parquet::read;
use sinew::Summary;

/// All that a run wrote and that does not depend on the wall clock. A row is text that keeps every bit.
pub struct Written {
    pub frames: Vec<String>,
    probes: Vec<String>,
    /// The step and the stage of each timing.
    timed: Vec<String>,
    summary: Option<Summary>,
}

impl Written {
    /// Reads every Parquet file that is there, each of which must be whole.
    pub fn read(run: &Path) -> Self {
        let table = |path: &Path, columns| {
            let files = files(run).into_keys().filter(|file| file.starts_with(path));
            files.flat_map(|file| rows(&run.join(file), columns)).collect::<Vec<_>>()
        };
        table("particles.parquet".as_ref(), 1);
        let mut summary = Summary::read(run).ok();
        if let Some(summary) = &mut summary {
            summary.wall_time = 0.0;
            summary.stages.iter_mut().for_each(|stage| stage.seconds = 0.0);
        }
        Self {
            frames: table("trajectory".as_ref(), usize::MAX),
            probes: table("probes.parquet".as_ref(), usize::MAX),
            timed: table("timings.parquet".as_ref(), 2),
            summary,
        }
    }

    #[track_caller]
    pub fn assert_same(&self, other: &Self) {
        assert!(self.summary.is_some() && !self.probes.is_empty());
        assert_eq!(self.summary, other.summary);
        for (ours, theirs) in [
            (&self.frames, &other.frames),
            (&self.probes, &other.probes),
            (&self.timed, &other.timed),
        ] {
            assert_eq!(ours.iter().zip(theirs).find(|(a, b)| a != b), None);
            assert_eq!(ours.len(), theirs.len());
        }
    }
}

/// The bytes of each file under a folder, by its path from there.
pub fn files(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut found = BTreeMap::new();
    for entry in fs::read_dir(folder).into_iter().flatten().map(Result::unwrap) {
        let name = PathBuf::from(entry.file_name());
        if entry.path().is_dir() {
            found.extend(files(&entry.path()).into_iter().map(|(p, bytes)| (name.join(p), bytes)));
        } else {
            found.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    found
}

fn rows(path: &Path, columns: usize) -> Vec<String> {
    let mut file = File::open(path).unwrap();
    let footer = read::read_metadata(&mut file).unwrap();
    let schema = read::infer_schema(&footer).unwrap();
    let mut rows = Vec::new();
    for chunk in read::FileReader::new(file, footer.row_groups, schema, None, None, None) {
        let chunk = chunk.unwrap();
        let cells: Vec<_> = chunk.iter().take(columns).map(|a| get_display(&**a, "null")).collect();
        for row in 0..chunk.len() {
            let mut text = String::new();
            for cell in &cells {
                cell(&mut text, row).unwrap();
                text.push(' ');
            }
            rows.push(text);
        }
    }
    rows
}
