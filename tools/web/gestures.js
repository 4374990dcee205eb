// Turns drags into commands. A drag that is not for the tissue goes on to the viewer's camera.

import { Picker } from "./picker.js";
import { clamp } from "./viewer/dom.js";

/** The least time between two commands, which keeps a fast mouse well within the server's rate. */
const MILLISECONDS = 20;
/** Points are kept within this many times the scene's size, so that the server takes them. */
const REACH = 1.5;

export class Gestures {
  /** `press`, `pull`, `cut`, `stimulate` or `look`. */
  action = "look";
  /** How deep the ball and the blade go, in metres. The blade's may be infinite. */
  depths = { press: 0, cut: 0 };
  /** The drag under way: its `action`, and the `path` of the pointer from the middle of the view. */
  drag = null;
  #viewer; #scene; #send;
  #timer = null;
  #waiting = false;

  /** `send` takes a command's type and values. */
  constructor(viewer, scene, send) {
    [this.#viewer, this.#scene, this.#send] = [viewer, scene, send];
    const { canvas } = viewer;
    // Listening on the way down to the canvas comes before the camera, and can keep events from it.
    const listen = (name, handle) => canvas.parentElement.addEventListener(name, (event) => {
      if (event.target !== canvas || !handle(event)) return;
      event.stopPropagation();
      viewer.redraw();
    }, { capture: true });
    const isOurs = (event) => this.drag?.pointer === event.pointerId;
    listen("pointerdown", (event) => this.drag || this.#begin(event));
    listen("pointermove", (event) => isOurs(event) && this.#move(event));
    for (const name of ["pointerup", "pointercancel", "lostpointercapture"]) {
      listen(name, (event) => isOurs(event) && this.end());
    }
    listen("dblclick", () => this.action !== "look");
    listen("keydown", () => this.drag);
    listen("wheel", (event) => this.drag && (event.preventDefault(), true));
    addEventListener("blur", () => this.end());
  }

  /** Lifts the hand. */
  end() {
    if (!this.drag) return false;
    if (this.#waiting) this.#command();
    clearTimeout(this.#timer);
    [this.drag, this.#timer, this.#waiting] = [null, null, false];
    this.#send("lift");
    return true;
  }

  #place({ clientX, clientY }) {
    const { left, top, width, height } = this.#viewer.canvas.getBoundingClientRect();
    return [clientX - left - width / 2, clientY - top - height / 2];
  }

  #begin(event) {
    const { shape, camera, canvas } = this.#viewer;
    if (this.action === "look" || event.button !== 0 || event.shiftKey || !event.isPrimary || !shape) return false;
    const [picker, place] = [new Picker(shape, camera), this.#place(event)];
    const start = picker.pick(...place);
    // Only a blade has any use for starting beside the tissue.
    if (!start.hit && this.action !== "cut") return false;
    canvas.setPointerCapture(event.pointerId);
    this.drag = { action: this.action, pointer: event.pointerId, path: [place], picker, start };
    this.#update();
    return true;
  }

  #move(event) {
    this.drag.path.push(this.#place(event));
    this.#update();
    return true;
  }

  #update() {
    this.#waiting = this.#timer !== null;
    if (this.#waiting) return;
    this.#command();
    this.#timer = setTimeout(() => {
      this.#timer = null;
      if (this.#waiting) this.#update();
    }, MILLISECONDS);
  }

  #command() {
    const { action, path, picker, start } = this.drag;
    const { origin, size, spacing } = this.#scene;
    const inScene = (point) => point.map((part, k) => origin[k] + clamp(part, -REACH * size, REACH * size));
    const [x, y] = path.at(-1);
    if (action === "pull") {
      this.#send(action, { at: inScene(start.point), normal: start.normal, to: inScene(picker.point(x, y, start.depth)) });
      return;
    }
    const { point, normal, depth } = picker.pick(x, y);
    if (action === "press") this.#send(action, { at: inScene(point), normal, depth: this.depths.press });
    else if (action === "stimulate") this.#send(action, { at: inScene(point) });
    else {
      // The blade points along the line of sight, from in front of all the tissue.
      const { scale } = this.#viewer.camera;
      const margin = 3 * spacing * scale;
      const tip = Math.max(depth - this.depths.cut * scale, picker.back - margin);
      this.#send(action, { tip: inScene(picker.point(x, y, tip)), heel: inScene(picker.point(x, y, picker.front + margin)) });
    }
  }
}
