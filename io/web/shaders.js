// One program draws both the surface and the particles, which are points shaded as spheres.

/** What stands for "no value" among the tones, which otherwise run from 0 to 1. */
export const NO_TONE = -1;

export const VERTEX_SHADER = `#version 300 es
uniform mat3 axes;
uniform vec3 centre;
uniform vec3 toClip;
uniform float pixelsPerMetre;
uniform vec4 plane;
uniform bool spheres;
uniform bool cutFaceOnly;
layout(location = 0) in vec3 position;
layout(location = 1) in float tone;
layout(location = 2) in vec3 marks;
layout(location = 3) in vec3 normal;
layout(location = 4) in float spacing;
layout(location = 5) in float wound;
out float wounded;
out vec2 knownTone;
out vec3 marked;
out vec3 facing;
out float beyond;
out float depthRadius;

void main() {
  gl_Position = vec4((position - centre) * axes * toClip, 1.0);
  knownTone = tone < 0.0 ? vec2(0.0) : vec2(tone, 1.0);
  marked = marks;
  wounded = wound;
  facing = normal * axes;
  beyond = dot(plane.xyz, position) - plane.w;
  float radius = 0.58 * spacing;
  depthRadius = 0.5 * radius * toClip.z;
  gl_PointSize = max(2.0 * radius * pixelsPerMetre, 1.5);
  if (spheres && (beyond > 0.0 || (cutFaceOnly && beyond < -3.0 * spacing))) {
    gl_Position = vec4(2.0, 2.0, 2.0, 1.0);
  }
}`;

export const FRAGMENT_SHADER = `#version 300 es
precision highp float;
uniform sampler2D colours;
uniform bool spheres;
uniform bool cutFaceOnly;
uniform vec3 shownMarks;
uniform mat3 markColours;
uniform float pixelRatio;
in float wounded;
in vec2 knownTone;
in vec3 marked;
in vec3 facing;
in float beyond;
in float depthRadius;
out vec4 colour;

// 1 within half a width of zero, fading over a pixel.
float line(float distance, float width) {
  return clamp(0.5 * width * pixelRatio + 0.5 - abs(distance), 0.0, 1.0);
}

void main() {
  vec3 n = facing;
  vec3 inside = (marked - 0.5) / max(fwidth(marked), 1e-4);
  gl_FragDepth = gl_FragCoord.z;
  if (spheres) {
    n.xy = vec2(2.0, -2.0) * (gl_PointCoord - 0.5);
    if (dot(n.xy, n.xy) > 1.0) discard;
    n.z = sqrt(1.0 - dot(n.xy, n.xy));
    gl_FragDepth += depthRadius * n.z;
  } else if (beyond > 0.0) {
    discard;
  }
  n = normalize(n + vec3(0.0, 0.0, 1e-6));

  float tone = knownTone.x / max(knownTone.y, 1e-3);
  vec3 base = textureLod(colours, vec2((0.5 + 255.0 * tone) / 256.0, 0.5), 0.0).rgb;
  if (knownTone.y < 0.5) base = vec3(0.74, 0.72, 0.72);
  // The faces of a cut are tinted, and so are its lips, which shows a cut that does not gape.
  base = mix(base, vec3(0.62, 0.07, 0.12), 0.7 * smoothstep(0.6, 0.85, wounded));
  if (!spheres && !gl_FrontFacing) {
    colour = vec4(0.4 * base, 1.0);
    return;
  }

  // Patterns leave the field's colour to be seen: hatching, dots, and hatching the other way.
  vec2 grid = gl_FragCoord.xy / pixelRatio;
  vec2 hatch = (fract(vec2(grid.x - grid.y, grid.x + grid.y) / 8.0) - 0.5) * 5.7 * pixelRatio;
  float speck = length(fract(vec2(grid.x + grid.y, grid.x - grid.y) / 13.0) - 0.5) * 9.2 * pixelRatio;
  vec3 pattern = 0.8 * vec3(line(hatch.x, 1.5), line(speck, 1.9), line(hatch.y, 1.5));
  float ink = mix(1.0, 0.4, smoothstep(0.55, 0.7, dot(base, vec3(0.3, 0.59, 0.11))));
  for (int k = 2; k >= 0; k--) {
    float cover = max(step(0.0, inside[k]) * pattern[k], line(inside[k], 1.8));
    base = mix(base, ink * markColours[k], shownMarks[k] * cover);
  }

  vec3 key = normalize(vec3(-0.35, 0.6, 0.72));
  float light = 0.26 + 0.62 * max(dot(n, key), 0.0) + 0.24 * max(n.z, 0.0);
  float gloss = 0.10 * pow(max(dot(n, normalize(key + vec3(0.0, 0.0, 1.0))), 0.0), 48.0);
  colour = vec4(pow(pow(base, vec3(2.2)) * light + gloss, vec3(1.0 / 2.2)), 1.0);
}`;
