// Connects the form, the API and the charts.
//
// A change of contract fetches tables over spot and probability. Moving either of those redraws
// from the tables at once, and the exact quote follows.

import * as api from "./api.js";
import { basketRequest, fetchCurve, showHoldings } from "./basket.js";
import { between, drawCurve, drawHeatMap, drawHedge, readAt } from "./charts.js";
import { EXAMPLES } from "./examples.js";
import { addLeg, clearErrors, field, form, readBasket, readContract, readPoint, showErrors } from "./form.js";
import { $, oneAtATime, say, showWarnings } from "./page.js";
import { amount, number, percent } from "./plot.js";
import { forgetRisk, measure, redrawRisk, showRisk } from "./risk.js";
import { fit, redrawFit } from "./smile.js";
import { remember, restore } from "./state.js";

const PROBABILITIES = [...Array.from({ length: 200 }, (_, i) => i / 200), 0.9975, 0.999, 1];
const USUAL_VOLATILITY = 0.2; // for the charts' range of spots, where the market has no single one
const YEAR = 365 * 86400e3;

let view, quote, redrawQuote;
let edition = 0; // of the form; an answer to an older one is dropped

const covers = (spot) => view && spot >= view.spots[0] && spot <= view.spots.at(-1);
const isCurrent = (contract) => view?.contract === JSON.stringify(contract);

async function fetchView(contract, spot) {
  const years = contract.maturity ?? (Date.parse(contract.expiry_date) - Date.parse(contract.valuation_date)) / YEAR;
  const deviation = (contract.market.volatility ?? USUAL_VOLATILITY) * Math.sqrt(years) || 0;
  const reach = Math.min(Math.max(2 * deviation, 1e-4), 0.9);
  const spots = Array.from({ length: 101 }, (_, i) => spot * Math.exp((reach * (i - 50)) / 50));
  const oneRate = (rates) => rates && { ...rates, borrowing_rate: undefined, short_fee: undefined };
  const market = { ...oneRate(contract.market), curves: oneRate(contract.market.curves) };
  const [own, frictionless] = await Promise.all([
    api.table(contract, spots, PROBABILITIES, (done) => ($("solving").lastElementChild.value = done)),
    api.table({ ...contract, market }, spots, PROBABILITIES, () => {}),
  ]);
  return { contract: JSON.stringify(contract), spots, probabilities: PROBABILITIES, own, frictionless };
}

function beginSolving() {
  $("results").classList.add("stale");
  $("solving").hidden = false;
  $("solving").lastElementChild.removeAttribute("value");
}

function accept(route, request, answer) {
  clearErrors();
  showWarnings("quote", answer);
  $("key-form").hidden = true;
  $("results").classList.remove("stale");
  document.body.classList.toggle("several", route === "basket/price");
  say("curl", api.curlLine(route, request));
}

async function refreshOne(contract, at, isWanted) {
  if (!isCurrent(contract) || !covers(at.spot)) {
    beginSolving();
    // Without a usable spot, the quote's error says what is wrong with it.
    if (at.spot > 0) view = await fetchView(contract, at.spot);
  }
  const route = "budget" in at ? "probability" : "price";
  const answer = await api.call(route, { ...contract, ...at });
  if (!isWanted()) return;
  quote = answer;
  accept(route, { ...contract, ...at }, answer);
  const point = { spot: at.spot, probability: answer.probability };
  (redrawQuote = () => draw(point, answer))();
  redrawFit();
  showRisk({ ...contract, ...point }, answer);
}

async function refreshSeveral(request, isWanted) {
  beginSolving();
  const answer = await api.basket(request);
  if (!isWanted()) return;
  quote = undefined;
  accept("basket/price", request, answer);
  showPrice(answer.price, answer.full_hedge_price, answer.probability, answer);
  showHoldings(request, answer);
  $("details").open = true;
  (redrawQuote = await fetchCurve(request, answer, isWanted))?.();
}

const refresh = oneAtATime(async () => {
  const mine = edition;
  const isWanted = () => mine === edition;
  try {
    const [basket, contract, at] = [readBasket(), readContract(), readPoint()];
    await (basket ? refreshSeveral(basketRequest(basket, contract, at), isWanted) : refreshOne(contract, at, isWanted));
  } catch (error) {
    if (isWanted()) fail(error);
  } finally {
    $("solving").hidden = true;
  }
});

function showPrice(price, full, probability, exact) {
  say("price", amount(price));
  say("price-note", `at ${percent(probability, 4)}${exact ? `, ± ${number(exact.error_estimate, 1)}` : ""}`);
  say("saving", full ? percent(1 - price / full) : "–");
  say("saving-note", `of the full hedge's ${amount(full)}`);
  $("probability-slider").value = probability;
}

function draw(at, exact) {
  const price = exact?.price ?? readAt(view, view.own.prices, at);
  const full = exact?.full_hedge_price ?? readAt(view, view.own.prices, { ...at, probability: 1 });
  const shares = exact?.hedge.shares ?? readAt(view, view.own.shares, at);
  showPrice(price, full, at.probability, exact);
  say("shares", number(shares, 3));
  const error = exact?.hedge.error_estimate;
  say("cash", `${error > 1e-6 ? `± ${number(error, 1)}, ` : ""}and ${amount(price - shares * at.spot)} in cash`);
  $("spot-slider").value = between(view.spots, at.spot, (i) => 2 * i);
  $("spot-slider").setAttribute("aria-valuetext", number(at.spot));
  drawCurve(view, at, quote.free_probability);
  drawHeatMap(view, at);
  drawHedge(view, at);
}

function fail(error) {
  $("results").classList.add("stale");
  if (error.problem?.status === 401) {
    $("key-form").hidden = false;
    say("key-error", api.access.key ? "The service did not accept this key." : "");
    $("key").focus();
  } else {
    showErrors(error.problem ?? { detail: `The service did not answer: ${error.message}` });
  }
}

function changed() {
  edition++;
  forgetRisk();
  refresh();
}

/** The tables answer at once, if only the spot or the probability moved. */
function slid() {
  const at = readPoint();
  if (quote && !$("results").classList.contains("stale") && covers(at.spot) && at.probability <= 1) draw(at);
  changed();
}

async function fitAndPrice() {
  try {
    beginSolving();
    await fit();
    remember();
    changed();
  } catch (error) {
    $("solving").hidden = true;
    fail(error);
  }
}

function edited() {
  remember();
  changed();
}

function load(state) {
  restore(state, edited);
  $("fit-card").hidden = true;
  showWarnings("fit");
  remember();
  if (field("quotes").value && !field("market").value) fitAndPrice();
  else changed();
}

$("spot-slider").addEventListener("input", ({ target }) => {
  if (!view) return;
  const spot = between(view.spots.map((_, i) => 2 * i), target.valueAsNumber, (i) => view.spots[i]);
  const rounded = Number(spot.toPrecision(4));
  field("spot").value = covers(rounded) && rounded !== readPoint().spot ? rounded : spot;
  slid();
});
$("probability-slider").addEventListener("input", ({ target }) => {
  field("probability").value = target.value;
  field("budget").value = "";
  slid();
});
form.addEventListener("change", ({ target }) => {
  if (target === $("example")) load(EXAMPLES[target.value] ?? {});
  else if (target.type === "range" || target === field("quotes")) remember();
  else edited();
});
form.addEventListener("submit", (event) => event.preventDefault());
$("fit").addEventListener("click", fitAndPrice);
$("details").addEventListener("toggle", measure);
$("add-leg").addEventListener("click", () => {
  addLeg(edited).querySelector("select").focus();
  edited();
});
$("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  api.access.key = $("key").value.trim();
  changed();
});
$("copy").addEventListener("click", () => {
  getSelection().selectAllChildren($("curl")); // where the clipboard is out of reach
  navigator.clipboard?.writeText($("curl").textContent).catch(() => {});
});
addEventListener("resize", () => [redrawQuote, redrawRisk, redrawFit].forEach((redraw) => redraw?.()));
addEventListener("hashchange", () => load(location.hash.slice(1)));

load(location.hash.slice(1));
