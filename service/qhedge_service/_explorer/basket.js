// Several assets. The payoff, the dates and the two rates are the form's.

import * as api from "./api.js";
import { drawBasketCurve } from "./charts.js";
import { list, say } from "./page.js";
import { amount, number } from "./plot.js";

const FRACTIONS = [0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99];

export function basketRequest(basket, { market, max_shortfall, ...contract }, { spot, ...target }) {
  return { ...contract, lending_rate: market.lending_rate, borrowing_rate: market.borrowing_rate, ...target, ...basket };
}

export function showHoldings(request, quote) {
  say("shares", quote.hedge.shares.map((shares) => number(shares, 3)).join(", "));
  say("cash", `and ${amount(quote.hedge.cash)} in cash`);
  list("greeks", [
    ["The true price lies in", `${number(quote.bounds.lower, 6)} to ${number(quote.bounds.upper, 6)}`],
    ["Price of risk; far above 1, doubt the drifts", number(quote.price_of_risk, 3)],
    ...request.assets.map(({ name }, k) => [
      `Shares of ${name ?? `asset ${k + 1}`}`,
      `${number(quote.hedge.shares[k])} ± ${number(quote.hedge.error_estimate[k], 1)}`,
    ]),
  ]);
}

/** A function that draws the price against the probability, or nothing once `isWanted` says no. */
export async function fetchCurve(request, quote, isWanted) {
  const free = quote.free_probability;
  const points = [[0, 0], [free, 0], [quote.probability, quote.price], [1, quote.full_hedge_price]];
  for (const fraction of FRACTIONS) {
    const probability = free + (1 - free) * fraction;
    points.push([probability, (await api.basket({ ...request, budget: undefined, probability })).price]);
    if (!isWanted()) return undefined;
  }
  points.sort((a, b) => a[0] - b[0]);
  return () => drawBasketCurve(points, quote);
}
