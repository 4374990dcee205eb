//! A body of the scene, filled with particles.

use std::cell::OnceCell;

use glam::{DMat3, DVec3};
use sinew_engine::{BodyId, Particles};
use sinew_io::geometry::{self, Filling, ReadOptions, Surface};
use sinew_stages::fibres::laplace_fibres;
use sinew_stages::fluid::FluidMuscle;
use sinew_stages::stencil::{Stencil, summed_volumes};

use super::room::{self, Room};
use crate::error::{Place, Result};
use crate::filled;
use crate::scene::tissue::Material;
use crate::scene::{Axis, Body, Fibres, Region, Resolution, Shape};

pub(crate) struct Sampled {
    pub(crate) body: Body,
    pub(crate) id: BodyId,
    pub(crate) filling: Filling,
    /// The surface of a body that fills a shape.
    pub(crate) surface: Option<Surface>,
    pub(crate) shape_size: DVec3,
    pub(crate) shape_volume: Option<f64>,
    pub(crate) volumes: Vec<f64>,
    pub(crate) fibres: Option<Vec<DVec3>>,
    pub(crate) axis: Axis,
    /// The lattice's spacing, or a cloud's typical one.
    pub(crate) spacing: f64,
    /// The radius of sums over current neighbours.
    pub(crate) support: f64,
    pub(crate) warnings: Vec<String>,
    stencil: OnceCell<Stencil>,
}

impl Sampled {
    /// Reads the body's shape, fills it, and adds it to the particles.
    pub(crate) fn new(body: Body, particles: &mut Particles, room: &mut Room) -> Result<Self> {
        let shape = read_shape(&body).map_err(|error| bad_geometry(&body.shape_place, &error))?;
        let resolution = body.resolution.map(|resolution| match resolution {
            Resolution::Particles(count) => geometry::Resolution::Particles(count as usize),
            Resolution::Spacing(spacing) => geometry::Resolution::Spacing(spacing),
        });
        if let Some(resolution) = body.resolution {
            let count = match resolution {
                Resolution::Particles(count) => count as f64,
                Resolution::Spacing(spacing) => shape.volume().unwrap_or(0.0) / spacing.powi(3),
            };
            room.reserve(&body, count)?;
        }
        let place = if resolution.is_some() { &body.resolution_place } else { &body.shape_place };
        let filling = geometry::fill(&shape, resolution).map_err(|e| bad_geometry(place, &e))?;
        let places = filling.positions();
        let is_cloud = filling.lattice().is_none();
        if is_cloud {
            room.reserve(&body, places.len() as f64)?;
            room::check_heaps(&body, places)?;
        }
        let support = match (body.support, filling.spacing()) {
            (Some(support), _) => support,
            (None, Some(spacing)) => body.support_spacings * spacing,
            (None, None) => {
                filled::cloud_support(places) * (body.support_spacings / FluidMuscle::SUPPORT)
            }
        };
        let flows = matches!(body.tissue.material, Material::ViscoelasticFluid(_));
        if is_cloud && (flows || filling.volumes().is_none()) {
            room::check_support(&body, places, support)?;
        }
        let volumes = filling.volumes().map_or_else(|| summed_volumes(places, support), Vec::from);
        let axis = principal_axis(&filling, &volumes);
        let warnings = shape.warnings().iter().chain(filling.warnings());
        let mut sampled = Self {
            warnings: warnings.map(|warning| format!("body `{}`: {warning}", body.name)).collect(),
            id: particles.add_body(&body.name, places),
            spacing: filled::spacing(&filling, &volumes),
            shape_size: shape.bounds().1 - shape.bounds().0,
            shape_volume: shape.volume(),
            fibres: None,
            surface: shape.surface(),
            stencil: OnceCell::new(),
            body,
            filling,
            volumes,
            axis,
            support,
        };
        sampled.fibres = sampled.lay_fibres()?;
        Ok(sampled)
    }

    pub(crate) fn places(&self) -> &[DVec3] {
        self.filling.positions()
    }

    pub(crate) fn is_solid(&self) -> bool {
        matches!(self.body.tissue.material, Material::Solid(_))
    }

    pub(crate) fn masses(&self) -> impl Iterator<Item = f64> {
        self.volumes.iter().map(|volume| volume * self.body.density)
    }

    /// The bonds at rest and their gradient, made when first needed.
    pub(crate) fn stencil(&self) -> &Stencil {
        self.stencil.get_or_init(|| filled::stencil(&self.filling, &self.volumes))
    }

    /// The stencil if it has been made, which the body then no longer keeps.
    pub(crate) fn take_stencil(&mut self) -> Option<Stencil> {
        self.stencil.take()
    }

    /// Gives the particles the body's bonds, if anything has asked for them. A solid has weights
    /// of its own, and needs these only to conduct.
    pub(crate) fn install_stencil(&self, particles: &mut Particles) -> Result<()> {
        let needed = !self.is_solid() || self.body.tissue.electrics.is_some();
        let stencil = if self.is_solid() { Some(self.stencil()) } else { self.stencil.get() };
        let Some(stencil) = stencil else { return Ok(()) };
        room::check_bonds(&self.body, self.places(), stencil.bonds())?;
        if needed {
            stencil.install(particles, self.id);
        }
        Ok(())
    }

    /// The share of each particle's material that lies in a region, from 0 to 1.
    pub(crate) fn shares(&self, region: &Region) -> Vec<f64> {
        let distance = |point: DVec3| region.signed_distance(point, &self.axis);
        let Some(lattice) = self.filling.lattice() else {
            return self.places().iter().map(|&place| f64::from(distance(place) <= 0.0)).collect();
        };
        let (cell, piece) = (lattice.cell_size().max_element(), self.spacing / 4.0);
        let measure = |share_at: &dyn Fn(f64) -> f64| -> Vec<f64> {
            let share = |(particle, &place): (u32, &DVec3)| {
                // A particle owns material up to a cell beyond its own.
                let centre = distance(place);
                if centre.abs() > 4.0 * cell {
                    return share_at(centre);
                }
                let (mut inside, mut all) = (0.0, 0.0);
                lattice.for_each_piece(particle, |point| {
                    inside += share_at(distance(point));
                    all += 1.0;
                });
                inside / all
            };
            (0..).zip(self.places()).map(share).collect()
        };
        let shares = measure(&|distance| (0.5 - distance / piece).clamp(0.0, 1.0));
        if shares.iter().any(|&share| share > 0.05) {
            return shares;
        }
        // The region is only a face of the body, or a speck: take the pieces that touch it.
        measure(&|distance| f64::from(distance <= 0.87 * piece))
    }

    /// Whether each particle counts as lying in a region: its centre does, or, if no centre does,
    /// some of its material.
    pub(crate) fn members(&self, region: &Region) -> Vec<bool> {
        let inside = |&place: &DVec3| region.signed_distance(place, &self.axis) <= 0.0;
        let members: Vec<_> = self.places().iter().map(inside).collect();
        if members.contains(&true) {
            return members;
        }
        self.shares(region).into_iter().map(|share| share > 0.0).collect()
    }

    fn lay_fibres(&self) -> Result<Option<Vec<DVec3>>> {
        let all = |direction: DVec3| Some(vec![direction; self.volumes.len()]);
        Ok(match &self.body.fibres {
            None => self.filling.fibres().map(Vec::from),
            Some(Fibres::Direction(direction)) => all(*direction),
            Some(Fibres::LineOfAction) => all(self.axis.direction),
            Some(Fibres::Flow { from, to }) => {
                let fibres = laplace_fibres(self.stencil(), &self.members(from), &self.members(to));
                Some(fibres.map_err(|error| from.place.error(error.to_string(), ""))?)
            }
        })
    }
}

fn bad_geometry(place: &Place, error: &geometry::Error) -> crate::Error {
    place.error(error.to_string(), "")
}

fn read_shape(body: &Body) -> Result<geometry::Shape, geometry::Error> {
    let read = |path, unit, label| geometry::Shape::read(path, &ReadOptions { unit, label });
    let shape = match body.shape {
        Shape::Box { min, max } => geometry::Shape::cuboid(min, max),
        Shape::Sphere { centre, radius } => geometry::Shape::sphere(centre, radius),
        Shape::Spindle { length, volume, centre, axis } => {
            geometry::Shape::spindle(centre, axis, length, volume)
        }
        Shape::Mesh { ref path, unit, label } => read(path, unit, label),
        Shape::Points { ref path, unit } => read(path, unit, None),
    };
    shape?.transformed(body.placement)
}

/// The centre of the material, and the direction in which it spreads most.
pub(crate) fn principal_direction(places: &[DVec3], volumes: &[f64]) -> (DVec3, DVec3) {
    let weighted = || places.iter().zip(volumes);
    let centre = weighted().map(|(&p, &v)| p * v).sum::<DVec3>() / volumes.iter().sum::<f64>();
    let outer = |d: DVec3| DMat3::from_cols(d * d.x, d * d.y, d * d.z);
    let mut spread: DMat3 = weighted().map(|(&p, &v)| outer(p - centre) * v).sum();
    // Squaring leaves only the largest eigenvalue's direction, if it leads by more than rounding.
    for _ in 0..20 {
        spread /= spread.diagonal().element_sum().max(f64::MIN_POSITIVE);
        spread *= spread;
    }
    let first = (spread.diagonal() * DVec3::new(1.000_002, 1.000_001, 1.0)).max_position();
    let direction = spread.col(first).try_normalize().unwrap_or(DVec3::X);
    (centre, direction * direction[direction.abs().max_position()].signum())
}

/// That direction, from the material's first point to its last.
fn principal_axis(filling: &Filling, volumes: &[f64]) -> Axis {
    let (centre, direction) = principal_direction(filling.positions(), volumes);
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    let mut reach = |point: DVec3, half: f64| {
        let along = (point - centre).dot(direction);
        (low, high) = (low.min(along - half), high.max(along + half));
    };
    match filling.lattice() {
        Some(lattice) => {
            let half = lattice.cell_size().dot(direction.abs()) / 8.0;
            (0..volumes.len() as u32).for_each(|i| lattice.for_each_piece(i, |at| reach(at, half)));
        }
        None => filling.positions().iter().for_each(|&place| reach(place, 0.0)),
    }
    Axis {
        origin: centre + direction * low,
        direction,
        length: (high - low).max(f64::MIN_POSITIVE),
    }
}
