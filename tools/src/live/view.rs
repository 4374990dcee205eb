//! What clients are shown.

use std::collections::HashMap;

use axum::body::Bytes;
use serde_json::{Value, json};
use sinew::glam::DVec3;
use sinew::live::Playground;
use sinew::{Skin, State, Tool, ToolShape};
use sinew_io::geometry::Surface;

use super::protocol::Packet;

/// The kinds of region that the viewer draws, in the order of their bits.
const KINDS: [&str; 3] = ["anchor", "stimulus", "load"];

/// The newest message of each kind. A client that is slow misses the ones between.
#[derive(Clone, Default)]
pub struct View {
    pub scene: Bytes,
    pub surface: Bytes,
    /// Counts the surfaces so far.
    pub surfaces: u64,
    pub frame: Bytes,
}

/// Where the bodies are at rest.
#[derive(Clone, Copy)]
pub struct Extent {
    /// The middle of their bounds. Single precision is enough about it, wherever they are.
    pub origin: DVec3,
    /// The diagonal of their bounds.
    pub size: f64,
    /// The finest spacing.
    pub spacing: f64,
}

impl Extent {
    pub fn of(playground: &Playground) -> Self {
        let places = || playground.bodies().flat_map(|body| body.0).copied();
        let [low, high] = [DVec3::min, DVec3::max].map(|f| places().reduce(f).unwrap_or_default());
        let spacing = playground.bodies().map(|body| body.1).fold(f64::INFINITY, f64::min);
        Self { origin: low.midpoint(high), size: low.distance(high) + spacing, spacing }
    }

    fn flatten(self, places: &[DVec3]) -> impl Iterator<Item = f32> {
        places.iter().flat_map(move |&place| (place - self.origin).as_vec3().to_array())
    }
}

/// The message `scene`: a header, with the particles at rest and their regions.
pub fn scene(mut header: Value, playground: &Playground, extent: Extent) -> Bytes {
    let places: Vec<_> = playground.bodies().flat_map(|body| body.0).copied().collect();
    let (mut marks, mut regions) = (vec![0; places.len()], Vec::new());
    for region in playground.regions() {
        let Some(bit) = KINDS.iter().position(|kind| *kind == region.kind) else { continue };
        region.ids.iter().for_each(|&id| marks[id] |= 1 << bit);
        let middle =
            region.ids.iter().map(|&id| places[id]).sum::<DVec3>() / region.ids.len() as f64;
        let away = |id: usize| places[id].distance_squared(middle);
        if let Some(label) = region.ids.iter().min_by(|&&a, &&b| away(a).total_cmp(&away(b))) {
            regions.push(json!({ "kind": region.kind, "name": region.name, "particle": label }));
        }
    }
    header["regions"] = regions.into();
    let spacings = playground.bodies().flat_map(|(all, spacing)| vec![spacing as f32; all.len()]);
    Packet::new(header)
        .floats("rest", extent.flatten(&places))
        .floats("spacings", spacings)
        .integers("marks", marks)
        .finish()
}

/// The message `surface`, for a skin that is opened along a number of triangles.
pub fn surface(skin: &Skin, cuts: usize, extent: Extent) -> Bytes {
    let (rest, (neighbours, weights)) = (skin.rest(), sinew_io::viewer::ties(skin));
    let wounds = if cuts > 0 { wounds(rest) } else { vec![0; rest.vertices.len()] };
    Packet::new(json!({ "type": "surface", "cuts": cuts }))
        .floats("vertices", extent.flatten(&rest.vertices))
        .integers("triangles", rest.triangles.as_flattened().iter().copied())
        .integers("neighbours", neighbours)
        .floats("weights", weights)
        .integers("wounds", wounds)
        .finish()
}

/// 1 at each vertex of a cut, whose two faces are triangles that lie back to back at rest.
fn wounds(rest: &Surface) -> Vec<u32> {
    let (mut wounds, mut seen) = (vec![0; rest.vertices.len()], HashMap::new());
    for triangle in &rest.triangles {
        let mut places = rest.corners(*triangle).map(|corner| corner.to_array().map(f64::to_bits));
        places.sort_unstable();
        if let Some(twin) = seen.insert(places, triangle) {
            triangle.iter().chain(twin).for_each(|&vertex| wounds[vertex as usize] = 1);
        }
    }
    wounds
}

/// A tool's entry in a frame, unless it is away. A ball is a capsule of no length.
pub fn tool(tool: &Tool, state: &mut State) -> Option<Value> {
    let (pose, wrench) = (tool.pose(state).ok()??, tool.wrench(state).ok()?);
    let mut entry = json!({
        "name": tool.name(), "position": pose.position.to_array(), "force": wrench.force.to_array(),
    });
    let turned = |vector: DVec3| json!((pose.rotation * vector).to_array());
    match tool.shape() {
        ToolShape::Sphere { radius } => {
            (entry["radius"], entry["end"]) = (radius.into(), turned(DVec3::ZERO));
        }
        ToolShape::Capsule { radius, end } => {
            (entry["radius"], entry["end"]) = (radius.into(), turned(end));
        }
        ToolShape::Plane { normal } => entry["normal"] = turned(normal),
        _ => {}
    }
    Some(entry)
}
