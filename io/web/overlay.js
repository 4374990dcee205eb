// What is drawn over the 3D view: the legend, the axes, a scale bar and the regions' names.

import { clamp, html, svg } from "./dom.js";
import { figure, quantity, roundDown, suitableUnit, ticks } from "./units.js";

/** A legend for a colour scale: `{ name, unit, low, high, map }`. */
export function legend({ name, unit, low, high, map }) {
  const { label, factor } = suitableUnit(unit, Math.max(Math.abs(low), Math.abs(high)));
  const stops = Array.from({ length: 17 }, (_, k) => `rgb(${map(k / 16).join(" ")})`);
  const numbers = ticks(low * factor, high * factor, 5).map((tick) => {
    const share = high > low ? (tick / factor - low) / (high - low) : 0;
    return html("span", { style: `left: ${100 * share}%` }, figure(tick, high > low ? 7 : 4));
  });
  return [
    html("div", { class: "legend-title" }, name, html("span", {}, label)),
    html("div", { class: "legend-bar", style: `background: linear-gradient(90deg, ${stops})` }),
    html("div", { class: "legend-ticks" }, ...numbers),
  ];
}

/** The axes in the lower left corner, and a scale bar in the lower right. */
export function bearings(camera, width, height) {
  const [x, y] = [42, height - 40];
  const arms = [..."xyz"].map((name, k) => {
    const [across, down] = [camera.axes[0][k], -camera.axes[1][k]];
    return svg("g", {},
      svg("line", { x1: x, y1: y, x2: x + 20 * across, y2: y + 20 * down }),
      svg("text", { x: x + 29 * across, y: y + 29 * down + 4 }, name));
  });
  const length = roundDown(Math.min(120, width / 4) / camera.scale);
  const [right, pixels] = [width - 22, length * camera.scale];
  return svg("g", { class: "bearings" }, ...arms,
    svg("path", { d: `M${right} ${height - 26} v4 h${-pixels} v-4` }),
    svg("text", { x: right - pixels / 2, y: height - 30 }, quantity(length, "m")));
}

/** Names on stalks, which point at places `{ kind, name, x, y }` and keep clear of each other. */
export function pins(places, width, height) {
  const taken = [];
  return places.filter(({ x, y }) => x > 0 && x < width && y > 0 && y < height).map((place) => {
    const name = place.name.length > 24 ? `${place.name.slice(0, 23)}…` : place.name;
    const half = 10 + 3.5 * name.length;
    const x = clamp(place.x, half + 6, width - half - 6);
    const stalk = clamp(height / 5.5, 44, 110);
    const clear = (way) => {
      let y = place.y + way * stalk;
      const collides = (other) => Math.abs(other.x - x) < other.half + half + 4 && Math.abs(other.y - y) < 24;
      while (taken.some(collides)) y += 13 * way;
      return y;
    };
    // The legend and the buttons have the upper corners.
    const top = x - half < 300 || x + half > width - 150 ? 92 : 16;
    const y = clear(-1) > top ? clear(-1) : clear(1);
    taken.push({ x, y, half });
    return svg("g", { class: `pin ${place.kind}` },
      svg("line", { x1: place.x, y1: place.y, x2: x, y2: y }),
      svg("circle", { cx: place.x, cy: place.y, r: 3 }),
      svg("rect", { x: x - half, y: y - 11, width: 2 * half, height: 22, rx: 11 }),
      svg("text", { x, y: y + 4 }, name));
  });
}
