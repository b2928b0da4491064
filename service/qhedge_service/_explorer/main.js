// Connects the form's events to the three views: continuous trading, real dates, and a basket.

import * as api from "./api.js";
import { showBasket } from "./basket.js";
import { fitChain, takeFile } from "./chain.js";
import { preview, showContinuous, spotOfSlider } from "./continuous.js";
import { EXAMPLES } from "./examples.js";
import { addLeg, field, form, readBasket, readContract, readPoint, readRealDates } from "./form.js";
import { $, oneAtATime } from "./page.js";
import { showRealDates } from "./real-dates.js";
import { forgetRisk, measure } from "./risk.js";
import { showChosenExpiry } from "./smile.js";
import { remember, restore } from "./state.js";
import { beginSolving, endSolving, fail, showWarnings } from "./status.js";

let edition = 0; // of the form; an answer to an older one is dropped

function showView(isWanted) {
  const [realDates, basket, contract, at] = [readRealDates(), readBasket(), readContract(), readPoint()];
  if (basket) return showBasket(basket, contract, at, isWanted);
  if (realDates) return showRealDates({ ...contract, ...realDates, ...at }, isWanted);
  return showContinuous(contract, at, isWanted);
}

const refresh = oneAtATime(async () => {
  const mine = edition;
  const isWanted = () => mine === edition;
  try {
    await showView(isWanted);
  } catch (error) {
    if (isWanted()) fail(error);
  } finally {
    endSolving();
  }
});

function changed() {
  edition++;
  forgetRisk();
  refresh();
}

function edited() {
  remember();
  changed();
}

/** Fits the quotes in the form, or those of a file. */
async function fitAndPrice(file) {
  edition++;
  beginSolving();
  try {
    if (file) await takeFile(file);
    await fitChain();
    edited();
  } catch (error) {
    endSolving();
    fail(error);
  }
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
  field("spot").value = spotOfSlider(target.valueAsNumber, readPoint().spot);
  preview(readPoint());
  changed();
});
$("probability-slider").addEventListener("input", ({ target }) => {
  field("probability").value = target.value;
  field("budget").value = "";
  preview(readPoint());
  changed();
});

form.addEventListener("change", ({ target }) => {
  if (target === $("example")) load(EXAMPLES[target.value] ?? {});
  else if (target.type === "range" || target.closest("#chain")) remember();
  else edited();
});
form.addEventListener("submit", (event) => event.preventDefault());
$("add-leg").addEventListener("click", () => {
  addLeg(edited).querySelector("select").focus();
  edited();
});

$("fit").addEventListener("click", () => fitAndPrice());
$("file").addEventListener("change", ({ target }) => {
  if (target.files.length) fitAndPrice(target.files[0]);
  target.value = ""; // so that the same file can be chosen again
});
// A file may be dropped anywhere. The browser would otherwise leave the page to show it.
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  $("chain").open = true;
  fitAndPrice(event.dataTransfer.files[0]);
});
$("expiry").addEventListener("change", showChosenExpiry);

$("details").addEventListener("toggle", measure);
$("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  api.access.key = $("key").value.trim();
  changed();
});
$("copy").addEventListener("click", () => {
  getSelection().selectAllChildren($("curl")); // where the clipboard is out of reach
  navigator.clipboard?.writeText($("curl").textContent).catch(() => {});
});
addEventListener("hashchange", () => load(location.hash.slice(1)));

load(location.hash.slice(1));
