//! What the host needs to know of a cell, found by running it.

use sinew_engine::Real;

use super::Cell;
use super::cell::advance;

/// The speed of a plane wave where the diffusivity is one, in 1/sqrt(s), if a wave travels.
///
/// Speed grows as the root of diffusivity, so one solve on a line serves every tissue.
pub(super) fn unit_speed<const N: usize>(cell: &impl Cell<N>) -> Option<f64> {
    const NODES: usize = 400;
    const MARKS: [usize; 2] = [240, 360];
    let step = cell.time_step_limit() / 12.0;
    // At dt / dx^2 = 1/6 the leading errors of diffusion in space and in time cancel.
    let spacing = (6.0 * step).sqrt();
    let mut u: Vec<_> = (0..NODES).map(|i| f64::from(i < NODES / 8)).collect();
    let mut variables = [cell.variables().map(|(_, rest)| Real::<f64>::new(rest)); NODES];
    let mut arrivals = [None; 2];
    for count in 0..200_000 {
        let old = u.clone();
        for (i, (u, variables)) in u.iter_mut().zip(&mut variables).enumerate() {
            *u += (old[i.saturating_sub(1)] + old[(i + 1).min(NODES - 1)] - 2.0 * old[i]) / 6.0;
            let next = advance(cell, Real::new(*u), *variables, Real::new(0.0), Real::new(step));
            (*u, *variables) = (*u + next.0.value(), next.1);
        }
        for (arrival, i) in arrivals.iter_mut().zip(MARKS).filter(|&(_, i)| u[i] >= 0.5) {
            arrival.get_or_insert((f64::from(count) + (0.5 - old[i]) / (u[i] - old[i])) * step);
        }
        if let [Some(first), Some(second)] = arrivals {
            // A cell that fires by itself reaches both marks at once.
            let distance = (MARKS[1] - MARKS[0]) as f64 * spacing;
            return (second > first + step).then(|| distance / (second - first));
        }
        if !u.iter().any(|&u| u >= 0.5) {
            break;
        }
    }
    None
}

/// How fast u settles, in 1/s, where the cell's own current balances a stimulus of either sign.
pub(super) fn driven_rate<const N: usize>(cell: &impl Cell<N>, peak_current: f64) -> f64 {
    let drive = peak_current / cell.membrane().charge();
    let rest = cell.variables().map(|(_, rest)| Real::<f64>::new(rest));
    let rate = |u: f64| cell.rates(Real::new(u), rest).0.value();
    let beyond = |edge: f64, sign: f64| {
        let mut places = (0..300).map(|k| edge + sign * 0.01 * 1.05_f64.powi(k));
        let balance = places.find(|&u| -sign * rate(u) >= drive);
        balance.map_or(0.0, |u| (rate(u - 1e-3) - rate(u + 1e-3)) / 2e-3)
    };
    beyond(1.0, 1.0).max(beyond(0.0, -1.0))
}
