// Connects the form, the API and the charts.
//
// A change of contract fetches tables over spot and probability. Moving either of those redraws
// from the tables at once, and the exact quote follows.

import * as api from "./api.js";
import { between, drawCurve, drawHeatMap, drawHedge, drawShortfall, readAt } from "./charts.js";
import { addLeg, clearErrors, field, form, readContract, readPoint, showErrors } from "./form.js";
import { amount, number, percent } from "./plot.js";

const SIMULATION = { paths: 10000, rebalances: 52, seed: 1 };
const PROBABILITIES = [...Array.from({ length: 200 }, (_, i) => i / 200), 0.9975, 0.999, 1];
const $ = (id) => document.getElementById(id);
const say = (id, text) => ($(id).textContent = text);

let view, quote, simulated;
let edition = 0; // of the form; an answer to an older one is dropped

/** Runs `task` now, or once more after the run that is under way. */
function oneAtATime(task) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      await task();
    }
    running = false;
  };
}

const covers = (spot) => view && spot >= view.spots[0] && spot <= view.spots.at(-1);
const isCurrent = (contract) => view?.contract === JSON.stringify(contract);

async function fetchView(contract, spot) {
  const reach = Math.min(Math.max(2 * contract.market.volatility * Math.sqrt(contract.maturity), 1e-4), 0.9);
  const spots = Array.from({ length: 101 }, (_, i) => spot * Math.exp((reach * (i - 50)) / 50));
  const market = { ...contract.market, borrowing_rate: undefined, short_fee: undefined };
  const [own, frictionless] = await Promise.all([
    api.table(contract, spots, PROBABILITIES, (done) => ($("solving").lastElementChild.value = done)),
    api.table({ ...contract, market }, spots, PROBABILITIES, () => {}),
  ]);
  return { contract: JSON.stringify(contract), spots, probabilities: PROBABILITIES, own, frictionless };
}

const refresh = oneAtATime(async () => {
  const [contract, at, mine] = [readContract(), readPoint(), edition];
  try {
    if (!isCurrent(contract) || !covers(at.spot)) {
      $("results").classList.add("stale");
      $("solving").hidden = false;
      $("solving").lastElementChild.removeAttribute("value");
      // Without a usable range of spots, the quote's error says which field is at fault.
      if (at.spot > 0 && contract.maturity >= 0 && contract.market.volatility > 0) {
        view = await fetchView(contract, at.spot);
      }
    }
    const answer = await api.price({ ...contract, ...at });
    if (mine !== edition) return;
    quote = answer;
    clearErrors();
    $("key-form").hidden = true;
    $("results").classList.remove("stale");
    draw(at, quote);
    say("curl", api.curlLine({ ...contract, ...at }));
    simulate();
  } catch (error) {
    if (mine === edition) fail(error);
  } finally {
    $("solving").hidden = true;
  }
});

const simulate = oneAtATime(async () => {
  const [request, mine] = [{ ...readContract(), ...readPoint(), ...SIMULATION }, edition];
  try {
    const result = await api.backtest(request);
    if (mine !== edition) return;
    simulated = result;
    drawShortfall(result);
    const tail = result.shortfall_quantiles.find((quantile) => quantile.level === 0.99);
    say(
      "backtest-summary",
      `Over ${number(request.paths)} paths with ${request.rebalances} rebalances, the average path ` +
        `is ${percent(result.success_ratio)} covered, and ${percent(result.success_rate)} of paths ` +
        `have no shortfall at all. The bars show the ` +
        `${percent(1 - result.success_rate_within_tolerance)} that fall short by more than ` +
        `${number(result.shortfall_tolerance, 3)}. The worst 1% lose ${number(tail.shortfall, 3)} or more.`,
    );
    $("backtest").classList.remove("stale");
  } catch (error) {
    if (mine === edition) say("backtest-summary", `No simulation: ${error.message}`);
  }
});

function draw(at, exact) {
  const price = exact?.price ?? readAt(view, view.own.prices, at);
  const full = exact?.full_hedge_price ?? readAt(view, view.own.prices, { ...at, probability: 1 });
  const shares = exact?.hedge.shares ?? readAt(view, view.own.shares, at);
  say("price", amount(price));
  say("price-note", `at ${percent(at.probability, 6)}${exact ? `, ± ${number(exact.error_estimate, 1)}` : ""}`);
  say("full", amount(full));
  say("saving", full ? percent(1 - price / full) : "–");
  say("saving-note", `${amount(full - price)} less capital`);
  say("shares", number(shares, 3));
  say("cash", `and ${amount(price - shares * at.spot)} in cash`);
  $("spot-slider").value = between(view.spots, at.spot, (i) => 2 * i);
  $("spot-slider").setAttribute("aria-valuetext", number(at.spot));
  $("probability-slider").value = at.probability;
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
  $("backtest").classList.add("stale");
  redraw();
  refresh();
}

function redraw(exact) {
  const at = readPoint();
  const usable = covers(at.spot) && at.probability >= 0 && at.probability <= 1;
  if (quote && usable && isCurrent(readContract())) draw(at, exact);
}

$("spot-slider").addEventListener("input", ({ target }) => {
  if (!view) return;
  const spot = between(view.spots.map((_, i) => 2 * i), target.valueAsNumber, (i) => view.spots[i]);
  const rounded = Number(spot.toPrecision(4));
  field("spot").value = covers(rounded) && rounded !== readPoint().spot ? rounded : spot;
  changed();
});
$("probability-slider").addEventListener("input", ({ target }) => {
  field("probability").value = target.value;
  changed();
});
form.addEventListener("change", ({ target }) => target.type !== "range" && changed());
form.addEventListener("submit", (event) => event.preventDefault());
$("add-leg").addEventListener("click", () => {
  addLeg(changed).querySelector("select").focus();
  changed();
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
addEventListener("resize", () => {
  redraw(quote);
  if (simulated) drawShortfall(simulated);
});

addLeg(changed);
changed();
