// A 3D view of particles and their surface. It knows nothing of where their values come from.

import { Camera, steer } from "./camera.js";
import { clamp, html, svg } from "./dom.js";
import { bearings, legend, pins } from "./overlay.js";
import { FRAGMENT_SHADER, NO_TONE, VERTEX_SHADER } from "./shaders.js";
import { Skin } from "./skin.js";

/** The kinds of region, in the order of their bits in `marks`. */
export const KINDS = ["anchor", "stimulus", "load"];
const MARK_COLOURS = [0.86, 0.9, 0.95, 0.25, 0.9, 0.8, 0.6, 0.88, 0.3];
/** The shader's inputs in the order of their locations, with their widths. */
const ATTRIBUTES = [["position", 3], ["tone", 1], ["marks", 3], ["normal", 3], ["spacing", 1], ["wound", 1]];
const MOST_PINS = 12;

/** Three columns as rows of three. */
function weave(parts) {
  return Float32Array.from({ length: 3 * parts[0].length }, (_, at) => parts[at % 3][Math.floor(at / 3)]);
}

export class Viewer {
  camera = new Camera();
  /** What is shown. Call `redraw` after a change. `clip` is `{ axis, share, flipped }` or null,
   * and `fineness` is the pixels drawn along a CSS pixel. */
  options = { surface: true, clip: null, kinds: new Set(KINDS), fineness: 2 };
  /** The surface as last shown: its `positions`, `normals` and `triangles`. */
  shape = null;
  /** Called after each drawing with the view's width and height. It gives SVG elements to lay over it. */
  decorate = () => [];
  #body; #skin; #gl; #program; #particles; #surface; #map; #shown; #positions; #members;
  #outline = [];
  /** The axis along which the bodies move most. */
  #upright;
  #pending = false;
  #canvas = html("canvas", { tabindex: 0, role: "img", "aria-label": "The bodies in 3D. Arrow keys turn them." });
  #overlay = svg("svg", { class: "overlay", "aria-hidden": true });
  #legend = html("div", { class: "legend" });

  /**
   * Fills an element with a view of `body`, or throws if the browser has no WebGL 2. The body has
   * `rest` (x, y and z of each particle), `spacings`, `marks` (a bit for each kind), `regions` (each
   * a `kind`, a `name` and a `particle` to point at), and a `surface` as `Skin` takes it.
   */
  constructor(element, body) {
    this.#gl = this.#canvas.getContext("webgl2", { preserveDrawingBuffer: true });
    if (!this.#gl) throw new Error("The 3D view needs WebGL 2, which this browser does not offer.");
    [this.#body, this.#skin] = [body, new Skin(body.surface)];
    element.classList.add("viewer");
    element.prepend(this.#canvas, this.#overlay, this.#legend);
    this.#load();
    steer(this.#canvas, this.camera, () => this.redraw());
    this.#canvas.addEventListener("dblclick", () => this.reset());
    this.#canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
    this.#canvas.addEventListener("webglcontextrestored", () => {
      this.#load();
      this.show(...this.#shown);
    });
    new ResizeObserver(() => (this.camera.moved ? this.redraw() : this.reset())).observe(element);
  }

  get canvas() {
    return this.#canvas;
  }

  /** Replaces the surface, as a cut does. */
  setSurface(surface) {
    this.#skin = new Skin(surface);
    this.#gl.deleteVertexArray(this.#surface.array);
    for (const buffer of Object.values(this.#surface.buffers)) this.#gl.deleteBuffer(buffer);
    this.#loadSurface();
    if (this.#shown) this.show(...this.#shown);
  }

  /** Sets the shapes that the view must have room for, as displacements of the particles. */
  makeRoomFor(shapes) {
    const { rest, spacings } = this.#body;
    const stride = Math.ceil((spacings.length * shapes.length) / 60000) | 1;
    this.#outline = [];
    for (const shape of shapes) {
      for (let id = 0; id < spacings.length; id += stride) {
        for (const side of [-0.6, 0.6]) {
          const corner = (k) => rest[3 * id + k] + shape[3 * id + k] + side * spacings[id];
          this.#outline.push([corner(0), corner(1), corner(2)]);
        }
      }
    }
    const motion = [0, 0, 0];
    for (const shape of shapes) shape.forEach((part, at) => (motion[at % 3] += part * part));
    if (Math.max(...motion) > 0) this.#upright = motion.indexOf(Math.max(...motion));
    this.bounds = [0, 1, 2].map((k) => this.#outline.reduce(
      ([low, high], point) => [Math.min(low, point[k]), Math.max(high, point[k])], [Infinity, -Infinity]));
    if (!this.camera.moved) this.reset();
  }

  /** Puts the camera back. */
  reset() {
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    this.camera.frame(this.#outline, 0.84 * width, Math.max(height - 130, height / 2), this.#upright);
    this.redraw();
  }

  /** Shows displacements (x, y and z of each particle), and values on a scale as `legend` takes it. */
  show(displacements, values, scale) {
    const gl = this.#gl;
    if (scale !== this.#shown?.[2]) this.#legend.replaceChildren(...legend(scale));
    this.#shown = [displacements, values, scale];
    if (scale.map !== this.#map) {
      const texels = Array.from({ length: 256 }, (_, k) => [...scale.map(k / 255), 255]).flat();
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, 256, 1, 0, gl.RGBA, gl.UNSIGNED_BYTE, new Uint8Array(texels));
      this.#map = scale.map;
    }
    const span = scale.high - scale.low || Infinity;
    const tone = (value) => (Number.isNaN(value) ? NO_TONE : clamp((value - scale.low) / span, 0, 1));
    this.#positions = this.#body.rest.map((rest, at) => rest + displacements[at]);
    this.#upload(this.#particles, { position: this.#positions, tone: values.map(tone) });
    const { positions, normals } = this.#skin.move(displacements);
    this.shape = { positions, normals, triangles: this.#skin.triangles };
    this.#upload(this.#surface, { position: positions, normal: normals, tone: this.#skin.sample(values).map(tone) });
    this.redraw();
  }

  /** Draws at the next chance. */
  redraw() {
    if (this.#pending) return;
    this.#pending = true;
    requestAnimationFrame(() => {
      this.#pending = false;
      if (this.#shown && this.bounds && this.#canvas.clientWidth && !this.#gl.isContextLost()) this.#draw();
    });
  }

  #load() {
    const gl = this.#gl;
    this.#program = gl.createProgram();
    for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.#program, shader);
    }
    gl.linkProgram(this.#program);
    if (!gl.getProgramParameter(this.#program, gl.LINK_STATUS)) {
      throw new Error(`The 3D view could not start: ${gl.getProgramInfoLog(this.#program)}`);
    }
    gl.useProgram(this.#program);
    gl.enable(gl.DEPTH_TEST);
    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    this.#map = null;

    this.#members = KINDS.map((_, bit) => Float32Array.from(this.#body.marks, (marks) => (marks >> bit) & 1));
    this.#particles = { array: gl.createVertexArray(), buffers: {} };
    this.#upload(this.#particles, { marks: weave(this.#members), spacing: this.#body.spacings });
    this.#loadSurface();
  }

  #loadSurface() {
    const gl = this.#gl;
    this.#surface = { array: gl.createVertexArray(), buffers: {} };
    const marks = weave(this.#members.map((kind) => this.#skin.sample(kind)));
    this.#upload(this.#surface, { marks, wound: this.#skin.wounds() });
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, (this.#surface.buffers.triangles = gl.createBuffer()));
    gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, this.#skin.triangles, gl.STATIC_DRAW);
  }

  #upload({ array, buffers }, attributes) {
    const gl = this.#gl;
    gl.bindVertexArray(array);
    ATTRIBUTES.forEach(([name, width], location) => {
      if (!attributes[name]) return;
      gl.bindBuffer(gl.ARRAY_BUFFER, (buffers[name] ??= gl.createBuffer()));
      gl.bufferData(gl.ARRAY_BUFFER, attributes[name], gl.DYNAMIC_DRAW);
      gl.enableVertexAttribArray(location);
      gl.vertexAttribPointer(location, width, gl.FLOAT, false, 0, 0);
    });
  }

  /** The clipping plane's normal and offset. What lies beyond it is hidden. */
  #plane() {
    if (!this.options.clip) return [0, 0, 0, 1];
    const { axis, share, flipped } = this.options.clip;
    const [low, high] = this.bounds[axis];
    const plane = [0, 1, 2].map((k) => Number(k === axis)).concat(low + share * (high - low));
    return plane.map((part) => (flipped ? -part : part));
  }

  #draw() {
    const [gl, canvas, camera] = [this.#gl, this.#canvas, this.camera];
    const { clientWidth: width, clientHeight: height } = canvas;
    // Spheres and patterns get no antialiasing from the browser, so draw finer than the screen.
    const ratio = Math.min(this.options.fineness, 4096 / Math.max(width, height));
    const size = [width, height].map((length) => Math.round(length * ratio));
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    gl.viewport(0, 0, ...size);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);

    const { surface, clip, kinds } = this.options;
    const at = (name) => gl.getUniformLocation(this.#program, name);
    const reach = Math.hypot(...this.bounds.map(([low, high], k) => high - low + Math.abs(camera.centre[k] - low)));
    gl.uniformMatrix3fv(at("axes"), false, camera.axes.flat());
    gl.uniform3fv(at("centre"), camera.centre);
    gl.uniform3f(at("toClip"), (2 * camera.scale) / width, (2 * camera.scale) / height, -0.25 / reach);
    gl.uniform1f(at("pixelsPerMetre"), camera.scale * ratio);
    gl.uniform1f(at("pixelRatio"), ratio);
    const plane = this.#plane();
    gl.uniform4fv(at("plane"), plane);
    gl.uniform3fv(at("shownMarks"), KINDS.map((kind) => Number(kinds.has(kind))));
    gl.uniformMatrix3fv(at("markColours"), false, MARK_COLOURS);
    gl.uniform1i(at("cutFaceOnly"), Number(surface));
    if (surface) {
      gl.uniform1i(at("spheres"), 0);
      gl.bindVertexArray(this.#surface.array);
      gl.drawElements(gl.TRIANGLES, this.#skin.triangles.length, gl.UNSIGNED_INT, 0);
    }
    if (!surface || clip) {
      gl.uniform1i(at("spheres"), 1);
      gl.bindVertexArray(this.#particles.array);
      gl.drawArrays(gl.POINTS, 0, this.#body.spacings.length);
    }

    // Regions that coincide, as a train of stimuli does, share a pin.
    const regions = new Map();
    for (const { kind, name, particle } of this.#body.regions.filter(({ kind }) => kinds.has(kind))) {
      const earlier = regions.get(kind + particle);
      regions.set(kind + particle, { kind, particle, name: earlier ? `${earlier.name}, ${name}` : name });
    }
    const place = ({ particle }) => this.#positions.subarray(3 * particle, 3 * particle + 3);
    const beyond = (region) => place(region).reduce((sum, part, k) => sum + part * plane[k], -plane[3]);
    const kept = (region) => beyond(region) < 2 * this.#body.spacings[region.particle];
    const places = [...regions.values()].filter(kept).slice(0, MOST_PINS).map((region) => {
      const [x, y] = camera.project(place(region));
      return { ...region, x: x + width / 2, y: y + height / 2 };
    });
    this.#overlay.replaceChildren(bearings(camera, width, height), ...pins(places, width, height), ...this.decorate(width, height));
  }
}
