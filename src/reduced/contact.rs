//! A reduced model at one place of the load. `io/web/reduced-model.js` mirrors the sums.

use glam::{DMat3, DVec3, Mat3, Vec3};
use sinew_io::reduced::{MOST_INCREMENTS, MOST_MODES, NEAR, Rows, TERMS};

use super::ReducedModel;
use super::terms::{increments_at, monomials};
use crate::error::Error;

/// A force may be this much over the largest, as one that was written to four figures can be.
const SLACK: f64 = 1.001;
/// An indentation is met to this share of itself.
const PRECISION: f64 = 1e-7;
/// Or else to this share, which is about the model's own error. A slender body hardly moves under a
/// force along it, so that error can leave no exact answer.
const NEAR_ENOUGH: f64 = 0.01;
/// The longest step of a search, in units of the largest force.
const LONGEST_STEP: f64 = 0.5;
const MOST_ITERATIONS: usize = 24;

/// A place where a tool touches a [`ReducedModel`]. Nothing that it does allocates, failing included.
///
/// The force keeps its direction, and is spread over the material within the model's load radius.
/// A displacement is the mean over that material.
#[derive(Clone, Debug)]
pub struct Contact<'a> {
    model: &'a ReducedModel,
    nodes: [(usize, f64); 3],
    /// Each site once, followed by entries of no weight.
    sites: [(usize, f32); 3 * NEAR],
    compliance: DMat3,
    dents: [[Vec3; TERMS]; MOST_INCREMENTS],
}

/// A question that a [`ReducedModel`] does not cover.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum OutOfRange {
    /// The point is far from the part of the surface that can be loaded.
    #[error(
        "the point {} is {:.1} mm from the surface that the model covers, and may be {:.1} mm",
        millimetres(*point), point.distance(*nearest) * 1e3, reach * 1e3
    )]
    #[non_exhaustive]
    Place {
        /// The point.
        point: DVec3,
        /// The nearest place that can be loaded.
        nearest: DVec3,
        /// How far from it a point may be.
        reach: f64,
    },
    /// The force is too large, or is not a number.
    #[error("a force of {} N is past the model's range of {most} N", *size as f32)]
    #[non_exhaustive]
    Force {
        /// Its size.
        size: f64,
        /// The model's largest.
        most: f64,
    },
    /// No force in the model's range gives the indentation.
    #[error("no force in the model's range of {most} N gives that indentation")]
    #[non_exhaustive]
    Indentation {
        /// The force in range that came closest, which a haptic loop can go on with.
        closest: DVec3,
        /// The model's largest.
        most: f64,
    },
}

impl From<OutOfRange> for Error {
    fn from(fault: OutOfRange) -> Self {
        let help = match fault {
            OutOfRange::Place { nearest, .. } => format!(
                "the nearest place is {}; check the unit, or widen `surface` under [reduce]",
                millimetres(nearest)
            ),
            _ => "ask for less, or reduce the scene again with a larger `max_force`".into(),
        };
        Self::input(fault.to_string(), help)
    }
}

fn millimetres(point: DVec3) -> String {
    let DVec3 { x, y, z } = point * 1e3;
    format!("{x:.1} {y:.1} {z:.1} mm")
}

impl<'a> Contact<'a> {
    pub(super) fn new(model: &'a ReducedModel, nodes: [usize; 3], weights: DVec3) -> Self {
        let (tables, increments) = (&model.tables, model.tables.header.increments);
        let mut contact = Self {
            model,
            nodes: [0, 1, 2].map(|corner| (nodes[corner], weights[corner])),
            sites: [(0, 0.0); _],
            compliance: DMat3::ZERO,
            dents: [[Vec3::ZERO; _]; _],
        };
        let (mut count, mut mean, mut root) = (0, 0.0, 0.0);
        for (node, weight) in contact.nodes {
            let compliance = Mat3::from_cols_array(&tables.compliances[node]).as_dmat3();
            let softness = compliance.diagonal().element_sum().max(0.0);
            contact.compliance += compliance * weight;
            (mean, root) = (mean + weight * softness, root + weight * softness.sqrt());
            for (site, blend) in tables.near[node].into_iter().zip(tables.blends[node]) {
                let known = contact.sites[..count].iter().position(|it| it.0 == site as usize);
                let slot = known.unwrap_or(count);
                contact.sites[slot] =
                    (site as usize, contact.sites[slot].1 + weight as f32 * blend);
                count = count.max(slot + 1);
            }
        }
        // Softness grows about as the square of the distance from an anchor, so its root is what is
        // interpolated.
        contact.compliance *= root * root / mean.max(f64::MIN_POSITIVE);
        for &(site, weight) in &contact.sites[..count] {
            let dents = &tables.dents[site * increments * TERMS..][..increments * TERMS];
            for (sum, &dent) in contact.dents.as_flattened_mut().iter_mut().zip(dents) {
                *sum += Vec3::from(dent) * weight;
            }
        }
        contact
    }

    /// Where it is on the surface at rest.
    pub fn place(&self) -> DVec3 {
        self.nodes.iter().map(|&(node, weight)| self.model.vertices[node] * weight).sum()
    }

    /// The outward normal there.
    pub fn normal(&self) -> DVec3 {
        let normals = self.nodes.iter().map(|&(node, weight)| self.model.normals[node] * weight);
        normals.sum::<DVec3>().normalize_or(DVec3::Z)
    }

    /// The displacement under a force on the tissue.
    pub fn displacement(&self, force: DVec3) -> Result<DVec3, OutOfRange> {
        Ok(self.dent(self.load(force)?))
    }

    /// The force on the tissue that gives a displacement, as under a tool that sticks. If none
    /// gives it exactly, one that comes within 1 % will do.
    pub fn force(&self, displacement: DVec3) -> Result<DVec3, OutOfRange> {
        let within = |load: DVec3| load.clamp_length_max(SLACK);
        let miss = |load: DVec3| self.dent(load).distance(displacement);
        // Bending shortens a slender body, which the linear part takes for a great axial force.
        let linear = solve(self.compliance, displacement).map_or(DVec3::ZERO, within);
        let along = self.along(displacement.normalize_or_zero(), displacement.length()).0;
        let mut load = if miss(linear) < miss(along) { linear } else { along };
        let mut best = (f64::INFINITY, DVec3::ZERO);
        for _ in 0..MOST_ITERATIONS {
            const NUDGE: f64 = 1e-7;
            let dent = self.dent(load);
            if dent.distance(displacement) < best.0 {
                best = (dent.distance(displacement), load);
            }
            if best.0 <= PRECISION * displacement.length() {
                break;
            }
            let [x, y, z] = DVec3::AXES.map(|axis| (self.dent(load + NUDGE * axis) - dent) / NUDGE);
            let Some(step) = solve(DMat3::from_cols(x, y, z), displacement - dent) else { break };
            load = within(load + step.clamp_length_max(LONGEST_STEP));
        }
        self.answer((best.1, best.0.is_finite() && best.0 <= NEAR_ENOUGH * displacement.length()))
    }

    /// The force along `direction` that moves the tissue by `depth` along it, and leaves it free to
    /// move sideways, as under a tool without friction. To press, give minus the normal.
    pub fn force_along(&self, direction: DVec3, depth: f64) -> Result<DVec3, OutOfRange> {
        self.answer(self.along(direction.normalize_or_zero() * depth.signum(), depth.abs()))
    }

    /// Writes the displacement of each of the model's [vertices](ReducedModel::vertices).
    ///
    /// # Panics
    /// If `displacements` has another length than they.
    pub fn deform(&self, force: DVec3, displacements: &mut [Vec3]) -> Result<(), OutOfRange> {
        assert_eq!(displacements.len(), self.model.vertices.len(), "one for each vertex");
        let (tables, load) = (&self.model.tables, self.load(force)?);
        let (modes, increments) = (tables.header.modes, tables.header.increments);
        let amplitudes = &mut [0.0_f32; MOST_MODES][..modes];
        let mut add = |rows: &Rows, row: usize, factor: f64| {
            let (values, scale) = rows.get(row, modes);
            let factor = factor as f32 * scale;
            amplitudes.iter_mut().zip(values).for_each(|(sum, &y)| *sum += factor * f32::from(y));
        };
        for (node, weight) in self.nodes {
            (0..3).for_each(|axis| add(&tables.linear, 3 * node + axis, weight * load[axis]));
        }
        for (increment, share) in increments_at(load.length(), increments) {
            for &(site, weight) in self.sites.iter().filter(|site| site.1 != 0.0) {
                let rows = (site * increments + increment) * TERMS..;
                for (row, term) in rows.zip(monomials(load)) {
                    add(&tables.nonlinear, row, f64::from(weight) * share * term);
                }
            }
        }

        // Products of 16 bits are the fastest that every processor has. With sizes that add up to
        // less than 2^16, their sum fits in 32.
        let sizes = || amplitudes.iter().map(|amplitude| amplitude.abs());
        let unit = (sizes().sum::<f32>() / 64_000.0).max(sizes().fold(0.0, f32::max) / 32_000.0);
        let whole = &mut [0_i16; MOST_MODES][..modes];
        whole
            .iter_mut()
            .zip(&*amplitudes)
            .for_each(|(to, from)| *to = (from / unit).round() as i16);
        let component = |row: usize| {
            let (shape, scale) = tables.shapes.get(row, modes);
            dot(shape, whole) as f32 * scale * unit
        };
        for (row, displacement) in (0..).step_by(3).zip(displacements) {
            *displacement = Vec3::new(component(row), component(row + 1), component(row + 2));
        }
        Ok(())
    }

    /// A force in units of the largest.
    fn load(&self, force: DVec3) -> Result<DVec3, OutOfRange> {
        let (size, most) = (force.length(), self.model.max_force());
        if size <= SLACK * most { Ok(force / most) } else { Err(OutOfRange::Force { size, most }) }
    }

    fn answer(&self, (load, met): (DVec3, bool)) -> Result<DVec3, OutOfRange> {
        let most = self.model.max_force();
        let force = load.clamp_length_max(1.0) * most;
        if met { Ok(force) } else { Err(OutOfRange::Indentation { closest: force, most }) }
    }

    fn dent(&self, load: DVec3) -> DVec3 {
        let (terms, mut dent) = (monomials(load), self.compliance * load);
        for (increment, share) in increments_at(load.length(), self.model.tables.header.increments)
        {
            let parts = self.dents[increment].iter().zip(terms);
            dent += parts.map(|(part, term)| part.as_dvec3() * term).sum::<DVec3>() * share;
        }
        dent
    }

    /// The load along a unit vector that gives a depth along it, and whether there is one in range.
    /// This is the Illinois kind of false position.
    fn along(&self, direction: DVec3, depth: f64) -> (DVec3, bool) {
        let excess = |size: f64| self.dent(direction * size).dot(direction) - depth;
        let (mut kept, mut last) = ((0.0, -depth), (SLACK, excess(SLACK)));
        if !(depth > 0.0 && last.1 >= 0.0) {
            return (if depth > 0.0 { direction } else { DVec3::ZERO }, depth == 0.0);
        }
        for _ in 0..MOST_ITERATIONS {
            let size = (kept.0 * last.1 - last.0 * kept.1) / (last.1 - kept.1);
            let next = (size, excess(size));
            kept = if (next.1 < 0.0) == (last.1 < 0.0) { (kept.0, 0.5 * kept.1) } else { last };
            last = next;
            if last.1.abs() <= PRECISION * depth {
                break;
            }
        }
        (direction * last.0, true)
    }
}

/// Blocks of a fixed length let the compiler use whole registers, which is twice as fast.
fn dot(a: &[i16], b: &[i16]) -> i32 {
    let plain = |a: &[i16], b: &[i16]| {
        a.iter().zip(b).map(|(&x, &y)| i32::from(x) * i32::from(y)).fold(0, i32::wrapping_add)
    };
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<32>(), b.as_chunks::<32>());
    a.iter().zip(b).map(|(a, b)| plain(a, b)).fold(plain(a_rest, b_rest), i32::wrapping_add)
}

/// A direction in which an anchor holds the place gets no force.
fn solve(matrix: DMat3, right: DVec3) -> Option<DVec3> {
    let ridge = 1e-12 * matrix.diagonal().abs().element_sum();
    let matrix = matrix + DMat3::IDENTITY * ridge;
    (matrix.determinant() != 0.0).then(|| matrix.inverse() * right).filter(|it| it.is_finite())
}
