//! Bodies made in code, without a scene.

use glam::{DVec3, IVec3};
use sinew_engine::{BodyId, Bonds, Particles};
use sinew_io::geometry::{Filling, Lattice, Resolution, Shape, fill};
use sinew_stages::fields::{MASS, VOLUME};
use sinew_stages::fluid::FluidMuscle;
use sinew_stages::stencil::{Stencil, nearest_bonds, summed_volumes};

use crate::error::Result;

/// The radius that a lattice's 18 nearest sites are weighted within, in spacings.
const BOND_RADIUS: f64 = 1.9;

/// A shape filled with particles, as a scene's bodies are.
///
/// ```
/// use sinew::prelude::*;
///
/// let ball = Filled::new(&Shape::sphere(DVec3::ZERO, 0.01)?, Resolution::Spacing(0.002))?;
/// let mut particles = Particles::new();
/// let body = ball.add_to(&mut particles, "ball", 1060.0);
/// // Stages that sum over bonds need these too.
/// ball.stencil().install(&mut particles, body);
/// assert!((ball.volumes().iter().sum::<f64>() - 4.19e-6).abs() < 0.04e-6);
/// # Ok::<(), sinew::Error>(())
/// ```
pub struct Filled {
    filling: Filling,
    volumes: Vec<f64>,
}

impl Filled {
    /// Fills a shape. A table of points needs no resolution, and is taken as it is.
    pub fn new(shape: &Shape, resolution: impl Into<Option<Resolution>>) -> Result<Self> {
        let filling = fill(shape, resolution)?;
        let places = filling.positions();
        let volumes = filling
            .volumes()
            .map_or_else(|| summed_volumes(places, cloud_support(places)), Vec::from);
        Ok(Self { filling, volumes })
    }

    /// Where the particles are, in metres.
    pub fn places(&self) -> &[DVec3] {
        self.filling.positions()
    }

    /// Their volumes, in m³.
    pub fn volumes(&self) -> &[f64] {
        &self.volumes
    }

    /// The distance between neighbours, in metres: the lattice's, or a cloud's typical one.
    pub fn spacing(&self) -> f64 {
        spacing(&self.filling, &self.volumes)
    }

    /// Bonds between near particles, with the weights of a least-squares gradient on them.
    pub fn stencil(&self) -> Stencil {
        stencil(&self.filling, &self.volumes)
    }

    /// Adds the particles as a body, with their `VOLUME`, and their `MASS` at a density in kg/m³.
    pub fn add_to(&self, particles: &mut Particles, name: &str, density: f64) -> BodyId {
        let body = particles.add_body(name, self.places());
        particles.set(body, VOLUME, self.volumes.iter().map(|&volume| volume as f32));
        particles.set(body, MASS, self.volumes.iter().map(|&volume| (volume * density) as f32));
        body
    }
}

pub(crate) fn spacing(filling: &Filling, volumes: &[f64]) -> f64 {
    filling.spacing().unwrap_or_else(|| (volumes.iter().sum::<f64>() / volumes.len() as f64).cbrt())
}

pub(crate) fn stencil(filling: &Filling, volumes: &[f64]) -> Stencil {
    let (bonds, radii) = match filling.lattice() {
        Some(lattice) => {
            let radius = BOND_RADIUS * lattice.cell_size().max_element();
            (lattice_bonds(lattice, volumes.len()), vec![radius; volumes.len()])
        }
        None => nearest_bonds(filling.positions(), 0.0),
    };
    let stencil = Stencil::new(filling.positions(), volumes, bonds, &radii);
    if filling.lattice().is_some() { stencil } else { stencil.balanced() }
}

/// A radius within which the median point of a cloud has about as many neighbours as on a lattice.
pub(crate) fn cloud_support(places: &[DVec3]) -> f64 {
    let (_, mut radii) = nearest_bonds(places, 0.0);
    let middle = radii.len() / 2;
    *radii.select_nth_unstable_by(middle, f64::total_cmp).1 * FluidMuscle::SUPPORT / BOND_RADIUS
}

/// Bonds to the cells that share a face or an edge, unless a gap lies between.
fn lattice_bonds(lattice: &Lattice, count: usize) -> Bonds {
    let steps = (0..27).map(|code| IVec3::new(code % 3, code / 3 % 3, code / 9) - 1);
    let steps: Vec<_> = steps.filter(|step| (1..=2).contains(&step.length_squared())).collect();
    let mut bonds = Bonds::default();
    for particle in 0..count as u32 {
        let site = lattice.site(particle);
        let others = steps.iter().filter_map(|&step| lattice.particle_at(site + step));
        bonds.push(others.filter(|&other| lattice.joined(particle, other)));
    }
    bonds
}
