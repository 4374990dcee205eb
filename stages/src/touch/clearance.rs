//! How far a tool is from the tissue.

use glam::DVec3;
use sinew_engine::{DISPLACEMENT, Result, State, Vector};

use super::tool::Tool;

/// The shortest way from a tool to the surface of the tissue.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clearance {
    /// Its length in m, which is negative where the tool presses.
    pub distance: f64,
    /// The unit vector along it, away from the tool.
    pub direction: DVec3,
    /// Where it meets the tissue.
    pub point: DVec3,
}

impl Tool {
    /// The way to the nearest tissue, or `None` if the tool is away. It is good to a fraction of a
    /// spacing, since the turning of the surface about each particle is left out.
    pub fn clearance(&self, state: &mut State) -> Result<Option<Clearance>> {
        let Some(pose) = self.pose(state)? else { return Ok(None) };
        let (shape, moved) = (self.shape(), state.read(DISPLACEMENT)?);
        let axis = Vector::<f64>::constant(pose.rotation * shape.direction());
        let mut best =
            Clearance { distance: f64::INFINITY, direction: DVec3::ZERO, point: pose.position };
        for skin in &self.skins {
            let info = &state.bodies()[skin.body.index()];
            for (i, (rest, moved)) in info.rest().iter().zip(&moved[info.ids()]).enumerate() {
                let place = skin.origin - pose.position + (rest + moved).as_dvec3();
                let away = shape.nearest(Vector::constant(place), axis).0.value();
                if away > best.distance + 2.0 * skin.spacing {
                    continue;
                }
                let radius = f64::from(skin.cells[i].radius);
                for centre in skin.cells[i].centres.map(|centre| place + centre.as_dvec3()) {
                    let (distance, direction) = shape.nearest(Vector::constant(centre), axis);
                    let (distance, direction) = (distance.value() - radius, direction.value());
                    if distance < best.distance {
                        let point = pose.position + centre - direction * radius;
                        best = Clearance { distance, direction, point };
                    }
                }
            }
        }
        Ok(Some(best))
    }
}
