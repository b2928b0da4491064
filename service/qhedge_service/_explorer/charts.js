// The charts. `view` holds the tables, and `at` is the spot and probability chosen.

import { Plot, amount, number, percent } from "./plot.js";

const PROBABILITY = { label: "Probability of covering the payoff", range: [0, 1], format: percent };
const PRICE = "Price, in currency";
const COLOURS = [[247, 250, 252], [168, 218, 220], [69, 155, 196], [22, 89, 184], [16, 33, 82]];
const holder = (id) => document.getElementById(id);
const spotAxis = (view) => ({ label: "Spot, in currency", range: [view.spots[0], view.spots.at(-1)] });

/** Linear interpolation over rising `xs`, of the entries that `read` gives by index. */
export function between(xs, x, read) {
  const next = xs.findIndex((node) => node > x);
  const left = next < 0 ? xs.length - 2 : Math.max(next - 1, 0);
  const share = (x - xs[left]) / (xs[left + 1] - xs[left]);
  return read(left) * (1 - share) + read(left + 1) * share;
}

export const readAt = (view, table, { spot, probability }) =>
  between(view.spots, spot, (i) => between(view.probabilities, probability, (j) => table[i][j]));

export function drawCurve(view, at, free) {
  const { probabilities } = view;
  const curve = (table) => probabilities.map((_, j) => between(view.spots, at.spot, (i) => table[i][j]));
  const prices = curve(view.own.prices);
  const [full, price] = [prices.at(-1), readAt(view, view.own.prices, at)];
  const top = full * 1.1 || 1;
  const plot = new Plot(holder("curve"), "Price against probability", PROBABILITY, { label: PRICE, range: [0, top] });
  plot.legend([["This market", "own"], ["Without frictions", "other"]]);
  plot.box([0, free], [0, top], { class: "free" });
  if (plot.x(free) - plot.left > 105) plot.text(`Free up to ${percent(free)}`, plot.left + 8, plot.bottom - 10);
  plot.line([0, 1], [full, full], "guide");
  plot.text(`Full hedge ${amount(full)}`, plot.left + 8, plot.y(full) - 6);
  plot.line(probabilities, curve(view.frictionless.prices), "other", "Without frictions");
  plot.line(probabilities, prices, "own", "This market");
  if (full > price) {
    plot.line([at.probability, at.probability], [price, full], "saving");
    const [side, anchor] = at.probability > 0.4 ? [-9, "end"] : [9, "start"];
    plot.text(`Saves ${percent(1 - price / full, 2)}`, plot.x(at.probability) + side, plot.y(full) + 18, anchor, "saving-label");
  }
  plot.point(at.probability, price);
}

export function drawBasketCurve(points, quote) {
  const plot = new Plot(holder("curve"), "Price against probability", PROBABILITY, { label: PRICE, range: [0, 1.1 * quote.full_hedge_price] });
  plot.line(points.map(([p]) => p), points.map(([, price]) => price), "own", "Price");
  plot.point(quote.probability, quote.price);
}

const PAYS = {
  put: (spot, strike) => Math.max(strike - spot, 0),
  call: (spot, strike) => Math.max(spot - strike, 0),
  digital_put: (spot, strike) => Number(spot < strike),
  digital_call: (spot, strike) => Number(spot >= strike),
  stock: (spot) => spot,
  cash: () => 1,
};

export function drawPayoff({ payoff, spot, max_shortfall: cap = Infinity }, uncovered) {
  const legs = payoff.legs ?? [payoff];
  const marks = [spot, ...legs.map((leg) => leg.strike), ...uncovered.flatMap(({ low, high }) => [low, high])].filter(Boolean);
  const range = [Math.max(Math.min(...marks), spot / 20) * 0.65, Math.min(Math.max(...marks), spot * 5) * 1.3];
  const even = Array.from({ length: 121 }, (_, i) => range[0] + ((range[1] - range[0]) * i) / 120);
  const edges = marks.flatMap((mark) => [mark * (1 - 1e-9), mark]).filter((x) => x > range[0] && x < range[1]);
  const spots = [...even, ...edges].sort((a, b) => a - b);
  const due = spots.map((x) => legs.reduce((sum, leg) => sum + (leg.quantity ?? 1) * PAYS[leg.type](x, leg.strike), 0));
  const share = (x) => uncovered.find(({ low, high }) => x >= (low ?? 0) && x < (high ?? Infinity))?.share ?? 0;
  const lost = spots.map((x, i) => share(x) * Math.min(due[i], cap));
  const yAxis = { label: "Due, in currency", range: [0, 1.1 * Math.max(...due)] };
  const plot = new Plot(holder("payoff"), "The payoff, and what is given up", { label: "Spot at expiry", range }, yAxis);
  plot.legend([["Payoff", "own"], ...(uncovered.length ? [["Given up", "lost"]] : [])]);
  plot.area(spots, due.map((value, i) => value - lost[i]), due, "bar");
  plot.line(spots, due, "own", "Payoff");
  if (uncovered.length) plot.record("Given up", spots, lost);
}

export function drawHeatMap(view, at) {
  const yAxis = { ...PROBABILITY, label: "Probability" };
  const plot = new Plot(holder("heat"), "Heat map of the price", spotAxis(view), yAxis);
  const top = view.own.prices.reduce((most, row) => Math.max(most, row.at(-1)), 0) || 1;
  const { range } = spotAxis(view);
  view.picture ??= picture(160, 160, (x, y) => {
    const spot = range[0] + x * (range[1] - range[0]);
    return readAt(view, view.own.prices, { spot, probability: 1 - y }) / top;
  });
  plot.box(range, [0, 1], { href: view.picture, preserveAspectRatio: "none" }, "image");
  plot.point(at.spot, at.probability);
  plot.header = ["Spot", "Probability", "Price"];
  view.spots.forEach((spot, i) => plot.record(spot, view.probabilities, view.own.prices[i]));
  plot.describe = (x, y) => {
    const here = { spot: Math.min(Math.max(x, range[0]), range[1]), probability: Math.min(Math.max(y, 0), 1) };
    return `${amount(readAt(view, view.own.prices, here))} at a spot of ${number(here.spot)} and ${percent(here.probability)}`;
  };
  const key = { x: plot.left + 48, y: 3, width: 90, height: 12, preserveAspectRatio: "none" };
  plot.add("image", { ...key, href: picture(90, 2, (x) => x) });
  plot.text("Price 0", plot.left, 13);
  plot.text(`${number(top, 3)}, in currency`, key.x + key.width + 5, 13);
}

export function drawHedge(view, at) {
  const curve = (p) => view.own.shares.map((row) => between(view.probabilities, p, (j) => row[j]));
  const [chosen, full] = [curve(at.probability), curve(1)];
  const range = [Math.min(0, ...chosen, ...full), Math.max(0, ...chosen, ...full)];
  const plot = new Plot(holder("hedge"), "Shares held against the spot", spotAxis(view), { label: "Shares held", range });
  plot.legend([[`At ${percent(at.probability, 4)}`, "own"], ["Full hedge", "other"]]);
  plot.line(view.spots, full, "other", "Full hedge");
  plot.line(view.spots, chosen, "own", "Quantile hedge");
  plot.point(at.spot, readAt(view, view.own.shares, at));
}

export function drawShortfall(result) {
  const bins = result.shortfall_histogram;
  const plot = new Plot(
    holder("shortfall"),
    "Histogram of the shortfalls",
    { label: "Shortfall at expiry, in currency", range: [0, bins.at(-1).high] },
    { label: "Share of all paths", range: [0, 1.1 * Math.max(0.001, ...bins.map((bin) => bin.share))], format: percent },
    230,
  );
  plot.record("Paths", bins.map((bin) => (bin.low + bin.high) / 2), bins.map((bin) => bin.share));
  for (const { low, high, share } of bins) {
    plot.box([low, high - (high - low) / 12], [0, share], { class: "bar" });
  }
}

/** An image, as a data URL, whose colour at (x, y) in the unit square shows a level from 0 to 1. */
function picture(width, height, level) {
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const image = new ImageData(width, height);
  const stops = COLOURS.map((_, i) => i / (COLOURS.length - 1));
  for (let pixel = 0; pixel < width * height; pixel++) {
    const here = level((pixel % width) / (width - 1), Math.floor(pixel / width) / (height - 1));
    const shade = Math.sqrt(Math.max(here, 0)); // most prices are small
    image.data.set([...[0, 1, 2].map((c) => between(stops, shade, (i) => COLOURS[i][c])), 255], 4 * pixel);
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}
