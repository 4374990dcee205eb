// An orthographic camera, and the gestures that move it.

import { clamp } from "./dom.js";

export function dot(a, b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

export function cross(a, b) {
  return [0, 1, 2].map((k) => a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]);
}

export class Camera {
  /** The screen's right and up, and the direction towards the eye, in the body's coordinates. */
  axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
  centre = [0, 0, 0];
  /** CSS pixels in a metre. */
  scale = 1;
  /** Whether the user has moved it since it was last framed. */
  moved = false;
  #framedScale = 1;

  /** Looks obliquely at some points, with their longest side across a view of this size.
   * The axis numbered `upright` goes up if that wastes little room. */
  frame(points, width, height, upright) {
    const spans = (axes) => axes.map((axis) => {
      let [low, high] = [Infinity, -Infinity];
      for (const along of points.map((point) => dot(point, axis))) {
        [low, high] = [Math.min(low, along), Math.max(high, along)];
      }
      return { axis, middle: (low + high) / 2, size: high - low };
    });
    // Where sides are about equal, x goes across and y goes up.
    const sides = spans([[1, 0, 0], [0, 1, 0], [0, 0, 1]]).map((side, k) => ({ ...side, k }));
    sides.sort((a, b) => b.size * 0.9 ** b.k - a.size * 0.9 ** a.k);
    if (sides[2].k === upright && sides[2].size > 0.8 * sides[1].size) sides.splice(1, 1);
    this.axes = [sides[0].axis, sides[1].axis, cross(sides[0].axis, sides[1].axis)];
    this.turn(-0.42, 0);
    this.turn(0, 0.36);
    const seen = spans(this.axes);
    this.centre = [0, 1, 2].map((k) => seen.reduce((sum, s) => sum + s.axis[k] * s.middle, 0));
    this.scale = Math.max(Math.min(width / seen[0].size, height / seen[1].size), 1e-30);
    this.#framedScale = this.scale;
    this.moved = false;
  }

  /** Turns the body by angles in radians, as a drag to the right and down does. */
  turn(across, down) {
    const rotate = (first, second, angle) => {
      const [a, b, cos, sin] = [this.axes[first], this.axes[second], Math.cos(angle), Math.sin(angle)];
      this.axes[first] = a.map((part, k) => cos * part + sin * b[k]);
      this.axes[second] = b.map((part, k) => cos * part - sin * a[k]);
    };
    rotate(0, 2, across);
    rotate(1, 2, -down);
    this.moved = true;
  }

  /** Moves the body by pixels to the right and down. */
  pan(across, down) {
    const [right, up] = this.axes;
    this.centre = this.centre.map((part, k) => part - (across * right[k] - down * up[k]) / this.scale);
    this.moved = true;
  }

  zoom(factor) {
    this.scale = clamp(this.scale * factor, this.#framedScale / 10, this.#framedScale * 100);
    this.moved = true;
  }

  /** Pixels to the right, down and towards the eye from the middle of the view. */
  project(point) {
    const offset = this.centre.map((part, k) => point[k] - part);
    return this.axes.map((axis, k) => dot(offset, axis) * (k === 1 ? -this.scale : this.scale));
  }
}

/** Lets the mouse, fingers and keys move a camera, and calls `changed` when they have. */
export function steer(element, camera, changed) {
  const pointers = new Map();
  const listen = (name, handle) => element.addEventListener(name, handle, { passive: false });
  listen("pointerdown", (event) => {
    element.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.clientX, event.clientY]);
  });
  for (const name of ["pointerup", "pointercancel"]) {
    listen(name, (event) => pointers.delete(event.pointerId));
  }
  listen("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), [event.clientX, event.clientY]];
    if (!before) return;
    pointers.set(event.pointerId, now);
    const [across, down] = [now[0] - before[0], now[1] - before[1]];
    const other = [...pointers.values()].find((place) => place !== now);
    if (other) {
      const gap = (place) => Math.hypot(place[0] - other[0], place[1] - other[1]) + 1;
      camera.zoom(gap(now) / gap(before));
      camera.pan(across / 2, down / 2);
    } else if (event.shiftKey || event.buttons > 1) camera.pan(across, down);
    else camera.turn(across / 160, down / 160);
    changed();
  });
  listen("contextmenu", (event) => event.preventDefault());
  listen("wheel", (event) => {
    // Until the view has been clicked, the wheel scrolls the page.
    if (document.activeElement !== element && !event.ctrlKey) return;
    event.preventDefault();
    camera.zoom(Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -100, 100) / 500));
    changed();
  });
  listen("keydown", (event) => {
    const sign = (less, more) => Number(more.includes(event.key)) - Number(less.includes(event.key));
    const [across, down] = [sign(["ArrowLeft"], ["ArrowRight"]), sign(["ArrowUp"], ["ArrowDown"])];
    const closer = sign(["-"], ["+", "="]);
    if (!(across || down || closer) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    camera.turn(across / 8, down / 8);
    camera.zoom(1.2 ** closer);
    changed();
  });
}
