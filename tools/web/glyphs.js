// The tools and the gesture under way, drawn over the 3D view so that they hide no dent.

import { svg } from "./viewer/dom.js";

/** The length of the arrow for the mouse's largest force, in pixels. */
const LONGEST_ARROW = 90;

function line(kind, points) {
  return svg("polyline", { class: kind, points: points.join(" ") });
}

/** The outline of all that is within a radius of the line between two places. */
function capsule([ax, ay], [bx, by], radius) {
  const angle = Math.atan2(by - ay, bx - ax);
  const [x, y] = [-radius * Math.sin(angle), radius * Math.cos(angle)];
  const cap = `A${radius} ${radius} 0 0 0`;
  return svg("path", { class: "glass", d: `M${ax + x} ${ay + y} L${bx + x} ${by + y} ${cap} ${bx - x} ${by - y} L${ax - x} ${ay - y} ${cap} ${ax + x} ${ay + y}` });
}

/** The corners of a square about the origin, across a normal. */
function square(normal, half) {
  const cross = (a, b) => [0, 1, 2].map((k) => a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]);
  const across = cross(normal, Math.abs(normal[0]) < 0.8 ? [1, 0, 0] : [0, 1, 0]);
  const u = across.map((part) => (half * part) / Math.hypot(...across));
  const v = cross(normal, u);
  return [[1, 1], [1, -1], [-1, -1], [-1, 1], [1, 1]].map(([s, t]) => u.map((part, k) => s * part + t * v[k]));
}

function arrow([x, y], [across, down]) {
  const [length, angle] = [Math.hypot(across, down), Math.atan2(down, across)];
  if (!(length > 6)) return null;
  const tip = [x + across, y + down];
  const barb = (turn) => [tip[0] - 7 * Math.cos(angle + turn), tip[1] - 7 * Math.sin(angle + turn)];
  return line("arrow", [[x, y], tip, barb(0.5), tip, barb(-0.5)]);
}

function drawTool({ name, position, force, radius, end, normal }, camera, scene) {
  const at = (offset) => camera.project(position.map((part, k) => part - scene.origin[k] + offset[k])).slice(0, 2);
  const middle = at([0, 0, 0]);
  const outline = normal ? line("glass", square(normal, 0.4 * scene.size).map(at))
    : capsule(at(end.map((part) => -part)), at(end), radius * camera.scale);
  if (name !== "mouse") {
    return [outline, svg("text", { x: middle[0], y: middle[1] - (radius ?? 0) * camera.scale - 7 }, name)];
  }
  const full = Math.max(scene.mouse.max_force, Math.hypot(...force));
  const tip = at(force.map((part) => (LONGEST_ARROW * part) / full / camera.scale));
  return [outline, arrow(middle, [tip[0] - middle[0], tip[1] - middle[1]])];
}

function drawDrag({ action, path }, camera, scene, tools) {
  const [cx, cy] = path.at(-1);
  const mouse = tools.find(({ name }) => name === "mouse");
  if (action === "cut") return line("stroke", path);
  if (action === "stimulate") return svg("circle", { class: "electrode", cx, cy, r: scene.mouse.electrode_radius * camera.scale });
  if (action !== "pull" || !mouse) return null;
  return line("tether", [camera.project(mouse.position.map((part, k) => part - scene.origin[k])).slice(0, 2), [cx, cy]]);
}

/** A group with a frame's `tools` and any `drag`, for a view of a width and a height. */
export function glyphs({ camera, scene, tools, drag }, width, height) {
  return svg("g", { class: "glyph", transform: `translate(${width / 2} ${height / 2})` },
    ...tools.filter(({ end, normal }) => end ?? normal).flatMap((tool) => drawTool(tool, camera, scene)),
    drag && drawDrag(drag, camera, scene, tools));
}
