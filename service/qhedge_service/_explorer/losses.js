// The losses of three hedges on the same paths, from a backtest's `risk`.

import { amount, percent } from "./numbers.js";
import { made } from "./page.js";
import { Plot } from "./plot.js";

// The field of `risk`, its name here, and its kind of line.
const HEDGES = [["hedge", "This hedge", "own"], ["delta_hedge", "Delta hedge", "other"], ["unhedged", "No hedge", "none"]];

/** Every 2%, and then every 0.25% of the last 10%, where the hedges differ most. */
export const LEVELS = [
  ...Array.from({ length: 44 }, (_, i) => (i + 1) / 50),
  ...Array.from({ length: 40 }, (_, i) => (i + 360) / 400),
];

export function drawLosses(holder, risk) {
  const losses = (name) => risk[name].tail.map((entry) => entry.var);
  const all = [0, ...HEDGES.flatMap(([name]) => losses(name))];
  const plot = new Plot(
    holder,
    "Losses of this hedge, a delta hedge and no hedge",
    { label: "Paths, from best to worst", range: [0, 1], format: percent },
    { label: "Loss, in currency", range: [1.1 * Math.min(...all), 1.05 * Math.max(...all)] },
  );
  plot.legend(HEDGES.map(([, label, kind]) => [label, kind]));
  plot.line([0, 1], [0, 0], "guide");
  for (const [name, label, kind] of HEDGES.toReversed()) plot.line(LEVELS, losses(name), kind, label);
}

export function fillLossTable(body, risk) {
  const rows = HEDGES.map(([name, label]) => {
    const { price, success_rate, cvar_95, worst_shortfall } = risk[name];
    const figures = [amount(price), percent(success_rate), amount(cvar_95), amount(worst_shortfall)];
    const row = made("tr");
    row.append(Object.assign(made("th", label), { scope: "row" }), ...figures.map((figure) => made("td", figure)));
    return row;
  });
  body.replaceChildren(...rows);
}
