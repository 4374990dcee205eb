//! The text of a scene file.

use std::io::{ErrorKind, Read};
use std::path::Path;

use crate::error::{Place, Result};

/// Far above any scene, and low enough that a mesh given by mistake is not parsed.
const LARGEST: u64 = 16 << 20;

/// What parsing and checking take for each value.
const VALUE_BYTES: f64 = 600.0;

pub(super) fn read_text(path: &Path) -> Result<String> {
    let place = Place::file(&path.display().to_string(), String::new());
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|f| f.take(LARGEST + 1).read_to_end(&mut bytes));
    if let Err(error) = read {
        let help = match error.kind() {
            ErrorKind::NotFound => "check the path; `sinew examples` lists the built-in scenes",
            _ => "give the path of a TOML file that you may read",
        };
        return Err(place.error(format!("cannot read the scene: {error}"), help));
    }
    if bytes.len() as u64 > LARGEST {
        let message = format!("a scene may not be larger than {} MiB", LARGEST >> 20);
        return Err(place.error(message, "give a TOML scene, and name meshes in its `shape`"));
    }
    let values = bytes.iter().filter(|byte| b",=[".contains(byte)).count();
    if sinew_io::memory::free().is_some_and(|free| values as f64 * VALUE_BYTES > free) {
        let message = format!("about {values} values need more memory than is free");
        return Err(place.error(message, "thin out long curves, and give points in a file"));
    }
    match sinew_io::text::decode(&bytes) {
        Ok(text) => Ok(text.into_owned()),
        Err(error) => Err(place.error(error.to_string(), "a scene is a TOML text file")),
    }
}
