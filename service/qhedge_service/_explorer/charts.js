// The charts of continuous trading. Each draws into a `holder`. `tables` holds prices and shares by
// spot and probability, and `at` is the spot and probability chosen.

import { amount, between, clamp, evenly, number, percent } from "./numbers.js";
import { Plot } from "./plot.js";

const PROBABILITY = { label: "Probability of covering the payoff", range: [0, 1], format: percent };
const PRICE = "Price, in currency";
const COLOURS = [[247, 250, 252], [168, 218, 220], [69, 155, 196], [22, 89, 184], [16, 33, 82]];
const spotAxis = (tables) => ({ label: "Spot, in currency", range: [tables.spots[0], tables.spots.at(-1)] });

export const readAt = (tables, table, { spot, probability }) =>
  between(tables.spots, spot, (i) => between(tables.probabilities, probability, (j) => table[i][j]));

export function drawCurve(holder, tables, at, free) {
  const { probabilities } = tables;
  const curve = (table) => probabilities.map((_, j) => between(tables.spots, at.spot, (i) => table[i][j]));
  const prices = curve(tables.own.prices);
  const [full, price] = [prices.at(-1), readAt(tables, tables.own.prices, at)];
  const top = full * 1.1 || 1;
  const plot = new Plot(holder, "Price against probability", PROBABILITY, { label: PRICE, range: [0, top] });
  plot.legend([["This market", "own"], ["Without frictions", "other"]]);
  drawFlatPart(plot, free, prices[0], top);
  plot.line([0, 1], [full, full], "guide");
  plot.text(`Full hedge ${amount(full)}`, plot.left + 8, plot.y(full) - 6);
  plot.line(probabilities, curve(tables.frictionless.prices), "other", "Without frictions");
  plot.line(probabilities, prices, "own", "This market");
  if (full > price) {
    plot.line([at.probability, at.probability], [price, full], "saving");
    const [side, anchor] = at.probability > 0.4 ? [-9, "end"] : [9, "start"];
    plot.text(`Saves ${percent(1 - price / full, 2)}`, plot.x(at.probability) + side, plot.y(full) + 18, anchor, "saving-label");
  }
  plot.point(at.probability, price);
}

/** Up to the free probability the price is flat: 0, or under a cap what the guaranteed part costs. */
function drawFlatPart(plot, free, leastPrice, top) {
  plot.box([0, free], [0, top], { class: "free" });
  const words = leastPrice > 0 ? `The cap alone costs ${amount(leastPrice)}` : `Free up to ${percent(free)}`;
  const isNearTop = leastPrice > top / 2;
  const label = plot.text(words, plot.left + 8, plot.y(leastPrice) + (isNearTop ? 18 : -10));
  const isTooWide = label.getComputedTextLength() > plot.x(free) - plot.left - 8;
  if (isTooWide && leastPrice === 0) label.remove();
}

export function drawBasketCurve(holder, points, quote) {
  const plot = new Plot(holder, "Price against probability", PROBABILITY, { label: PRICE, range: [0, 1.1 * quote.full_hedge_price] });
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

export function drawPayoff(holder, { payoff, spot, cohort, max_shortfall: cap = Infinity }, uncovered) {
  const legs = payoff.legs ?? [payoff];
  const marks = [spot, ...legs.map((leg) => leg.strike), ...uncovered.flatMap(({ low, high }) => [low, high])].filter(Boolean);
  const range = [Math.max(Math.min(...marks), spot / 20) * 0.65, Math.min(Math.max(...marks), spot * 5) * 1.3];
  const edges = marks.flatMap((mark) => [mark * (1 - 1e-9), mark]).filter((x) => x > range[0] && x < range[1]);
  const spots = [...evenly(...range, 121), ...edges].sort((a, b) => a - b);
  const due = spots.map((x) => legs.reduce((sum, leg) => sum + (leg.quantity ?? 1) * PAYS[leg.type](x, leg.strike), 0));
  const share = (x) => uncovered.find(({ low, high }) => x >= (low ?? 0) && x < (high ?? Infinity))?.share ?? 0;
  const lost = spots.map((x, i) => share(x) * Math.min(due[i], cap));
  const yAxis = { label: cohort ? "Due to each life" : "Due, in currency", range: [0, 1.1 * Math.max(...due)] };
  const plot = new Plot(holder, "The payoff, and what is given up", { label: "Spot at expiry", range }, yAxis);
  plot.legend([["Payoff", "own"], ...(uncovered.length ? [["Given up", "bar", "area"]] : [])]);
  plot.area(spots, due.map((value, i) => value - lost[i]), due, "bar");
  plot.line(spots, due, "own", "Payoff");
  if (uncovered.length) plot.record("Given up", spots, lost);
}

export function drawHeatMap(holder, tables, at) {
  const yAxis = { ...PROBABILITY, label: "Probability" };
  const plot = new Plot(holder, "Heat map of the price", spotAxis(tables), yAxis, { height: 274, top: 26 });
  const top = tables.own.prices.reduce((most, row) => Math.max(most, row.at(-1)), 0) || 1;
  const { range } = spotAxis(tables);
  tables.picture ??= picture(160, 160, (x, y) => {
    const spot = range[0] + x * (range[1] - range[0]);
    return readAt(tables, tables.own.prices, { spot, probability: 1 - y }) / top;
  });
  plot.box(range, [0, 1], { href: tables.picture, preserveAspectRatio: "none" }, "image");
  plot.point(at.spot, at.probability);
  plot.header = ["Spot", "Probability", "Price"];
  tables.spots.forEach((spot, i) => plot.record(spot, tables.probabilities, tables.own.prices[i]));
  plot.describe = (x, y) => {
    const here = { spot: clamp(x, range), probability: clamp(y, [0, 1]) };
    return `${amount(readAt(tables, tables.own.prices, here))} at a spot of ${number(here.spot)} and ${percent(here.probability)}`;
  };
  const key = { x: plot.left + 48, y: 3, width: 90, height: 12, preserveAspectRatio: "none" };
  plot.add("image", { ...key, href: picture(90, 2, (x) => x) });
  plot.text("Price 0", plot.left, 13);
  plot.text(number(top, 3), key.x + key.width + 5, 13);
}

export function drawHedge(holder, tables, at) {
  const curve = (p) => tables.own.shares.map((row) => between(tables.probabilities, p, (j) => row[j]));
  const [chosen, full] = [curve(at.probability), curve(1)];
  const range = [Math.min(0, ...chosen, ...full), Math.max(0, ...chosen, ...full)];
  const plot = new Plot(holder, "Shares held against the spot", spotAxis(tables), { label: "Shares held", range });
  plot.legend([[`At ${percent(at.probability, 4)}`, "own"], ["Full hedge", "other"]]);
  plot.line(tables.spots, full, "other", "Full hedge");
  plot.line(tables.spots, chosen, "own", "Quantile hedge");
  plot.point(at.spot, readAt(tables, tables.own.shares, at));
}

export function drawShortfall(holder, result) {
  const bins = result.shortfall_histogram;
  const plot = new Plot(
    holder,
    "Histogram of the shortfalls",
    { label: "Shortfall at expiry, in currency", range: [0, bins.at(-1).high] },
    { label: "Share of all paths", range: [0, 1.1 * Math.max(0.001, ...bins.map((bin) => bin.share))], format: percent },
    { height: 215 },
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
