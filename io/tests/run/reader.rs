//! Whole tables through arrow2.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use arrow2::array::{Array, PrimitiveArray, Utf8Array};
use arrow2::datatypes::Schema;
use arrow2::io::parquet::read;
use arrow2::types::NativeType;

#[derive(Default)]
pub struct Table {
    pub schema: Schema,
    /// The Parquet file's own key-value pairs.
    pub metadata: BTreeMap<String, String>,
    chunks: Vec<Vec<Box<dyn Array>>>,
}

impl Table {
    pub fn read(paths: impl IntoIterator<Item = PathBuf>) -> Self {
        let mut table = Self::default();
        for path in paths {
            let mut file = File::open(path).unwrap();
            let footer = read::read_metadata(&mut file).unwrap();
            table.schema = read::infer_schema(&footer).unwrap();
            let pairs = footer.key_value_metadata.into_iter().flatten();
            table.metadata = pairs.map(|pair| (pair.key, pair.value.unwrap())).collect();
            let schema = table.schema.clone();
            let chunks = read::FileReader::new(file, footer.row_groups, schema, None, None, None);
            table.chunks.extend(chunks.map(|chunk| chunk.unwrap().into_arrays()));
        }
        table
    }

    /// Every file in the trajectory's folder: there must be nothing else in it.
    pub fn trajectory(run: &Path) -> Self {
        let folder = run.join("trajectory");
        Self::read(names(&folder).iter().map(|name| folder.join(name)))
    }

    pub fn column_names(&self) -> Vec<&str> {
        self.schema.fields.iter().map(|field| field.name.as_str()).collect()
    }

    pub fn optional<T: NativeType>(&self, name: &str) -> Vec<Option<T>> {
        self.arrays::<PrimitiveArray<T>>(name).flatten().map(|value| value.copied()).collect()
    }

    pub fn numbers<T: NativeType>(&self, name: &str) -> Vec<T> {
        self.optional(name).into_iter().map(Option::unwrap).collect()
    }

    pub fn texts(&self, name: &str) -> Vec<&str> {
        self.arrays::<Utf8Array<i32>>(name).flatten().map(Option::unwrap).collect()
    }

    fn arrays<A: 'static>(&self, name: &str) -> impl Iterator<Item = &A> + use<'_, A> {
        let index = self.column_names().iter().position(|&column| column == name).unwrap();
        self.chunks.iter().map(move |chunk| chunk[index].as_any().downcast_ref().unwrap())
    }
}

/// The sorted names in a folder, of which there are none if it is absent.
pub fn names(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten();
    let mut names: Vec<_> =
        entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}
