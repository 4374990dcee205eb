//! A scene as the input of a finite-element solver.

mod conditions;
mod mesh;
mod tissue;

use std::collections::HashMap;
use std::io::{self, Write};

use glam::DVec3;
use sinew_engine::Particles;
use sinew_io::deck::{self, Element, Law, Part};

use self::conditions::Meshed;
use self::mesh::Mesh;
use super::Model;
use super::room::Room;
use super::sampled::Sampled;
use crate::error::Result;
use crate::scene::cut::Cut;
use crate::scene::solid::{Drive, Solid};
use crate::scene::{Anchor, Body, Curve, End, Load, LoadKind, Scene, Tool};

/// A finite-element solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// CalculiX's `ccx`, which reads `.inp` files.
    Calculix,
    /// FEBio 4, which reads `.feb` files.
    Febio,
}

/// A scene's bodies, materials, fibres, anchors and loads, on a mesh of 20-node hexahedra.
///
/// ```
/// use sinew::{Deck, Scene, Solver};
///
/// let refusal = Deck::new(&Scene::example("triceps")?, Solver::Calculix).unwrap_err();
/// assert!(refusal.to_string().contains("`viscoelastic-fluid`"));
/// # Ok::<(), sinew::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Deck {
    solver: Solver,
    deck: deck::Deck,
    warnings: Vec<String>,
}

impl Deck {
    /// Meshes each body on its lattice. What the solver cannot express is an error that names it.
    pub fn new(scene: &Scene, solver: Solver) -> Result<Self> {
        if let Some(cut) = scene.all::<Cut>().next() {
            let help = "remove the [[cut]], or give a shape that has the slit in it";
            return Err(solver.refuse(&cut.place, &format!("cut `{}`", cut.name), help));
        }
        let is_dynamic = !matches!(scene.run.end, End::Equilibrium { .. });
        let bodies: Vec<Body> = scene.all::<Body>().map(|body| (*body).clone()).collect();
        let solids = bodies.iter().map(|body| solver.solid(body, is_dynamic));
        let solids = solids.collect::<Result<Vec<_>>>()?;
        if let Some(tool) = scene.all::<Tool>().next() {
            let help = "remove it, and press with a [[load]] or a moving [[anchor]] instead";
            return Err(solver.refuse(&tool.place, &format!("tool `{}`", tool.name), help));
        }
        // A scene that could not run makes no deck.
        let (time_step, collides) = Model::new(scene)
            .map(|model| (model.time_step(), model.graph().names().contains(&"collisions")))?;
        let mut made = Self { solver, deck: deck::Deck::default(), warnings: Vec::new() };
        if collides {
            made.warnings
                .push("the deck has no contact, so its bodies pass through each other".into());
        }
        made.deck.duration = match scene.run.end {
            End::Duration(duration) => Some(duration),
            End::Steps(steps) => Some(steps as f64 * time_step),
            End::Equilibrium { .. } => None,
        };
        let (mut particles, mut room) = (Particles::new(), Room::new(scene));
        let meshed = bodies.iter().zip(solids).map(|(body, solid)| {
            made.add_body(scene, Sampled::new(body.clone(), &mut particles, &mut room)?, solid)
        });
        let meshed = meshed.collect::<Result<Vec<_>>>()?;
        made.add_anchors(scene, &meshed)?;
        made.add_loads(scene, &meshed)?;
        made.check_linearity(scene)?;
        Ok(made)
    }

    /// The number of elements.
    pub fn elements(&self) -> usize {
        self.deck.elements.len()
    }

    /// Where the deck falls short of the scene.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Writes the solver's input file.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        match self.solver {
            Solver::Calculix => deck::calculix(&self.deck, out),
            Solver::Febio => deck::febio(&self.deck, out),
        }
    }

    fn add_body(&mut self, scene: &Scene, body: Sampled, solid: &Solid) -> Result<Meshed> {
        let (name, count) = (&body.body.name, body.volumes.len());
        let lattice = body.filling.lattice().ok_or_else(|| {
            let what = format!("body `{name}`, which is a cloud of points");
            self.solver.refuse(&body.body.shape_place, &what, "give a shape that has a surface")
        })?;
        let anchors = scene.all::<Anchor>().filter(|a| a.target.includes_body(body.id.index()));
        let regions = anchors.map(|anchor| {
            let (region, axis) = (anchor.target.region.clone(), body.axis);
            move |point| region.signed_distance(point, &axis)
        });
        let mut mesh = Mesh::new(lattice, count);
        mesh.fit(&regions.collect::<Vec<_>>());

        let mut materials = vec![0; count];
        for (number, (region, _)) in (1..).zip(&solid.parts) {
            let members = materials.iter_mut().zip(body.members(region));
            members.filter(|member| member.1).for_each(|(material, _)| *material = number);
        }
        let activation = match &solid.drive {
            Drive::Prescribed(curve) => curve,
            _ => &Curve::constant(0.0),
        };
        let mut parts = Vec::new();
        for (number, material) in solid.materials().enumerate() {
            parts.push(self.deck.parts.len());
            if mesh.cells.iter().any(|cell| materials[cell.particle] == number) {
                let (model, law) = tissue::law(material)?;
                self.deck.parts.push(Part {
                    name: format!("body `{name}`: {}", model.replace('-', " ")),
                    law,
                    density: body.body.density,
                    tension: material.tension,
                    activation: self.history(activation.points(), 0.0, activation.last()),
                    velocity: body.body.velocity,
                });
            }
        }
        let (first_node, first_element) = (self.deck.nodes.len(), self.deck.elements.len());
        self.deck.nodes.extend(&mesh.nodes);
        self.deck.elements.extend(mesh.cells.iter().enumerate().map(|(index, cell)| Element {
            nodes: cell.nodes.map(|node| first_node + node),
            part: parts[materials[cell.particle]],
            fibre: body.fibres.as_ref().map(|fibres| fibres[cell.particle].normalize_or(DVec3::X)),
            volume: mesh.volume(index),
        }));

        let volume: f64 = self.deck.elements[first_element..].iter().map(|e| e.volume).sum();
        let (share, crumbs) = (volume / body.volumes.iter().sum::<f64>(), count - mesh.cells.len());
        if (share - 1.0).abs() > 0.01 {
            let percent = 100.0 * share;
            self.warnings
                .push(format!("the mesh of body `{name}` has {percent:.1} % of its volume"));
        }
        if crumbs > 0 {
            self.warnings.push(format!(
                "{crumbs} cells of body `{name}` share no face with the rest, and are left out"
            ));
        }
        Ok(Meshed { body, mesh, first_node, first_element })
    }

    /// A curve for the deck. In a static analysis it rises evenly from `zero` to `last`.
    fn history<T: Copy>(&self, points: &[(f64, T)], zero: T, last: T) -> deck::Curve<T> {
        let Some(duration) = self.deck.duration else { return vec![(0.0, zero), (1.0, last)] };
        let mut points = points.to_vec();
        // Neither solver is known to take a jump, or a curve of one point.
        for at in 1..points.len() {
            points[at].0 = points[at].0.max(points[at - 1].0 + 1e-6 * duration);
        }
        points.extend(points.last().map(|&(time, value)| (time.max(0.0) + duration, value)));
        points
    }

    /// A factor and a curve whose product is `curve`. All static loads get the same curve.
    fn scaling(&self, curve: &Curve) -> (f64, deck::Curve) {
        let factor = if self.deck.duration.is_some() { 1.0 } else { curve.last() };
        (factor, self.history(curve.points(), 0.0, 1.0))
    }

    fn add_anchors(&mut self, scene: &Scene, bodies: &[Meshed]) -> Result<()> {
        let mut held = vec![[false; 3]; self.deck.nodes.len()];
        for anchor in scene.all::<Anchor>() {
            let reached = bodies.iter().filter(|m| anchor.target.includes_body(m.body.id.index()));
            let all: Vec<_> =
                reached.flat_map(|meshed| meshed.held(&anchor.target.region)).collect();
            let name = format!("anchor `{}`", anchor.name);
            if all.is_empty() {
                return Err(self.solver.refuse(
                    &anchor.place,
                    &format!("{name}, which holds no node"),
                    FINER,
                ));
            }
            // Where anchors overlap the first holds, as in a run.
            let nodes = [0, 1, 2].map(|axis| {
                let takes = |&node: &usize| {
                    anchor.axes[axis] && !std::mem::replace(&mut held[node][axis], true)
                };
                all.iter().copied().filter(takes).collect::<Vec<_>>()
            });
            let path = self.history(anchor.path.points(), DVec3::ZERO, anchor.path.last());
            if nodes.iter().any(|nodes| !nodes.is_empty()) {
                self.deck.anchors.push(deck::Anchor { name, nodes, path });
            }
        }
        match bodies.iter().find(|body| self.deck.duration.is_none() && !body.is_restrained(&held))
        {
            Some(Meshed { body: Sampled { body, .. }, .. }) => Err(self.solver.refuse(
                &body.place,
                &format!("the equilibrium of body `{}`, which is free to slide or turn", body.name),
                "anchor each of its pieces against all rigid motion, or give the run a `duration`",
            )),
            None => Ok(()),
        }
    }

    fn add_loads(&mut self, scene: &Scene, bodies: &[Meshed]) -> Result<()> {
        // The first load on each node or face.
        let mut owners = HashMap::new();
        for load in scene.all::<Load>() {
            let reached = bodies.iter().filter(|m| load.target.includes_body(m.body.id.index()));
            let (region, (factor, curve)) = (&load.target.region, self.scaling(&load.curve));
            let (mut forces, mut pressures) = (Vec::new(), Vec::new());
            match load.kind {
                LoadKind::Force(force) => {
                    let shares: Vec<_> =
                        reached.flat_map(|meshed| meshed.volume_in(region)).collect();
                    let total: f64 = shares.iter().map(|(_, share)| share).sum();
                    forces.extend(
                        shares.iter().map(|&(n, share)| (n, factor * force * share / total)),
                    );
                }
                LoadKind::Traction(traction) => {
                    let shares = reached.flat_map(|meshed| meshed.area_in(region));
                    forces.extend(shares.map(|(node, area)| (node, factor * traction * area)));
                }
                LoadKind::Pressure(pressure) => {
                    let faces = reached.flat_map(|meshed| meshed.faces_in(region));
                    pressures.extend(faces.map(|(face, share)| (face, factor * pressure * share)));
                }
            }
            let name = format!("load `{}`", load.name);
            if forces.is_empty() && pressures.is_empty() {
                return Err(self.solver.refuse(
                    &load.place,
                    &format!("{name}, which misses the mesh"),
                    FINER,
                ));
            }
            let largest = forces.iter().map(|(_, force)| force.length()).fold(0.0, f64::max);
            forces.retain(|(_, force)| force.length() > 1e-9 * largest);
            let nodes = forces.iter().map(|&(node, _)| (node, None));
            for place in
                nodes.chain(pressures.iter().map(|&((element, face), _)| (element, Some(face))))
            {
                let first =
                    self.deck.loads.get(*owners.entry(place).or_insert(self.deck.loads.len()));
                if let Some(first) =
                    first.filter(|f| self.solver == Solver::Calculix && f.curve != curve)
                {
                    let what = format!("{name} on top of {} with another `curve`", first.name);
                    return Err(self.solver.refuse(
                        &load.place,
                        &what,
                        "give both one curve, or export to febio",
                    ));
                }
            }
            self.deck.loads.push(deck::Load { name, curve, forces, pressures });
        }
        let (factor, curve) = self.scaling(&scene.run.gravity_curve);
        let gravity = factor * scene.run.gravity;
        self.deck.gravity = (gravity != DVec3::ZERO).then_some((gravity, curve));
        Ok(())
    }

    /// A step of CalculiX takes strains as small everywhere or nowhere.
    fn check_linearity(&mut self, scene: &Scene) -> Result<()> {
        let linear = self.deck.parts.iter().filter(|part| matches!(part.law, Law::Linear { .. }));
        match linear.count() {
            0 => {}
            count if count < self.deck.parts.len() => {
                let help = "choose `st-venant-kirchhoff` for it, which is the same at small strain";
                return Err(self.solver.refuse(
                    &scene.place,
                    "a `linear` material beside others",
                    help,
                ));
            }
            _ => {
                let pressures = self.deck.loads.iter().filter(|load| !load.pressures.is_empty());
                self.warnings.extend(pressures.map(|load| {
                    format!("{} acts on the rest shape, since the analysis is linear", load.name)
                }));
            }
        }
        Ok(())
    }
}

const FINER: &str = "widen its region, or make the body's spacing finer";
