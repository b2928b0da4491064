// Numbers as the page writes them.

/** With at most `most` significant digits, and at least `least`. */
export const number = (value, most = 4, least = 1, notation = "standard") =>
  (value + 0)
    .toLocaleString("en-US", { maximumSignificantDigits: most, minimumSignificantDigits: least, notation })
    .replace("-", "−");
/** Keeps trailing zeros, so that amounts side by side show the same precision. */
export const amount = (value) => (value ? number(value, 4, 4) : "0");
export const percent = (share, digits = 3) => `${number(100 * share, digits)}%`;
/** As 1.5M for 1,500,000. */
export const compact = (value, digits) => number(value, digits, 1, "compact");
export const counted = (count, noun) => `${number(count, 10)} ${noun}${count === 1 ? "" : "s"}`;

export const clamp = (value, [low, high]) => Math.min(Math.max(value, low), high);

/** `count` evenly spaced numbers, with both ends. */
export const evenly = (low, high, count) => Array.from({ length: count }, (_, i) => low + ((high - low) * i) / (count - 1));

/** Linear interpolation over rising `xs`, of the entries that `read` gives by index. */
export function between(xs, x, read) {
  const next = xs.findIndex((node) => node > x);
  const left = next < 0 ? xs.length - 2 : Math.max(next - 1, 0);
  const share = (x - xs[left]) / (xs[left + 1] - xs[left]);
  return read(left) * (1 - share) + read(left + 1) * share;
}
