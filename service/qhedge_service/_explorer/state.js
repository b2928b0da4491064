// The form as the address's fragment, which no server sees. The API key is in another form.

import { addLeg, form, inputsOf } from "./form.js";

const inputs = () => [...form.querySelectorAll("[data-state]")];
const legs = () => [...form.querySelectorAll(".leg")];
const initial = (input) => input.defaultValue ?? input.querySelector("[selected]").value;
const MOST_LEGS = 64;
const LONGEST_QUOTES = 20000; // characters. A longer chain is left out: its fitted table stands for it.
const isKept = (input) => input.value !== initial(input) && !(input.dataset.state === "quotes" && input.value.length > LONGEST_QUOTES);

export function remember() {
  const edited = inputs().filter(isKept);
  const state = new URLSearchParams(edited.map((input) => [input.dataset.state, input.value]));
  for (const leg of legs()) state.append("leg", inputsOf(leg).map((input) => input.value).join("|"));
  history.replaceState(null, "", `#${state}`);
}

/** `given` is a fragment, or an object of the same names. */
export function restore(given, onRemove) {
  const state = new URLSearchParams(given);
  for (const input of inputs()) {
    input.value = state.get(input.dataset.state) ?? initial(input);
    const section = input.closest("details");
    if (section && input.value !== initial(input)) section.open = true;
  }
  legs().forEach((leg) => leg.remove());
  for (const text of state.has("leg") ? state.getAll("leg").slice(0, MOST_LEGS) : ["put|100|1"]) {
    inputsOf(addLeg(onRemove)).forEach((input, index) => (input.value = text.split("|")[index] ?? ""));
  }
}
