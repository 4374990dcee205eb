// Colour maps, drawn as paths through the Oklab space (Ottosson 2020) along which lightness changes
// evenly, so that they read in grey and without full colour vision.

function fromOklch(lightness, chroma, degrees) {
  const [a, b] = [Math.cos, Math.sin].map((part) => chroma * part((degrees * Math.PI) / 180));
  const l = (lightness + 0.39634 * a + 0.2158 * b) ** 3;
  const m = (lightness - 0.10556 * a - 0.06385 * b) ** 3;
  const s = (lightness - 0.08948 * a - 1.29149 * b) ** 3;
  const linear = [
    4.07674 * l - 3.30771 * m + 0.23097 * s,
    -1.26844 * l + 2.60976 * m - 0.34132 * s,
    -0.0042 * l - 0.70342 * m + 1.70761 * s,
  ];
  return linear.map((part) => Math.round(255 * Math.min(Math.max(part, 0), 1) ** (1 / 2.2)));
}

/** From indigo through red to gold. Takes 0 to 1, and gives red, green and blue bytes. */
export function sequential(t) {
  return fromOklch(0.4 + 0.53 * t, 0.125 + 0.065 * Math.sin(Math.PI * t), 272 + 188 * t);
}

/** From blue through white to red, for values on both sides of zero. */
export function diverging(t) {
  const away = Math.abs(2 * t - 1);
  const hue = t < 0.5 ? 235 + 28 * away : 55 - 32 * away;
  return fromOklch(0.95 - 0.48 * away, 0.17 * Math.sin((away * Math.PI) / 2), hue);
}
