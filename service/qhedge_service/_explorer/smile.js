// The picture of a fit: each expiry's smile against its quotes, and the quotes that were dropped.

import { clamp, counted, number, percent } from "./numbers.js";
import { $, keepDrawn, list, say } from "./page.js";
import { Plot } from "./plot.js";

const MOST_TOGETHER = 5; // expiries in one picture: one for each colour
const MOST_LISTED = 50; // of the dropped quotes
const ALL = "All";

let smiles = new Map(); // by the expiry's name, its quotes in the order of their strikes

/** `fit` is the answer to a calibration of `quotes`, which stood at `places` in their text. */
export function showFit(quotes, places, fit) {
  const reasons = new Map(fit.dropped.map(({ index, reason }) => [index, reason]));
  const points = quotes.map((quote, k) => ({
    expiry: quote.expiry_date ?? Number(quote.maturity),
    strike: Number(quote.strike),
    quoted: fit.implied_volatilities[k], // null if its price implies none
    error: fit.errors[k],
    place: places[k],
    reason: reasons.get(k),
  }));
  points.sort((a, b) => (a.expiry > b.expiry) - (a.expiry < b.expiry) || a.strike - b.strike);
  smiles = Map.groupBy(points, ({ expiry }) => (typeof expiry === "number" ? `${number(expiry)} y` : expiry));

  const names = [...smiles.keys()];
  const choices = names.length > MOST_TOGETHER ? names : [ALL, ...names];
  $("expiry").replaceChildren(...choices.map((name) => new Option(name)));
  if (names.length > MOST_TOGETHER) $("expiry").value = names[Math.floor(names.length / 2)];
  say("fit-summary", inWords(points, fit.inside_spread));
  $("fit-card").hidden = false;
  showChosenExpiry();
}

function inWords(points, insideSpread) {
  const kept = points.filter(isKept);
  const meanSquare = kept.reduce((sum, { error }) => sum + error ** 2, 0) / kept.length;
  const miss = `${number(100 * Math.sqrt(meanSquare), 2)} volatility points`;
  const inside = insideSpread === undefined ? "" : ` It prices ${percent(insideSpread)} of them within their spread.`;
  return `The table misses the ${counted(kept.length, "quote")} that it fits by ${miss}, in root mean square.${inside}`;
}

const isKept = (point) => !point.reason && point.quoted !== null;

export function showChosenExpiry() {
  const chosen = $("expiry").value;
  const shown = [...smiles].filter(([name]) => chosen === ALL || name === chosen);
  const dropped = shown.flatMap(([, points]) => points.filter((point) => point.reason));
  keepDrawn("fit-chart", (holder) => drawSmiles(holder, shown, dropped));

  $("dropped").hidden = !dropped.length;
  const listed = dropped.length > MOST_LISTED ? `, of which the first ${MOST_LISTED}` : "";
  say("dropped-count", `${counted(dropped.length, "dropped quote")} in this picture${listed}`);
  list("reasons", dropped.slice(0, MOST_LISTED).map((point) => [`${point.place}, strike ${number(point.strike, 7)}`, point.reason]));
}

/** The axes span the quotes that were kept. A dropped one beyond them, or with no volatility, is marked on the edge. */
function drawSmiles(holder, shown, dropped) {
  const all = shown.flatMap(([, points]) => points);
  const kept = all.filter(isKept);
  const span = (values, margin) => [Math.min(...values) * (1 - margin), Math.max(...values) * (1 + margin)];
  const strikes = span((kept.length ? kept : all).map((point) => point.strike), 0.02);
  const volatilities = kept.length ? span(kept.flatMap(({ quoted, error }) => [quoted, quoted + error]), 0.08) : [0, 1];
  const plot = new Plot(
    holder,
    "Quoted and fitted implied volatilities",
    { label: "Strike", range: strikes },
    { label: "Implied volatility", range: volatilities, format: percent },
  );
  plot.legend([
    ...shown.map(([name], k) => [`Fitted, ${name}`, `smile colour-${k}`]),
    ["Quoted", "quote", "point"],
    ...(dropped.length ? [["Dropped", "dropped", "cross"]] : []),
  ]);
  shown.forEach(([name, points], k) => drawSmile(plot, name, points.filter(isKept), `colour-${k}`));

  for (const { strike, quoted } of dropped) plot.cross(clamp(strike, strikes), clamp(quoted ?? 0, volatilities), "dropped");
}

function drawSmile(plot, name, points, colour) {
  if (!points.length) return;
  const strikes = points.map((point) => point.strike);
  const radius = points.length > 60 ? 1.5 : 3.5;
  for (const { strike, quoted } of points) plot.point(strike, quoted, `quote ${colour}`, radius);
  plot.record(`Quoted, ${name}`, strikes, points.map((point) => point.quoted));
  plot.line(strikes, points.map(({ quoted, error }) => quoted + error), `smile ${colour}`, `Fitted, ${name}`);
}
