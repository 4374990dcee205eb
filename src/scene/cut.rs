//! `[[cut]]`: a polygon that is cut at once, or a blade on a path.

use glam::DVec3;
use sinew_io::geometry::Surface;

use super::quantity::{LENGTH, TIME};
use super::table::Table;
use super::value::Value;
use crate::error::{Place, Result};

const CORNERS: &str = "list 3 or more corners in order round the edge, as in \
                       corners = [\"5 0 0 mm\", \"5 20 0 mm\", \"5 20 20 mm\"]";
const BLADE: &str = "list 2 or more poses, as in \
                     blade = [{ time = \"0 s\", tip = \"0 0 5 mm\", heel = \"0 0 30 mm\" }, ...]";
const MOST_CORNERS: usize = 1000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cut {
    pub(crate) name: String,
    /// An index into the scene's bodies, or `None` for all of them.
    pub(crate) body: Option<usize>,
    pub(crate) kind: CutKind,
    pub(crate) place: Place,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum CutKind {
    /// Triangles in the rest shape.
    Polygon { start: f64, triangles: Vec<[DVec3; 3]> },
    /// The tip and the heel in space, in order of time. There are at least two poses.
    Blade(Vec<(f64, [DVec3; 2])>),
}

impl Cut {
    /// Reads a cut, given the names of the bodies.
    pub(super) fn read(table: &mut Table, name: String, bodies: &[&str]) -> Result<Self> {
        let body = table.get("body").map(|name| name.named()?.find("body", "bodies", bodies));
        let body = body.transpose()?;
        let kind = match table.one_of(&["corners", "blade"])? {
            None => return Err(table.missing(&["corners", "blade"], CORNERS)),
            Some(corners) if corners.key == "corners" => CutKind::Polygon {
                triangles: read_polygon(corners)?,
                start: table.quantity_or("start", TIME.at_least(0.0), 0.0)?,
            },
            Some(blade) => {
                table.forbid("start", "a blade's poses have their own times", "remove it")?;
                CutKind::Blade(read_poses(table, blade)?)
            }
        };
        Ok(Self { name, body, kind, place: table.place() })
    }
}

/// The triangles of a polygon, or what is wrong with it.
pub(crate) fn polygon(corners: &[DVec3]) -> Result<Vec<[DVec3; 3]>, String> {
    if !(3..=MOST_CORNERS).contains(&corners.len()) {
        return Err(format!("a cut needs 3 to {MOST_CORNERS} corners, and has {}", corners.len()));
    }
    if !corners.iter().all(|corner| corner.as_vec3().is_finite()) {
        return Err("a corner of the cut is not finite".into());
    }
    let surface = Surface::polygon(corners);
    let triangles: Vec<_> = surface.triangles.iter().map(|&t| surface.corners(t)).collect();
    let size = corners.iter().map(|corner| corner.distance(corners[0])).fold(0.0, f64::max);
    let areas = || triangles.iter().map(|&[a, b, c]| (b - a).cross(c - a));
    let (net, least) = (areas().sum::<DVec3>(), 1e-9 * size * size);
    if areas().all(|area| area.length() <= least) {
        return Err("the cut has no area, since its corners lie on one line".into());
    }
    if net.length() <= least
        || areas()
            .any(|area| area.dot(net) < -0.9 * area.length() * net.length() - least * net.length())
    {
        return Err("the edge of the cut crosses itself".into());
    }
    Ok(triangles)
}

fn read_polygon(list: Value) -> Result<Vec<[DVec3; 3]>> {
    let corners = list.as_list().ok_or_else(|| list.mismatch("a list of corners", CORNERS))?;
    let corners = corners.into_iter().map(|corner| corner.vector(LENGTH));
    polygon(&corners.collect::<Result<Vec<_>>>()?).map_err(|problem| list.error(problem, CORNERS))
}

fn read_poses<'a>(table: &Table<'a>, list: Value<'a>) -> Result<Vec<(f64, [DVec3; 2])>> {
    let elements = (list.as_list().filter(|elements| elements.len() >= 2))
        .ok_or_else(|| list.mismatch("a list of 2 or more poses", BLADE))?;
    let mut poses: Vec<(f64, [DVec3; 2])> = Vec::new();
    for element in elements {
        let read = |pose: &mut Table<'a>| {
            let time = pose.quantity("time", TIME.at_least(0.0))?;
            Ok((time, [pose.vector("tip", LENGTH)?, pose.vector("heel", LENGTH)?]))
        };
        let (time, [tip, heel]) = table.inner(element, read)?.0;
        if poses.last().is_some_and(|&(previous, _)| time < previous) {
            return Err(element.error("time runs backwards", "list the poses in order of time"));
        }
        if tip == heel {
            let help = "give `tip` and `heel` the two ends of its edge";
            return Err(element.error("the blade has no length, so its cut has no area", help));
        }
        poses.push((time, [tip, heel]));
    }
    Ok(poses)
}
