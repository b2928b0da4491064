// The risk that is kept: what is given up, what a real hedge delivers, and what the promise costs.

import * as api from "./api.js";
import { drawPayoff, drawShortfall } from "./charts.js";
import { readRebalances } from "./form.js";
import { $, list, oneAtATime, say } from "./page.js";
import { amount, number, percent } from "./plot.js";

const PATHS = 10000;
const GREEKS = {
  gamma: "Gamma", vega: "Vega", theta: "Theta, per year", rho: "Rho",
  borrowing_rho: "Borrowing rho", drift_sensitivity: "By the drift",
};
const FIGURES = ["covered", "worst", "discrete"];
let current, redraws = {};

/** Once the quote for `request`, which has a probability, is shown. */
export function showRisk(request, quote) {
  current = { request, quote };
  measure();
  simulate();
}

export function forgetRisk() {
  current = undefined;
  $("backtest").classList.add("stale");
  for (const id of FIGURES) show(id, "…", "");
}

export const redrawRisk = () => Object.values(redraws).forEach((redraw) => redraw());

function show(id, figure, note) {
  say(id, figure);
  say(`${id}-note`, note);
}

const isFlat = ({ market }) => !["curves", "dividends", "local_volatility", "local_drift"].some((name) => market[name]);

export const measure = oneAtATime(async () => {
  const mine = current;
  if (!mine) return;
  const { request, quote } = mine;
  const rows = [["Delta, at a fixed probability", quote.delta === null ? "unresolved" : number(quote.delta)]];
  let found = {};
  try {
    if (isFlat(request)) {
      found = await api.price({ ...request, method: "direct", measures: ["greeks", "bounds", "uncovered"] });
    } else if ($("details").open) {
      list("greeks", [["Greeks", "solving…"]]);
      found = await api.price({ ...request, measures: ["greeks"] });
    }
  } catch (error) {
    rows.push(["No greeks", error.message]);
  }
  if (mine !== current) return;
  if (found.bounds) rows.push(["The true price lies in", `${number(found.bounds.lower, 6)} to ${number(found.bounds.upper, 6)}`]);
  for (const [name, value] of Object.entries(found.greeks ?? {})) rows.push([GREEKS[name], value === null ? "–" : number(value)]);
  list("greeks", rows);
  say("given-up", inWords(found.uncovered, request));
  (redraws.payoff = () => drawPayoff(request, found.uncovered ?? []))();
});

function inWords(uncovered, { max_shortfall: cap }) {
  const loss = cap === undefined ? "all that is due" : `what is due, up to ${number(cap)}`;
  if (!uncovered) return `Which outcomes are given up depends on the path. On them you lose ${loss}.`;
  if (!uncovered.length) return "Nothing is given up.";
  const ranges = uncovered.map(({ low, high, share }) => {
    const ends = [low && `above ${number(low)}`, high && `below ${number(high)}`].filter(Boolean);
    return `${ends.join(" and ") || "anywhere"}${share < 1 ? ` (${percent(share)} of those)` : ""}`;
  });
  return `If the spot ends ${ranges.join(", or ")}, you lose ${loss}.`;
}

const simulate = oneAtATime(async () => {
  const [mine, rebalances] = [current, readRebalances()];
  if (!mine) return;
  const request = { ...mine.request, rebalances };
  try {
    const result = await api.backtest({ ...request, paths: PATHS, seed: 1, risk: true });
    if (mine !== current) return;
    const { hedge, delta_hedge: full } = result.risk;
    show("covered", percent(result.success_rate), `of paths, with ${rebalances} rebalances`);
    show("worst", amount(hedge.worst_shortfall), `the worst 1% lose ${number(hedge.cvar_99, 3)} on average`);
    say(
      "backtest-summary",
      `Over ${number(PATHS)} paths, the average one is ${percent(result.success_ratio)} covered, and ` +
        `${percent(hedge.debt_rate)} end in debt. The bars show the ` +
        `${percent(1 - result.success_rate_within_tolerance)} that fall short by more than ` +
        `${number(result.shortfall_tolerance, 3)}. With a full delta hedge the worst 1% lose ${number(full.cvar_99, 3)}.`,
    );
    (redraws.shortfall = () => drawShortfall(result))();
    $("backtest").classList.remove("stale");
  } catch (error) {
    if (mine !== current) return;
    say("backtest-summary", `No simulation: ${error.message}`);
    show("covered", "–", error.message);
    show("worst", "–", "");
  }
  try {
    const discrete = await api.price({ ...request, method: "discrete" });
    const note = `covers ${percent(discrete.delivered.success_rate)} with ${rebalances} rebalances`;
    const doubt = discrete.warnings ? `; ± ${number(discrete.error_estimate, 1)}` : "";
    if (mine === current) show("discrete", amount(discrete.price), note + doubt);
  } catch (error) {
    if (mine === current) show("discrete", "–", error.message);
  }
});
