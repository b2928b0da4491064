// Pasted quotes, the table that fits them, and the picture of that fit.

import * as api from "./api.js";
import { field, readContract, readPoint, readShapes, refuse } from "./form.js";
import { $, say, showWarnings } from "./page.js";
import { Plot, number, percent } from "./plot.js";

let shown;

/** A line holds years or an ISO date, a strike and a volatility. A first line of words is a header. */
function readQuotes() {
  const rows = field("quotes").value.split("\n").map((line) => line.trim()).filter(Boolean);
  return rows.slice(/\d/.test(rows[0] ?? "") ? 0 : 1).map((line) => {
    const cells = line.split(/[\s;]/.test(line.replaceAll(/,\s+/g, ",")) ? /[\s;]+/ : /,\s*/);
    if (cells.length !== 3) refuse("quotes", `each line needs an expiry, a strike and a volatility, but one is: ${line}`);
    const [when, strike, volatility] = cells;
    const decimal = /^[\d.]+%$/.test(volatility) ? parseFloat(volatility) / 100 : volatility;
    return { [/^\d{4}-/.test(when) ? "expiry_date" : "maturity"]: when, strike, implied_volatility: decimal };
  });
}

/** Puts the table among the market's shapes. */
export async function fit() {
  const [quotes, shapes, contract] = [readQuotes(), readShapes(), readContract()];
  const { volatility, drift, local_volatility, local_drift, ...market } = contract.market;
  const without = (...names) =>
    shapes.curves && Object.fromEntries(Object.entries(shapes.curves).filter(([name]) => !names.includes(name)));
  const valuation_date = field("valuation_date").value.trim() || undefined;
  const rates = { ...market, curves: without("volatility", "drift") };
  const found = await api.calibrate({ spot: readPoint().spot, market: rates, quotes, valuation_date });
  const rounded = (_, value) => (typeof value === "number" ? Number(value.toPrecision(6)) : value);
  const table = { ...shapes, curves: without("volatility"), local_volatility: found.local_volatility };
  field("market").value = JSON.stringify(table, rounded);
  field("market").closest("details").open = true;
  showWarnings("fit", found);
  const dropped = new Set(found.dropped.map((one) => one.index));
  const inPoints = found.warnings?.some((one) => one.code === "assumed" && one.field === "quotes");
  shown = quotes.map((quote, k) => ({
    expiry: quote.maturity ?? quote.expiry_date,
    strike: Number(quote.strike),
    quoted: Number(quote.implied_volatility) / (inPoints ? 100 : 1),
    error: found.errors[k],
  })).filter((_, k) => !dropped.has(k));
  const miss = (100 * Math.hypot(...shown.map((one) => one.error))) / Math.sqrt(shown.length);
  say("fit-summary", `The table misses the ${shown.length} quotes by ${number(miss, 2)} volatility points, in root mean square.`);
  $("fit-card").hidden = false;
  redrawFit();
}

export function redrawFit() {
  if (!shown || !$("fit-chart").clientWidth) return;
  const span = (values, margin) => [Math.min(...values) * (1 - margin), Math.max(...values) * (1 + margin)];
  const plot = new Plot(
    $("fit-chart"),
    "Quoted and fitted implied volatilities",
    { label: "Strike", range: span(shown.map((one) => one.strike), 0.02) },
    { label: "Implied volatility", range: span(shown.flatMap((one) => [one.quoted, one.quoted + one.error]), 0.08), format: percent },
  );
  for (const expiry of new Set(shown.map((one) => one.expiry))) {
    const smile = shown.filter((one) => one.expiry === expiry).sort((a, b) => a.strike - b.strike);
    const strikes = smile.map((one) => one.strike);
    plot.line(strikes, smile.map((one) => one.quoted + one.error), "own", `Fitted, ${expiry}`);
    plot.record(`Quoted, ${expiry}`, strikes, smile.map((one) => one.quoted));
    for (const one of smile) plot.point(one.strike, one.quoted, "quote");
  }
}
