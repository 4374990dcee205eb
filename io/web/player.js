// The report's 3D view and its controls. The address may set them: #field=potential&time=0.05.

import { clamp, html } from "./dom.js";
import { figure, roundDown, suitableUnit } from "./units.js";
import { KINDS, Viewer } from "./viewer.js";

/** A run plays in this many seconds, whatever its own length. */
const PLAY_SECONDS = 8;
const PLURALS = { anchor: "Anchors", stimulus: "Stimuli", load: "Loads" };

function control(id) {
  return document.getElementById(id);
}

export class Player {
  #recording; #viewer; #moved; #factor;
  #time = 0;
  /** The request for the next frame, while playing. */
  #request = null;

  /** Calls `moved` with the time whenever that changes. */
  constructor(recording, moved) {
    [this.#recording, this.#moved] = [recording, moved];
    const asked = new URLSearchParams(location.hash.slice(1));
    this.#listFields(asked.get("field"));
    try {
      this.#viewer = new Viewer(control("view"), recording.body);
      this.#connectView(asked);
    } catch (error) {
      this.#viewer = null;
      control("view").replaceChildren(html("p", { class: "no-view" }, error.message));
      control("options").hidden = true;
    }
    control("time").addEventListener("input", (event) => this.seek(event.target.value * recording.end));
    control("play").addEventListener("click", () => (this.#request === null ? this.#play() : this.#pause()));
    const time = parseFloat(asked.get("time"));
    const best = recording.timeUnit === "s" ? recording.scale(this.#layer()).liveliest : recording.end;
    this.seek(Number.isFinite(time) ? time : best);
  }

  /** Pauses at a time. */
  seek(time) {
    this.#pause();
    this.#show(time);
  }

  #layer() {
    return this.#recording.layers[control("field").value];
  }

  #listFields(asked) {
    const { layers } = this.#recording;
    const groups = new Map(layers.map(({ group }) => [group, []]));
    layers.forEach(({ group, name }, value) => groups.get(group).push(html("option", { value }, name)));
    for (const [label, options] of groups) {
      control("field").append(options.length > 1 ? html("optgroup", { label }, ...options) : options[0]);
    }
    const varies = (layer) => this.#recording.scale(layer).high > this.#recording.scale(layer).low;
    const chosen = layers.findIndex(({ key }) => key === asked);
    control("field").value = chosen < 0 ? Math.max(layers.findIndex(varies), 0) : chosen;
  }

  #connectView(asked) {
    const [viewer, recording] = [this.#viewer, this.#recording];
    const on = (id, handle) => control(id).addEventListener("input", handle);
    const { high: largest, liveliest } = recording.scale(recording.layers[0]);
    // A run that failed may end in pieces, far from anything worth seeing.
    const failed = recording.run.summary?.status === "failed";
    const makeRoom = (factor) => viewer.makeRoomFor(
      (failed ? [0] : [0, liveliest, recording.end]).map((time) => recording.displacements(time, factor)));
    makeRoom(0);
    const size = Math.max(...viewer.bounds.map(([low, high]) => high - low));
    const faint = largest > 1e-6 * size && largest < 0.002 * size;
    const first = Number(asked.get("magnify")) || (faint ? roundDown((0.03 * size) / largest) : 1);
    const steps = [0, 1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000];
    const factors = [...new Set([...steps, clamp(first, 0, 1e6)])].sort((a, b) => a - b);
    control("magnify").max = factors.length - 1;
    control("magnify").value = factors.indexOf(clamp(first, 0, 1e6));
    const magnify = () => {
      this.#factor = factors[control("magnify").value];
      control("factor").textContent = `× ${this.#factor}`;
      control("magnified").textContent = this.#factor === 1 ? "" : `displacement × ${this.#factor}`;
      makeRoom(this.#factor);
    };
    magnify();
    on("magnify", () => {
      magnify();
      this.#show(this.#time);
    });
    on("field", () => this.#show(this.#time));

    const checked = (name) => document.querySelector(`input[name=${name}]:checked`).value;
    const apply = () => {
      const axis = "xyz".indexOf(checked("clip"));
      // The half that faces the eye is the one to take away.
      const { clip } = viewer.options;
      const flipped = clip?.axis === axis ? clip.flipped : viewer.camera.axes[2][axis] < 0;
      viewer.options.clip = axis < 0 ? null : { axis, flipped, share: Number(control("cut").value) };
      viewer.options.surface = checked("mode") === "surface";
      control("cut").disabled = control("flip").disabled = axis < 0;
      viewer.redraw();
    };
    for (const input of document.querySelectorAll("input[type=radio]")) {
      if (asked.get(input.name) === input.value) input.checked = true;
    }
    apply();
    for (const id of ["mode", "clip", "cut"]) on(id, apply);
    control("flip").addEventListener("click", () => {
      viewer.options.clip.flipped = !viewer.options.clip.flipped;
      viewer.redraw();
    });
    control("reset").addEventListener("click", () => viewer.reset());

    for (const kind of KINDS.filter((kind) => recording.body.regions.some((region) => region.kind === kind))) {
      const box = html("input", { type: "checkbox", checked: "" });
      box.addEventListener("input", () => {
        viewer.options.kinds[box.checked ? "add" : "delete"](kind);
        viewer.redraw();
      });
      control("kinds").append(html("label", { class: `chip ${kind}` }, box, PLURALS[kind]));
    }
    control("kinds").parentElement.hidden = !recording.body.regions.length;
  }

  #show(time) {
    const recording = this.#recording;
    this.#time = time = clamp(time, 0, recording.end);
    const { label, factor } = suitableUnit(recording.timeUnit, recording.end);
    const decimals = label === "steps" ? 0 : recording.end * factor < 10 ? 2 : 1;
    control("time").value = time / recording.end || 0;
    control("clock").replaceChildren(html("b", {}, (time * factor).toFixed(decimals)), ` / ${figure(recording.end * factor, 4)} ${label}`);
    const layer = this.#layer();
    this.#viewer?.show(recording.displacements(time, this.#factor), recording.values(layer, time), recording.scale(layer));
    this.#moved(time);
  }

  #play() {
    const { end } = this.#recording;
    let before = null;
    const advance = (now) => {
      const passed = Math.min((now - (before ?? now)) / 1000, 0.25);
      before = now;
      this.#show(this.#time >= end ? 0 : this.#time + (end * passed) / PLAY_SECONDS);
      this.#request = requestAnimationFrame(advance);
    };
    this.#request = requestAnimationFrame(advance);
    control("play").setAttribute("aria-label", "Pause");
  }

  #pause() {
    cancelAnimationFrame(this.#request);
    this.#request = null;
    control("play").setAttribute("aria-label", "Play");
  }
}
