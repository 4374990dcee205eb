//! What a cell model provides, and the kernel that steps any of them.

use sinew_engine::{Field, Kernel, Lanes, Particle, Real, Signal, kernel};

use super::DIFFUSION_RATE;
use crate::fields::{EXCITATION, POTENTIAL};

/// When the potential first rose through -35 mV. It is negative until then.
pub const ACTIVATION_TIME: Field = Field::new("activation_time", "s").starting_at(-1.0);
/// The slow variable w of the built-in cells.
pub const RECOVERY: Field = Field::new("recovery", "1");

const ACTIVATION_POTENTIAL: f64 = -0.035;

/// The scale of a cell's potential, and the charge that it takes to move it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Membrane {
    /// The potential at rest, in V.
    pub resting_potential: f64,
    /// The potential at full excitation, in V.
    pub plateau_potential: f64,
    /// The capacitance, in F/m^2.
    pub capacitance: f64,
}

impl Membrane {
    /// A membrane from its potentials in V and its capacitance in F/m^2.
    pub const fn new(resting_potential: f64, plateau_potential: f64, capacitance: f64) -> Self {
        Self { resting_potential, plateau_potential, capacitance }
    }

    /// A potential as an excitation u = (V - Vr) / (Vp - Vr).
    #[inline]
    pub fn excitation(&self, potential: f64) -> f64 {
        (potential - self.resting_potential) / self.swing()
    }

    /// The charge that raises u by one, in C/m^2.
    #[inline]
    pub fn charge(&self) -> f64 {
        self.capacitance * self.swing()
    }

    #[inline]
    fn swing(&self) -> f64 {
        self.plateau_potential - self.resting_potential
    }
}

/// A cell model with `N` variables beside its potential. Put `#[kernel]` on the `impl`.
///
/// Cells are stepped by the explicit midpoint rule, which is of second order.
///
/// ```
/// # use sinew_engine::*;
/// # use sinew_stages::electrics::{Cell, Electrics, Membrane};
/// /// A cell that fires once and never recovers.
/// #[derive(Clone)]
/// struct Nagumo;
///
/// #[kernel]
/// impl Cell<0> for Nagumo {
///     fn membrane(&self) -> Membrane {
///         Membrane::new(-0.08, 0.02, 0.01)
///     }
///     fn variables(&self) -> [(Field, f64); 0] {
///         []
///     }
///     fn rates<L: Lanes>(&self, u: Real<L>, _: [Real<L>; 0]) -> (Real<L>, [Real<L>; 0]) {
///         (200.0 * u * (u - 0.25) * (1.0 - u), [])
///     }
///     fn time_step_limit(&self) -> f64 {
///         1e-3
///     }
/// }
///
/// // Its front moves at sqrt(k D / 2) (1 - 2 a).
/// let tissue = Electrics::new(Nagumo).with_conductivity(0.5, 0.5);
/// let exact = (200.0 * 1e-3 / 2.0_f64).sqrt() * 0.5;
/// assert!((tissue.conduction_velocity().unwrap() / exact - 1.0).abs() < 2e-3);
/// ```
pub trait Cell<const N: usize = 1>: Clone + Send + Sync + 'static {
    #[doc(hidden)]
    const PUT_THE_KERNEL_ATTRIBUTE_ON_THIS_IMPL: ();

    /// Its resting and plateau potentials, and its capacitance.
    fn membrane(&self) -> Membrane;

    /// The field that holds each variable, and the value at rest.
    fn variables(&self) -> [(Field, f64); N];

    /// The rates of change of the [excitation](Membrane::excitation) and of the variables, in 1/s,
    /// without stimulus or diffusion.
    fn rates<L: Lanes>(&self, u: Real<L>, variables: [Real<L>; N]) -> (Real<L>, [Real<L>; N]);

    /// The longest step, in seconds, that keeps the speed of a wave within 1 %.
    fn time_step_limit(&self) -> f64;
}

/// A current into the cells of a region.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stimulus {
    /// The share of each particle that is in the region, from 0 to 1.
    pub share: Field,
    /// The mean current over a step, in A/m^2 of membrane. A positive one excites.
    pub current: Signal,
    /// The largest magnitude of that current. A strong one shortens the stable step.
    pub peak: f64,
}

impl Stimulus {
    /// A stimulus from where it acts, its current and that current's peak.
    pub fn new(share: Field, current: Signal, peak: f64) -> Self {
        Self { share, current, peak }
    }
}

/// One midpoint step, with `drive` added to du/dt. It returns the change in u, and the variables.
#[kernel]
pub(super) fn advance<L: Lanes, const N: usize>(
    cell: &impl Cell<N>,
    u: Real<L>,
    variables: [Real<L>; N],
    drive: Real<L>,
    step: Real<L>,
) -> (Real<L>, [Real<L>; N]) {
    let moved = |mut rates: [Real<L>; N], time: Real<L>| {
        for (rate, start) in rates.iter_mut().zip(variables) {
            *rate = rate.mul_add(time, start);
        }
        rates
    };
    let half = step * 0.5;
    let (rate, rates) = cell.rates(u, variables);
    let (rate, rates) = cell.rates((rate + drive).mul_add(half, u), moved(rates, half));
    ((rate + drive) * step, moved(rates, step))
}

/// Applies a step of diffusion and then a step of the cell.
pub(super) struct StepCell<C, const N: usize> {
    pub cell: C,
    pub stimuli: Vec<Stimulus>,
    pub rate_scale: f64,
}

#[kernel]
impl<C: Cell<N>, const N: usize> Kernel for StepCell<C, N> {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (membrane, fields, step) = (self.cell.membrane(), self.cell.variables(), p.time_step());
        let mut current = Real::new(0.0);
        for stimulus in &self.stimuli {
            current = p.get(stimulus.share).mul_add(p.signal(&stimulus.current), current);
        }
        let mut variables = [Real::new(0.0); N];
        for (value, (field, _)) in variables.iter_mut().zip(&fields) {
            *value = p.get(*field);
        }

        let before = p.get(POTENTIAL);
        let diffused = p.get(DIFFUSION_RATE).mul_add(step, before);
        let u = (diffused - membrane.resting_potential) * (1.0 / membrane.swing());
        let drive = current * (1.0 / membrane.charge());
        let (change, variables) = advance(&self.cell, u, variables, drive, step * self.rate_scale);
        let after = change.mul_add(membrane.swing(), diffused);
        p.set(POTENTIAL, after);
        p.set(EXCITATION, u + change);
        for (value, (field, _)) in variables.iter().zip(&fields) {
            p.set(*field, *value);
        }

        let known = p.get(ACTIVATION_TIME);
        let rises = before.lt(ACTIVATION_POTENTIAL) & after.ge(ACTIVATION_POTENTIAL);
        let crossing = ((ACTIVATION_POTENTIAL - before) / (after - before)).mul_add(step, p.time());
        p.set(ACTIVATION_TIME, (rises & known.lt(0.0)).select(crossing, known));
    }
}
