//! Strain and stress, for frames and probes.

use sinew_engine::{Field, FieldInfo, Kernel, Lanes, Particle, Real, Symmetric, Vector, kernel};

use super::stress::PART;
use super::{DISPLACEMENT_GRADIENT, PIOLA_STRESS};
use crate::fields::{DENSITY, FIBRE, MASS, PRESSURE, VOLUME};
use crate::materials::Deformation;

/// Green's strain.
pub const STRAIN: Field<Symmetric> = Field::new("strain", "1");
/// Cauchy's stress, without its viscous part.
pub const STRESS: Field<Symmetric> = Field::new("stress", "Pa");
/// The von Mises measure of [`STRESS`].
pub const VON_MISES: Field = Field::new("von_mises", "Pa");
/// The length of a fibre over its length at rest.
pub const FIBRE_STRETCH: Field = Field::new("fibre_stretch", "1");
/// J, the volume over the volume at rest.
pub const VOLUME_RATIO: Field = Field::new("volume_ratio", "1");
/// The material's energy in a unit of rest volume.
pub const ENERGY: Field = Field::new("energy", "J/m^3");

/// The fields that [`Solid::output`](super::Solid::output) can add.
pub const OUTPUTS: [FieldInfo; 8] = [
    STRAIN.info(),
    STRESS.info(),
    VON_MISES.info(),
    PRESSURE.info(),
    FIBRE_STRETCH.info(),
    VOLUME_RATIO.info(),
    DENSITY.info(),
    ENERGY.info(),
];

/// sigma = P F^T / J, and what follows from it and from F. A field that nobody wants takes no memory.
pub(super) struct Outputs {
    /// In the order of [`OUTPUTS`].
    pub wanted: [bool; 8],
    pub has_thin: bool,
}

#[kernel]
impl Kernel for Outputs {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let [strain, stress, von_mises, pressure, stretch, volume_ratio, density, _] = self.wanted;
        let fibre = if stretch { p.get(FIBRE) } else { Vector::zero() };
        let d = Deformation::new(p.get(DISPLACEMENT_GRADIENT), fibre, Real::new(0.0));
        let mut ratio = d.volume_ratio();
        if self.has_thin {
            ratio = p.get(PART).lt(-0.5).select(Real::new(1.0), ratio);
        }
        let cauchy = (p.get(PIOLA_STRESS) * d.gradient().transpose()).symmetric() / ratio;
        let mean = cauchy.trace() * (1.0 / 3.0);
        if strain {
            p.set(STRAIN, d.green_strain());
        }
        if stress {
            p.set(STRESS, cauchy);
        }
        if von_mises {
            let deviator = cauchy.add_diagonal(-mean);
            p.set(VON_MISES, (1.5 * deviator.contract(deviator)).sqrt());
        }
        if pressure {
            p.set(PRESSURE, -mean);
        }
        if stretch {
            p.set(FIBRE_STRETCH, d.stretched_fibre().length() + (1.0 - fibre.length()));
        }
        if volume_ratio {
            p.set(VOLUME_RATIO, ratio);
        }
        if density {
            p.set(DENSITY, p.get(MASS) / (p.get(VOLUME) * ratio));
        }
    }
}
