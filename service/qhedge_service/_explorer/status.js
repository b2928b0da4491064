// The state of the results: being solved, accepted with any warnings, or refused.

import * as api from "./api.js";
import { clearErrors, showErrors } from "./errors.js";
import { $, made, say } from "./page.js";

const warnings = new Map(); // texts, by the request that they came from

export const isStale = () => $("results").classList.contains("stale");

export function beginSolving() {
  $("results").classList.add("stale");
  $("solving").hidden = false;
  $("progress").removeAttribute("value");
}

export const showProgress = (done) => ($("progress").value = done);
export const endSolving = () => ($("solving").hidden = true);

/** Switches to the view "continuous", "dates" or "basket", for a quote that has just come. */
export function accept(view, route, request, quote) {
  clearErrors();
  $("key-form").hidden = true;
  $("results").classList.remove("stale");
  $("results").dataset.view = view;
  say("curl", api.curlLine(route, request));

  // A fit and its warnings hold for as long as its table is priced. All others were for the last quote.
  const keepsFit = Boolean(request.market?.local_volatility);
  if (!keepsFit) $("fit-card").hidden = true;
  for (const source of warnings.keys()) {
    if (source !== "fit" || !keepsFit) warnings.delete(source);
  }
  showWarnings("quote", quote.warnings);
}

export function fail(error) {
  $("results").classList.add("stale");
  if (error.problem?.status === 401) {
    $("key-form").hidden = false;
    say("key-error", api.access.key ? "The service did not accept this key." : "");
    $("key").focus();
  } else {
    showErrors(error.problem ?? { detail: `The service did not answer: ${error.message}` });
  }
}

/** Shows these in place of the earlier ones from that source. Repeats show once. */
export function showWarnings(source, found = []) {
  warnings.set(source, found.map(({ field, message }) => `${field}: ${message}`));
  const texts = new Set([...warnings.values()].flat());
  $("warnings").replaceChildren(...[...texts].map((text) => made("li", text)));
}
