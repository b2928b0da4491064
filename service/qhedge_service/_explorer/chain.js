// A pasted or dropped option chain: reading it, and putting the table that fits it into the form.

import * as api from "./api.js";
import { arrangeForm, field, readBasket, readContract, readPoint, readShapes, readValuationDate, refuse } from "./form.js";
import { $ } from "./page.js";
import { showFit } from "./smile.js";
import { showWarnings } from "./status.js";

const DIGITS_KEPT = 6; // of the table, so that its text stays short
const startsWith = (bytes, signature) => signature.every((byte, i) => bytes[i] === byte);
const [GZIP, ZIP, OLD_EXCEL] = [[0x1f, 0x8b], [0x50, 0x4b, 0x03], [0xd0, 0xcf]];

/** Puts a file's text among the quotes. */
export async function takeFile(file) {
  const start = new Uint8Array(await file.slice(0, 4).arrayBuffer());
  if (startsWith(start, ZIP) || startsWith(start, OLD_EXCEL)) {
    refuse("quotes", `${file.name} is a workbook or an archive; save its sheet as CSV, or paste its cells`);
  }
  const stream = startsWith(start, GZIP) ? file.stream().pipeThrough(new DecompressionStream("gzip")) : file.stream();
  try {
    field("quotes").value = decoded(new Uint8Array(await new Response(stream).arrayBuffer()));
  } catch {
    refuse("quotes", `${file.name} could not be read to its end`);
  }
}

/** Excel's "Unicode text" is UTF-16, which its first two bytes tell. */
const decoded = (bytes) => new TextDecoder(startsWith(bytes, [0xff, 0xfe]) ? "utf-16le" : "utf-8").decode(bytes);

/** Spaces or semicolons separate the cells if the line has any, since a comma may then be a decimal mark. */
function cellsOf(line) {
  const tight = line.trim().replaceAll(/,\s+/g, ",");
  return tight ? tight.split(/[\s;]/.test(tight) ? /[\s;]+/ : ",") : [];
}

/** Lines of just an expiry, a strike and a volatility need no header: this gives them one. */
function withHeader(text) {
  const rows = text.split("\n").map(cellsOf);
  const filled = rows.filter((cells) => cells.length);
  const isBare = filled.every((cells) => cells.length === 3 && /^[\d.]/.test(cells[0]));
  if (!isBare) return { text, addedRows: 0 };
  const expiry = /^\d{4}-/.test(filled[0][0]) ? "expiry_date" : "maturity";
  const table = [[expiry, "strike", "implied_volatility"], ...rows];
  return { text: table.map((cells) => cells.join("\t")).join("\n"), addedRows: 1 };
}

/** The quotes as a request, the place of each in the text, and notes on what was assumed. */
async function readChain() {
  const { text, addedRows } = withHeader(field("quotes").value);
  const asTyped = (words) => words.replaceAll(/\brow (\d+)/g, (_, row) => `row ${row - addedRows}`);
  const [date_order, decimal_mark] = ["date_order", "decimal_mark"].map((name) => field(name).value || undefined);
  try {
    const { request, places, notes } = await api.readChain({ text, date_order, decimal_mark });
    return { request, places: places.map(asTyped), notes: notes.map(asTyped) };
  } catch (error) {
    if (error.problem?.errors) refuse("quotes", asTyped(error.problem.errors[0].message));
    throw error;
  }
}

function without(object, ...names) {
  const entries = Object.entries(object ?? {}).filter(([name]) => !names.includes(name));
  return entries.length ? Object.fromEntries(entries) : undefined;
}

/** What a chain says of its own market replaces what the form had. A yield that an earlier chain implied goes too. */
function takeMarket({ spot, valuation_date, day_count, market = {} }) {
  const rates = Object.entries(market).map(([name, rate]) => [`market.${name}`, rate]);
  for (const [name, given] of [...Object.entries({ spot, valuation_date, day_count }), ...rates]) {
    if (given !== undefined) field(name).value = given;
  }
  const shapes = readShapes();
  const outdated = [...Object.keys(market), ...($("yield-was-implied").value ? ["dividend_yield"] : [])];
  if (shapes.curves) field("market").value = JSON.stringify({ ...shapes, curves: without(shapes.curves, ...outdated) });
  $("yield-was-implied").value = "";
}

function impliesYield(quotes) {
  const hasPrices = (type) => quotes.some((quote) => quote.type === type && (quote.bid ?? quote.price) !== undefined);
  return $("yield-source").value === "implied" && hasPrices("call") && hasPrices("put");
}

/** The form's rates. Its yield is left out if calls and puts are to imply one. */
function ratesToFit(quotes) {
  const { market } = readContract();
  const unwanted = ["volatility", "drift", "local_volatility", "local_drift", ...(impliesYield(quotes) ? ["dividend_yield"] : [])];
  return { ...without(market, ...unwanted), curves: without(market.curves, ...unwanted) };
}

/** The service names a quote by its index. Users know it by its place in the text. */
const withPlaces = (words, places) => words.replaceAll(/quotes\[(\d+)\]\.?/g, (_, index) => `${places[index]} `).trim();

async function calibrate(quotes, places) {
  try {
    return await api.calibrate({
      quotes,
      spot: readPoint().spot,
      market: ratesToFit(quotes),
      valuation_date: readValuationDate(),
      day_count: field("day_count").value,
      implied_volatilities: true,
    });
  } catch (error) {
    const fault = error.problem?.errors?.find((one) => one.field.startsWith("quotes["));
    if (fault) refuse("quotes", `${withPlaces(fault.field, places)}: ${withPlaces(fault.message, places)}`);
    throw error;
  }
}

/** Puts the table, and any yield that was implied, among the market's shapes. */
function takeTable({ local_volatility, market }) {
  const shapes = readShapes();
  const curves = without({ ...shapes.curves, ...market.curves }, "volatility");
  const rounded = (_, value) => (typeof value === "number" ? Number(value.toPrecision(DIGITS_KEPT)) : value);
  field("market").value = JSON.stringify({ ...shapes, curves, local_volatility }, rounded);
}

export async function fitChain(isWanted) {
  if (readBasket()) refuse("assets", "must be empty while a chain is fitted, since that is of one asset");
  const { request, places, notes } = await readChain();
  if (!isWanted()) return;
  takeMarket(request);
  arrangeForm();
  const fit = await calibrate(request.quotes, places);
  if (!isWanted()) return;
  takeTable(fit);
  $("yield-was-implied").value = impliesYield(request.quotes) ? "yes" : "";

  const assumed = notes.map((message) => ({ field: "quotes", message }));
  const doubts = (fit.warnings ?? []).map((one) => ({
    field: withPlaces(one.field, places),
    message: withPlaces(one.message, places),
  }));
  showWarnings("fit", [...assumed, ...doubts]);
  showFit(request.quotes, places, fit);
}
