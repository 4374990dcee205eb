// Scales for values whose range nobody knows beforehand.

import { sequential } from "./viewer/colours.js";
import { svg } from "./viewer/dom.js";
import { quantity, roundDown } from "./viewer/units.js";

/** The share of the values at each end that does not widen a colour scale. */
const OUTLIERS = 0.002;
const TRACE_SECONDS = 10;

/** A colour scale that widens to hold what it has seen, so that colours do not flicker. */
export class GrowingScale {
  #scale; #least;

  /** `field` has a `name` and a `unit`. The scale spans at least `least`, so that noise stays dark. */
  constructor({ name, unit }, least) {
    this.#scale = { name: name.replaceAll("_", " ").replace("von mises", "von Mises"), unit, low: NaN, high: NaN, map: sequential };
    this.#least = least;
  }

  /** The scale as `Viewer.show` takes it. It is the same object until it has to grow. */
  fit(values) {
    const sorted = values.filter(Number.isFinite).sort();
    if (!sorted.length) return Number.isNaN(this.#scale.low) ? { ...this.#scale, low: 0, high: 0 } : this.#scale;
    const skipped = Math.floor(OUTLIERS * sorted.length);
    const [from, to] = [sorted[skipped], sorted[sorted.length - 1 - skipped]];
    const { low, high } = this.#scale;
    if (from >= low && to <= high) return this.#scale;
    const bottom = low < from ? low : from;
    const top = Math.max(high > to ? high : to, bottom + this.#least);
    const step = top > bottom ? roundDown((top - bottom) / 8) : 0;
    const round = (value, way) => (step ? step * way(value / step) : value);
    this.#scale = { ...this.#scale, low: from >= low ? low : round(bottom, Math.floor), high: to <= high ? high : round(top, Math.ceil) };
    return this.#scale;
  }
}

/** A plot of a force over the last few seconds of the wall clock. */
export class Trace {
  #chart; #least;
  #samples = [];

  /** Draws in an SVG element, with an axis that goes up to at least `least`. */
  constructor(chart, least) {
    [this.#chart, this.#least] = [chart, least];
  }

  add(force) {
    const now = performance.now() / 1000;
    this.#samples = [...this.#samples.filter(([time]) => time > now - TRACE_SECONDS), [now, force]];
    const peak = Math.max(this.#least, ...this.#samples.map(([, value]) => value));
    const step = roundDown(peak / 1.5);
    const levels = Math.ceil(peak / step);
    const { width, height } = this.#chart.getBoundingClientRect();
    const [left, bottom] = [52, height - 20];
    const x = (time) => width - ((width - left) * (now - time)) / TRACE_SECONDS;
    const y = (value) => bottom - ((bottom - 6) * value) / (levels * step);
    const rules = Array.from({ length: levels + 1 }, (_, k) => k * step).flatMap((level) => [
      svg("line", { class: "rule", x1: left, x2: width, y1: y(level), y2: y(level) }),
      svg("text", { x: left - 7, y: y(level) + 4, "text-anchor": "end" }, level ? quantity(level, "N") : "0"),
    ]);
    this.#chart.replaceChildren(...rules,
      svg("text", { x: left, y: height - 3 }, `${TRACE_SECONDS} s ago`),
      svg("text", { x: width, y: height - 3, "text-anchor": "end" }, "now"),
      svg("path", { d: `M${this.#samples.map(([time, value]) => `${x(time).toFixed(1)} ${y(value).toFixed(1)}`).join("L")}` }));
  }
}
