// Connects the form's events to the three views: continuous trading, real dates, and a basket.

import * as api from "./api.js";
import { showBasket } from "./basket.js";
import { fitChain, takeFile } from "./chain.js";
import { preview, showContinuous, spotOfSlider } from "./continuous.js";
import { EXAMPLES } from "./examples.js";
import { addLeg, arrangeForm, field, form, readBasket, readContract, readPoint, readRealDates } from "./form.js";
import { $, oneAtATime } from "./page.js";
import { showRealDates } from "./real-dates.js";
import { forgetRisk, measure } from "./risk.js";
import { showChosenExpiry } from "./smile.js";
import { remember, restore } from "./state.js";
import { beginSolving, endSolving, fail, showWarnings } from "./status.js";

let edition = 0; // of the form; an answer to an older one is dropped
let needsFit = false; // from when a fit is asked for until one succeeds; no price is shown meanwhile

function showView(isWanted) {
  arrangeForm();
  const [basket, realDates, contract, at] = [readBasket(), readRealDates(), readContract(), readPoint()];
  if (basket) return showBasket(basket, contract, at, isWanted);
  if (realDates) return showRealDates({ ...contract, ...realDates, ...at }, isWanted);
  return showContinuous(contract, at, isWanted);
}

const answerForm = oneAtATime(async () => {
  const mine = edition;
  const isWanted = () => mine === edition;
  try {
    if (needsFit && field("quotes").value.trim()) {
      beginSolving();
      await fitChain(isWanted);
      if (!isWanted()) return;
      remember();
    }
    needsFit = false;
    await showView(isWanted);
  } catch (error) {
    if (isWanted()) fail(error);
  } finally {
    endSolving();
  }
});

function refresh() {
  edition++;
  forgetRisk();
  answerForm();
}

function rememberAndRefresh() {
  remember();
  refresh();
}

function fitAndRefresh() {
  needsFit = true;
  rememberAndRefresh();
}

async function fitFile(file) {
  $("chain").open = true;
  try {
    await takeFile(file);
    fitAndRefresh();
  } catch (error) {
    edition++;
    fail(error);
  }
}

function load(state) {
  restore(state, rememberAndRefresh);
  $("fit-card").hidden = true;
  showWarnings("fit");
  needsFit = !field("market").value; // any quotes have no table yet
  rememberAndRefresh();
}

$("spot-slider").addEventListener("input", ({ target }) => {
  field("spot").value = spotOfSlider(target.valueAsNumber, readPoint().spot);
  preview(readPoint());
  refresh();
});
$("probability-slider").addEventListener("input", ({ target }) => {
  field("probability").value = target.value;
  field("budget").value = "";
  field("probability").disabled = false;
  preview(readPoint());
  refresh();
});

form.addEventListener("change", ({ target }) => {
  if (target === $("example")) load(EXAMPLES[target.value] ?? {});
  else if (target.type === "range" || (target.closest("#chain") && !needsFit)) remember();
  else rememberAndRefresh();
});
form.addEventListener("submit", (event) => event.preventDefault());
$("add-leg").addEventListener("click", () => {
  addLeg(rememberAndRefresh).querySelector("select").focus();
  rememberAndRefresh();
});

$("fit").addEventListener("click", fitAndRefresh);
$("file").addEventListener("change", ({ target }) => {
  if (target.files.length) fitFile(target.files[0]);
  target.value = ""; // so that the same file can be chosen again
});
// A file may be dropped anywhere. The browser would otherwise leave the page to show it.
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  fitFile(event.dataTransfer.files[0]);
});
$("expiry").addEventListener("change", showChosenExpiry);

$("details").addEventListener("toggle", measure);
$("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  api.access.key = $("key").value.trim();
  refresh();
});
$("copy").addEventListener("click", () => {
  getSelection().selectAllChildren($("curl")); // where the clipboard is out of reach
  navigator.clipboard?.writeText($("curl").textContent).catch(() => {});
});
addEventListener("hashchange", () => load(location.hash.slice(1)));

load(location.hash.slice(1));
