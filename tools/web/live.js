// Fills the live page, and connects its controls to the server.

import { Gestures } from "./gestures.js";
import { glyphs } from "./glyphs.js";
import { Link } from "./link.js";
import { GrowingScale, Trace } from "./meters.js";
import { clamp, html } from "./viewer/dom.js";
import { figure, quantity } from "./viewer/units.js";
import { Viewer } from "./viewer/viewer.js";

const HINTS = {
  press: "Hold the button on the tissue to press, and drag to slide. Drag beside it to turn the view.",
  pull: "Drag the tissue to grasp and pull it. Drag beside it to turn the view.",
  cut: "Drag to cut along your line of sight. A cut gapes where the tissue is stretched or pulled.",
  stimulate: "Click the tissue for one pulse, or hold for a train at 50 Hz. Drag beside it to turn the view.",
  look: "Drag to turn and shift-drag to move. Scroll or pinch to zoom.",
};
const MISSING = {
  press: "No body of this scene feels a tool",
  pull: "No body of this scene feels a tool",
  cut: "Cuts are turned off, or no body is a solid or has electrics",
  stimulate: "No body of this scene has electrics",
};
const REFUSAL_MILLISECONDS = 4000;

function part(id) {
  return document.getElementById(id);
}

/** Changes an element's text only if it differs, so that a selection lasts and an alert sounds once. */
function write(id, text) {
  if (part(id).textContent !== text) part(id).textContent = text;
}

function showStatus(text, tone) {
  write("status", text);
  part("status").className = `status ${tone}`;
}

function showMessage(text) {
  write("message", text ?? "");
  part("message").hidden = !text;
}

class Page {
  #scene; #viewer; #gestures; #trace; #frame; #scale; #refusal;
  #link = new Link({
    // After a break it may be another server, with another scene.
    scene: (scene) => (this.#scene ? location.reload() : this.#describe(scene)),
    surface: (surface) => this.#setSurface(surface),
    frame: (frame) => this.#show(frame),
    error: ({ message }) => this.#refuse(message),
    closed: (reason) => this.#disconnect(reason),
  });

  #describe(scene) {
    this.#scene = scene;
    document.title = `${scene.name} · Sinew live`;
    write("name", scene.name);
    write("about", `${scene.spacings.length.toLocaleString("en")} particles  ·  ${scene.device}`);
    write("limit", `at most ${quantity(scene.mouse.max_force, "N", 2)}`);
    part("trace").parentElement.hidden = !scene.mouse.actions.includes("press");
    part("warnings").append(...scene.warnings.map((text) => html("p", { class: "notice warning" }, html("b", {}, "Warning"), text)));
    part("field").append(...scene.fields.map(({ name }) => html("option", { value: name }, name.replaceAll("_", " "))));
    this.#trace = new Trace(part("trace"), scene.mouse.max_force / 10);
  }

  #setSurface(surface) {
    part("view").dataset.cuts = surface.cuts;
    if (this.#viewer) {
      this.#viewer.setSurface(surface);
      return;
    }
    try {
      this.#viewer = new Viewer(part("view"), { ...this.#scene, surface });
    } catch (error) {
      showStatus("no view", "failed");
      part("view").prepend(html("p", { class: "no-view" }, error.message));
      return;
    }
    const [viewer, scene] = [this.#viewer, this.#scene];
    viewer.options.fineness = clamp(devicePixelRatio, 1, 2);
    viewer.makeRoomFor([new Float32Array(scene.rest.length)]);
    this.#gestures = new Gestures(viewer, scene, (type, values) => this.#link.send(type, values));
    viewer.decorate = (width, height) =>
      [glyphs({ camera: viewer.camera, scene, tools: this.#frame.tools, drag: this.#gestures.drag }, width, height)];
    this.#connectActions();
    this.#connectControls();
    part("controls").disabled = false;
  }

  #connectActions() {
    const [gestures, { mouse, size }] = [this.#gestures, this.#scene];
    const inputs = [...part("actions").querySelectorAll("input")];
    const deepest = { press: Math.min(1.5 * mouse.radius, size), cut: Math.min(6 * mouse.radius, size) };
    const shares = { press: 0.4, cut: 0.4 };
    const apply = () => {
      const action = (gestures.action = part("view").dataset.action = inputs.find((input) => input.checked).value);
      write("hint", HINTS[action]);
      part("gauge").hidden = !(action in shares);
      if (!(action in shares)) return;
      const isThrough = action === "cut" && shares.cut === 1;
      gestures.depths[action] = isThrough ? Infinity : shares[action] * deepest[action];
      part("depth").value = shares[action];
      write("deep", isThrough ? "through" : quantity(gestures.depths[action], "m", 2));
    };
    for (const input of inputs) {
      input.disabled = input.value !== "look" && !mouse.actions.includes(input.value);
      if (input.disabled) input.parentElement.title = MISSING[input.value];
    }
    inputs.find((input) => !input.disabled).checked = true;
    apply();
    part("actions").addEventListener("input", apply);
    part("depth").addEventListener("input", (event) => {
      shares[gestures.action] = Number(event.target.value);
      apply();
    });
    addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey || event.repeat || event.target.matches("select")) return;
      inputs[Number(event.key) - 1]?.click();
      if (event.key === " " && !event.target.matches("button")) {
        event.preventDefault();
        part("pause").click();
      }
    });
  }

  #connectControls() {
    const [link, viewer] = [this.#link, this.#viewer];
    const on = (id, name, handle) => part(id).addEventListener(name, ({ target }) => handle(target.value));
    on("pause", "click", () => link.send(this.#frame?.paused ? "resume" : "pause"));
    on("restart", "click", () => link.send("reset"));
    on("record", "click", () => link.send(this.#frame?.recording ? "save" : "record"));
    on("field", "change", (field) => link.send("show", { field }));
    on("speed", "change", (factor) => link.send("speed", { factor: Number(factor) }));
    on("reset", "click", () => viewer.reset());
    on("mode", "input", (mode) => {
      viewer.options.surface = mode === "surface";
      viewer.redraw();
    });
  }

  #show(frame) {
    if (!this.#viewer) return;
    const before = this.#frame;
    this.#frame = frame;
    if (frame.resets !== before?.resets) this.#gestures.end();
    if (frame.resets !== before?.resets || frame.field !== before.field) {
      const field = this.#scene.fields.find(({ name }) => name === frame.field);
      const least = { m: this.#scene.spacing / 2, V: 0.1, Pa: 100 }[field.unit] ?? 0;
      this.#scale = new GrowingScale(field, least);
      part("field").value = frame.field;
    }
    if (frame.speed !== before?.speed) part("speed").value = frame.speed;
    // The last state of a simulation that has failed need not be finite.
    const displacements = frame.failure ? frame.displacements.map((value) => (Number.isFinite(value) ? value : 0)) : frame.displacements;
    this.#viewer.show(displacements, frame.values, this.#scale.fit(frame.values));
    this.#showNumbers(frame);
    this.#showState(frame);
    // This comes after the drawing, and never in a hidden tab.
    requestAnimationFrame(() => this.#link.send("next"));
  }

  #showNumbers({ tools, probes, time, speed, paused, real_time_factor: factor }) {
    const force = Math.hypot(...(tools.find(({ name }) => name === "mouse")?.force ?? [0]));
    write("force", quantity(force, "N"));
    write("pace", factor === null ? "–" : factor >= 0.1 ? factor.toFixed(2) : figure(factor, 2));
    part("pace").classList.toggle("behind", factor !== null && factor < 0.9 * speed);
    write("simulated", `${time.toFixed(time < 10 ? 3 : 1)} s`);
    if (!paused) this.#trace.add(force);
    const listed = probes.filter(({ name }) => !/^mouse(_torque)?$/.test(name));
    part("probes").parentElement.hidden = !listed.length;
    part("probes").replaceChildren(...listed.flatMap(({ name, unit, values }) => {
      const value = values.includes(null) ? NaN : values.length > 1 ? Math.hypot(...values) : values[0];
      // What is left of a vibration would only make the digits race.
      return [html("dt", {}, name), html("dd", {}, quantity(Math.abs(value) < 1e-7 ? 0 : value, unit))];
    }));
  }

  #showState({ failure, paused, recording, notice }) {
    if (failure) showStatus("failed", "failed");
    else if (paused) showStatus("paused", "unfinished");
    else showStatus("live", "finished");
    showMessage(failure ? `The simulation failed: ${failure}. Reset starts it again.` : this.#refusal?.message);
    write("pause", paused ? "Resume" : "Pause");
    write("record", recording ? "Save" : "Record");
    part("record").classList.toggle("on", Boolean(recording));
    write("recording", recording ? `recording in ${recording}` : notice ?? "");
    part("recording").hidden = !(recording ?? notice);
  }

  #refuse(message) {
    clearTimeout(this.#refusal?.timer);
    const refresh = () => this.#frame && !part("controls").disabled && this.#showState(this.#frame);
    const timer = setTimeout(() => {
      this.#refusal = null;
      refresh();
    }, REFUSAL_MILLISECONDS);
    this.#refusal = { message, timer };
    refresh();
  }

  #disconnect(reason) {
    showStatus("disconnected", "failed");
    showMessage(reason ? `The server closed the connection: ${reason}.` : "The server has stopped, or has no room for another page. Trying again…");
    part("controls").disabled = true;
  }
}

new Page();
