// SI values as people read them.

const PREFIXES = new Map([[-3, "n"], [-2, "µ"], [-1, "m"], [0, ""], [1, "k"], [2, "M"], [3, "G"]]);
/** The units that take a prefix, with the largest power of 1000 that is usual for each. */
const PREFIXED = new Map([
  ["m", 0], ["s", 0], ["V", 0], ["m/s", 0], ["N", 1], ["N m", 1], ["J", 1], ["Pa", 3], ["J/m^3", 2],
]);

/** The unit that suits values up to `size`: its label, and how many of it make the SI unit. */
export function suitableUnit(unit, size) {
  const label = unit === "1" ? "" : unit.replaceAll("^2", "²").replaceAll("^3", "³");
  if (!PREFIXED.has(unit) || !(size > 0)) return { label, factor: 1 };
  const power = Math.max(Math.min(Math.floor(Math.log10(size) / 3), PREFIXED.get(unit)), -3);
  return { label: PREFIXES.get(power) + label, factor: 1000 ** -power };
}

/** A number to so many significant figures, or a dash for none. */
export function figure(value, digits = 3) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(size >= 1000 ? Math.max(digits, 4) : digits));
  const plain = size === 0 || (size >= 1e-4 && size < 1e6);
  return (plain ? String(rounded) : rounded.toExponential()).replaceAll("-", "−");
}

/** A value with the unit that suits it. */
export function quantity(value, unit, digits = 3) {
  const { label, factor } = suitableUnit(unit, Math.abs(value));
  return Number.isFinite(value) ? `${figure(value * factor, digits)} ${label}`.trim() : "–";
}

/** The largest of 1, 2 and 5 times a power of ten that is at most `size`. */
export function roundDown(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * ([5, 2].find((step) => step * power <= size) ?? 1);
}

/** Round values between `low` and `high`: at least two, and at most about `count`. */
export function ticks(low, high, count) {
  if (!(high > low)) return [low];
  const step = roundDown((high - low) / Math.max(count / 2.2, 2));
  const first = Math.ceil(low / step - 1e-6);
  const length = Math.floor(high / step + 1e-6) - first + 1;
  return Array.from({ length }, (_, k) => (first + k) * step);
}
