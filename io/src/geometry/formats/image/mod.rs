//! Label images: the voxels of one label, and the surface around them.

pub mod nifti;
pub mod nrrd;
mod voxels;

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::Path;

use glam::DAffine3;

use super::cursor::{Encoding, Scalar};
use crate::geometry::error::{Fault, Parsed, counted, rounded};
use crate::geometry::limits;
use crate::geometry::surface::Solid;
use voxels::Voxels;

/// An image with more values than this is a scan, not a segmentation.
const MOST_LABELS: usize = 4096;
/// The most labels that a message lists.
const MOST_LISTED: usize = 200;
/// Voxels that are unpacked at a time, so that the whole image never has to be.
const BATCH: usize = 4096;

/// An image's header.
pub struct Image {
    /// Voxels along each axis, the fastest first.
    pub size: [usize; 3],
    /// From a voxel's indices to its centre.
    pub placement: DAffine3,
}

impl Image {
    /// The count of voxels, if it is within the limits.
    pub fn voxels(&self, scalar: Scalar) -> Parsed<usize> {
        let count: f64 = self.size.iter().map(|&side| side as f64).product();
        limits::admit(count, "voxels", limits::VOXELS, 0)
            .and_then(|()| {
                limits::admit(count * scalar.width() as f64, "bytes", limits::FILE_BYTES, 0)
            })
            .and_then(|()| limits::admit(count / 8.0, "bytes of voxel mask", usize::MAX, 1))
            .map_err(|excess| format!("{excess}; crop the image, or store it as 8-bit labels"))?;
        if count == 0.0
            || !self.placement.is_finite()
            || !self.placement.matrix3.determinant().is_normal()
        {
            return Err(Fault::damaged("the header gives the image or its voxels no size"));
        }
        Ok(count as usize)
    }

    /// The solid of a label in binary data. `rescale` turns a stored number into its value.
    pub fn read(
        &self,
        mut data: impl Read,
        (scalar, encoding): (Scalar, Encoding),
        rescale: impl Fn(f64) -> f64,
        label: Option<i64>,
    ) -> Parsed<Solid> {
        let (count, width) = (self.voxels(scalar)?, scalar.width());
        let mut selection = Selection::new(self, label);
        let mut buffer = vec![0; BATCH * width];
        for start in (0..count).step_by(BATCH) {
            let batch = &mut buffer[..BATCH.min(count - start) * width];
            data.read_exact(batch).map_err(unreadable)?;
            let uniform = batch[width..] == batch[..batch.len() - width];
            let run = if uniform { batch.len() } else { width };
            for same in batch.chunks_exact(run) {
                selection.push(rescale(scalar.decode(&same[..width], encoding)), run / width)?;
            }
        }
        // A gzip stream shows its checksum only to a reader that goes past its end.
        if let Err(error) = data.read(&mut [0]) {
            return Err(unreadable(error));
        }
        selection.into_solid()
    }

    /// The solid of a label in values that `next` gives one by one.
    pub fn collect(
        &self,
        mut next: impl FnMut() -> Parsed<f64>,
        label: Option<i64>,
    ) -> Parsed<Solid> {
        let count = self.voxels(Scalar::Unsigned(1))?;
        let mut selection = Selection::new(self, label);
        (0..count).try_for_each(|_| selection.push(next()?, 1))?;
        selection.into_solid()
    }
}

pub fn unreadable(error: io::Error) -> Fault {
    Fault::damaged(format!("the data cannot be read to its end ({error})"))
}

/// Passes some bytes of a stream.
fn skip(data: &mut impl Read, bytes: usize) -> Parsed<()> {
    limits::admit(bytes as f64, "bytes before the data", limits::FILE_BYTES, 0)
        .map_err(Fault::damaged)?;
    io::copy(&mut data.take(bytes as u64), &mut io::sink()).map(drop).map_err(unreadable)
}

/// The file in which a header keeps its data.
fn load_data(path: &Path) -> Parsed<Vec<u8>> {
    super::load(path).map_err(|error| Fault::new(format!("the data is in another file: {error}")))
}

/// Scanners measure in millimetres, and medical software takes that for granted.
fn assume_millimetres(
    options: &crate::geometry::ReadOptions,
    warnings: &mut Vec<String>,
) -> Option<f64> {
    options.unit.is_none().then(|| {
        warnings.push("the header states no unit, so took millimetres".into());
        1e-3
    })
}

/// The voxels that have the label, or any label if none was asked for, and a census of all.
struct Selection<'a> {
    image: &'a Image,
    label: Option<i64>,
    voxels: Voxels,
    census: BTreeMap<i64, usize>,
    /// The run of one label that is not yet in the census.
    run: (i64, usize),
}

impl<'a> Selection<'a> {
    fn new(image: &'a Image, label: Option<i64>) -> Self {
        Self { image, label, voxels: Voxels::new(image.size), census: BTreeMap::new(), run: (0, 0) }
    }

    fn push(&mut self, value: f64, count: usize) -> Parsed<()> {
        // Some programs write the background as not-a-number, which casts to zero.
        let label = (value + 0.5_f64.copysign(value)) as i64;
        if (value - label as f64).abs() > 1e-2 {
            return Err(Fault::new(format!(
                "a voxel is {}, which is no label; threshold or segment the image first",
                rounded(value)
            )));
        }
        if label != self.run.0 {
            self.end_run()?;
        }
        self.run = (label, self.run.1 + count);
        Ok(())
    }

    fn end_run(&mut self) -> Parsed<()> {
        let (label, count) = std::mem::take(&mut self.run);
        self.voxels.extend(self.label.map_or(label != 0, |wanted| label == wanted), count);
        if label != 0 {
            *self.census.entry(label).or_default() += count;
        }
        if self.census.len() > MOST_LABELS {
            let problem =
                format!("the image has over {MOST_LABELS} values, so it is no label image");
            return Err(Fault::new(problem + "; segment it first"));
        }
        Ok(())
    }

    fn into_solid(mut self) -> Parsed<Solid> {
        self.end_run()?;
        let entry =
            |(label, count): (&i64, &usize)| format!("{label} ({})", counted(*count, "voxel"));
        let mut listed: Vec<_> = self.census.iter().take(MOST_LISTED).map(entry).collect();
        listed.extend((self.census.len() > MOST_LISTED).then(|| "...".to_owned()));
        let choice = format!("choose a `label` from {}", listed.join(", "));
        match (self.label, self.census.len()) {
            (_, 0) => Err(Fault::new("every voxel is zero; export the segmentation again")),
            (None, labels @ 2..) => Err(format!("the image has {labels} labels; {choice}").into()),
            (Some(label), _) if !self.census.contains_key(&label) => {
                Err(format!("the image has no label {label}; {choice}").into())
            }
            _ => {
                let mut solid = Solid::closed(self.voxels.boundary()?);
                solid.transform(self.image.placement);
                Ok(solid)
            }
        }
    }
}
