// The contract form: reading it as a request, and showing errors beside its fields.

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

export function readContract() {
  const inputs = [...form.querySelectorAll("[data-field^='market.']")];
  return {
    payoff: readPayoff(),
    maturity: value(field("maturity")),
    market: Object.fromEntries(inputs.map((input) => [input.dataset.field.split(".")[1], value(input)])),
    accuracy: field("accuracy").value,
  };
}

export const readPoint = () => ({ spot: value(field("spot")), probability: value(field("probability")) });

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
  if (!errors.length || !errors.every((error) => field(error.field))) {
    document.querySelector("#general-error").textContent = problem.detail;
    return;
  }
  errors.forEach((error, index) => {
    const input = field(error.field);
    const note = Object.assign(document.createElement("p"), {
      className: "error",
      id: `error-${index}`,
      role: "alert",
      textContent: error.message[0].toUpperCase() + error.message.slice(1),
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
