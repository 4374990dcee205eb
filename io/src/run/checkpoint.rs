//! `checkpoints/*.ckpt`: a record of the caller's and named columns, with a version and a checksum.
//!
//! A file is the magic, the version, the length of the header, the header in CBOR, the columns as
//! `f32`, and the XXH64 of all that. Numbers are little-endian. CBOR, unlike JSON, keeps NaN.

use std::fs::File;
use std::hash::Hasher;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use twox_hash::XxHash64;

use super::atomic::{self, Draft};
use super::error::{Error, Result};
use super::folder::{CHECKPOINTS, Folder, SCRATCH};

const MAGIC: &[u8; 8] = b"SINEWCKP";
/// Every version must keep the magic, its own place after it, and the checksum at the end.
const VERSION: u32 = 1;
const PREFIX: &str = "step-";
const SUFFIX: &str = ".ckpt";
const IDENTITY: &str = "identity";
/// The newest, and one to fall back on.
const KEPT: usize = 2;
/// Columns are converted this many numbers at a time.
const BLOCK: usize = 1 << 16;

/// A run's state at one step.
#[derive(Clone, Debug, PartialEq)]
pub struct Checkpoint<T> {
    /// Whatever the run keeps apart from its columns.
    pub record: T,
    /// Columns of numbers, each with its name.
    pub columns: Vec<(String, Vec<f32>)>,
}

impl Folder {
    /// Writes the checkpoint of a step atomically, and then removes all but the last two. `column`
    /// gives the numbers for each name and length of the `outline`, so that one is held at a time.
    pub fn write_checkpoint<E: From<Error>>(
        &self,
        step: u64,
        (record, outline): (&impl Serialize, &[(String, usize)]),
        mut column: impl FnMut(&str) -> Result<Vec<f32>, E>,
    ) -> Result<(), E> {
        let folder = self.path().join(CHECKPOINTS);
        atomic::create_folder(&folder)?;
        let path = folder.join(format!("{PREFIX}{step:012}{SUFFIX}"));
        let mut encoder = Encoder::new(path, &self.scratch(), VERSION, (record, outline))?;
        for (name, _) in outline {
            encoder.column(&column(name)?)?;
        }
        encoder.finish()?;
        let all = self.checkpoints()?;
        Ok(all.iter().rev().skip(KEPT).try_for_each(|(_, path)| atomic::remove(path))?)
    }

    /// The newest checkpoint that is whole. Each newer one is passed to `damaged`.
    pub fn read_checkpoint<T: DeserializeOwned>(
        &self,
        mut damaged: impl FnMut(&Path),
    ) -> Result<Option<Checkpoint<T>>> {
        for (_, path) in self.checkpoints()?.iter().rev() {
            match load(path)? {
                None => damaged(path),
                whole => return Ok(whole),
            }
        }
        Ok(None)
    }

    /// Removes the checkpoints of step `first` and later. Do so before going back to an earlier
    /// [`Mark`](super::Mark), which makes theirs void.
    pub fn remove_checkpoints(&self, first: u64) -> Result<()> {
        let all = self.checkpoints()?;
        all.iter().rev().filter(|found| found.0 >= first).try_for_each(|(_, p)| atomic::remove(p))
    }

    /// Records what the run is of, so that another is not resumed in its place.
    pub fn write_identity(&self, record: &impl Serialize) -> Result<()> {
        let scratch = self.scratch();
        Encoder::new(scratch.join(IDENTITY), &scratch, VERSION, (record, &[]))?.finish()
    }

    /// What [`write_identity`](Self::write_identity) recorded in the folder at `path`, unless that
    /// is missing or damaged. It needs no lock.
    pub fn read_identity<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
        Ok(load(&path.join(SCRATCH).join(IDENTITY))?.map(|content| content.record))
    }

    fn checkpoints(&self) -> Result<Vec<(u64, PathBuf)>> {
        atomic::numbered(&self.path().join(CHECKPOINTS), PREFIX, SUFFIX)
    }
}

/// A hash of some numbers that is the same on every machine, to tell whether they have changed.
pub fn fingerprint(numbers: impl IntoIterator<Item = f64>) -> u64 {
    let mut hasher = XxHash64::default();
    numbers.into_iter().for_each(|number| hasher.write(&number.to_le_bytes()));
    hasher.finish()
}

/// A file that is being written.
struct Encoder {
    draft: Draft,
    file: File,
    hasher: XxHash64,
}

impl Encoder {
    fn new(
        path: PathBuf,
        scratch: &Path,
        version: u32,
        content: (&impl Serialize, &[(String, usize)]),
    ) -> Result<Self> {
        let mut header = Vec::new();
        ciborium::into_writer(&content, &mut header)
            .map_err(|cause| Error::write(&path, io::Error::other(cause)))?;
        let (draft, file) = Draft::create(path, scratch)?;
        let mut encoder = Self { draft, file, hasher: XxHash64::default() };
        let length = (header.len() as u64).to_le_bytes();
        encoder.put(&[&MAGIC[..], &version.to_le_bytes(), &length, &header].concat())?;
        Ok(encoder)
    }

    fn column(&mut self, numbers: &[f32]) -> Result<()> {
        numbers.chunks(BLOCK).try_for_each(|block| {
            self.put(block.iter().map(|n| n.to_le_bytes()).collect::<Vec<_>>().as_flattened())
        })
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.hasher.write(bytes);
        self.file.write_all(bytes).map_err(|cause| Error::write(&self.draft.path, cause))
    }

    fn finish(mut self) -> Result<()> {
        self.put(&self.hasher.finish().to_le_bytes())?;
        self.draft.commit(&self.file)
    }
}

/// `None` for a file that is absent or damaged. One that is whole and still cannot be read is an
/// error, since going on without it would throw away the work that it holds.
fn load<T: DeserializeOwned>(path: &Path) -> Result<Option<Checkpoint<T>>> {
    let file = match File::open(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
        opened => opened.map_err(|cause| Error::unusable(path, cause))?,
    };
    let length = file.metadata().map_err(|cause| Error::unusable(path, cause))?.len();
    let mut file = BufReader::new(file);
    if !is_whole(&mut file, length).unwrap_or(false) {
        return Ok(None);
    }
    decode(&mut file, length).map(Some).map_err(|cause| Error::unusable(path, cause))
}

fn bytes<const N: usize>(file: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map(|()| bytes)
}

fn is_whole(file: &mut impl Read, length: u64) -> io::Result<bool> {
    let (mut hasher, mut block) = (XxHash64::default(), vec![0; 4 * BLOCK]);
    let mut content = file.take(length.saturating_sub(8));
    while let count @ 1.. = content.read(&mut block)? {
        hasher.write(&block[..count]);
    }
    Ok(u64::from_le_bytes(bytes(file)?) == hasher.finish())
}

fn decode<T: DeserializeOwned>(file: &mut BufReader<File>, size: u64) -> io::Result<Checkpoint<T>> {
    let foreign = || io::Error::other("another version of Sinew wrote it");
    file.rewind()?;
    if bytes(file)? != *MAGIC || u32::from_le_bytes(bytes(file)?) != VERSION {
        return Err(foreign());
    }
    let header = u64::from_le_bytes(bytes(file)?);
    let (record, lengths): (T, Vec<(String, u64)>) =
        ciborium::from_reader(file.take(header)).map_err(|_| foreign())?;
    if lengths.iter().fold(0, |sum, (_, length)| length.saturating_add(sum)) > size / 4 {
        return Err(foreign());
    }
    let mut columns = Vec::new();
    for (name, length) in lengths {
        let mut numbers = vec![0.0; length as usize];
        numbers.iter_mut().try_for_each(|n| bytes(file).map(|b| *n = f32::from_le_bytes(b)))?;
        columns.push((name, numbers));
    }
    Ok(Checkpoint { record, columns })
}

#[cfg(test)]
mod tests {
    use super::super::Existing;
    use super::*;

    fn content(record: f64) -> Checkpoint<f64> {
        Checkpoint { record, columns: vec![("a".into(), vec![1.5, -2.0]), ("b".into(), vec![])] }
    }

    #[test]
    fn any_changed_or_missing_byte_falls_back_to_the_one_before() {
        let run = tempfile::tempdir().unwrap();
        let folder = Folder::open(run.path(), Existing::Refuse).unwrap();
        for (step, record) in [(1, 0.0), (2, 0.1), (10, f64::NAN)] {
            let mut columns = content(record).columns.into_iter();
            let outline: Vec<_> = columns.clone().map(|(name, all)| (name, all.len())).collect();
            let column = |_: &str| Result::<_>::Ok(columns.next().unwrap().1);
            folder.write_checkpoint(step, (&record, &outline), column).unwrap();
        }
        let [(2, _), (10, path)] = &folder.checkpoints().unwrap()[..] else { panic!() };
        assert!(folder.read_checkpoint::<f64>(|_| panic!()).unwrap().unwrap().record.is_nan());
        let whole = std::fs::read(path).unwrap();
        for at in 0..whole.len() {
            let mut changed = whole.clone();
            changed[at] ^= 1 << (at % 8);
            for bytes in [&changed[..], &whole[..at]] {
                std::fs::write(path, bytes).unwrap();
                let mut damaged = Vec::new();
                let read = folder.read_checkpoint(|path| damaged.push(path.to_owned())).unwrap();
                assert_eq!((read, damaged), (Some(content(0.1)), vec![path.clone()]));
            }
        }
    }

    #[test]
    fn another_version_is_refused_and_not_skipped() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("later");
        let encoder = Encoder::new(path.clone(), folder.path(), VERSION + 1, (&0.0, &[]));
        encoder.unwrap().finish().unwrap();
        assert!(load::<f64>(&path).unwrap_err().to_string().contains("another version"));
    }
}
