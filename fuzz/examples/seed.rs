//! Writes the tests' sample files into `corpus/`, a folder for each target.

#[path = "../../io/tests/geometry/samples.rs"]
mod samples;

fn main() -> std::io::Result<()> {
    let corpus = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus");
    for (index, (name, bytes)) in samples::all().into_iter().enumerate() {
        let folder = corpus.join(name.split('.').next().unwrap_or(name));
        std::fs::create_dir_all(&folder)?;
        std::fs::write(folder.join(format!("seed-{index}")), bytes)?;
    }
    Ok(())
}
