// The view of one asset, traded on real dates and at a cost.

import * as api from "./api.js";
import { drawBand, fetchBand } from "./band.js";
import { showFigure, showHedge, showPrice, showSaving } from "./figures.js";
import { LEVELS, drawLosses, fillLossTable } from "./losses.js";
import { amount, counted, number, percent } from "./numbers.js";
import { $, clearChart, keepDrawn, say } from "./page.js";
import { accept, beginSolving, showWarnings } from "./status.js";

const PATHS = 20000;

/** `request` names the method "discrete", and has a probability or a budget. */
export async function showRealDates(request, isWanted) {
  beginSolving();
  const route = api.routeFor(request);
  const quote = await api.call(route, request);
  if (!isWanted()) return;

  accept("dates", route, request, quote);
  showQuote(request, quote);
  clearPictures("Simulating…");
  // The next quote need not wait for these.
  showPictures({ ...request, budget: undefined, probability: quote.probability }, quote, isWanted).catch((error) => {
    if (isWanted()) clearPictures(`No simulation: ${error.message}`);
  });
}

function showQuote({ criterion, rebalances }, quote) {
  const { probability, delivered } = quote;
  const tail = `the worst ${percent(1 - probability)}`;
  showPrice(quote, criterion === "cvar" ? `to break even over ${tail}` : undefined);
  showSaving(quote, ", which trades continuously");
  showHedge(quote.hedge);
  showFigure("delivered", percent(delivered.success_rate), `of paths, with ${counted(rebalances, "rebalance")}`);
  showFigure("tail", amount(delivered.cvar), `the mean over ${tail} of paths`);
  showFigure("debt", percent(delivered.debt_rate), "of paths");
}

function clearPictures(reason) {
  for (const id of ["band", "losses"]) {
    clearChart(id);
    say(`${id}-summary`, reason);
  }
  $("loss-table").hidden = true;
}

async function showPictures(request, quote, isWanted) {
  const backtest = await api.backtest({ ...request, paths: PATHS, seed: 1, levels: LEVELS, ledger: 0 });
  if (!isWanted()) return;
  const band = request.rebalances > 1 ? await fetchBand(request, quote, backtest.ledger) : undefined;
  if (!isWanted()) return;

  showWarnings("backtest", backtest.warnings);
  say("band-summary", bandInWords(request, band));
  if (band) keepDrawn("band", (holder) => drawBand(holder, band));
  say("losses-summary", `The payoff less the wealth at expiry, on ${number(PATHS)} paths. A loss below 0 is a gain.`);
  keepDrawn("losses", (holder) => drawLosses(holder, backtest.risk));
  fillLossTable($("loss-rows"), backtest.risk);
  $("loss-table").hidden = false;
}

function bandInWords({ transaction_cost }, band) {
  if (!band) return "There is no next date: today's position is held until expiry.";
  const when = `In ${number(band.time, 3)} years`;
  if (!transaction_cost) return `${when}, trade to the line. Without a cost, the band has no width.`;
  return `${when}, do not trade if today's position is within the band. Otherwise, trade to its nearer edge.`;
}
