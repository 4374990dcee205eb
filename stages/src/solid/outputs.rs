//! Strain and stress, for frames and probes.

use sinew_engine::{
    BodyId, Field, FieldInfo, Kernel, Lanes, Particle, Real, Stage, Symmetric, Vector, kernel,
};

use super::parts::Parts;
use super::stress::PART;
use super::unbonded::AddMean;
use super::{DISPLACEMENT_GRADIENT, ELASTIC_INVERSE_MOMENT, ELASTIC_WEIGHT, PIOLA_STRESS};
use crate::fields::{DENSITY, FIBRE, PRESSURE, VOLUME};
use crate::materials::Deformation;

/// Green's strain.
pub const STRAIN: Field<Symmetric> = Field::new("strain", "1");
/// Cauchy's stress, without its viscous part. Its mean is minus the smoothed [`PRESSURE`].
pub const STRESS: Field<Symmetric> = Field::new("stress", "Pa");
/// The von Mises measure of [`STRESS`].
pub const VON_MISES: Field = Field::new("von_mises", "Pa");
/// The length of a fibre over its length at rest.
pub const FIBRE_STRETCH: Field = Field::new("fibre_stretch", "1");
/// J, the volume over the volume at rest.
pub const VOLUME_RATIO: Field = Field::new("volume_ratio", "1");
/// The material's energy in a unit of rest volume.
pub const ENERGY: Field = Field::new("energy", "J/m^3");

/// The mass of a particle before any was added to lengthen the step.
pub(super) const TRUE_MASS: Field = Field::new("solid:true_mass", "kg");
const BLURRED_PRESSURE: Field = Field::new("solid:blurred_pressure", "Pa");

/// The share of a blur that comes from the neighbours. On a lattice it leaves about a fifth of
/// each pattern that alternates from particle to particle.
const BLUR: f64 = 0.9;

/// The fields that [`Outputs`] can compute.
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

/// Makes stages that compute a body's [`OUTPUTS`], which no step needs.
#[derive(Clone, Debug)]
pub struct Outputs {
    pub(super) body: BodyId,
    /// It is empty in a body without bonds, whose particles carry their gradient.
    pub(super) gradient: Stage,
    pub(super) parts: Parts,
    pub(super) mass: Field,
}

impl Outputs {
    /// The stage `solid-outputs`, for those of the `wanted` fields that are among [`OUTPUTS`]. The
    /// others take no memory. The body needs [`MASS`](crate::fields::MASS) and [`VOLUME`] for its density.
    pub fn stage(&self, wanted: &[FieldInfo]) -> Stage {
        let flags = OUTPUTS.map(|output| wanted.iter().any(|field| field.name() == output.name()));
        let stage = super::body::empty("solid-outputs");
        if !flags.contains(&true) {
            return stage;
        }
        let [_, stress, _, pressure, .., energy] = flags;
        let derive = Derive { wanted: flags, has_thin: self.parts.thin.is_some(), mass: self.mass };
        let mut stage = self.parts.stress(stage.and(self.gradient.clone()), energy).then(derive);
        if self.gradient.is_empty() {
            stage = stress.then_some(AddMean).into_iter().fold(stage, Stage::then);
        } else if stress || pressure {
            stage = stage.then(Blur).then(SmoothPressure { stress });
        }
        stage.on([self.body])
    }
}

/// sigma = P F^T / J, and what follows from it and from F.
struct Derive {
    /// In the order of [`OUTPUTS`].
    wanted: [bool; 8],
    has_thin: bool,
    mass: Field,
}

#[kernel]
impl Kernel for Derive {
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
            p.set(STRESS, cauchy.add_diagonal(-mean));
        }
        if von_mises {
            let deviator = cauchy.add_diagonal(-mean);
            p.set(VON_MISES, (1.5 * deviator.contract(deviator)).sqrt());
        }
        if stress || pressure {
            p.set(PRESSURE, -mean);
        }
        if stretch {
            p.set(FIBRE_STRETCH, d.stretched_fibre().length() + (1.0 - fibre.length()));
        }
        if volume_ratio {
            p.set(VOLUME_RATIO, ratio);
        }
        if density {
            p.set(DENSITY, p.get(self.mass) / (p.get(VOLUME) * ratio));
        }
    }
}

/// A pressure that alternates from particle to particle exerts almost no force, so nearly
/// incompressible material does not rule it out. Two blurs remove it from the output.
struct Blur;

#[kernel]
impl Kernel for Blur {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let own = p.get(PRESSURE);
        let (rise, total) = p.sum_bonds(|j| {
            (j.value(ELASTIC_WEIGHT) * (j.get(PRESSURE) - own), j.value(ELASTIC_WEIGHT))
        });
        p.set(BLURRED_PRESSURE, own + BLUR * rise / total.max(1e-20));
    }
}

/// The second blur. At the surface each takes its value from further in, and the gradient carries
/// that back out.
struct SmoothPressure {
    /// Whether [`STRESS`] holds a deviator that waits for its mean.
    stress: bool,
}

#[kernel]
impl Kernel for SmoothPressure {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let own = p.get(BLURRED_PRESSURE);
        let (rise, total, moment, inward) = p.sum_bonds(|j| {
            let (weight, offset) = (j.value(ELASTIC_WEIGHT), j.rest_offset());
            let rise = weight * (j.get(BLURRED_PRESSURE) - own);
            (rise, weight, offset * rise, offset * weight)
        });
        let gradient = p.get(ELASTIC_INVERSE_MOMENT) * moment;
        let pressure = own + BLUR * (rise - 2.0 * gradient.dot(inward)) / total.max(1e-20);
        p.set(PRESSURE, pressure);
        if self.stress {
            p.set(STRESS, p.get(STRESS).add_diagonal(-pressure));
        }
    }
}
