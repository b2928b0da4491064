// The view of one asset, traded continuously.
//
// A change of contract fetches tables over spot and probability. Moving either of those redraws
// from the tables at once, and the exact quote follows.

import * as api from "./api.js";
import { drawCurve, drawHeatMap, drawHedge, readAt } from "./charts.js";
import { showHedge, showPrice, showSaving } from "./figures.js";
import { logSpotDeviation, spotsAround } from "./market.js";
import { between, clamp, number } from "./numbers.js";
import { $, keepDrawn } from "./page.js";
import { showRisk } from "./risk.js";
import { accept, beginSolving, isStale, showProgress } from "./status.js";

const PROBABILITIES = [...Array.from({ length: 200 }, (_, i) => i / 200), 0.9975, 0.999, 1];
const SPOTS = 101;
const SLIDER_STEPS = 2; // from one of the tables' spots to the next
const YEAR = 365 * 86400e3;

let tables, freeProbability;

const covers = (spot) => tables && spot >= tables.spots[0] && spot <= tables.spots.at(-1);

async function fetchTables(contract, spot) {
  const years = contract.maturity ?? (Date.parse(contract.expiry_date) - Date.parse(contract.valuation_date)) / YEAR;
  const reach = clamp(2 * logSpotDeviation(contract.market, years), [1e-4, 0.9]);
  const spots = spotsAround(spot, reach, SPOTS);
  const withoutFrictions = (rates) => rates && { ...rates, borrowing_rate: undefined, short_fee: undefined };
  const market = { ...withoutFrictions(contract.market), curves: withoutFrictions(contract.market.curves) };
  const [own, frictionless] = await Promise.all([
    api.table(contract, spots, PROBABILITIES, showProgress),
    api.table({ ...contract, market }, spots, PROBABILITIES, () => {}),
  ]);
  return { contract: JSON.stringify(contract), spots, probabilities: PROBABILITIES, own, frictionless };
}

/** `at` has the spot, and a probability or a budget. */
export async function showContinuous(contract, at, isWanted) {
  if (tables?.contract !== JSON.stringify(contract) || !covers(at.spot)) {
    beginSolving();
    // Without a usable spot, the quote's error says what is wrong with it.
    if (at.spot > 0) tables = await fetchTables(contract, at.spot);
  }
  const [route, request] = [api.routeFor(at), { ...contract, ...at }];
  const quote = await api.call(route, request);
  if (!isWanted()) return;

  accept("continuous", route, request, quote);
  freeProbability = quote.free_probability;
  const point = { spot: at.spot, probability: quote.probability };
  show(point, quote);
  showRisk({ ...contract, ...point }, quote);
}

/** Answers from the tables at once, if they hold this spot and probability. */
export function preview(at) {
  const isShown = $("results").dataset.view === "continuous" && !isStale();
  if (!isShown || !covers(at.spot) || !(at.probability <= 1)) return;
  const price = readAt(tables, tables.own.prices, at);
  const shares = readAt(tables, tables.own.shares, at);
  show(at, {
    price,
    probability: at.probability,
    full_hedge_price: readAt(tables, tables.own.prices, { ...at, probability: 1 }),
    hedge: { shares, cash: price - shares * at.spot },
  });
}

function show(at, quote) {
  showPrice(quote);
  showSaving(quote);
  showHedge(quote.hedge);
  $("spot-slider").value = between(tables.spots, at.spot, (i) => SLIDER_STEPS * i);
  $("spot-slider").setAttribute("aria-valuetext", number(at.spot));

  const [shown, free] = [tables, freeProbability];
  keepDrawn("curve", (holder) => drawCurve(holder, shown, at, free));
  keepDrawn("heat", (holder) => drawHeatMap(holder, shown, at));
  keepDrawn("hedge", (holder) => drawHedge(holder, shown, at));
}

/** The spot at a position of its slider. It is rounded, unless that would leave it at `current`. */
export function spotOfSlider(position, current) {
  if (!tables) return current;
  const spot = between(tables.spots.map((_, i) => SLIDER_STEPS * i), position, (i) => tables.spots[i]);
  const rounded = Number(spot.toPrecision(4));
  return covers(rounded) && rounded !== current ? rounded : spot;
}
