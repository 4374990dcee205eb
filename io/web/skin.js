// A surface that follows particles by fixed weights, with sharp edges kept sharp.

/** Faces that meet at more than about 40 degrees do not share a normal. */
const CREASE = 0.77;

/** Sets `normal` to that of the triangle at `corner`, twice as long as its area. */
function faceNormal(normal, p, triangles, corner) {
  const a = 3 * triangles[corner], b = 3 * triangles[corner + 1], c = 3 * triangles[corner + 2];
  for (let k = 0; k < 3; k++) {
    const i = (k + 1) % 3, j = (k + 2) % 3;
    normal[k] = (p[b + i] - p[a + i]) * (p[c + j] - p[a + j]) - (p[b + j] - p[a + j]) * (p[c + i] - p[a + i]);
  }
  return normal;
}

export class Skin {
  /** For each drawn vertex, the one that it is a copy of. */
  #sources = [];
  #surface;
  #width;

  /** `surface` has `vertices` and `triangles`, and equally many `neighbours` and `weights` a vertex. */
  constructor(surface) {
    this.#surface = surface;
    this.#width = (3 * surface.weights.length) / surface.vertices.length;
    this.triangles = new Uint32Array(surface.triangles.length);
    const copies = Array.from({ length: surface.vertices.length / 3 }, () => []);
    for (let first = 0; first < this.triangles.length; first += 3) {
      const area = faceNormal([], surface.vertices, surface.triangles, first);
      const length = Math.hypot(...area);
      const normal = area.map((part) => part / length);
      const smooth = ({ normal: n }) => !(n[0] * normal[0] + n[1] * normal[1] + n[2] * normal[2] < CREASE);
      for (let corner = first; corner < first + 3; corner++) {
        const source = surface.triangles[corner];
        let copy = copies[source].find(smooth);
        if (!copy) {
          copy = { normal, index: this.#sources.push(source) - 1 };
          copies[source].push(copy);
        }
        this.triangles[corner] = copy.index;
      }
    }
  }

  /** The drawn vertices and their normals, for these displacements of the particles. */
  move(displacements) {
    const { vertices, neighbours, weights } = this.#surface;
    const positions = new Float32Array(3 * this.#sources.length);
    this.#sources.forEach((source, vertex) => {
      for (let k = 0; k < 3; k++) {
        let sum = vertices[3 * source + k];
        for (let at = source * this.#width; at < (source + 1) * this.#width; at++) {
          sum += weights[at] * displacements[3 * neighbours[at] + k];
        }
        positions[3 * vertex + k] = sum;
      }
    });
    const [normals, normal] = [new Float32Array(positions.length), [0, 0, 0]];
    for (let first = 0; first < this.triangles.length; first += 3) {
      faceNormal(normal, positions, this.triangles, first);
      for (let k = 0; k < 9; k++) normals[3 * this.triangles[first + Math.floor(k / 3)] + (k % 3)] += normal[k % 3];
    }
    for (let at = 0; at < normals.length; at += 3) {
      const length = Math.sqrt(normals[at] ** 2 + normals[at + 1] ** 2 + normals[at + 2] ** 2) || 1;
      for (let k = at; k < at + 3; k++) normals[k] /= length;
    }
    return { positions, normals };
  }

  /** 1 at each drawn vertex that the surface lists among its `wounds`, if it has any, and otherwise 0. */
  wounds() {
    return Float32Array.from(this.#sources, (source) => this.#surface.wounds?.[source] ?? 0);
  }

  /** The mean of the particles' values at each drawn vertex, or NaN where most are NaN. */
  sample(values) {
    const { neighbours, weights } = this.#surface;
    return Float32Array.from(this.#sources, (source) => {
      let sum = 0, known = 0, all = 0;
      for (let at = source * this.#width; at < (source + 1) * this.#width; at++) {
        const weight = Math.max(weights[at], 0), value = values[neighbours[at]];
        all += weight;
        if (Number.isNaN(value)) continue;
        sum += weight * value;
        known += weight;
      }
      return 2 * known > all ? sum / known : NaN;
    });
  }
}
