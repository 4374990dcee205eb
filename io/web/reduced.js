// The page of a reduced model: a finger or the mouse loads it.

import { dot } from "./camera.js";
import { sequential } from "./colours.js";
import { html, svg } from "./dom.js";
import { ReducedModel } from "./reduced-model.js";
import { ModelView, areaNormal, triple, unitVector } from "./reduced-view.js";
import { figure, quantity } from "./units.js";

const MAGNIFICATIONS = [1, 2, 5, 10, 20, 50, 100];
/** A touch that moves by fewer pixels than this presses, with this share of the largest force. */
const [TAP_PIXELS, TAP_LOAD] = [4, 0.5];

const control = (id) => document.getElementById(id);

function openModel() {
  const text = atob(control("data-model").textContent);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new ReducedModel(bytes.buffer);
}

function describeModel({ name, modes, particles, load_radius: radius, max_force: most, checks }) {
  document.title = `${name} · Sinew`;
  control("name").textContent = name;
  const worst = checks.reduce((largest, check) => Math.max(largest, check.error), 0);
  const mean = checks.reduce((sum, check) => sum + check.error / checks.length, 0);
  control("notes").textContent = `${modes} modes, reduced from ${particles} particles. A force of up to ${
    quantity(most, "N")} acts within ${quantity(radius, "m")} of the contact. ${checks.length
    ? `Under ${checks.length} other loads, it differed from the full model by ${
      figure(100 * mean, 2)}\u00a0% on average, and ${figure(100 * worst, 2)}\u00a0% at worst.`
    : "It has not been compared with the full model."}`;
}

class Session {
  #model; #view; #contact; #load; #moved; #scale;
  #pending = false;

  constructor(model) {
    [this.#model, this.#view] = [model, new ModelView(control("view"), model)];
    this.#moved = new Float32Array(model.vertices.length);
    const size = Math.hypot(...this.#view.bounds.map(([low, high]) => high - low));
    const contacts = Array.from({ length: model.header.loaded_triangles }, (_, triangle) =>
      triple(model.triangles, triangle).map((node) => [node, 1 / 3]));
    const some = contacts.filter((_, at) => at % Math.ceil(contacts.length / 300) === 0);
    const reach = Math.max(...some.map((contact) => Math.hypot(...model.dent(contact, this.#inward(contact)))));
    control("magnify").value = Math.max(MAGNIFICATIONS.findLastIndex((factor) => factor * reach < size / 4), 0);

    control("magnify").addEventListener("input", () => this.#apply(this.#load));
    control("press").addEventListener("input", () => this.#press(control("press").valueAsNumber));
    control("release").addEventListener("click", () => this.#press(0));
    control("reset").addEventListener("click", () => this.#view.reset());
    control("view").addEventListener("pointerdown", (event) => this.#grab(event), { capture: true });
    this.#view.decorate = () => [this.#arrow()];
    const { clientWidth: width, clientHeight: height } = control("view");
    this.#contact = this.#view.pick(width / 2, 0.42 * height, this.#moved) ?? contacts[0];
    this.#press(0);
  }

  get #factor() {
    return MAGNIFICATIONS[control("magnify").value];
  }

  #inward(contact) {
    return unitVector(areaNormal(this.#model, contact.map(([node]) => node))).map((part) => -part);
  }

  #press(share) {
    this.#apply(this.#inward(this.#contact).map((part) => part * share));
  }

  /** Takes a pointer that lands on the tissue away from the camera. */
  #grab(down) {
    const element = control("view");
    if (down.target.tagName !== "CANVAS" || !down.isPrimary || down.button || down.shiftKey) return;
    const { left, top } = element.getBoundingClientRect();
    const contact = this.#view.pick(down.clientX - left, down.clientY - top, this.#moved);
    if (!contact) return;
    down.stopPropagation();
    element.setPointerCapture(down.pointerId);
    this.#contact = contact;
    this.#press(0);
    const [ended, { axes: [right, up], scale }] = [new AbortController(), this.#view.camera];
    const listen = (name, handle) => element.addEventListener(
      name, (event) => event.pointerId === down.pointerId && handle(event), { signal: ended.signal });
    let dragged = false;
    listen("pointermove", (event) => {
      const [across, below] = [event.clientX - down.clientX, event.clientY - down.clientY];
      dragged ||= Math.hypot(across, below) > TAP_PIXELS;
      const shift = right.map((part, k) => (across * part - below * up[k]) / (scale * this.#factor));
      if (dragged) this.#apply(this.#model.along(contact, unitVector(shift), Math.hypot(...shift)));
    });
    listen("pointerup", () => dragged || this.#press(TAP_LOAD));
    listen("lostpointercapture", () => ended.abort());
  }

  #apply(load) {
    this.#load = load;
    control("press").value = dot(load, this.#inward(this.#contact));
    if (this.#pending) return;
    this.#pending = true;
    requestAnimationFrame(() => {
      this.#pending = false;
      this.#show();
    });
  }

  #show() {
    const [model, start, factor, size] = [this.#model, performance.now(), this.#factor, Math.hypot(...this.#load)];
    const moved = model.deform(this.#contact, this.#load);
    control("seconds").textContent = `${(performance.now() - start).toFixed(1)} ms`;
    control("force").textContent = quantity(size * model.header.max_force, "N");
    control("dent").textContent = quantity(Math.hypot(...model.dent(this.#contact, this.#load)), "m");
    control("factor").textContent = `×${factor}`;
    control("magnified").textContent = factor > 1 ? `Displacement ×${factor}` : "";

    const lengths = new Float32Array(moved.length / 3).map((_, id) => Math.hypot(moved[3 * id], moved[3 * id + 1], moved[3 * id + 2]));
    // The scale is that of the largest force in this direction, so that colours rise with the force.
    const full = size > 0 ? lengths.reduce((a, b) => Math.max(a, b)) / size : 0;
    const high = full || (this.#scale?.high ?? Math.hypot(...model.dent(this.#contact, this.#inward(this.#contact))));
    this.#scale = { name: "displacement", unit: "m", low: 0, high, map: sequential };
    this.#moved = moved.map((part) => part * factor);
    this.#view.show(this.#moved, lengths, this.#scale);
  }

  #arrow() {
    const place = [0, 1, 2].map((k) => this.#contact.reduce(
      (sum, [node, weight]) => sum + weight * (this.#model.vertices[3 * node + k] + this.#moved[3 * node + k]), 0));
    const [[x, y], [right, up]] = [this.#view.pixel(place), this.#view.camera.axes];
    const [across, down] = [70 * dot(this.#load, right), -70 * dot(this.#load, up)];
    const head = Math.min(8 / Math.hypot(across, down), 0.5);
    const barb = (side) => `M${x} ${y} l${head * (0.6 * side * down - across)} ${-head * (0.6 * side * across + down)}`;
    const shaft = `M${x} ${y} l${-across} ${-down} ${barb(1)} ${barb(-1)}`;
    return svg("g", { id: "arrow" }, svg("circle", { cx: x, cy: y, r: 5 }), svg("path", { d: shaft }));
  }
}

try {
  const model = openModel();
  describeModel(model.header);
  new Session(model);
} catch (error) {
  control("errors").append(html("p", { class: "notice failed" }, error.message));
  throw error;
}
