// A line plot against time, with a playhead that can be dragged.

import { clamp, html, indexAt, svg } from "./dom.js";
import { figure, quantity, suitableUnit, ticks } from "./units.js";

const MARGIN = { left: 50, right: 14, top: 10, bottom: 24 };
const HEIGHT = 170;

export class Plot {
  #probe; #times; #end; #unit; #low; #high; #x; #y;
  #time = 0;
  #chart = svg("svg", { class: "chart", height: HEIGHT, role: "img" });
  #playhead = svg("g", { class: "playhead" });
  #reading = html("div", { class: "reading" });

  /** `probe` has a `name`, a `unit`, a `timeUnit` and `series`, each a `name` and `values`. A drag calls `seek`. */
  constructor(probe, times, end, seek) {
    [this.#probe, this.#times, this.#end] = [probe, times, end || 1];
    const known = probe.series.flatMap(({ values }) => [...values.filter(Number.isFinite)]);
    const [low, high] = [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b), known[0] ?? 0));
    const size = Math.max(Math.abs(low), Math.abs(high));
    const pad = Math.max(0.06 * (high - low), 1e-5 * size) || 1;
    [this.#low, this.#high, this.#unit] = [low - pad, high + pad, suitableUnit(probe.unit, size)];
    const peak = probe.peak === null ? "" : `peak ${quantity(probe.peak, probe.unit, 4)} at ${quantity(probe.peakTime, "s")}`;
    this.#chart.setAttribute("aria-label", `${probe.name} against time`);
    this.element = html("figure", { class: "card plot" },
      html("figcaption", {}, html("h3", {}, probe.name), html("span", { class: "quiet" }, known.length ? peak : "never had a value")),
      this.#reading, this.#chart);
    const drag = (event) => {
      if (!event.buttons) return;
      const { left, width } = this.#chart.getBoundingClientRect();
      seek(end * clamp((event.clientX - left - MARGIN.left) / (width - MARGIN.left - MARGIN.right), 0, 1));
    };
    for (const name of ["pointerdown", "pointermove"]) this.#chart.addEventListener(name, drag);
    new ResizeObserver(([entry]) => this.#draw(entry.contentRect.width)).observe(this.#chart);
  }

  /** Moves the playhead, and shows the values there. */
  show(time) {
    this.#time = time;
    // The samples' times are in single precision.
    const row = indexAt(this.#times, time * (1 + 1e-6));
    const { label, factor } = this.#unit;
    // All readings have the same decimals, so that noise about zero does not look like a value.
    const grain = 10 ** (Math.floor(Math.log10(Math.max(-this.#low, this.#high) * factor)) - 3);
    const rounded = (value) => figure(Math.round((value * factor) / grain) * grain, 4);
    const readings = this.#probe.series.map(({ name, values }, k) =>
      html("span", { class: `series-${k % 6}` }, name ? html("i", {}, name) : null, rounded(values[row])));
    this.#reading.replaceChildren(...readings, html("span", { class: "quiet" }, label));
    if (!this.#x) return;
    const x = this.#x(time);
    const dots = this.#probe.series.map(({ values }, k) => Number.isFinite(values[row])
      ? svg("circle", { class: `series-${k % 6}`, cx: x, cy: this.#y(values[row]), r: 3.5 }) : "");
    this.#playhead.replaceChildren(svg("line", { x1: x, x2: x, y1: MARGIN.top, y2: HEIGHT - MARGIN.bottom }), ...dots);
  }

  #draw(width) {
    const [right, bottom, { factor }] = [width - MARGIN.right, HEIGHT - MARGIN.bottom, this.#unit];
    const x = (this.#x = (time) => MARGIN.left + ((right - MARGIN.left) * time) / this.#end);
    const y = (this.#y = (value) => bottom - ((bottom - MARGIN.top) * (value - this.#low)) / (this.#high - this.#low));
    const levels = ticks(this.#low * factor, this.#high * factor, 5).flatMap((tick) => [
      svg("line", { class: "rule", x1: MARGIN.left, x2: right, y1: y(tick / factor), y2: y(tick / factor) }),
      svg("text", { x: MARGIN.left - 7, y: y(tick / factor) + 4, "text-anchor": "end" }, figure(tick, 7)),
    ]);
    const clock = suitableUnit(this.#probe.timeUnit, this.#end);
    const moments = ticks(0, this.#end * clock.factor, width / 65).map((tick, k) => svg("text",
      { x: x(tick / clock.factor), y: HEIGHT - 6, "text-anchor": "middle" }, k ? figure(tick) : `0 ${clock.label}`));
    const lines = this.#probe.series.map(({ values }, k) => {
      const step = (value, row) => Number.isFinite(value)
        ? `${Number.isFinite(values[row - 1]) ? "L" : "M"}${x(this.#times[row]).toFixed(1)} ${y(value).toFixed(1)}` : "";
      return svg("path", { class: `series-${k % 6}`, d: Array.from(values, step).join("") });
    });
    this.#chart.replaceChildren(...levels, ...moments, ...lines, this.#playhead);
    this.show(this.#time);
  }
}
