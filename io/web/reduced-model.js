// Reads a model file, and takes the same sums as `src/reduced/contact.rs`.

const TERMS = 16;
const NEAR = 6;

function monomials([x, y, z]) {
  const [xx, yy, zz, xy] = [x * x, y * y, z * z, x * y];
  return [xx, yy, zz, xy, x * z, y * z, xx * x, yy * y, zz * z, xx * y, xx * z, yy * x, yy * z, zz * x, zz * y, xy * z];
}

function incrementsAt(size, count) {
  if (count === 1) return [[0, 1]];
  const level = size * count;
  const below = Math.min(Math.max(Math.floor(level), 1), count - 1);
  const share = (level * level - below * below) / (2 * below + 1);
  return [[below - 1, 1 - share], [below, share]];
}

/** A contact is a list of `[node, weight]`, and a load is a force in units of the largest. */
export class ReducedModel {
  #near; #compliances; #blends; #dents; #shapes; #linear; #nonlinear;

  constructor(buffer) {
    const length = new DataView(buffer).getUint32(12, true);
    this.header = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 16, length)));
    const { vertices, triangles, nodes, sites, increments, modes } = this.header;
    let offset = 16 + length;
    const take = (Type, count) => {
      offset += count * Type.BYTES_PER_ELEMENT;
      return new Type(buffer, offset - count * Type.BYTES_PER_ELEMENT, count);
    };
    const terms = sites * increments * TERMS;
    this.triangles = take(Uint32Array, 3 * triangles);
    this.#near = take(Uint32Array, NEAR * nodes);
    this.vertices = take(Float32Array, 3 * vertices);
    this.#compliances = take(Float32Array, 9 * nodes);
    this.#blends = take(Float32Array, NEAR * nodes);
    this.#dents = take(Float32Array, 3 * terms);
    [this.#shapes, this.#linear, this.#nonlinear] = [3 * vertices, 3 * nodes, terms]
      .map((rows) => take(Float32Array, rows))
      .map((scales) => ({ scales, values: take(Int16Array, scales.length * modes) }));
  }

  /** The displacement of the load. */
  dent(contact, load) {
    const sum = [0, 0, 0];
    const adder = (table, scale) => (row, factor) => sum.forEach((_, k) => (sum[k] += scale * factor * table[3 * row + k]));
    let [mean, root] = [0, 0];
    for (const [node, weight] of contact) {
      const softness = Math.max([0, 4, 8].reduce((trace, at) => trace + this.#compliances[9 * node + at], 0), 0);
      [mean, root] = [mean + weight * softness, root + weight * Math.sqrt(softness)];
    }
    this.#visit(contact, load, adder(this.#compliances, (root * root) / (mean || 1)), adder(this.#dents, 1));
    return sum;
  }

  /** The load along a unit vector that gives a depth along it, or else the largest. */
  along(contact, direction, depth) {
    let [low, high] = [0, 1];
    while (high - low > 1e-4) {
      const size = (low + high) / 2;
      const dent = this.dent(contact, direction.map((part) => part * size));
      if (dent.reduce((sum, part, k) => sum + part * direction[k], 0) < depth) low = size;
      else high = size;
    }
    return direction.map((part) => part * high);
  }

  /** The displacements of all vertices. */
  deform(contact, load) {
    const { modes } = this.header;
    const amplitudes = new Float64Array(modes);
    const adder = ({ scales, values }) => (row, factor) => {
      for (let m = 0; m < modes; m++) amplitudes[m] += factor * scales[row] * values[row * modes + m];
    };
    this.#visit(contact, load, adder(this.#linear), adder(this.#nonlinear));
    const { scales, values } = this.#shapes;
    const moved = new Float32Array(scales.length);
    for (let row = 0; row < moved.length; row++) {
      let sum = 0;
      for (let m = 0, at = row * modes; m < modes; m++, at++) sum += values[at] * amplitudes[m];
      moved[row] = sum * scales[row];
    }
    return moved;
  }

  /** Hands each row of the linear and of the nonlinear tables that counts, with its factor. */
  #visit(contact, load, linear, nonlinear) {
    const [{ increments }, terms, sites] = [this.header, monomials(load), new Map()];
    for (const [node, weight] of contact) {
      load.forEach((part, axis) => linear(3 * node + axis, weight * part));
      for (let at = NEAR * node; at < NEAR * (node + 1); at++) {
        sites.set(this.#near[at], (sites.get(this.#near[at]) ?? 0) + weight * this.#blends[at]);
      }
    }
    for (const [increment, share] of incrementsAt(Math.hypot(...load), increments)) {
      for (const [site, weight] of sites) {
        terms.forEach((term, t) => nonlinear((site * increments + increment) * TERMS + t, weight * share * term));
      }
    }
  }
}
