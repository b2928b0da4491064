// The view of several assets. The payoff, the dates and the two rates are the form's.

import * as api from "./api.js";
import { drawBasketCurve } from "./charts.js";
import { boundsRow, showFigure, showPrice, showSaving } from "./figures.js";
import { amount, number } from "./numbers.js";
import { $, clearChart, keepDrawn, list } from "./page.js";
import { accept, beginSolving } from "./status.js";

const FRACTIONS = [0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99]; // of the way from the free probability to 1

export async function showBasket(basket, { market, ...contract }, target, isWanted) {
  const { lending_rate, borrowing_rate } = market;
  const request = { ...contract, lending_rate, borrowing_rate, ...target, ...basket };
  beginSolving();
  const quote = await api.basket(request);
  if (!isWanted()) return;

  accept("basket", "basket/price", request, quote);
  showPrice(quote);
  showSaving(quote);
  showHoldings(request, quote);
  $("details").open = true;
  $("greeks").classList.remove("stale");
  await showCurve(request, quote, isWanted);
}

function showHoldings(request, quote) {
  const { shares, cash, error_estimate } = quote.hedge;
  showFigure("shares", shares.map((held) => number(held, 3)).join(", "), `and ${amount(cash)} in cash`);
  list("greeks", [
    boundsRow(quote.bounds),
    ["Price of risk; far above 1, doubt the drifts", number(quote.price_of_risk, 3)],
    ...request.assets.map(({ name }, k) => [
      `Shares of ${name ?? `asset ${k + 1}`}`,
      `${number(shares[k])} ± ${number(error_estimate[k], 1)}`,
    ]),
  ]);
}

/** The price against the probability. A basket has no surface, so each point is a quote. */
async function showCurve(request, quote, isWanted) {
  clearChart("curve");
  const free = quote.free_probability;
  const points = [[0, 0], [free, 0], [quote.probability, quote.price], [1, quote.full_hedge_price]];
  for (const fraction of FRACTIONS) {
    const probability = free + (1 - free) * fraction;
    points.push([probability, (await api.basket({ ...request, budget: undefined, probability })).price]);
    if (!isWanted()) return;
  }
  points.sort((a, b) => a[0] - b[0]);
  keepDrawn("curve", (holder) => drawBasketCurve(holder, points, quote));
}
