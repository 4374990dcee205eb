// The 3D view of a reduced model, which can tell what lies under a finger.

import { cross, dot } from "./camera.js";
import { KINDS, Viewer } from "./viewer.js";

export function unitVector(vector) {
  const length = Math.hypot(...vector) || 1;
  return vector.map((part) => part / length);
}

/** The three numbers of a vertex. */
export function triple(numbers, vertex) {
  return [...numbers.subarray(3 * vertex, 3 * vertex + 3)];
}

/** A triangle's outward normal at rest, twice as long as its area. */
export function areaNormal(model, corners) {
  const [a, b, c] = corners.map((vertex) => triple(model.vertices, vertex));
  return cross(b.map((part, k) => part - a[k]), c.map((part, k) => part - a[k]));
}

export class ModelView extends Viewer {
  #model; #element; #points;
  /** The mean normal of the part that can be loaded. */
  #facing = [0, 0, 0];

  constructor(element, model) {
    const { vertices: count, nodes, loaded_triangles: loaded } = model.header;
    const ids = Uint32Array.from({ length: count }, (_, id) => id);
    const { vertices, triangles } = model;
    super(element, {
      rest: vertices,
      spacings: new Float32Array(count),
      marks: ids.map((id) => (id < nodes ? 0 : 1 << KINDS.indexOf("anchor"))),
      regions: [],
      surface: { vertices, triangles, neighbours: ids, weights: new Float32Array(count).fill(1) },
    });
    [this.#model, this.#element] = [model, element];
    this.#points = Array.from(ids, (id) => triple(vertices, id));
    for (let triangle = 0; triangle < loaded; triangle++) {
      areaNormal(model, triple(triangles, triangle)).forEach((part, k) => (this.#facing[k] += part));
    }
    this.makeRoomFor([new Float32Array(vertices.length)]);
  }

  /** Shows the part that can be loaded from above, so that dragging down presses it. */
  reset() {
    super.reset();
    const { camera } = this;
    const nearest = (scores) => scores.indexOf(Math.max(...scores));
    const vertical = nearest(this.#facing.map(Math.abs));
    const across = nearest(this.bounds.map(([low, high], k) => (k === vertical ? -1 : high - low)));
    const right = [0, 1, 2].map((k) => Number(k === across));
    const up = [0, 1, 2].map((k) => (k === vertical ? Math.sign(this.#facing[k]) || 1 : 0));
    camera.axes = [right, up, cross(right, up)];
    camera.turn(-0.3, 0);
    camera.turn(0, 0.75);
    const seen = this.#points.map((point) => camera.project(point));
    const [[left, width], [top, height]] = [0, 1].map((k) => {
      const low = seen.reduce((least, pixel) => Math.min(least, pixel[k]), Infinity);
      return [low, seen.reduce((most, pixel) => Math.max(most, pixel[k] - low), 0)];
    });
    camera.pan(-left - width / 2, -top - height / 2);
    camera.zoom(Math.min((0.84 * this.#element.clientWidth) / width, (0.7 * this.#element.clientHeight) / height));
    camera.moved = false;
  }

  /** Pixels from the view's upper left corner, and towards the eye. */
  pixel(point) {
    const [x, y, z] = this.camera.project(point);
    return [x + this.#element.clientWidth / 2, y + this.#element.clientHeight / 2, z];
  }

  /** The contact that is seen at a pixel with the vertices so moved, if it can be loaded. */
  pick(x, y, moved) {
    const pixels = this.#points.map((point, id) => this.pixel(point.map((part, k) => part + moved[3 * id + k])));
    const { triangles, loaded_triangles: loaded } = this.#model.header;
    let front = { depth: -Infinity, contact: null };
    for (let triangle = 0; triangle < triangles; triangle++) {
      const corners = triple(this.#model.triangles, triangle);
      const [across, down, depths] = [x, y, 0].map((from, k) => corners.map((id) => pixels[id][k] - from));
      const areas = cross(across, down);
      const weights = areas.map((area) => area / (areas[0] + areas[1] + areas[2]));
      if (weights.every((weight) => weight >= -1e-9) && dot(weights, depths) > front.depth) {
        const contact = triangle < loaded ? corners.map((node, k) => [node, weights[k]]) : null;
        front = { depth: dot(weights, depths), contact };
      }
    }
    return front.contact;
  }
}
