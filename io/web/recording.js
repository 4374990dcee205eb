// The run that a report holds, as `src/report` packs it.

import { diverging, sequential } from "./colours.js";
import { clamp, indexAt } from "./dom.js";

/** A colour scale leaves out this share of the values at each end, so that a few do not set it. */
const OUTLIERS = 0.002;

function block(name, Type = Uint8Array) {
  const text = atob(document.getElementById(`data-${name}`).textContent);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Type(bytes.buffer);
}

function magnitude(parts) {
  return Math.sqrt(parts.reduce((sum, part) => sum + part * part, 0));
}

function vonMises([xx, yy, zz, xy, yz, xz]) {
  return Math.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (xy * xy + yz * yz + xz * xz));
}

/** What can be shown of a field whose columns start at `first`: its size, then each component. */
function layersOf({ name, unit, components }, first) {
  const title = name.replaceAll("_", " ").replace("von mises", "von Mises");
  const layer = (key, label, columns, combine) => ({ key, name: label, group: title, unit, columns, combine });
  if (components.length === 1) return [layer(name, title, [first])];
  const all = components.map((_, k) => first + k);
  const parts = components.map((part, k) => layer(`${name}_${part}`, `${title} ${part}`, [first + k]));
  if (components.length !== 6) return [layer(name, title, all, magnitude), ...parts];
  const norm = (tensor) => magnitude(tensor.concat(tensor.slice(3)));
  return [unit === "Pa" ? layer(name, `${title}, von Mises`, all, vonMises) : layer(name, title, all, norm), ...parts];
}

export class Recording {
  #frames = [];
  #scales = new Map();

  constructor() {
    this.run = JSON.parse(document.getElementById("data-run").textContent);
    this.times = this.run.times;
    /** A search for equilibrium has no time of its own, and counts a second for each step. */
    this.timeUnit = this.run.summary?.residual === undefined ? "s" : "steps";
    this.body = {
      rest: block("rest", Float32Array),
      spacings: block("spacings", Float32Array),
      marks: block("marks"),
      regions: this.run.regions,
      surface: {
        vertices: block("vertices", Float32Array),
        triangles: block("triangles", Uint32Array),
        neighbours: block("neighbours", Uint32Array),
        weights: block("weights", Float32Array),
      },
    };
    this.count = this.body.spacings.length;

    /** What the particles can be coloured by. */
    this.layers = [];
    let column = 0;
    for (const field of [{ name: "displacement", unit: "m", components: [..."xyz"] }, ...this.run.fields]) {
      this.layers.push(...layersOf(field, column));
      column += field.components.length;
    }

    const [samples, { list, samples: rows }] = [block("probes", Float32Array), this.run.probes];
    let read = 0;
    const next = () => samples.subarray(read, (read += rows));
    this.probeTimes = next();
    this.probes = list.map(({ name, unit, components }) => {
      const summary = this.run.summary?.probes[name];
      const series = components.map((part) => ({ name: part, values: next() }));
      const peak = this.timeUnit === "s" ? summary?.peak : null;
      return { name, unit, timeUnit: this.timeUnit, series, peak: peak ?? null, peakTime: summary?.peak_time };
    });
    this.end = Math.max(this.times.at(-1) ?? 0, this.probeTimes.at(-1) ?? 0);
  }

  /** x, y and z of each particle's displacement, times a factor. */
  displacements(time, factor = 1) {
    const all = new Float32Array(3 * this.count);
    for (let k = 0; k < 3; k++) {
      this.#blend(time, k).forEach((value, id) => (all[3 * id + k] = factor * value || 0));
    }
    return all;
  }

  /** A layer's value at each particle, or at every so many, with NaN for none. */
  values({ columns, combine }, time, stride = 1) {
    const parts = columns.map((column) => this.#blend(time, column, stride));
    return combine ? parts[0].map((_, id) => combine(parts.map((part) => part[id]))) : parts[0];
  }

  /** One colour scale for a layer over the whole run, with the time at which it varies most. */
  scale(layer) {
    if (this.#scales.has(layer)) return this.#scales.get(layer);
    const stride = Math.ceil((this.count * this.times.length) / 200000) | 1;
    let [low, high, widest, liveliest] = [Infinity, -Infinity, 0, this.times.at(-1) ?? 0];
    for (const time of this.times) {
      const sorted = this.values(layer, time, stride).filter(Number.isFinite).sort();
      const ends = (skipped) => [sorted[skipped], sorted[sorted.length - 1 - skipped]];
      let [from, to] = ends(Math.floor(OUTLIERS * sorted.length));
      if (from === to) [from, to] = ends(0);
      if (!sorted.length) continue;
      [low, high] = [Math.min(low, from), Math.max(high, to)];
      if (to - from >= widest) [widest, liveliest] = [to - from, time];
    }
    if (low > high) [low, high] = [0, 0];
    // A membrane's potential crosses zero, but nothing is special there.
    const signed = layer.unit !== "V" && Math.min(-low, high) > 0.1 * (high - low);
    if (signed) [low, high] = [Math.min(low, -high), Math.max(high, -low)];
    const scale = { name: layer.name, unit: layer.unit, low, high, liveliest, map: signed ? diverging : sequential };
    this.#scales.set(layer, scale);
    return scale;
  }

  /** A column between the two frames around a time. */
  #blend(time, column, stride = 1) {
    if (!this.times.length) return new Float32Array(this.count);
    const frame = indexAt(this.times, time);
    const share = clamp((time - this.times[frame]) / (this.times[frame + 1] - this.times[frame]), 0, 1);
    const before = this.#column(frame, column, stride);
    if (!(share > 0)) return before;
    const after = this.#column(frame + 1, column, stride);
    return before.map((value, id) => value + share * (after[id] - value));
  }

  #column(frame, column, stride) {
    const view = (this.#frames[frame] ??= new DataView(block(`frame-${frame}`).buffer));
    const depth = column < 3 ? 2 : this.run.depth;
    const start = 8 * column + this.count * (2 * Math.min(column, 3) + depth * Math.max(column - 3, 0));
    const low = view.getFloat32(start, true), none = 256 ** depth - 1;
    const step = (view.getFloat32(start + 4, true) - low) / (none - 1);
    const values = new Float32Array(Math.ceil(this.count / stride));
    for (let k = 0, at = start + 8; k < values.length; k++, at += depth * stride) {
      const level = depth === 2 ? view.getUint16(at, true) : view.getUint8(at);
      values[k] = level === none ? NaN : low + level * step;
    }
    return values;
  }
}
