//! Keeps an explicit step stable, whatever a cut leaves of a neighbourhood.
//!
//! A gradient fitted to fewer bonds is stiffer. The second derivative of each particle's energy is
//! bounded by a sum of terms `u_j . B_ij u_j`, its [`Demands`] on the particles `j` that it reads.
//! No eigenvalue of the whole then exceeds the largest of `|sum_i B_ij| / m_j`. Where that would pass
//! what the time step allows, the cut particles that add to it are made softer.

use std::collections::{BTreeMap, BTreeSet};

use glam::{DMat3, DVec3};

use crate::stencil::outer;

/// The share of a particle's limit that one demand may take. It keeps one very stiff particle from
/// softening its neighbours too.
const LARGEST_SHARE: f64 = 0.85;

/// Each `j` with its `B_ij`.
pub(crate) type Demands = Vec<(usize, DMat3)>;

#[derive(Clone, Debug)]
pub(crate) struct Budget {
    accounts: Vec<Account>,
    wounded: BTreeMap<usize, Wounded>,
}

#[derive(Clone, Debug)]
struct Account {
    limit: f64,
    /// The demands of the particles that are as they were, and of the wounded.
    sound: DMat3,
    wounded: DMat3,
    /// The share of the latter that fits.
    share: f64,
    /// The wounded that make them.
    debtors: Vec<usize>,
}

#[derive(Clone, Debug)]
struct Wounded {
    /// Already scaled by `cap`.
    demands: Demands,
    cap: f64,
    /// What [`Budget::settle`] last gave, unless the demands have changed since.
    strength: Option<f64>,
}

impl Budget {
    /// From the stiffness that each particle can bear, and the demands of the uncut body. Those
    /// are known to be stable, so they raise any limit that they pass.
    pub fn new(limits: impl Iterator<Item = f64>, demands: impl Fn(usize) -> Demands) -> Self {
        let (sound, wounded) = (DMat3::ZERO, DMat3::ZERO);
        let open = |limit| Account { limit, sound, wounded, share: 1.0, debtors: Vec::new() };
        let mut accounts: Vec<_> = limits.map(open).collect();
        for (j, demand) in (0..accounts.len()).flat_map(demands) {
            accounts[j].sound += demand;
        }
        for account in &mut accounts {
            account.limit = account.limit.max(largest_eigenvalue(account.sound));
        }
        Self { accounts, wounded: BTreeMap::new() }
    }

    pub fn is_wounded(&self, i: usize) -> bool {
        self.wounded.contains_key(&i)
    }

    /// Takes back what a particle demanded in the uncut body.
    pub fn release(&mut self, demands: Demands) {
        demands.into_iter().for_each(|(j, demand)| self.accounts[j].sound -= demand);
    }

    /// Sets the demands of a particle that has been [released](Self::release).
    pub fn demand(&mut self, i: usize, mut demands: Demands) {
        for (j, old) in self.wounded.remove(&i).into_iter().flat_map(|old| old.demands) {
            self.accounts[j].wounded -= old;
        }
        let room = |&(j, demand): &(usize, DMat3)| {
            LARGEST_SHARE * self.accounts[j].limit / largest_eigenvalue(demand).max(0.0)
        };
        let cap = demands.iter().map(room).fold(1.0, f64::min);
        for (j, demand) in &mut demands {
            *demand *= cap;
            let account = &mut self.accounts[*j];
            account.wounded += *demand;
            if !account.debtors.contains(&i) {
                account.debtors.push(i);
            }
        }
        self.wounded.insert(i, Wounded { demands, cap, strength: None });
    }

    /// After the `changed` particles' demands: each particle that has changed or needs another
    /// strength, with the factor on its energy, which is at most 1.
    pub fn settle(&mut self, changed: &[usize]) -> Vec<(usize, f64)> {
        let mut debtors: BTreeSet<usize> = changed.iter().copied().collect();
        for j in self.neighbourhood(changed) {
            let account = &mut self.accounts[j];
            let whole = largest_eigenvalue(account.sound + account.wounded);
            // The largest eigenvalue is convex, so it stays below the line between these two.
            let share = if whole > account.limit {
                let least = largest_eigenvalue(account.sound).min(account.limit);
                (account.limit - least) / (whole - least)
            } else {
                1.0
            };
            if std::mem::replace(&mut account.share, share) != share {
                debtors.extend(&account.debtors);
            }
        }
        let settle = |i: usize| {
            let wounded = self.wounded.get_mut(&i)?;
            let shares = wounded.demands.iter().map(|&(j, _)| self.accounts[j].share);
            let strength = wounded.cap * shares.fold(1.0, f64::min);
            (wounded.strength.replace(strength) != Some(strength)).then_some((i, strength))
        };
        debtors.into_iter().filter_map(settle).collect()
    }

    /// The particles on which these wounded ones make demands.
    pub fn neighbourhood(&self, particles: &[usize]) -> Vec<usize> {
        let wounded = particles.iter().filter_map(|i| self.wounded.get(i));
        let mut all: Vec<usize> = wounded.flat_map(|w| w.demands.iter().map(|d| d.0)).collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    /// A bound on the stiffness at a particle.
    pub fn stiffness(&self, j: usize) -> f64 {
        let account = &self.accounts[j];
        largest_eigenvalue(account.sound + account.wounded * account.share)
    }
}

/// The factor `s` for which `|sum_j u_j g_j^T|^2 <= s sum_j |g_j| |u_j|^2`.
pub(crate) fn gradient_bound(weights: impl Iterator<Item = DVec3>) -> f64 {
    largest_eigenvalue(weights.map(|g| outer(g.normalize_or_zero()) * g.length()).sum())
}

/// Of a symmetric matrix, by the trigonometric solution of its cubic.
fn largest_eigenvalue(matrix: DMat3) -> f64 {
    let mean = matrix.diagonal().element_sum() / 3.0;
    let deviator = matrix - DMat3::IDENTITY * mean;
    let size = (deviator.to_cols_array().iter().map(|x| x * x).sum::<f64>() / 6.0).sqrt();
    if size <= 1e-12 * mean.abs() {
        return mean;
    }
    let angle = (0.5 * (deviator / size).determinant()).clamp(-1.0, 1.0).acos() / 3.0;
    mean + 2.0 * size * angle.cos()
}
