//! `sinew export --to calculix` and `--to febio`.

use std::path::Path;

use sinew::{Deck, Solver};
use sinew_io::run::{Destination, Reader};

use crate::arguments::SceneArguments;
use crate::{Result, tell};

/// Writes the deck of a run folder, a scene file or an example.
pub fn export(source: &Path, set: &[String], solver: Solver, to: &Destination) -> Result {
    let scene = if source.is_dir() {
        Reader::open(source)?.path().join("scene.toml")
    } else {
        source.into()
    };
    let deck = Deck::new(&SceneArguments { scene, set: set.to_vec() }.scene()?, solver)?;
    deck.warnings().iter().for_each(|warning| tell(format_args!("warning: {warning}")));
    to.write(|out| deck.write(out))?;
    tell(format_args!("{} elements written to {}", deck.elements(), to.path().display()));
    Ok(())
}
