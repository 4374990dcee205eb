//! Setting up the electrics of a body.

use glam::{DMat3, DVec3};
use sinew_engine::{BodyId, Error, Particles, Result, Stage};

use super::cell::StepCell;
use super::{Cell, Stimulus, cable, monodomain};
use crate::fields::{POTENTIAL, VOLUME};
use crate::stencil::{Diffusion, Stencil, outer};

/// The electrical properties of a tissue. The defaults are from Table 1 of Navarro-Hinojosa and
/// Alencastre-Miranda (2020).
///
/// ```
/// # use glam::DVec3;
/// # use sinew_engine::*;
/// # use sinew_stages::{electrics::*, stencil::*};
/// let places: Vec<_> = (0..50).map(|i| DVec3::X * 1e-3 * f64::from(i)).collect();
/// let (bonds, radii) = nearest_bonds(&places, 0.0);
/// let stencil = Stencil::new(&places, &[1e-9; 50], bonds, &radii);
/// let mut particles = Particles::new();
/// let body = particles.add_body("fibre", &places);
/// stencil.install(&mut particles, body);
///
/// let tissue = Electrics::new(FitzHughNagumo::default());
/// let stages = tissue.install(&mut particles, body, &stencil, None)?;
/// let graph = Graph::new().then(stages.monodomain).then(stages.cell);
/// Simulation::new(particles, &graph, stages.time_step_limit, Cpu::new())?.step(10)?;
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Electrics<C, const N: usize = 1> {
    /// The cell model.
    pub cell: C,
    /// The conductivity along the fibres, in S/m.
    pub conductivity_along: f64,
    /// The conductivity across the fibres, in S/m.
    pub conductivity_across: f64,
    /// The area of membrane in a unit of volume, chi, in 1/m.
    pub surface_to_volume: f64,
    /// A factor on every rate: the cell's, diffusion's and a stimulus's. A wave keeps its shape
    /// and moves this many times as fast.
    pub rate_scale: f64,
    /// The currents applied from outside.
    pub stimuli: Vec<Stimulus>,
}

/// The stages of one body's electrics, to run in the order given.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ElectricStages {
    /// The stage `monodomain`, which writes [`DIFFUSION_RATE`](super::DIFFUSION_RATE).
    pub monodomain: Stage,
    /// The stage `cell`, which advances the potential.
    pub cell: Stage,
    /// The longest step that is stable and accurate for the pair, in seconds.
    pub time_step_limit: f64,
}

impl<C: Cell<N>, const N: usize> Electrics<C, N> {
    /// An isotropic tissue of these cells, with no stimulus.
    pub fn new(cell: C) -> Self {
        Self {
            cell,
            conductivity_along: 0.3828,
            conductivity_across: 0.3828,
            surface_to_volume: 5e4,
            rate_scale: 1.0,
            stimuli: Vec::new(),
        }
    }

    /// The tissue with these conductivities along and across its fibres, in S/m.
    pub fn with_conductivity(self, along: f64, across: f64) -> Self {
        Self { conductivity_along: along, conductivity_across: across, ..self }
    }

    /// The tissue with one more stimulus.
    pub fn with_stimulus(mut self, stimulus: Stimulus) -> Self {
        self.stimuli.push(stimulus);
        self
    }

    /// The tissue with the [`rate_scale`](Self::rate_scale) that gives this speed along the fibres,
    /// in m/s, or `None` if it carries no wave. Set the conductivity first.
    pub fn with_conduction_velocity(self, velocity: f64) -> Option<Self> {
        Some(Self { rate_scale: self.rate_scale * velocity / self.conduction_velocity()?, ..self })
    }

    /// The speed of a plane wave along the fibres, in m/s, from a fine solve in one dimension, or
    /// `None` if the wave dies out.
    pub fn conduction_velocity(&self) -> Option<f64> {
        let scale = (self.rate_scale * self.diffusivity(self.conductivity_along)).sqrt();
        Some(cable::unit_speed(&self.cell)? * scale).filter(|&speed| speed > 0.0)
    }

    /// Gives a body its volumes and resting cells, and returns stages limited to it.
    ///
    /// The body also needs [`Stencil::install`] and the share field of each stimulus. Unit `fibres`
    /// are needed if the two conductivities differ.
    pub fn install(
        &self,
        particles: &mut Particles,
        body: BodyId,
        stencil: &Stencil,
        fibres: Option<&[DVec3]>,
    ) -> Result<ElectricStages> {
        self.check(stencil, fibres)?;
        particles.set(body, VOLUME, stencil.volumes().iter().map(|&volume| volume as f32));
        particles.fill(body, POTENTIAL, self.cell.membrane().resting_potential as f32);
        for (field, rest) in self.cell.variables() {
            particles.fill(body, field, rest as f32);
        }

        let spread = self.spread();
        let diffusion = Diffusion::new(stencil, spread.compact(), |i| spread.tensor(fibres, i));

        let peak = self.stimuli.iter().map(|stimulus| stimulus.peak.abs()).sum();
        let cell_limit =
            self.cell.time_step_limit().min(1.0 / cable::driven_rate(&self.cell, peak).max(1e-30));
        // Euler's step is stable up to 2 / rate. The margin covers the estimate of the rate.
        let time_step_limit =
            (cell_limit / self.rate_scale).min(1.8 / diffusion.fastest_rate().abs());
        let (cell, stimuli, rate_scale) =
            (self.cell.clone(), self.stimuli.clone(), self.rate_scale);
        Ok(ElectricStages {
            monodomain: monodomain::install(&diffusion, particles, body),
            cell: Stage::new("cell", StepCell { cell, stimuli, rate_scale }).on([body]),
            time_step_limit,
        })
    }

    pub(super) fn spread(&self) -> Spread {
        let along = self.diffusivity(self.conductivity_along);
        Spread { along, across: self.diffusivity(self.conductivity_across) }
    }

    fn diffusivity(&self, conductivity: f64) -> f64 {
        self.rate_scale * conductivity / (self.surface_to_volume * self.cell.membrane().capacitance)
    }

    fn check(&self, stencil: &Stencil, fibres: Option<&[DVec3]>) -> Result<()> {
        let positive = |value: f64| value > 0.0 && value.is_finite();
        let (along, across) = (self.conductivity_along, self.conductivity_across);
        let membrane = self.cell.membrane();
        let problem = if ![along, across].iter().all(|&sigma| sigma == 0.0 || positive(sigma)) {
            "a conductivity must be zero or more"
        } else if along != across && fibres.map(<[_]>::len) != Some(stencil.places().len()) {
            "conductivities that differ along and across need a fibre for each particle"
        } else if !positive(self.surface_to_volume) || !positive(self.rate_scale) {
            "`surface_to_volume` and `rate_scale` must be above zero"
        } else if !positive(membrane.capacitance) || !positive(membrane.charge()) {
            "a membrane needs a capacitance above zero and a plateau above its resting potential"
        } else if !positive(self.cell.time_step_limit()) {
            "the cell's time-step limit must be above zero: check its rates"
        } else if !stencil.volumes().iter().all(|&volume| positive(volume)) {
            "every particle that conducts needs a volume above zero"
        } else {
            return Ok(());
        };
        Err(Error::InvalidParticles(problem.into()))
    }
}

/// The diffusivities along and across the fibres, in m^2/s.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spread {
    pub along: f64,
    pub across: f64,
}

impl Spread {
    /// Fronts are sharpest in the slow direction, so that is the one to make compact. The floor
    /// keeps odd and even particles together when nothing flows in it.
    pub fn compact(self) -> f64 {
        self.along.min(self.across).max(0.1 * self.along.max(self.across))
    }

    pub fn tensor(self, fibres: Option<&[DVec3]>, i: usize) -> DMat3 {
        let fibre = fibres.and_then(|fibres| fibres.get(i)).copied().unwrap_or_default();
        DMat3::IDENTITY * self.across + outer(fibre) * (self.along - self.across)
    }
}
