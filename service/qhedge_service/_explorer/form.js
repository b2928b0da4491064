// The contract form, read as the parts of a request.

import { Refusal } from "./api.js";

export const form = document.querySelector("#contract");
export const field = (name) => [...form.querySelectorAll("[data-field]")].find((e) => e.dataset.field === name);
const legs = document.querySelector("#legs");

/** What is no number goes to the service as typed, which says what is wrong with it. */
function value(input) {
  const text = input.value.trim();
  if (!text || input.disabled) return undefined;
  return Number.isFinite(Number(text)) ? Number(text) : text;
}

export function addLeg(onRemove) {
  const leg = document.querySelector("#leg").content.firstElementChild.cloneNode(true);
  leg.querySelector("button").addEventListener("click", () => {
    leg.remove();
    document.querySelector("#add-leg").focus();
    onRemove();
  });
  legs.append(leg);
  return leg;
}

const hasStrike = (leg) => !["stock", "cash"].includes(leg.querySelector("select").value);
const isPlainOption = () => legs.children.length === 1 && hasStrike(legs.children[0]); // and so no portfolio
export const inputsOf = (leg) => [...leg.querySelectorAll("[name]")];

function readPayoff() {
  const read = [...legs.children].map((leg) => Object.fromEntries(inputsOf(leg).map((input) => [input.name, value(input)])));
  return isPlainOption() ? read[0] : { type: "portfolio", legs: read };
}

/** Names each input of a leg as the service's errors do. */
function arrangeLeg(leg, index) {
  leg.querySelector("[name=strike]").disabled = !hasStrike(leg);
  leg.querySelector("button").disabled = legs.children.length === 1;
  for (const input of inputsOf(leg)) {
    input.dataset.field = isPlainOption() ? `payoff.${input.name}` : `payoff.legs[${index}].${input.name}`;
  }
}

export function refuse(name, message) {
  throw new Refusal({ detail: message, errors: [{ field: name, message }] });
}

function readObject(name) {
  const text = field(name).value.trim();
  if (!text) return undefined;
  let found;
  try {
    found = JSON.parse(text);
  } catch (error) {
    refuse(name, `must be JSON: ${error.message}`);
  }
  return found?.constructor === Object ? found : refuse(name, "must be a JSON object");
}

export const readShapes = () => readObject("market") ?? {};
export const readBasket = () => readObject("assets");
export const readRebalances = () => value(field("rebalances"));
export const readValuationDate = () => field("valuation_date").value.trim() || undefined;
const hasSeveralAssets = () => Boolean(field("assets").value.trim());
const isOnRealDates = () => field("method").value === "discrete" && !hasSeveralAssets();
const ONE_ASSET_ONLY = ["spot", "max_shortfall", "rebalances", "method", "market", "quotes", "cohort.lives", "cohort.survival"];

/** The group's inputs by their last names, or nothing if all are empty. */
function readGroup(group) {
  const inputs = [...form.querySelectorAll(`[data-field^='${group}.']`)];
  const entries = inputs.map((input) => [input.dataset.field.split(".")[1], value(input)]);
  return entries.some(([, given]) => given !== undefined) ? Object.fromEntries(entries) : undefined;
}

/** Switches off each input for which something else stands. Those read as empty, so call this before reading. */
export function arrangeForm() {
  const several = hasSeveralAssets();
  [...legs.children].forEach(arrangeLeg);
  for (const name of ONE_ASSET_ONLY) field(name).disabled = several;
  field("maturity").disabled = Boolean(field("expiry_date").value.trim());
  field("probability").disabled = Boolean(field("budget").value.trim());
  form.classList.toggle("real-dates", isOnRealDates());

  const shapes = readShapes();
  for (const input of form.querySelectorAll("[data-field^='market.']")) {
    const name = input.dataset.field.split(".")[1];
    input.disabled = several ? !name.endsWith("_rate") : Boolean(shapes.curves?.[name] || shapes[`local_${name}`]);
  }
}

export function readContract() {
  const expiry_date = field("expiry_date").value.trim() || undefined;
  const hasDates = expiry_date || /"dates?"/.test(field("market").value);
  return {
    payoff: readPayoff(),
    maturity: value(field("maturity")),
    valuation_date: hasDates ? readValuationDate() : undefined,
    expiry_date,
    day_count: hasDates ? field("day_count").value : undefined,
    market: { ...readGroup("market"), ...readShapes() },
    max_shortfall: value(field("max_shortfall")),
    cohort: readGroup("cohort"),
    accuracy: field("accuracy").value,
  };
}

/** The fields of the method "discrete", or nothing if trading is continuous. */
export function readRealDates() {
  if (!isOnRealDates()) return undefined;
  return {
    method: "discrete",
    rebalances: readRebalances(),
    transaction_cost: value(field("transaction_cost")),
    criterion: field("criterion").value,
    share_range: readGroup("share_range"),
  };
}

export function readPoint() {
  const [spot, budget] = [value(field("spot")), value(field("budget"))];
  return budget === undefined ? { spot, probability: value(field("probability")) } : { spot, budget };
}
