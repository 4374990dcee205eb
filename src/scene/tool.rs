//! `[[tool]]`: a rigid shape that touches the tissue.

use std::path::Path;

use glam::{DQuat, DVec3};
use sinew_stages::touch::{Pose, ToolShape};

use super::curve::Curve;
use super::quantity::{ANGLE, LENGTH, NUMBER, TIME};
use super::table::Table;
use super::tree::{Data, Entry, Node};
use super::value::Value;
use super::{Anchor, Body, Probe, Scene};
use crate::error::{Error, Place, Result};

const PATH: &str = "write it as in [{ time = \"1 s\", position = \"5 0 0 mm\" }]";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tool {
    pub(crate) name: String,
    /// An index into the scene's bodies, or `None` for all of them.
    pub(crate) body: Option<usize>,
    pub(crate) shape: ToolShape,
    pub(crate) friction: f64,
    pub(crate) grasp_reach: Option<f64>,
    /// `None` for a tool that only a program moves.
    pub(crate) course: Option<Course>,
    pub(crate) course_place: Place,
    pub(crate) place: Place,
}

/// What a tool does through time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Course {
    pub(crate) position: Curve<DVec3>,
    /// The axis times the angle, at the same times.
    pub(crate) rotation: Curve<DVec3>,
    /// From when until when it grasps.
    grasps: Vec<[f64; 2]>,
}

impl Course {
    pub(crate) fn at(&self, time: f64) -> (Pose, bool) {
        let rotation = DQuat::from_scaled_axis(self.rotation.at(time));
        let grasps = self.grasps.iter().any(|&[from, until]| (from..until).contains(&time));
        (Pose { position: self.position.at(time), rotation }, grasps)
    }

    /// The time of the last point.
    pub(crate) fn duration(&self) -> f64 {
        self.position.points().last().map_or(0.0, |&(time, _)| time)
    }

    /// The times at both ends of each straight part, and the most that a point within `arm` of the
    /// tool's position travels between them.
    pub(crate) fn legs(&self, arm: f64) -> impl Iterator<Item = ([f64; 2], f64)> {
        let (places, turns) = (self.position.points(), self.rotation.points());
        places.windows(2).zip(turns.windows(2)).map(move |(place, turn)| {
            let way = place[0].1.distance(place[1].1) + arm * turn[0].1.distance(turn[1].1);
            ([place[0].0, place[1].0], way)
        })
    }
}

impl Tool {
    /// The name of the probe with its torque.
    pub(crate) fn torque_name(name: &str) -> String {
        format!("{name}_torque")
    }

    pub(super) fn read(table: &mut Table, name: String, bodies: &[&str]) -> Result<Self> {
        let body = table.get("body").map(|name| name.named()?.find("body", "bodies", bodies));
        Ok(Self {
            name,
            body: body.transpose()?,
            shape: read_shape(table)?,
            friction: table.quantity_or("friction", NUMBER.at_least(0.0), 0.0)?,
            grasp_reach: table.quantity_or_auto("grasp_reach", LENGTH.at_least(0.0))?,
            course: read_course(table)?,
            course_place: table.peek("path").map_or(table.place_of("position"), Value::place),
            place: table.place(),
        })
    }
}

fn read_shape(table: &mut Table) -> Result<ToolShape> {
    const SHAPES: [&str; 3] = ["sphere", "capsule", "plane"];
    let has = |key| table.peek(key).is_some();
    let implied = SHAPES[if has("normal") { 2 } else { usize::from(has("length") || has("axis")) }];
    let options = SHAPES.map(|shape| (shape, ()));
    let shape = table.get("shape").map_or(Ok((implied, ())), |given| given.choice(&options))?.0;
    table.record("shape", Data::Text(shape.into()));
    let direction = |table: &mut Table, key| table.require(key, &NUMBER.advice(3))?.direction();
    Ok(match shape {
        "plane" => ToolShape::Plane { normal: direction(table, "normal")? },
        "sphere" => ToolShape::Sphere { radius: table.quantity("radius", LENGTH.positive())? },
        _ => ToolShape::Capsule {
            radius: table.quantity("radius", LENGTH.positive())?,
            end: 0.5 * table.quantity("length", LENGTH.positive())? * direction(table, "axis")?,
        },
    })
}

fn read_course(table: &mut Table) -> Result<Option<Course>> {
    let (mut places, mut turns) = (Vec::new(), Vec::new());
    match table.one_of(&["path", "position"])? {
        None => {
            table.forbid("grasp", "a tool that is nowhere cannot grasp", "give it a `path`")?;
            return Ok(None);
        }
        Some(given) if given.key == "position" => {
            places.push((0.0, given.vector(LENGTH)?));
            turns.push((0.0, DVec3::ZERO));
        }
        Some(list) => {
            let points = list.as_list().filter(|points| !points.is_empty());
            for point in points.ok_or_else(|| list.mismatch("a list of points", PATH))? {
                let (time, position, rotation) = read_point(table, point)?;
                let seconds = time.quantity(TIME.at_least(0.0))?;
                if places.last().is_some_and(|&(previous, _)| seconds < previous) {
                    return Err(
                        time.error("time runs backwards", "list the points in order of time")
                    );
                }
                places.push((seconds, position.vector(LENGTH)?));
                let kept = turns.last().map_or(DVec3::ZERO, |&(_, turn)| turn);
                turns.push((seconds, rotation.unwrap_or(kept)));
            }
        }
    }
    let grasps = table.get("grasp").map_or(Ok(Vec::new()), read_grasps)?;
    Ok(Some(Course { position: Curve::through(places), rotation: Curve::through(turns), grasps }))
}

fn read_point<'a>(
    table: &Table<'a>,
    point: Value<'a>,
) -> Result<(Value<'a>, Value<'a>, Option<DVec3>)> {
    if !point.is_table() {
        let [time, position] = point.pair("[\"1 s\", \"5 0 0 mm\"]")?;
        return Ok((time, position, None));
    }
    let keys = |point: &mut Table<'a>| {
        let rotation = point.optional_table("rotate", |rotate| {
            let axis = rotate.require("axis", &NUMBER.advice(3))?.direction()?;
            Ok(axis * rotate.quantity("angle", ANGLE)?)
        })?;
        Ok((point.require("time", PATH)?, point.require("position", PATH)?, rotation))
    };
    Ok(table.inner(point, keys)?.0)
}

/// A time from which to hold on, a pair of times, or a list of either.
fn read_grasps(value: Value) -> Result<Vec<[f64; 2]>> {
    let span = |span: Value| {
        let time = |time: Value| time.quantity(TIME.at_least(0.0));
        if span.as_list().is_none() {
            return Ok([time(span)?, f64::INFINITY]);
        }
        let [from, until] = span.pair("[\"1 s\", \"2 s\"]")?;
        match [time(from)?, time(until)?] {
            [from, until] if from < until => Ok([from, until]),
            _ => Err(span.error("the grasp ends before it starts", "give its start, then its end")),
        }
    };
    let elements = value.elements();
    if elements.len() == 2 && elements.iter().all(|element| element.as_list().is_none()) {
        return Ok(vec![span(value)?]);
    }
    elements.into_iter().map(span).collect()
}

impl Scene {
    /// Adds a tool, given the keys of a `[[tool]]` table. One without a `path` or `position` is
    /// away until the program [places](crate::Tool::place) it.
    ///
    /// ```
    /// let mut scene = sinew::Scene::example("twitch")?;
    /// scene.add_tool("name = 'finger'\nradius = '8 mm'\nfriction = 0.2")?;
    /// assert!(scene.to_toml().contains("finger"));
    /// # Ok::<(), sinew::Error>(())
    /// ```
    pub fn add_tool(&mut self, keys: &str) -> Result<(), Error> {
        let bodies: Vec<String> = self.all::<Body>().map(|body| body.name.clone()).collect();
        let bodies: Vec<&str> = bodies.iter().map(String::as_str).collect();
        let mut taken = vec!["time".to_owned()];
        taken.extend(self.all::<Anchor>().map(|anchor| anchor.name.clone()));
        taken.extend(self.all::<Probe>().map(|probe| probe.name.clone()));
        taken.extend(self.all::<Tool>().flat_map(|t| [t.name.clone(), Tool::torque_name(&t.name)]));
        let default = format!("tool{}", self.all::<Tool>().count());
        let tree = Node::parse("the added tool", keys)?;
        let (tool, filled) = Table::read_root(&tree, Path::new(""), |table| {
            let named = table.name_or(default)?;
            let own = [named.name.to_lowercase(), Tool::torque_name(&named.name).to_lowercase()];
            if let Some(name) = taken.iter().find(|name| own.contains(&name.to_lowercase())) {
                let message = format!("the name `{name}` is taken");
                return Err(named.place.error(message, "give this tool another `name`"));
            }
            Tool::read(table, named.name, &bodies)
        })?;
        if let Data::Table(entries) = &mut self.filled.data {
            match entries.iter_mut().find(|entry| entry.is("tool")).map(|e| &mut e.node.data) {
                Some(Data::List(tools)) => tools.push(filled),
                _ => entries.push(Entry::new("tool", Data::List(vec![filled]).into())),
            }
        }
        self.spawn(vec![tool]);
        Ok(())
    }
}
