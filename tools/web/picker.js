// What lies under the pointer. A gesture keeps the shape that it began on, or a press would sink
// ever deeper into its own dent.

export class Picker {
  #shape; #axes; #centre; #scale;
  /** Each vertex in pixels to the right, down and towards the eye from the middle of the view. */
  #seen;
  /** The depths of the nearest and the furthest vertex, in pixels towards the eye. */
  front = -Infinity;
  back = Infinity;

  constructor(shape, camera) {
    [this.#shape, this.#axes, this.#centre, this.#scale] = [shape, [...camera.axes], camera.centre, camera.scale];
    this.#seen = new Float32Array(shape.positions.length);
    for (let at = 0; at < this.#seen.length; at += 3) {
      this.#seen.set(camera.project(shape.positions.subarray(at, at + 3)), at);
      [this.front, this.back] = [Math.max(this.front, this.#seen[at + 2]), Math.min(this.back, this.#seen[at + 2])];
    }
  }

  /** The point that is seen at some pixels, as `Camera.project` gives them. */
  point(x, y, depth) {
    const [right, up, eye] = this.#axes;
    return this.#centre.map((part, k) => part + (x * right[k] - y * up[k] + depth * eye[k]) / this.#scale);
  }

  /** The surface at a place in the view, or else nearest to it: `{ hit, depth, point, normal }`. */
  pick(x, y) {
    const found = this.#hit(x, y);
    const corners = found ?? this.#nearest(x, y);
    const blend = (values) => [0, 1, 2].map((k) => corners.reduce((sum, [at, share]) => sum + share * values[at + k], 0));
    const normal = blend(this.#shape.normals);
    return {
      hit: found !== null,
      depth: blend(this.#seen)[2],
      point: blend(this.#shape.positions),
      normal: Math.hypot(...normal) > 0.1 ? normal : this.#axes[2],
    };
  }

  /** The corners of the foremost triangle there, each with its share. */
  #hit(x, y) {
    const [p, { triangles }] = [this.#seen, this.#shape];
    const twice = (a, b) => (p[b] - x) * (p[a + 1] - y) - (p[a] - x) * (p[b + 1] - y);
    let [best, foremost] = [null, -Infinity];
    for (let first = 0; first < triangles.length; first += 3) {
      const a = 3 * triangles[first], b = 3 * triangles[first + 1], c = 3 * triangles[first + 2];
      const u = twice(b, c), v = twice(c, a), w = twice(a, b), area = u + v + w;
      if (!(u >= 0 && v >= 0 && w >= 0 && area > 0)) continue;
      const depth = (u * p[a + 2] + v * p[b + 2] + w * p[c + 2]) / area;
      if (depth > foremost) [best, foremost] = [[[a, u / area], [b, v / area], [c, w / area]], depth];
    }
    return best;
  }

  /** The nearest vertex that faces the eye. */
  #nearest(x, y) {
    const [p, n, eye] = [this.#seen, this.#shape.normals, this.#axes[2]];
    let [best, least] = [0, Infinity];
    for (let at = 0; at < p.length; at += 3) {
      const away = (p[at] - x) ** 2 + (p[at + 1] - y) ** 2;
      if (away < least && n[at] * eye[0] + n[at + 1] * eye[1] + n[at + 2] * eye[2] > 0) [best, least] = [at, away];
    }
    return [[best, 1]];
  }
}
