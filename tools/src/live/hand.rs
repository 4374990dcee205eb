//! What the mouse does to the tissue. It does one thing at a time.

use serde_json::{Value, json};
use sinew::glam::DVec3;
use sinew::live::{Playground, Session};
use sinew::{Blade, BodyId, Coupling, Error, Simulation, State, Tool, ToolShape};

use super::electrode::Electrode;
use super::protocol::Point;
use super::view::Extent;
use crate::Result;

/// The default limit on the force, over the shear modulus times the radius squared. By Hertz, that
/// presses a ball in by about its radius.
const FIRMNESS: f64 = 5.0;
/// The coupling reaches its limit when it is stretched by this share of the radius.
const GIVE: f64 = 0.1;
/// A point may lie this many times the scene's size from its middle. It bounds a blade's work.
const REACH: f64 = 3.0;
/// The electrode's radius in widths of a wave's front. A round front stalls at a radius of two.
const ELECTRODE: f64 = 5.0;
/// The simulated seconds in which the hand catches up with the mouse, which moves in jumps, and
/// those between the hand's own moves.
const EASING: f64 = 0.04;
const EASING_PERIOD: f64 = 1e-3;

enum Gesture {
    Pressing {
        goal: DVec3,
    },
    /// `offset` leads from the point that was grasped to the tool.
    Pulling {
        goal: DVec3,
        offset: DVec3,
    },
    Cutting(Blade),
    Stimulating,
}

pub struct Hand {
    tool: Option<Tool>,
    radius: f64,
    coupling: Coupling,
    cuts: bool,
    plateaus: Vec<(BodyId, f64)>,
    electrode_radius: f64,
    extent: Extent,
    /// Where the coupling leads the tool now, on its way to a gesture's goal.
    lead: DVec3,
    gesture: Option<Gesture>,
    electrode: Electrode,
}

fn refuse(problem: impl Into<String>) -> Error {
    Error::input(problem, "")
}

impl Hand {
    pub fn new(playground: &Playground, extent: Extent, max_force: Option<f64>) -> Self {
        let radius = match playground.mouse.as_ref().map(Tool::shape) {
            Some(ToolShape::Sphere { radius } | ToolShape::Capsule { radius, .. }) => radius,
            _ => playground.radius,
        };
        let force = max_force.unwrap_or(FIRMNESS * playground.shear_modulus() * radius * radius);
        Self {
            tool: playground.mouse.clone(),
            radius,
            coupling: Coupling::new(force / (GIVE * radius), force),
            cuts: playground.cuttable,
            plateaus: playground.plateaus.clone(),
            electrode_radius: radius.max(ELECTRODE * playground.front_width),
            extent,
            lead: DVec3::ZERO,
            gesture: None,
            electrode: Electrode::default(),
        }
    }

    /// What a page needs to know of it.
    pub fn describe(&self) -> Value {
        let (pushes, excites) = (self.tool.is_some(), !self.plateaus.is_empty());
        let all = [("press", pushes), ("pull", pushes), ("cut", self.cuts), ("stimulate", excites)];
        json!({
            "actions": all.iter().filter(|it| it.1).map(|it| it.0).collect::<Vec<_>>(),
            "radius": self.radius,
            "electrode_radius": self.electrode_radius,
            "max_force": self.coupling.max_force,
        })
    }

    pub fn is_busy(&self) -> bool {
        self.gesture.is_some()
    }

    /// Forgets the last simulation, and takes the tool off any script in the new one.
    pub fn begin(&mut self, state: &mut State) -> Result {
        (self.gesture, self.electrode) = Default::default();
        Ok(self.tool.iter().try_for_each(|tool| tool.retract(state))?)
    }

    /// Leads the tool to a depth below a point of the surface.
    pub fn press(&mut self, state: &mut State, at: Point, normal: Point, depth: f64) -> Result {
        let (at, normal) = (self.point(at)?, direction(normal)?);
        if !(0.0..=self.extent.size).contains(&depth) {
            return Err(refuse(format!("`depth` must be from 0 to {:.3e} m", self.extent.size)));
        }
        if !matches!(self.gesture, Some(Gesture::Pressing { .. })) {
            self.put_down(state, at, normal)?;
        }
        let goal = at + normal * (self.height(normal) - depth);
        self.gesture = Some(Gesture::Pressing { goal });
        Ok(())
    }

    /// Grasps the surface at a point unless it has already, and leads that point to another.
    pub fn pull(&mut self, state: &mut State, at: Point, normal: Point, to: Point) -> Result {
        let (at, normal, to) = (self.point(at)?, direction(normal)?, self.point(to)?);
        let offset = match self.gesture {
            Some(Gesture::Pulling { offset, .. }) => offset,
            _ => {
                let (tool, place) = self.put_down(state, at, normal)?;
                tool.grasp(state)?;
                place - at
            }
        };
        self.gesture = Some(Gesture::Pulling { goal: to + offset, offset });
        Ok(())
    }

    /// Moves the blade's edge, or puts it there if it was not cutting.
    pub fn cut(&mut self, session: &mut Session, tip: Point, heel: Point) -> Result {
        let (edge, state) = ([self.point(tip)?, self.point(heel)?], &mut session.simulation);
        if let Some(Gesture::Cutting(blade)) = &mut self.gesture {
            return blade.move_to(state, edge);
        }
        let cutter = session.cutter.as_ref().filter(|_| self.cuts);
        let mut blade = cutter.ok_or_else(|| refuse("nothing here can be cut"))?.blade();
        blade.move_to(state, edge)?;
        self.lift(state)?;
        self.gesture = Some(Gesture::Cutting(blade));
        Ok(())
    }

    /// Holds the electrode to a point.
    pub fn stimulate(&mut self, state: &mut State, at: Point) -> Result {
        let reach = (self.point(at)?, self.electrode_radius);
        if !matches!(self.gesture, Some(Gesture::Stimulating)) {
            self.lift(state)?;
        }
        self.electrode.touch(state, &self.plateaus, reach)?;
        self.gesture = Some(Gesture::Stimulating);
        Ok(())
    }

    /// Ends whatever it was doing.
    pub fn lift(&mut self, state: &mut State) -> Result {
        self.electrode.lift();
        match (self.gesture.take(), &self.tool) {
            (Some(Gesture::Cutting(mut blade)), _) => blade.lift(state),
            (Some(_), Some(tool)) => Ok(tool.retract(state)?),
            _ => Ok(()),
        }
    }

    /// Takes steps while it goes on with what it is doing.
    pub fn step(&mut self, simulation: &mut Simulation, mut left: u64) -> Result {
        while left > 0 {
            let mut steps = self.electrode.act(simulation)?.min(left);
            match (&self.gesture, &self.tool) {
                (Some(Gesture::Pressing { goal } | Gesture::Pulling { goal, .. }), Some(tool)) => {
                    let step = simulation.time_step();
                    steps = steps.min((EASING_PERIOD / step).ceil() as u64);
                    self.lead = goal.lerp(self.lead, (-step * steps as f64 / EASING).exp());
                    tool.follow(simulation, self.lead, self.coupling, steps)?;
                }
                _ => simulation.step(steps)?,
            }
            left -= steps;
        }
        Ok(())
    }

    /// Places the tool on a point of the surface, or as near above it as there is room: the page
    /// saw the tissue a moment ago, and a hollow may be narrower than the tool.
    fn put_down(&mut self, state: &mut State, at: DVec3, normal: DVec3) -> Result<(Tool, DVec3)> {
        let tool = self.tool.clone().ok_or_else(|| refuse("nothing here can be pushed"))?;
        self.lift(state)?;
        let above = |gap: f64| at + normal * (self.height(normal) + gap * self.radius);
        let mut places = [0.0, 0.1, 0.2, 0.4, 0.7, 1.0, 1.5, 2.0].into_iter().map(above);
        let place = places.find(|&place| tool.place(state, place).is_ok());
        let crowded = "the tool has no room there, and would start inside tissue";
        self.lead = place.ok_or_else(|| refuse(crowded))?;
        Ok((tool, self.lead))
    }

    /// How high the tool's middle is when it rests on a plane with this normal.
    fn height(&self, normal: DVec3) -> f64 {
        match self.tool.as_ref().map(Tool::shape) {
            Some(ToolShape::Capsule { end, .. }) => self.radius + end.dot(normal).abs(),
            _ => self.radius,
        }
    }

    fn point(&self, point: Point) -> Result<DVec3> {
        let (point, reach) = (DVec3::from(point), REACH * self.extent.size);
        if point.distance(self.extent.origin) <= reach {
            return Ok(point);
        }
        Err(refuse(format!(
            "that point is out of reach, over {reach:.3} m from the scene's middle"
        )))
    }
}

fn direction(normal: Point) -> Result<DVec3> {
    let unit = DVec3::from(normal).try_normalize();
    unit.ok_or_else(|| refuse("`normal` needs a length that is finite and above zero"))
}
