//! A shape file filled with particles, without a scene around it.

use std::fmt;
use std::path::Path;

use sinew_engine::Particles;
use sinew_io::run::{BodyParticles, write_particles};

use super::room::Room;
use super::sampled::Sampled;
use crate::error::{Place, Result};
use crate::scene::{Body, Scene};

/// How to read a shape and how finely to fill it, as a scene's `[[body]]` would say it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SampleOptions {
    /// The length that is 1 in the file, such as `mm` or `270 mm`, unless the file states it.
    pub unit: Option<String>,
    /// The label to take from an image that has several.
    pub label: Option<i64>,
    /// The number of particles to aim for.
    pub particles: Option<u64>,
    /// Instead of that, the distance between particles, such as `2 mm`.
    pub spacing: Option<String>,
}

/// The particles that a scene would give a shape. It displays as their number, size and volume.
///
/// ```no_run
/// let mut options = sinew::SampleOptions::default();
/// (options.unit, options.particles) = (Some("mm".into()), Some(20_000));
/// sinew::SampledShape::new("liver.stl", &options)?.write("liver.parquet")?;
/// # Ok::<(), sinew::Error>(())
/// ```
pub struct SampledShape(Sampled);

impl SampledShape {
    /// Reads a mesh, a label image or a table of points, and fills it.
    pub fn new(file: impl AsRef<Path>, options: &SampleOptions) -> Result<Self> {
        let SampleOptions { unit, label, particles, spacing } = options.clone();
        let is_filled = particles.is_some() || spacing.is_some() || label.is_some();
        let shape = [("unit", unit), ("label", label.map(|label| label.to_string()))];
        let body = [("particles", particles.map(|count| count.to_string())), ("spacing", spacing)];
        let kind = if is_filled { "mesh" } else { "points" };
        let scene = Scene::of_shape(kind, file.as_ref(), &shape, &body)?;
        let body = scene.all::<Body>().next().map(|body| (*body).clone());
        let body = body.ok_or_else(|| Place::default().error("there is no shape", ""))?;
        Sampled::new(body, &mut Particles::new(), &mut Room::new(&scene)).map(Self)
    }

    /// What was repaired or assumed, and where the particles fall short, a sentence each.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// Writes a table like a run's `particles.parquet`, which a scene can load as `points`. The
    /// masses are those of the default density.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let (body, masses) = (&self.0, self.0.masses().collect::<Vec<_>>());
        let columns = BodyParticles::new(&body.body.name, body.places(), &body.volumes, &masses);
        let columns = body.fibres.as_ref().map_or(columns, |fibres| columns.with_fibres(fibres));
        Ok(write_particles(path, &[columns])?)
    }
}

impl fmt::Display for SampledShape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Sampled { shape_size, shape_volume, spacing, volumes, .. } = &self.0;
        let (size, volume) = (shape_size * 1e3, volumes.iter().sum::<f64>());
        writeln!(f, "particles  {}", volumes.len())?;
        writeln!(f, "spacing    {:.4} mm", spacing * 1e3)?;
        writeln!(f, "size       {:.3} x {:.3} x {:.3} mm", size.x, size.y, size.z)?;
        write!(f, "volume     {:.3} mm^3", volume * 1e9)?;
        shape_volume
            .map_or(Ok(()), |own| write!(f, ", {:.2} % of the shape's", 100.0 * volume / own))
    }
}
