// The contract form: reading it as a request, and showing errors beside its fields.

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

function readPayoff() {
  const hasStrike = (leg) => !["stock", "cash"].includes(leg.querySelector("select").value);
  const rows = [...legs.children];
  const single = rows.length === 1 && hasStrike(rows[0]);
  const read = rows.map((leg, index) => {
    leg.querySelector("[name=strike]").disabled = !hasStrike(leg);
    leg.querySelector("button").disabled = rows.length === 1;
    const inputs = [...leg.querySelectorAll("[name]")];
    for (const input of inputs) {
      input.dataset.field = single ? `payoff.${input.name}` : `payoff.legs[${index}].${input.name}`;
    }
    return Object.fromEntries(inputs.map((input) => [input.name, value(input)]));
  });
  return single ? read[0] : { type: "portfolio", legs: read };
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

/** An input is switched off while something else stands for it. */
export function readContract() {
  const [shapes, several] = [readShapes(), Boolean(field("assets").value.trim())];
  const market = [...form.querySelectorAll("[data-field^='market.']")].map((input) => {
    const name = input.dataset.field.split(".")[1];
    input.disabled = several ? !name.endsWith("_rate") : Boolean(shapes.curves?.[name] || shapes[`local_${name}`]);
    return [name, value(input)];
  });
  for (const name of ["spot", "max_shortfall", "rebalances", "market", "quotes"]) field(name).disabled = several;
  const [valuation_date, expiry_date] = ["valuation_date", "expiry_date"].map((name) => field(name).value.trim() || undefined);
  field("maturity").disabled = Boolean(expiry_date);
  return {
    payoff: readPayoff(),
    maturity: value(field("maturity")),
    valuation_date: expiry_date || /"dates?"/.test(field("market").value) ? valuation_date : undefined,
    expiry_date,
    market: { ...Object.fromEntries(market), ...shapes },
    max_shortfall: value(field("max_shortfall")),
    accuracy: field("accuracy").value,
  };
}

export function readPoint() {
  const [spot, budget] = [value(field("spot")), value(field("budget"))];
  field("probability").disabled = budget !== undefined;
  return budget === undefined ? { spot, probability: value(field("probability")) } : { spot, budget };
}

/** The input that holds a field, or else the text that holds it among others. */
function holder(name) {
  const first = name.split(/[.[]/)[0];
  const text = { correlation: "assets", underlying: "assets" }[first] ?? first;
  return field(name) ?? field(`market.${name}`) ?? (field(text)?.matches("textarea") ? field(text) : undefined);
}

export function clearErrors() {
  document.querySelector("#general-error").textContent = "";
  for (const input of form.querySelectorAll("[aria-invalid]")) {
    document.getElementById(input.getAttribute("aria-describedby"))?.remove();
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
  for (const orphan of form.querySelectorAll(".error:not(#general-error)")) orphan.remove();
}

export function showErrors(problem) {
  clearErrors();
  const errors = problem.errors ?? [];
  if (!errors.length || !errors.every((error) => holder(error.field))) {
    document.querySelector("#general-error").textContent = problem.detail;
    return;
  }
  errors.forEach((error, index) => {
    const input = holder(error.field);
    const message = input.matches("textarea") && input !== field(error.field) ? `In ${error.field}: ${error.message}` : error.message;
    input.closest("details")?.setAttribute("open", "");
    const note = Object.assign(document.createElement("p"), {
      className: "error",
      id: `error-${index}`,
      role: "alert",
      textContent: message[0].toUpperCase() + message.slice(1),
    });
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", note.id);
    const label = input.closest("label");
    if (!label) input.append(note);
    else if (label.parentElement.matches(".pairs")) rowEnd(label).after(note);
    else label.after(note);
  });
}

/** The second label of a row of two, so that a note goes under the row and keeps it whole. */
function rowEnd(label) {
  const labels = [...label.parentElement.querySelectorAll("label")];
  return labels[labels.indexOf(label) | 1];
}
