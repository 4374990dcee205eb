//! Takes the fields from the old particles to the new.

use glam::{DMat3, DVec3, IVec3, Vec3};
use sinew_engine::{BodyId, DISPLACEMENT, Error, FieldInfo, Result, State};

use super::gradients::Gradients;
use super::mesh::Mesh;
use super::pieces::{Source, bounded};
use super::{Columns, EXTENT, PLACED, Remesh, read};
use crate::fields::{FIBRE, MASS, VELOCITY, VOLUME};
use crate::stencil::{Eigen, outer};

/// Further from the lattice's node than this many cells, `f32` no longer tells cells apart.
const FURTHEST: f64 = 1e6;

/// Particles with a row of numbers each, all of them per unit of mass.
struct Table {
    /// In metres, from the lattice's node.
    places: Vec<DVec3>,
    masses: Vec<f64>,
    rows: Vec<Vec<f64>>,
}

/// The places at rest of a body's new particles, and their fields.
pub(super) fn remesh(
    remesh: &Remesh,
    state: &mut State,
    body: BodyId,
) -> Result<(Vec<Vec3>, Columns)> {
    let (sources, gradients, reach) = sources(remesh, state, body)?;
    let (fields, ids) = (remesh.fields(state), state.bodies()[body.index()].ids());
    let mut old = Table::new(sources.iter().map(|s| (s.at * remesh.cell, s.mass)), 0);
    for (field, is_amount) in &fields {
        let numbers = state.read_numbers(field)?;
        let values = numbers.chunks(field.components().len()).skip(ids.start);
        for ((row, mass), value) in old.rows.iter_mut().zip(&old.masses).zip(values) {
            row.extend(value.iter().map(|&n| f64::from(n) / if *is_amount { *mass } else { 1.0 }));
        }
    }

    let (mesh, width) = (Mesh::new(&sources, reach), old.rows[0].len());
    let mut new = Table::new(mesh.nodes.iter().map(|n| (n.at * remesh.cell, n.mass)), width);
    let mut slopes = vec![DVec3::ZERO; width];
    for (i, (source, row)) in sources.iter().zip(&old.rows).enumerate() {
        slopes.fill(DVec3::ZERO);
        for (j, weight) in gradients.of(i) {
            let rises = old.rows[j].iter().zip(row).map(|(there, here)| there - here);
            slopes.iter_mut().zip(rises).for_each(|(slope, rise)| *slope += weight * rise);
        }
        mesh.shares(source, |node, share, lever| {
            for (sum, (value, slope)) in new.rows[node].iter_mut().zip(row.iter().zip(&slopes)) {
                *sum += share * (value + slope.dot(lever));
            }
        });
    }

    let outer: Vec<_> = (0..mesh.nodes.len()).filter(|&k| !mesh.nodes[k].is_deep).collect();
    let (mut columns, mut first) = (Vec::new(), 0);
    for (field, is_amount) in fields {
        let own = first..first + field.components().len();
        first = own.end;
        let is = |other: FieldInfo| field.name() == other.name();
        if !is(DISPLACEMENT.info()) && !is(FIBRE.info()) {
            own.clone().for_each(|column| new.restore_sum(&old, column, &outer));
        }
        if is(VELOCITY.info()) {
            new.restore_spin(&old, own.start, &outer);
        }
        let mut numbers = Vec::with_capacity(own.len() * new.rows.len());
        for (row, &mass) in new.rows.iter().zip(&new.masses) {
            let value = &row[own.clone()];
            let length = || value.iter().map(|n| n * n).sum::<f64>().sqrt().max(1e-30);
            let scale = if is(FIBRE.info()) { 1.0 / length() } else { 1.0 };
            numbers.extend(value.iter().map(|n| (n * if is_amount { mass } else { scale }) as f32));
        }
        columns.push((field, numbers));
    }

    let moved = columns[0].1.clone();
    let shift = remesh.node - state.bodies()[body.index()].origin();
    let rest = new.places.iter().zip(moved.chunks(3));
    let rest = rest.map(|(at, u)| (at + shift - Vec3::from_slice(u).as_dvec3()).as_vec3());
    let rest = rest.collect();
    let extents = mesh.nodes.iter().flat_map(|node| node.extent.as_vec3().to_array());
    columns.push((EXTENT.info(), extents.collect()));
    columns.push((MASS.info(), new.masses.iter().map(|&mass| mass as f32).collect()));
    columns.push((PLACED.info(), moved));
    Ok((rest, columns))
}

/// The old particles, their gradients, and a 1 for each axis along which they extend.
fn sources(
    remesh: &Remesh,
    state: &mut State,
    body: BodyId,
) -> Result<(Vec<Source>, Gradients, IVec3)> {
    let (masses, volumes) = (read(state, body, MASS)?, read(state, body, VOLUME)?);
    let (then, now) = (read(state, body, PLACED)?, read(state, body, DISPLACEMENT)?);
    let (extents, info) = (read(state, body, EXTENT)?, &state.bodies()[body.index()]);
    let place = |(rest, u): (&Vec3, &Vec3)| info.origin() + rest.as_dvec3() + u.as_dvec3();
    let points: Vec<_> = info.rest().iter().zip(&now).map(|p| remesh.in_cells(place(p))).collect();
    let is_near = |at: &DVec3| at.abs().cmplt(DVec3::splat(FURTHEST)).all();
    if !points.iter().all(is_near) || !masses.iter().all(|&mass| mass > 0.0) {
        return Err(Error::InvalidParticles(format!(
            "body `{}` cannot be remeshed: a particle has no mass, or is more than {FURTHEST} \
             cells from the lattice's node",
            info.name()
        )));
    }
    let fills = volumes.iter().map(|&volume| f64::from(volume) / remesh.cell.element_product());
    let fills: Vec<_> = fills.map(|fill| fill.max(1e-6)).collect();
    let gradients = Gradients::new(&points, &fills);
    let plane = points[0].round();
    let size = points.iter().fold(DVec3::ZERO, |size, at| size.max((at - plane).abs()));
    let flat = size.cmplt(DVec3::splat(1e-5));
    let reach = IVec3::from(!flat);

    let moved = |i: usize| (now[i] - then[i]).as_dvec3() / remesh.cell;
    let source = |i: usize| {
        // A box strains with the material around it, or gaps would open between the boxes.
        let back = gradients.of(i).fold(DMat3::IDENTITY, |back, (j, weight)| {
            let rise = moved(j) - moved(i);
            back - DMat3::from_cols(rise * weight.x, rise * weight.y, rise * weight.z)
        });
        let strain = if back.determinant() > 0.1 { back.inverse() } else { DMat3::IDENTITY };
        let edges = (strain * DMat3::from_diagonal(extents[i].as_dvec3())).transpose();
        let extent = bounded(DVec3::from([0, 1, 2].map(|axis| edges.col(axis).length())));
        let room = DVec3::select(flat, DVec3::ONE, extent).element_product();
        let growth = (fills[i] / room).powf(1.0 / f64::from(reach.element_sum().max(1)));
        let extent = if remesh.present_volumes { bounded(extent * growth) } else { extent };
        Source {
            at: DVec3::select(flat, plane, points[i]),
            extent: DVec3::select(flat, DVec3::ONE, extent),
            mass: masses[i].into(),
            fill: fills[i],
        }
    };
    Ok(((0..points.len()).map(source).collect(), gradients, reach))
}

impl Table {
    fn new(particles: impl Iterator<Item = (DVec3, f64)>, width: usize) -> Self {
        let (places, masses): (Vec<_>, Vec<_>) = particles.unzip();
        Self { rows: vec![vec![0.0; width]; places.len()], places, masses }
    }

    fn sum(&self, term: impl Fn(&[f64]) -> f64) -> f64 {
        self.rows.iter().zip(&self.masses).map(|(row, mass)| mass * term(row)).sum()
    }

    /// Gives a column the mass-weighted sum that it had. The difference is of second order, and
    /// goes to the `outer` particles, most to those that have most.
    fn restore_sum(&mut self, old: &Self, column: usize, outer: &[usize]) {
        let missing = old.sum(|row| row[column]) - self.sum(|row| row[column]);
        let least = 1e-3 * old.sum(|row| row[column].abs()) / old.sum(|_| 1.0);
        let size = |row: &[f64]| row[column].abs() + least;
        let total: f64 = outer.iter().map(|&k| self.masses[k] * size(&self.rows[k])).sum();
        for &k in outer.iter().filter(|_| total > 0.0) {
            self.rows[k][column] += missing * size(&self.rows[k]) / total;
        }
    }

    /// Gives the velocities, which start at `column`, the angular momentum that they had, by
    /// turning the `outer` particles about their centre.
    fn restore_spin(&mut self, old: &Self, column: usize, outer: &[usize]) {
        let mass: f64 = outer.iter().map(|&k| self.masses[k]).sum();
        let centre = outer.iter().map(|&k| self.places[k] * self.masses[k]).sum::<DVec3>() / mass;
        let spin = |table: &Self| -> DVec3 {
            let momentum = |k: usize| DVec3::from_slice(&table.rows[k][column..]) * table.masses[k];
            (0..table.rows.len()).map(|k| (table.places[k] - centre).cross(momentum(k))).sum()
        };
        let spread: DMat3 =
            outer.iter().map(|&k| self::outer(self.places[k] - centre) * self.masses[k]).sum();
        let inertia = DMat3::IDENTITY * spread.diagonal().element_sum() - spread;
        let turn = Eigen::new(inertia).pseudo_inverse(1e-6) * (spin(old) - spin(self));
        for &k in outer {
            let change = turn.cross(self.places[k] - centre).to_array();
            self.rows[k][column..].iter_mut().zip(change).for_each(|(v, change)| *v += change);
        }
    }
}
