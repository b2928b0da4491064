// The figures at the top, which every view has.

import { amount, number, percent } from "./numbers.js";
import { $, say } from "./page.js";

const NEGLIGIBLE_SHARES = 1e-6;

export function showFigure(id, figure, note = "") {
  say(id, figure);
  say(`${id}-note`, note);
}

/** A price that was read from the tables has no `error_estimate`. */
export function showPrice({ price, probability, error_estimate }, promise = `at ${percent(probability, 4)}`) {
  const error = error_estimate === undefined ? "" : `, ± ${number(error_estimate, 1)}`;
  showFigure("price", amount(price), promise + error);
  $("probability-slider").value = probability;
}

/** On real dates the price can exceed the full hedge's, and `remark` then says why. */
export function showSaving({ price, full_hedge_price: full }, remark = "") {
  const fullHedge = `the full hedge's ${amount(full)}${remark}`;
  if (!full) showFigure("saving", "–", `of ${fullHedge}`);
  else if (remark && price > full) showFigure("saving", "None", `${percent(price / full - 1)} above ${fullHedge}`);
  else showFigure("saving", percent(1 - price / full), `of ${fullHedge}`);
}

/** A row for the list of greeks and bounds. */
export const boundsRow = ({ lower, upper }) => ["The true price lies in", `${number(lower, 6)} to ${number(upper, 6)}`];

export function showHedge({ shares, cash, error_estimate }) {
  const error = error_estimate > NEGLIGIBLE_SHARES ? `± ${number(error_estimate, 1)}, ` : "";
  showFigure("shares", number(shares, 3), `${error}and ${amount(cash)} in cash`);
}
