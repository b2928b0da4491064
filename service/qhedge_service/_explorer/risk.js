// The risk that is kept: what is given up, what a real hedge delivers, and what the promise costs.

import * as api from "./api.js";
import { drawPayoff, drawShortfall } from "./charts.js";
import { boundsRow, showFigure } from "./figures.js";
import { readRebalances } from "./form.js";
import { isFlat } from "./market.js";
import { amount, counted, number, percent } from "./numbers.js";
import { $, clearChart, keepDrawn, list, oneAtATime, say } from "./page.js";
import { showWarnings } from "./status.js";

const PATHS = 10000;
const GREEKS = {
  gamma: "Gamma", vega: "Vega", theta: "Theta, per year", rho: "Rho",
  borrowing_rho: "Borrowing rho", drift_sensitivity: "By the drift",
};
const FIGURES = ["covered", "worst", "discrete"];
let current; // the request and the quote that are shown

/** Once the quote for `request`, which has a probability, is shown. */
export function showRisk(request, quote) {
  current = { request, quote };
  measure();
  simulate();
}

export function forgetRisk() {
  current = undefined;
  for (const id of ["backtest", "payoff-card", "greeks"]) $(id).classList.add("stale");
  for (const id of FIGURES) showFigure(id, "…");
}

/** Shows the greeks, the bounds, and what is given up. */
export const measure = oneAtATime(async () => {
  const mine = current;
  if (!mine) return;
  const { request, quote } = mine;
  const rows = [["Delta, at a fixed probability", quote.delta === null ? "unresolved" : number(quote.delta)]];
  const found = await fetchMeasures(request).catch((error) => ({ failure: error.message }));
  if (mine !== current) return;

  if (found.failure) rows.push(["No greeks", found.failure]);
  if (found.bounds) rows.push(boundsRow(found.bounds));
  for (const [name, value] of Object.entries(found.greeks ?? {})) rows.push([GREEKS[name], value === null ? "–" : number(value)]);
  list("greeks", rows);
  showWarnings("greeks", found.warnings);
  say("given-up", found.failure ? `This could not be found: ${found.failure}` : inWords(found.uncovered, request));
  for (const id of ["payoff-card", "greeks"]) $(id).classList.remove("stale");
  keepDrawn("payoff", (holder) => drawPayoff(holder, request, found.uncovered ?? []));
});

/** In a flat market without a cohort, all measures are quick. Otherwise only greeks exist, and are fetched once their card is open. */
async function fetchMeasures(request) {
  if (isFlat(request.market) && !request.cohort) {
    return api.price({ ...request, method: "direct", measures: ["greeks", "bounds", "uncovered"] });
  }
  if (!$("details").open) return {};
  list("greeks", [["Greeks", "solving…"]]);
  return api.price({ ...request, measures: ["greeks"] });
}

function inWords(uncovered, { cohort, max_shortfall: cap }) {
  if (cohort) return "The hedge covers more of the lives on some paths than on others. It falls short if more survive than it covers.";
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
  const mine = current;
  if (!mine) return;
  const request = { ...mine.request, rebalances: readRebalances() };
  const isWanted = () => mine === current;
  await showBacktest(request, isWanted);
  if (isWanted()) await showPriceOnRealDates(request, isWanted);
});

async function showBacktest(request, isWanted) {
  let result;
  try {
    result = await api.backtest({ ...request, paths: PATHS, seed: 1, risk: true });
  } catch (error) {
    if (!isWanted()) return;
    say("backtest-summary", `No simulation: ${error.message}`);
    showFigure("covered", "–", error.message);
    showFigure("worst", "–");
    clearChart("shortfall");
    return;
  }
  if (!isWanted()) return;

  const { hedge, delta_hedge: full } = result.risk;
  showFigure("covered", percent(result.success_rate), `of paths, with ${counted(request.rebalances, "rebalance")}`);
  showFigure("worst", amount(hedge.worst_shortfall), `the worst 1% lose ${number(hedge.cvar_99, 3)} on average`);
  say(
    "backtest-summary",
    `Over ${number(PATHS)} paths, the average one is ${percent(result.success_ratio)} covered, and ` +
      `${percent(hedge.debt_rate)} end in debt. The bars show the ` +
      `${percent(1 - result.success_rate_within_tolerance)} that fall short by more than ` +
      `${number(result.shortfall_tolerance, 3)}. With a full delta hedge the worst 1% lose ${number(full.cvar_99, 3)}.`,
  );
  showWarnings("backtest", result.warnings);
  keepDrawn("shortfall", (holder) => drawShortfall(holder, result));
  $("backtest").classList.remove("stale");
}

async function showPriceOnRealDates(request, isWanted) {
  if (request.cohort) return showFigure("discrete", "–", "a cohort cannot be priced on real dates");
  try {
    const quote = await api.price({ ...request, method: "discrete" });
    if (!isWanted()) return;
    const delivers = `covers ${percent(quote.delivered.success_rate)} with ${counted(request.rebalances, "rebalance")}`;
    showFigure("discrete", amount(quote.price), `± ${number(quote.error_estimate, 1)}, ${delivers}`);
    showWarnings("real dates", quote.warnings?.filter((one) => one.code !== "large_error")); // the figure shows its error
  } catch (error) {
    if (isWanted()) showFigure("discrete", "–", error.message);
  }
}
